"""Apart from the real turning cut, the signals here are made up, and test only the plumbing."""

import json
import os
import pty
import subprocess
from dataclasses import asdict

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat, wavfile

from drivers.recordings.native import RecordingWriter
from drivers.simulator.passes import Pass
from drivers.simulator.signals import RigLayout, RigSignals
from drivers.source import FORCE_ROLES, Block, Stream
from dsp.calibration import Calibration
from monitor.cli.replay import replay
from monitor.core import commands
from monitor.core.pipeline import Pipeline
from monitor.errors import InputError
from monitor.replay.choices import ZeroChoice
from monitor.settings.load import as_data
from monitor.settings.schema import Settings
from tests.support.commands import COMMAND, environment, lathewatch, outside_data

ROLES = ["feed=Fx", "cutting=Fz", "radial=Fy"]
FLAGS = [word for role in ROLES for word in ("--channel", role)]
RATE_HZ = 1000
FORCE_N = [300, 800, 400]  # feed, cutting, radial


def parsed(stdout):
    return [json.loads(line) for line in stdout.splitlines()]


def of_kind(messages, kind):
    return [message for message in messages if message["kind"] == kind]


def raised(messages):
    alarms = of_kind(messages, "alarm")
    return {alarm["code"]: alarm["at_s"] for alarm in reversed(alarms) if alarm["active"]}


def forces(cut):
    return [cut[f"{role}_force_n"] for role in ("feed", "cutting", "radial")]


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """The command's function, without the cost of a new process."""
    monkeypatch.chdir(tmp_path)

    def run(path, channel=ROLES, **flags):
        replay(path, channel, as_json=True, **flags)
        return parsed(capsys.readouterr().out)

    return run


def one_cut():
    """Six seconds, with a cut from 1 s to 5 s."""
    load = np.interp(np.arange(6 * RATE_HZ) / RATE_HZ, [1, 1.1, 4.9, 5], [0, 1, 1, 0])
    return load[:, None] * FORCE_N + np.random.default_rng(0).normal(0, 2, (len(load), 3))


def write_csv(path, values, unit="N", names=("Fx", "Fz", "Fy")):
    heading = ",".join(["t", *(f"{name} [{unit}]" if unit else name for name in names)])
    rows = np.column_stack([np.arange(len(values)) / RATE_HZ, values])
    np.savetxt(path, rows, "%.9g", ",", header=heading, comments="")
    return path


def test_a_real_turning_cut():
    path = outside_data("recordings/turning_cut.lvm")
    messages = parsed(lathewatch("replay", path, *FLAGS, "--force-unit", "N", "--json").stdout)
    (cut,) = of_kind(messages, "cut")
    assert (cut["start_s"], cut["end_s"]) == pytest.approx((1.0, 5.2), abs=0.1)
    assert forces(cut) == pytest.approx([245, 740, 293], abs=5)
    assert not raised(messages)
    assert [message["seq"] for message in messages] == list(range(1, len(messages) + 1))
    refusal = lathewatch("replay", path, *FLAGS, ok=False).stderr
    assert "is a voltage" in refusal
    assert "--force-unit N" in refusal


@pytest.fixture(scope="module")
def turning():
    lines = outside_data("recordings/turning_cut.lvm").read_text().splitlines()
    return "\n".join(lines[:23]), np.loadtxt(lines[23:])


@pytest.mark.parametrize(
    ("at_s", "factor"), [(1.5, 1.5), (2.2222, 1.5), (3.0031, 3), (4.1, 1.5), (4.95, 1.5)]
)
@pytest.mark.quick_cases(2)
def test_a_step_in_the_real_cut_is_a_breakage_within_20_ms(tmp_path, turning, at_s, factor):
    header, rows = turning[0], turning[1].copy()
    rows[rows[:, 0] >= at_s, 1:3] *= factor
    np.savetxt(path := tmp_path / "step.lvm", rows, "%.6f", "\t", header=header, comments="")
    done = lathewatch("replay", path, *FLAGS, "--force-unit", "N", "--json")
    assert 0 <= raised(parsed(done.stdout))["breakage"] - at_s <= 0.020


def test_every_format_and_unit_gives_the_same_cut(run, tmp_path):
    newtons = one_cut()
    volts = newtons @ np.linalg.inv(Calibration().newtons_per_volt).T
    savemat(tmp_path / "r.mat", {"F": newtons})
    wavfile.write(tmp_path / "r.wav", RATE_HZ, (newtons / 2000 * 2**31).astype("i4"))
    numbered = ["feed=1", "cutting=2", "radial=3"]
    by_role = ("feed_force_n", "Cutting force", "radial")
    expected = run(write_csv(tmp_path / "n.csv", newtons))
    assert forces(of_kind(expected, "cut")[0]) == pytest.approx(FORCE_N, abs=0.5)
    for messages in (
        run(write_csv(tmp_path / "kn.csv", newtons / 1000, "kN")),
        run(write_csv(tmp_path / "mv.csv", volts * 1000, "mV")),
        run(write_csv(tmp_path / "counts.csv", volts * 400, ""), force_unit="2.5mV"),
        run(write_csv(tmp_path / "roles.csv", newtons, names=by_role), []),
        run(tmp_path / "r.mat", numbered, rate_hz=RATE_HZ, force_unit="N"),
        run(tmp_path / "r.wav", numbered, force_unit="2kN"),
    ):
        assert messages == expected


