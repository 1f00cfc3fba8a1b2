"""The promised figures, on measured tools that each profile was fitted without."""

import pytest

from models.wear.factory import EstimatorOptions
from models.wear.interface import Estimate, Observation
from models.wear.training import ToolRecord
from monitor.evaluation.cuts import by_tool, read_cuts
from monitor.evaluation.scoring import score
from monitor.evaluation.trials import evaluate, leave_out
from tests.support.commands import outside_data
from tests.support.wear import THESIS_TABLE


def left_out(path, limit_mm=0.25):
    records = by_tool(read_cuts(path, need_wear=True))
    return evaluate(records, leave_out(records, limit_mm, lambda: None), EstimatorOptions())


def test_on_the_thesis_tools_with_a_third_left_out_at_a_time(monkeypatch):
    """A fifth of the work of the quoted figures, and worse for fitting on 16 tools, not 23."""
    monkeypatch.setattr("monitor.evaluation.trials._MAX_FOLDS", 3)
    result = left_out(THESIS_TABLE)
    fused = result.methods["fused"]
    assert fused.wear_error_mm < 0.0175 < result.methods["thesis, ratio (5.65)"].wear_error_mm
    assert (fused.late, fused.missed) == ([], [])
    assert len(fused.early) <= 3
    assert fused.life_used >= 0.9
    assert fused.remaining_error <= 0.19 < result.methods["time counter"].remaining_error
    assert 0.85 <= fused.wear_coverage <= 0.95
    assert result.ablation["conditions and time alone"].wear_error_mm > 1.25 * fused.wear_error_mm


@pytest.mark.long
def test_on_the_thesis_tools():
    result = left_out(THESIS_TABLE)
    fused, thesis = result.methods["fused"], result.methods["thesis, ratio (5.65)"]
    assert fused.wear_error_mm < 0.01325 < result.methods["plain regression"].wear_error_mm
    assert not fused.late
    assert len(fused.missed) <= 1
    assert len(fused.early) <= 1
    assert fused.life_used >= 0.93
    assert fused.remaining_error <= 0.16 < result.methods["time counter"].remaining_error
    assert 0.85 <= fused.wear_coverage <= 0.95
    assert fused.remaining_coverage >= 0.8
    assert thesis.wear_error_mm == pytest.approx(0.0294, abs=2e-4)
    assert (len(thesis.late), len(thesis.missed), len(thesis.early)) == (3, 8, 0)
    assert result.ablation["conditions and time alone"].wear_error_mm > 1.25 * fused.wear_error_mm
    assert len(result.minima) == 15


def test_on_a_second_lathe():
    fused = left_out(outside_data("vicomtech/cuts.csv")).methods["fused"]
    assert fused.wear_error_mm <= 0.0224
    assert not fused.late
    assert not fused.missed
    assert fused.remaining_error <= 0.2


@pytest.mark.parametrize("name", ["iron", "steel"])
def test_on_milling_with_spindle_current_alone(name):
    result = left_out(outside_data(f"nasa/{name}.csv"), 0.3)
    fused, plain = result.methods["fused"], result.methods["plain regression"]
    assert list(result.ablation) == ["conditions and time alone", "with spindle current"]
    assert fused.wear_error_mm < result.ablation["conditions and time alone"].wear_error_mm
    assert fused.wear_error_mm < 1.1 * plain.wear_error_mm
    assert len(fused.late) + len(fused.missed) + len(fused.early) <= 1
    assert min(fused.life_used, fused.wear_coverage) >= 0.88


def run(name, wears_mm, alarm_min):
    """Cuts end at 1, 2, 3 and 4 min. It says 0.2 mm, and that the life ends at 3 min."""
    times = [1, 2, 3, 4]
    cuts = [Observation(time, None, None, None, None) for time in times]
    readings = [(t, w) for t, w in zip(times, wears_mm, strict=True) if w is not None]
    estimates = [
        Estimate(
            "change" if t >= alarm_min else "ok", "", "", 0.25, 0.2, 0.15, 0.25, 3 - t, 0, 3 - t
        )
        for t in times
    ]
    return ToolRecord(name, cuts, readings), estimates


def test_the_figures_match_a_worked_example():
    runs = [
        run("early", [0.1, 0.15, 0.2, 0.3], alarm_min=2),  # life 3.5
        run("late", [0.1, None, None, 0.7], alarm_min=3),  # life 1.75; 0.3 mm at 2 min
        run("missed", [None, 0.2, 0.25, 0.26], alarm_min=9),  # life 3
    ]
    got = score(runs, 0.25)
    assert (got.early, got.late, got.missed) == (["early"], ["late"], ["missed"])
    assert got.wear_error_mm == pytest.approx((0.25 + 0.1 + 0.11) / 8)
    assert got.wear_coverage == pytest.approx(4 / 8)
    assert got.life_used == pytest.approx((2 / 3.5 + 1) / 2)
    assert got.remaining_error == pytest.approx((0.5 / 3.5 + 1.25 / 1.75 + 0) / 3)
    assert got.remaining_coverage == pytest.approx(2 / 3)
