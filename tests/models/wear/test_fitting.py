import json
from dataclasses import asdict, replace
from statistics import mean

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from models.conditions import Conditions
from models.errors import ModelError
from models.wear.factory import EstimatorOptions, make_estimator
from models.wear.fitting import fit_profile
from models.wear.interface import Observation
from models.wear.parts import FittedRange
from models.wear.profile import bundled_profile, load_profile
from models.wear.regression import fit_robust, fit_surface
from models.wear.training import ToolRecord
from tests.support.commands import ROOT
from tests.support.wear import alarm_row, play, records

TOOLS = {record.name: record for record in records()}
ONE_JOB = [TOOLS[name] for name in ("5", "6", "11")]  # tool 12 ran under the same conditions
SAMPLE = ROOT / "tests/samples/wear_profile_v1.json"


def fit(tools, limit_mm=0.25):
    return fit_profile(tools, limit_mm, "test")


def error_mm(profile, *names):
    errors = []
    for name in names:
        estimates = play(make_estimator(EstimatorOptions(), profile), TOOLS[name].cuts)
        pairs = zip(estimates, TOOLS[name].readings, strict=True)
        errors += [abs(estimate.wear_mm - wear_mm) for estimate, (_, wear_mm) in pairs]
    return mean(errors)


def numbers(data):
    if isinstance(data, dict | list | tuple):
        return [
            n for item in (data.values() if isinstance(data, dict) else data) for n in numbers(item)
        ]
    return [] if isinstance(data, str) else [data]


def test_the_bundled_profile_is_what_fit_makes_of_the_thesis():
    fitted = fit_profile(records(), 0.25, "oraby1989").profile
    expected = numbers(asdict(bundled_profile()))
    assert numbers(asdict(fitted)) == pytest.approx(expected, rel=2e-3, abs=1e-4)


def test_three_tools_of_one_job_are_enough():
    profile = fit(ONE_JOB).profile
    assert error_mm(profile, "12") < 0.02
    estimator = make_estimator(EstimatorOptions(), profile)
    assert estimator.current(None).method == "fused"  # one job needs no conditions to be told
    faster = estimator.current(Conditions(145, 0.2, 2.25))
    assert "speed is 145" in faster.outside_profile
    assert faster.remaining_min < estimator.current(None).remaining_min / 1.5


@pytest.mark.long
def test_three_tools_of_three_jobs_give_wide_intervals_that_hold():
    held = []
    for first in range(1, 5):
        names = [str(first + step) for step in (0, 7, 15)]
        profile = fit([TOOLS[name] for name in names]).profile
        for tool in (tool for name, tool in TOOLS.items() if name not in names):
            estimates = play(make_estimator(EstimatorOptions(), profile), tool.cuts)
            pairs = zip(estimates, tool.readings, strict=True)
            held += [e.wear_low_mm <= wear_mm <= e.wear_high_mm for e, (_, wear_mm) in pairs]
    assert mean(held) > 0.85


HELD_OUT = ("3", "8", "12", "17", "22")
TRAINING = [record for name, record in TOOLS.items() if name not in HELD_OUT]