@pytest.mark.parametrize("vibration_hz", [RATE_HZ * 10, RATE_HZ * 25])
def test_vibration_at_the_forces_rate_or_its_own(run, tmp_path, vibration_hz):
    times_s = np.arange(6 * vibration_hz) / vibration_hz
    m_s2 = 9.80665 * np.sqrt(2) * np.sin(2 * np.pi * 1340 * times_s)  # 1 g RMS, which is 5 mV
    force = {"wf_increment": 0.1 / RATE_HZ, "unit_string": "Newtons"}
    channels = [
        ChannelObject("g", name, values.repeat(10), force)
        for name, values in zip(("Fx", "Fz", "Fy"), one_cut().T, strict=True)
    ]
    shaking = {"wf_increment": 1 / vibration_hz, "unit_string": "m/s^2"}
    with TdmsWriter(path := tmp_path / "r.tdms") as writer:
        writer.write_segment([*channels, ChannelObject("g", "Acc X", m_s2, shaking)])
    messages = run(path, [*ROLES, "vibration=accx"], plot=tmp_path / "r.svg")
    assert of_kind(messages, "cut")[0]["amplitude_mv"] == pytest.approx(5, rel=0.03)
    assert not raised(messages)
    assert "Vibration (g)" in (tmp_path / "r.svg").read_text()


def test_heat_is_taken_out_of_bridge_volts(run, tmp_path):
    volts = one_cut() @ np.linalg.inv(Calibration().newtons_per_volt).T
    rise_c = np.interp(np.arange(len(volts)) / RATE_HZ, [1, 1.3], [0, 20])
    volts[:, 0] += [Calibration().apparent_volts(rise) for rise in rise_c]
    path = write_csv(
        tmp_path / "r.csv", np.column_stack([volts, 20 + rise_c]), "", ("Fx", "Fz", "Fy", "T (°C)")
    )
    (cut,) = of_kind(run(path, [*ROLES, "temperature=T"], force_unit="V"), "cut")
    assert forces(cut) == pytest.approx(FORCE_N, abs=1)


def test_missing_samples_keep_their_time_and_are_an_alarm(run, tmp_path):
    newtons = one_cut()
    newtons[2000:2030, 1] = np.nan
    newtons[2500] = 9.9e37  # an instrument's code for an overload
    lines = write_csv(path := tmp_path / "r.csv", newtons).read_text().splitlines()
    path.write_text("\n".join(lines[:3000] + lines[3200:]))
    messages = run(path)
    assert raised(messages) == {"lost_frames": pytest.approx(2.03, abs=0.01)}
    assert of_kind(messages, "cut")[0]["end_s"] == pytest.approx(5, abs=0.06)


@pytest.mark.parametrize(
    ("values", "zero"),
    [(one_cut()[2000:4500], ZeroChoice.FILE), (one_cut() + 700, ZeroChoice.START)],
)
def test_a_file_with_no_air_near_zero(run, tmp_path, caplog, values, zero):
    path = write_csv(tmp_path / "r.csv", values)
    assert "no_zero" in raised(run(path))
    assert f"--zero {zero}" in caplog.text
    messages = run(path, zero=zero)
    assert forces(of_kind(messages, "cut")[0]) == pytest.approx(FORCE_N, abs=1)
    assert not raised(messages)


@pytest.mark.parametrize(
    ("unit", "flags", "message"),
    [
        ("N", {"channel": []}, "--channel cutting=NAME.*It has 'Fx', 'Fz', 'Fy'"),
        ("N", {"channel": ["Fz"]}, "write ROLE=NAME"),
        ("N", {"channel": ["feed=Fq"]}, "no channel 'Fq'"),
        ("N", {"channel": ["feed=Fx", "radial=fx"]}, "named once"),
        ("N", {"force_unit": "psi"}, "--force-unit psi: give one of N, kN"),
        ("pC", {}, "'Fx' is in 'pC'.*--force-unit"),
        ("N", {"rate_hz": 1}, "cannot be seen at 1 Hz"),
        ("N", {"speed": -5}, "speed_m_min"),
    ],
)
def test_refusals(run, tmp_path, unit, flags, message):
    with pytest.raises(InputError, match=message):
        run(write_csv(tmp_path / "r.csv", one_cut()[:50], unit), **flags)


