import csv
import json
from statistics import mean

import pytest

from models.errors import ModelError
from models.wear.factory import METHODS, EstimatorOptions, make_estimator
from models.wear.profile import bundled_profile
from tests.support.commands import ROOT
from tests.support.wear import THESIS_TABLE, cuts_of, each_second, measured, play


def new(method, **more):
    return make_estimator(EstimatorOptions(method), bundled_profile(), **more)


@pytest.mark.parametrize(
    ("key", "column", "error_mm"),
    [
        ("average", "wear_mm", 0.0304),
        ("nose", "nose_wear_mm", 0.0381),
        ("time", "wear_mm", 0.0222),
        ("vibration", "nose_wear_mm", 0.0238),
    ],
)
def test_the_equations_have_their_known_error_on_the_measured_cuts(key, column, error_mm):
    with THESIS_TABLE.open(newline="") as file:
        truth = [float(row[column]) for row in csv.DictReader(file)]
    got = [e.thesis_mm[key] for tool in measured() for e in play(new("time"), cuts_of(tool))]
    errors = [abs(a - b) for a, b in zip(got, truth, strict=True) if a is not None]
    assert mean(errors) == pytest.approx(error_mm, abs=1e-4)


def test_the_minimum_is_called_on_tool_4_and_seldom_before_half_of_the_life():
    with (ROOT / "models/data/oraby1989_tool_life.csv").open(newline="") as file:
        lives = {row["tool"]: float(row["life_min"]) for row in csv.DictReader(file)}
    called = {}
    for tool in measured():
        for cut, estimate in zip(cuts_of(tool), play(new("teach-in"), cuts_of(tool)), strict=True):
            if estimate.minimum_at_min is not None:
                called.setdefault(tool, (cut.time_min, estimate.minimum_at_min))
    assert called["4"] == (31.23, 27.23)
    assert sum(at < lives[tool] / 2 for tool, (at, _) in called.items()) <= 2


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tool", [2, 4])
@pytest.mark.quick_cases(4)
def test_a_live_stream_reaches_change_before_the_last_cut_ends(method, tool):
    stream = [second for cut in each_second(cuts_of(tool)) for second in cut]
    states = [estimate.state for estimate in play(new(method), stream)]
    assert states[-90] in ("change", "broken")
    assert set(states[: len(states) // 4]) == {"ok"} or method != "fused"


@pytest.mark.parametrize("method", METHODS)
def test_the_state_restores_exactly_after_every_cut(method):
    straight, state = new(method), None
    for cut in cuts_of(4):
        restored = new(method, state=state)
        assert restored.update(cut) == straight.update(cut)
        if cut.time_min == 6:
            assert restored.measure(6, 0.15) == straight.measure(6, 0.15)
        state = json.loads(json.dumps(restored.dump(), allow_nan=False))


@pytest.mark.parametrize("state", [{}, {"version": 99}, {"version": 1}, [], {"version": "1"}])
def test_an_unreadable_state_is_refused(state):
    with pytest.raises(ModelError, match="stored state"):
        new("teach-in", state=state)