def test_three_readings_a_tool_are_nearly_as_good_as_all():
    sparse = [
        replace(r, readings=[r.readings[i] for i in (0, len(r.readings) // 2, -1)])
        for r in TRAINING
    ]
    assert error_mm(fit(sparse).profile, *HELD_OUT) < 0.018


def test_one_reading_a_tool_fits_and_says_what_it_assumed():
    fitted = fit([replace(r, readings=r.readings[-1:]) for r in ONE_JOB])
    assert "no tool has two readings" in fitted.notes[0]
    estimates = play(make_estimator(EstimatorOptions(), fitted.profile), TOOLS["7"].cuts)
    assert alarm_row(estimates) is not None


def test_tools_that_never_reached_the_limit_still_teach_a_life():
    def stopped(record):
        kept = sum(wear_mm < 0.22 for _, wear_mm in record.readings)
        return ToolRecord(record.name, record.cuts[:kept], record.readings[:kept])

    fitted = fit([stopped(record) for record in ONE_JOB])
    assert "limit was not reached: tools 5, 6, 11" in fitted.notes[0]
    life = fitted.profile.expected_life(ONE_JOB[0].cuts[0].conditions)
    assert 30 < life.median_min < 66  # the measured lives are 36, 50 and 66 min


def test_zero_wear_and_rows_with_no_forces_are_taken():
    def exported(record):
        start, between = Observation(0, None, None, None, None), record.cuts[3].time_min + 0.5
        cuts = [start, *record.cuts[:4], replace(start, time_min=between), *record.cuts[4:]]
        readings = [(0, 0), (between, record.readings[3][1]), *record.readings[6::3]]
        return ToolRecord(record.name, cuts, readings)

    assert error_mm(fit([exported(record) for record in ONE_JOB]).profile, "12") < 0.025


def test_a_training_tool_that_started_worn_does_not_shorten_the_life():
    whole, start_min = TOOLS["12"], TOOLS["12"].cuts[8].time_min
    cuts = [replace(cut, time_min=cut.time_min - start_min) for cut in whole.cuts[9:]]
    readings = [(0, whole.readings[8][1]), *((t - start_min, w) for t, w in whole.readings[9:])]
    fitted = fit([*ONE_JOB, ToolRecord("used", cuts, readings)])
    assert "taken to have started worn: tool used" in fitted.notes
    assert fitted.profile.expected_life(cuts[0].conditions).median_min > 42


@pytest.mark.parametrize("lost", ["amplitude_mv", "radial_force_n"])
def test_a_signal_that_the_shop_lacks_is_left_out(lost):
    tools = [replace(r, cuts=[replace(c, **{lost: None}) for c in r.cuts]) for r in ONE_JOB]
    profile = fit(tools).profile
    assert (profile.vibration is None) == (lost == "amplitude_mv")
    assert (2 in profile.forces.channels) == (lost == "amplitude_mv")
    assert error_mm(profile, "12") < 0.02


@pytest.mark.parametrize(
    ("tools", "limit_mm", "message"),
    [
        (ONE_JOB[:2], 0.25, "at least 3 tools.*there are 2"),
        ([*ONE_JOB[:2], replace(TOOLS["11"], readings=[])], 0.25, "no wear_mm.*tool 11"),
        ([TOOLS[name] for name in ("10", "13", "19")], 0.25, "at least 12 cuts.*there are 11"),
        (ONE_JOB, 2.5, "under half of the limit"),
        (ONE_JOB, 0.025, "both are in millimetres"),
        (ONE_JOB, float("nan"), "must be above 0"),
    ],
)
def test_too_little_data_says_what_is_missing(tools, limit_mm, message):
    with pytest.raises(ModelError, match=message):
        fit(tools, limit_mm)


cut_rows = st.tuples(
    st.sampled_from([0.0, 0.01, 1.0, 5.0]),
    st.sampled_from(
        [None, Conditions(100, 0.2, 2), Conditions(100, 0.2, 2), Conditions(300, 0.05, 1)]
    ),
    st.tuples(*[st.sampled_from([None, 0.0, 400.0, 400.0, 500.0, -900.0])] * 4),
    st.sampled_from([None, 0.0, 0.1, 0.1, 0.2, 0.25, 0.3, 2.0]),
)


@settings(max_examples=20, phases=[Phase.generate])
@given(st.lists(st.lists(cut_rows, min_size=6, max_size=9), min_size=3, max_size=4))
def test_any_table_gives_a_usable_profile_or_a_message(tmp_path_factory, tables):
    tools = []
    for name, rows in enumerate(tables):
        timed = list(zip(np.cumsum([row[0] for row in rows]).tolist(), rows, strict=True))
        cuts = [Observation(time, row[1], *row[2]) for time, row in timed]
        readings = [(time, row[3]) for time, row in timed if row[3] is not None]
        tools.append(ToolRecord(str(name), cuts, readings))
    try:
        profile = fit(tools).profile
    except ModelError:
        return
    path = tmp_path_factory.getbasetemp() / "any.json"
    path.write_text(profile.to_json())
    assert load_profile(path) == profile
    estimate = make_estimator(EstimatorOptions(), profile).update(TOOLS["12"].cuts[0])
    assert 0 <= estimate.wear_low_mm <= estimate.wear_high_mm < 100


def test_the_surface_finds_a_quadratic_and_knows_its_left_out_error():
    noise = np.random.default_rng(1)
    span = FittedRange((-1, -1, -1), (0, 0, 0), (1, 1, 1))
    terms = np.array([span.terms(logs) for logs in noise.uniform(-1, 1, (200, 3))])
    truth = np.array([3, 0.5, -0.2, 0, 0.3, 0, 0, 0, 0, 0])
    surface, left_out = fit_surface(terms, terms @ truth + noise.normal(0, 0.05, 200))
    assert surface == pytest.approx(truth, abs=0.03)
    assert left_out.std() == pytest.approx(0.05, rel=0.15)


def test_the_robust_line_shrugs_off_a_misprint():
    x = np.linspace(0, 1, 30)
    y = 1 + 2 * x
    y[-1] = 30
    assert fit_robust(x[:, None], y, np.ones(30), 1e-9) == pytest.approx([1, 2], abs=0.3)


def test_a_stored_profile_of_version_1_opens():
    profile = load_profile(SAMPLE)
    assert (profile.name, profile.limit_mm, profile.tools) == ("sample", 0.25, 3)
    assert profile.expected_life(Conditions(104, 0.2, 2.25)).median_min == pytest.approx(50, abs=2)
    assert error_mm(profile, "12") < 0.02


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:500], "cut short"),
        (lambda text: "[]", "not a profile"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "version 3.*upgrade"),
        (lambda text: text.replace('"growth"', '"grown"'), "lacks growth"),
        (lambda text: text.replace("0.25", "NaN", 1), "limit_mm cannot be nan"),
        (lambda text: text.replace("[0, 1, 2]", "[0, 1]"), "forces does not add up"),
    ],
)
def test_a_damaged_profile_is_refused_by_name(tmp_path, damage, message):
    path = tmp_path / "shop.json"
    path.write_text(damage(SAMPLE.read_text()))
    with pytest.raises(ModelError, match=f"shop.json.*{message}"):
        load_profile(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_profile_resaved_by_a_windows_editor_opens(tmp_path, encoding):
    path = tmp_path / "shop.json"
    path.write_text(json.dumps(json.loads(SAMPLE.read_text()), indent=2), encoding, newline="\r\n")
    assert load_profile(path) == load_profile(SAMPLE)