def test_a_rate_and_a_wav_scale_are_never_guessed(run, tmp_path):
    savemat(tmp_path / "r.mat", {"F": one_cut()})
    wavfile.write(tmp_path / "r.wav", RATE_HZ, one_cut().astype("i2"))
    for name, cure in (("r.mat", "Give --rate"), ("r.wav", "with --force-unit")):
        with pytest.raises(InputError, match=cure):
            run(tmp_path / name, ["feed=1", "cutting=2", "radial=3"])


def test_the_summary_the_plot_and_the_bar(tmp_path):
    newtons = one_cut()
    newtons[4000:, [0, 2]] *= 2
    path = write_csv(tmp_path / "$a_b$.csv", newtons)
    conditions = ["--speed", "150", "--feed", "0.2", "--depth", "2"]
    ours, theirs = pty.openpty()
    done = subprocess.run(
        [*COMMAND, "replay", path, *FLAGS, *conditions, "--plot", tmp_path / "r.png"],
        stdout=subprocess.PIPE,
        stderr=theirs,
        text=True,
        env=environment(TERM="xterm"),
        check=True,
    )
    os.close(theirs)
    assert b"100%" in os.read(ours, 100_000)
    os.close(ours)
    assert "6.0 s of signal, 1 cut" in done.stdout
    assert " s  breakage: " in done.stdout
    assert "At the end: TOOL BROKEN" in done.stdout
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")


def test_our_own_recording_repeats_the_live_run(run, tmp_path):
    layout = RigLayout()
    streams = [layout.slow, layout.fast]
    settings = Settings(
        machine="L7", conditions={"speed_m_min": 100, "feed_mm_rev": 0.2, "depth_mm": 2}
    )
    calibration = Calibration(((900, 0, 0), (0, 900, 0), (0, 0, 900)))
    earlier = Pipeline(settings, streams, calibration)
    earlier.execute(commands.NewEdge(start_wear_mm=0.1))
    state = earlier.dump()
    live = Pipeline(settings, streams, calibration, state=state)
    header = {"settings": as_data(settings), "calibration": asdict(calibration), "state": state}
    writer = RecordingWriter(tmp_path / "r.lwr", streams, header)
    passes = [
        Pass(4, (300, 800, 400)),
        Pass(4, (600, 800, 900), force_before_failure_n=(300, 800, 400)),
    ]
    events = {8: commands.SetConditions(feed_mm_rev=0.25), 17: commands.NewEdge(reason="worn")}
    for number, chunk in enumerate(RigSignals(layout).play(passes)):
        if command := events.get(number):
            live.execute(command)
            writer.mark(command.model_dump(mode="json"))
        blocks = [Block(layout.slow.name, chunk.slow), Block(layout.fast.name, chunk.fast)]
        live.feed(blocks)
        writer.write(blocks)
    live.end_signal()
    writer.close()

    def timeless(messages):
        return [
            {key: value for key, value in m.items() if key != "seq" and not key.endswith("time")}
            for m in messages
            if m["kind"] != "status"
        ]

    replayed = run(tmp_path / "r.lwr", None)
    assert timeless(replayed) == timeless(live.take_messages())
    assert [cut["edge"] for cut in of_kind(replayed, "cut")] == ["T1-2", "T1-3"]
    assert "breakage" in raised(replayed)
    (tmp_path / "dull.toml").write_text("[signal.sudden]\nbreakage_rise = 9\nchipping_rise = 9\n")
    dulled = run(tmp_path / "r.lwr", None, config=tmp_path / "dull.toml")
    assert raised(dulled).get("breakage") != raised(replayed)["breakage"]


def test_a_profile_that_stayed_on_the_lathes_computer(run, tmp_path, caplog):
    stream = Stream("force", RATE_HZ, FORCE_ROLES, 1e-3)
    conditions = {"speed_m_min": 100, "feed_mm_rev": 0.2, "depth_mm": 2}
    state = Pipeline(Settings(conditions=conditions), [stream], Calibration()).dump()
    settings = {"conditions": conditions, "wear": {"profile": str(tmp_path / "gone.json")}}
    header = {"settings": settings, "state": state, "time_ns": 1_700_000_000 * 10**9}
    writer = RecordingWriter(tmp_path / "r.lwr", [stream], header)
    writer.write([Block("force", one_cut())])
    writer.close()
    messages = run(tmp_path / "r.lwr", None)
    assert "gone.json is not on this computer" in caplog.text
    assert {wear["wear_mm"] for wear in of_kind(messages, "wear")} == {None}
    assert of_kind(messages, "cut")[0]["time"].startswith("2023-11-14T22:13")
