"""Readings are simulated from the constants of Oraby's rig."""

import json
import re
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.calibration import Calibration
from monitor.calibration.file import load_calibration
from monitor.calibration.fitting import calibrate_from
from monitor.calibration.readings import read_readings
from monitor.errors import InputError
from tests.support.commands import COMMAND, ROOT, environment, lathewatch
from tests.support.live import wait_for
from tests.support.paced_rigs import VOLTS_PER_NEWTON, FramesBench, settings_file

RIG = Calibration()
MATRIX = np.array(RIG.newtons_per_volt)
SAMPLE = ROOT / "tests/samples/calibration_v1.json"
HEADER = (
    "feed_force_n,cutting_force_n,radial_force_n,feed_bridge_v,cutting_bridge_v,radial_bridge_v"
)
LOADS = np.vstack([np.zeros(3), *(size * np.eye(3) for size in (500.0, 1000, 2000))])
VOLTS = LOADS @ VOLTS_PER_NEWTON.T + [0.02, -0.03, 0.01]
SCALARS = st.none() | st.floats() | st.integers() | st.just("1")
RISES = np.linspace(0, 40, 11)
HEAT = np.array([RIG.apparent_volts(rise) for rise in RISES])


def table(path, header, *columns, separator=","):
    rows = [separator.join(f"{value:.7g}" for value in row) for row in np.column_stack(columns)]
    path.write_text("\n".join([header, *rows, ""]))
    return path


def fit(*paths, earlier=None):
    return calibrate_from([read_readings(path, 20.0) for path in paths], earlier)


def assert_heat_is_the_rigs(calibration, tolerance_v):
    for rise in (2, 11, 27, 40):
        assert calibration.apparent_volts(rise) == pytest.approx(
            RIG.apparent_volts(rise), abs=tolerance_v
        )


def test_two_tables_give_a_file_that_loads_and_the_old_one_is_kept(tmp_path):
    table(tmp_path / "loads.csv", HEADER, LOADS, VOLTS)
    table(tmp_path / "heat.csv", "Temperature (°C),Feed (mV)", RISES + 20, 1000 * HEAT + 20)
    (tmp_path / "calibration.json").write_text("old")
    (tmp_path / "lathe.toml").write_text('sensors.calibration = "calibration.json"')
    done = lathewatch("calibrate", "loads.csv", "heat.csv", cwd=tmp_path)
    calibration = load_calibration(tmp_path / "calibration.json")
    assert np.array(calibration.newtons_per_volt) == pytest.approx(MATRIX, abs=0.01)
    assert_heat_is_the_rigs(calibration, 4e-4)
    assert re.search(r"feed bridge +100.00 +-2.11 +4.27", done.stdout)
    assert "Nothing is kept from" in done.stderr
    assert "Restart the daemon" in done.stderr
    assert (tmp_path / "calibration.previous.json").read_text() == "old"


def test_a_refused_run_writes_nothing(tmp_path):
    table(tmp_path / "loads.csv", HEADER, LOADS * [1, 1, 0], VOLTS)
    done = lathewatch("calibrate", "loads.csv", cwd=tmp_path, ok=False)
    assert "loads.csv: the run is badly conditioned: the radial load" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["loads.csv"]


def test_the_manuals_example_fits(tmp_path):
    example = (ROOT / "docs/calibration.md").read_text().split("```csv\n")[1].split("```")[0]
    (tmp_path / "loads.csv").write_text(example)
    report = json.loads(lathewatch("calibrate", "loads.csv", "--json", cwd=tmp_path).stdout)
    assert np.array(report["newtons_per_volt"]) == pytest.approx(MATRIX, abs=2)
    assert max(report["matrix"]["residual_max_n"]) < 1
    assert report["heat_volts"] == []


def test_weights_millivolts_and_empty_cells_as_a_spreadsheet_saves_them(tmp_path):
    header = "Feed load (kg);Cutting load (kg);Radial load (kg);Feed (mV);Cutting (mV);Radial (mV)"
    path = table(tmp_path / "l.csv", header, LOADS / 9.80665, 1000 * VOLTS, separator=";")
    path.write_text(
        re.sub(r"(?m)(^|(?<=;))0(?=;)", "", path.read_text()).replace(".", ","), "utf-16"
    )
    assert np.array(fit(path)[0].newtons_per_volt) == pytest.approx(MATRIX, abs=0.01)


def test_one_table_can_hold_loads_and_heat(tmp_path):
    loads = np.vstack([LOADS, 0 * LOADS, LOADS])
    rises = np.random.default_rng(0).permutation(np.linspace(0, 40, len(loads)))
    volts = loads @ VOLTS_PER_NEWTON.T + [[RIG.apparent_volts(rise), 0, 0] for rise in rises]
    calibration, _ = fit(table(tmp_path / "both.csv", f"{HEADER},rise_c", loads, volts, rises))
    assert np.array(calibration.newtons_per_volt) == pytest.approx(MATRIX, abs=0.01)
    assert_heat_is_the_rigs(calibration, 4e-4)


def test_what_is_not_measured_is_kept(tmp_path):
    earlier = load_calibration(SAMPLE)
    loads = table(tmp_path / "loads.csv", HEADER, LOADS, VOLTS)
    heat = table(tmp_path / "heat.csv", "rise_c,feed_v,radial_v", RISES, HEAT, RISES / 1000)
    assert fit(loads, earlier=earlier)[0].heat_volts == earlier.heat_volts
    calibration, report = fit(heat, earlier=earlier)
    assert calibration.newtons_per_volt == earlier.newtons_per_volt
    assert "The radial bridge also drifts, by 30 N" in report["notes"][-1]


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("Fx,Fy,Fz,feed_v,cutting_v,radial_v", (LOADS, VOLTS), "head the forces by role"),
        (HEADER.rsplit(",", 1)[0], (LOADS, VOLTS[:, :2]), "no column radial_bridge_v"),
        ("rise_c,feed_v", (RISES, RISES % 8 / 20), "does not follow the temperature"),
    ],
)
def test_a_table_that_cannot_be_used_says_why(tmp_path, header, columns, message):
    with pytest.raises(ValueError, match=message):
        fit(table(tmp_path / "run.csv", header, *columns))


def test_the_stored_sample_opens():
    calibration = load_calibration(SAMPLE)
    assert calibration.newtons((1.0, 0.0, 0.0)) == (500, 5, -25)
    assert calibration.apparent_volts(99) == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "upgrade lathewatch"),
        ({"format": "profile"}, "not a calibration file"),
        ({"newtons_per_volt": [[1, 2, 3], [2, 4, 6], [0, 0, 1]]}, "cannot tell the three forces"),
        ({"newtons_per_volt": [[1, 0, 0], [0, 1, 0], [0, 0, float("nan")]]}, "three numbers"),
        ({"axes": ["cutting", "feed", "radial"]}, "in that order"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, change, message):
    (path := tmp_path / "c.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_calibration(path)


@given(
    st.sampled_from(sorted(json.loads(SAMPLE.read_text()))),
    SCALARS | st.lists(SCALARS | st.lists(SCALARS, min_size=3, max_size=3), max_size=4),
)
def test_any_value_in_a_file_is_refused_or_gives_finite_forces(tmp_path_factory, key, value):
    path = tmp_path_factory.getbasetemp() / "fuzzed.json"
    path.write_text(json.dumps(json.loads(SAMPLE.read_text()) | {key: value}), "utf-16")
    try:
        calibration = load_calibration(path)
    except InputError:
        return
    assert np.isfinite(calibration.newtons((1.0, 1.0, 1.0), 20.0)).all()


class Operator:
    """Runs the guided command, and does what each prompt asks before answering it."""

    def __init__(self, folder, bench, *flags):
        self._bench = bench
        config = settings_file(folder, f'[device]\nport = "{bench.port}"')
        self.process = subprocess.Popen(
            [*COMMAND, "calibrate", "-c", config, "--seconds", "0.15", *flags],
            cwd=folder,
            env=environment(),
            text=True,
            **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
        )
        self.heard = self._await_prompt()

    def answer(self, prompt, text="", last=False, **state):
        assert prompt in self.heard.splitlines()[-1]
        vars(self._bench).update(state)
        settled_s = self._bench.now_s + 0.1
        wait_for(lambda: self._bench.now_s > settled_s)
        print(text, file=self.process.stdin, flush=True)
        self.heard = "" if last else self._await_prompt()
        return self.heard

    def _await_prompt(self):
        text = ""
        while not text.endswith(" > "):
            text += (letter := self.process.stderr.read(1))
            assert letter, text
        return text


def test_a_guided_run_recovers_the_rig(tmp_path):
    with FramesBench(tmp_path) as bench:
        operator = Operator(tmp_path, bench, "--measure", "both")
        answer = operator.answer
        answer("every load off")
        assert "type a number" in answer("feed load", "1,000")
        assert "feed bridge clips" in answer("feed load", "6 kN", force_n=[6000, 0, 0])
        ramp = {"force_n": [0, 0, 0], "extra_v": lambda time_s: np.sin(3 * time_s + [0, 2, 4])}
        assert "let it settle" in answer("feed load", "100", **ramp)
        answer("feed load", "999", extra_v=lambda _: 0.0)
        assert "Dropped" in answer("feed load", "undo")
        for axis, role in enumerate(("feed", "cutting", "radial")):
            for typed, newtons in (("100 kg", 980.665), ("2kN", 2000)):
                answer(f"{role} load", typed, force_n=newtons * np.eye(3)[axis])
            answer(f"{role} load")
        answer("every load off", force_n=[0, 0, 0])
        for rise in range(0, 41, 5):
            answer("press Enter", celsius=20.0 + rise)
        answer("press Enter", "done", last=True)
        out, errors = operator.process.communicate(timeout=60)
    assert operator.process.returncode == 0, errors
    assert "Matrix, from 8 readings" in out
    calibration = load_calibration(tmp_path / "calibration.json")
    assert np.array(calibration.newtons_per_volt) == pytest.approx(MATRIX, abs=2)
    assert_heat_is_the_rigs(calibration, 2e-3)
    saved = tmp_path / "calibration-loads.csv", tmp_path / "calibration-heat.csv"
    assert fit(*saved)[0] == calibration


def test_a_run_that_is_broken_off_keeps_its_readings(tmp_path):
    with FramesBench(tmp_path) as bench:
        operator = Operator(tmp_path, bench)
        operator.answer("every load off")
        _, errors = operator.process.communicate(timeout=60)
    assert "the input ended before the run did" in errors
    assert len((tmp_path / "calibration-loads.csv").read_text().splitlines()) == 2
    assert not (tmp_path / "calibration.json").exists()
