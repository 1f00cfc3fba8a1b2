"""How far an edge's signals have risen, and the verdicts that need no profile. Made-up edges."""

import math
from dataclasses import replace

import numpy as np
import pytest

from models.conditions import Conditions
from models.errors import ModelError
from models.wear import thesis
from models.wear.factory import EstimatorOptions, make_estimator
from models.wear.interface import Observation

CUT = Conditions(120, 0.2, 2.0)


def new(state=None, **options):
    return make_estimator(EstimatorOptions(**options), None, state=state)


def cut(time_min, feed=1.0, cutting=1.0, radial=1.0, conditions=CUT, amplitude_mv=None):
    return Observation(time_min, conditions, 300 * feed, 1000 * cutting, 400 * radial, amplitude_mv)


def risen(time_min, factor, **more):
    return cut(time_min, factor, factor, factor, **more)


def after(*cuts, **options):
    estimator = new(**options)
    return [estimator.update(one) for one in (cut(1, amplitude_mv=8), *cuts)][-1]


@pytest.mark.parametrize(
    ("factors", "rise"),
    [
        ((1.2, 1.05, 1.2), 0.2),
        ((1.1, 1.3, 1.1), 0.3),
        ((1.0, 1.0, 1.8), math.hypot(300, 720) / 500 - 1),
        ((-1.2, -1.05, 1.2), 0.2),
        ((0.8, 0.9, 0.8), -0.1),
    ],
)
def test_the_rise_is_that_of_the_thrust_or_of_the_cutting_force_whichever_is_more(factors, rise):
    assert after(cut(3, *factors)).force_rise == pytest.approx(rise)


@pytest.mark.parametrize(
    ("factor", "state"), [(1.23, "ok"), (1.25, "warn"), (1.39, "warn"), (1.41, "change")]
)
def test_a_warning_comes_at_three_fifths_of_the_rise_limit(factor, state):
    estimate = after(risen(3, factor), force_rise_limit=0.4)
    assert estimate.state == state and f"{factor - 1:.0%}" in estimate.reason


@pytest.mark.parametrize(
    ("wear_mm", "state"), [(0.33, "ok"), (0.35, "warn"), (0.39, "warn"), (0.4, "change")]
)
def test_a_reading_warns_at_85_per_cent_of_the_limit(wear_mm, state):
    estimator = new(limit_mm=0.4)
    estimator.update(cut(1))
    assert estimator.measure(1, wear_mm).state == state


def test_a_reading_vouches_for_the_forces_until_they_rise_by_another_tenth():
    estimator = new(limit_mm=0.3)
    assert [estimator.update(one).state for one in (cut(1), risen(3, 1.6))] == ["ok", "change"]
    assert estimator.measure(1.5, 0.1).state == "change"  # it speaks of another time
    assert estimator.measure(3, 0.15).state == "ok"
    assert estimator.measure(2, 0.5).state == "ok"  # a later one is known
    assert estimator.update(risen(5, 1.6 * 1.08)).state == "ok"
    assert estimator.update(risen(7, 1.6 * 1.12)).state == "change"
    assert estimator.update(risen(9, 1.0)).state == "change"


@pytest.mark.parametrize(
    ("field", "change", "factor"),
    [
        ("cutting_force_n", {"feed_mm_rev": 0.208}, 1.04**0.75),
        ("cutting_force_n", {"speed_m_min": 132}, 1.1**-0.1),
        ("feed_force_n", {"depth_mm": 2.08, "feed_mm_rev": 0.208}, 1.04**1.4),
        ("radial_force_n", {"depth_mm": 2.08, "feed_mm_rev": 0.208}, 1.04**1.2),
        ("spindle_power_kw", {"speed_m_min": 132, "depth_mm": 2.08}, 1.1**0.9 * 1.04),
        ("spindle_current_a", {"speed_m_min": 132, "feed_mm_rev": 0.208}, 1.1**0.4 * 1.04**0.75),
        ("spindle_load_pct", {"speed_m_min": 132, "depth_mm": 2.08}, 1.1**0.4 * 1.04),
    ],
)
def test_a_small_change_of_conditions_is_taken_out_by_kienzles_law(field, change, factor):
    estimator, bare = new(), Observation(1, CUT, None, None, None)
    estimator.update(replace(bare, **{field: 50}))
    later = replace(bare, time_min=3, conditions=replace(CUT, **change), **{field: 55 * factor})
    assert estimator.update(later).force_rise == pytest.approx(0.1)


def test_a_new_operation_takes_over_the_rise_and_an_old_one_keeps_its_baseline():
    deep = replace(CUT, depth_mm=4.0)
    cuts = [risen(9, 1.1), risen(10, 2.5, conditions=deep), risen(19, 3.0, conditions=deep)]
    assert after(*cuts).force_rise == pytest.approx(1.1 * 1.2 - 1, abs=1e-4)
    assert after(*cuts, risen(25, 1.4)).force_rise == pytest.approx(0.4, abs=1e-4)


def test_the_baseline_is_a_mean_over_the_first_seconds():
    estimator = new()
    for second in range(1, 10):
        estimator.update(risen(second / 60, 1.2 ** (second % 3 - 1)))
    assert estimator.update(risen(3, 1.1)).force_rise == pytest.approx(0.1, abs=0.002)


@pytest.mark.parametrize("value", [None, math.nan, math.inf, 0.0, -3.0])
def test_a_spindle_signal_that_cannot_be_is_missing_and_the_estimate_says_that_it_is_blind(value):
    estimator = new()
    assert estimator.current(CUT).why_no_evidence is None
    assert (
        estimator.update(Observation(1, CUT, None, None, None, spindle_power_kw=2)).why_no_evidence
        is None
    )
    estimate = estimator.update(Observation(2, CUT, None, None, None, spindle_power_kw=value))
    assert estimate.force_rise is None and "No force" in estimate.why_no_evidence


@pytest.mark.parametrize("ratio", [0.0, -1.2, math.nan, math.inf])
def test_a_jobs_rise_that_cannot_be_is_passed_over(ratio):
    told = Observation(2, CUT, None, None, None, force_over_new=(ratio, 1.1, ratio))
    assert after(told).force_rise == pytest.approx(0.1)


def through_a_dip(lowest, then, factor=1.0, speed_m_min=120):
    """The amplitude falls from 8 mV until minute 10, and has recovered by minute 14."""
    estimator, conditions = new(), replace(CUT, speed_m_min=speed_m_min)
    for time_min in np.arange(0.25, 18, 0.25):
        share = np.interp(time_min, [1, 6, 10, 14], [1, lowest, lowest, then * lowest])
        grown = factor if time_min > 15 else 1
        one = risen(time_min, grown, conditions=conditions, amplitude_mv=8 * share)
        estimate = estimator.update(one)
    return estimator, estimate


@pytest.mark.parametrize(
    ("lowest", "then", "factor", "speed_m_min", "state"),
    [
        (0.4, 1.5, 1.0, 120, "warn"),
        (0.4, 1.5, 1.35, 120, "change"),
        (0.6, 1.5, 1.0, 120, "ok"),
        (0.4, 1.2, 1.0, 120, "ok"),
        (0.4, 1.5, 1.0, 69.5, "ok"),
        (0.4, 1.5, 1.0, 70.5, "warn"),
    ],
)
def test_vibration_that_halves_and_recovers_is_a_sign_of_late_life_above_70_m_min(
    lowest, then, factor, speed_m_min, state
):
    _, estimate = through_a_dip(lowest, then, factor, speed_m_min)
    assert estimate.state == state
    assert estimate.amplitude_min_mv == pytest.approx(8 * lowest, rel=0.01)
    assert state == "ok" or estimate.minimum_at_min == pytest.approx(10, abs=0.3)


def test_a_reading_answers_the_vibrations_minimum():
    estimator, _ = through_a_dip(0.4, 1.5)
    assert estimator.measure(17.75, 0.1).state == "ok"


def test_each_thesis_model_is_given_its_own_signals():
    assert after(cut(4, 1.1, 1.0, 1.2, amplitude_mv=6)).thesis_mm == pytest.approx(
        {
            "average": thesis.average_wear_mm(CUT, 480, 1000),
            "nose": thesis.nose_wear_mm(CUT, 480, 1000),
            "vibration": thesis.vibration_wear_mm(CUT, 4, math.hypot(330, 480), 0.75),
            "time": thesis.time_wear_mm(CUT, 4),
        }
    )


def test_the_time_model_goes_by_equivalent_time_and_a_reading_shifts_it():
    estimator, faster = new(method="time", limit_mm=0.3), replace(CUT, speed_m_min=180)
    life_min, pace = thesis.time_to_wear_min(CUT, 0.3), 1.5 ** (0.577 / 0.245)
    assert estimator.current(CUT).remaining_min == pytest.approx(life_min)
    estimator.update(cut(2))
    assert estimator.current(faster).remaining_min == pytest.approx((life_min - 2) / pace)
    model_mm = estimator.update(cut(3, conditions=faster)).wear_mm
    assert model_mm == pytest.approx(thesis.time_wear_mm(CUT, 2 + pace))
    assert estimator.measure(3, model_mm - 0.05).wear_mm == pytest.approx(model_mm - 0.05)
    later_mm = estimator.update(cut(4)).wear_mm
    assert later_mm == pytest.approx(thesis.time_wear_mm(CUT, 3 + pace) - 0.05)
    other = new(estimator.dump(), method="ratio-nose").current(CUT)
    assert (other.wear_mm, other.limit_mm) == (other.thesis_mm["nose"], 0.25)


@pytest.mark.parametrize(
    ("name", "taken", "refused"),
    [
        ("limit_mm", (0.01, 5), (0, -1, 5.1)),
        ("caution", (0.01, 0.99), (0, 1, -0.1, 1.1)),
        ("force_rise_limit", (0.01, 100), (0, -1, 100.5)),
    ],
)
def test_the_range_of_each_option(name, taken, refused):
    for value in taken:
        assert getattr(EstimatorOptions(**{name: value}), name) == value
    for value in (*refused, math.nan):
        with pytest.raises(ModelError):
            EstimatorOptions(**{name: value})


def test_an_edge_is_said_not_to_have_cut_until_it_has():
    estimator = new()
    assert estimator.current(CUT).reason == "The edge has not cut yet."
    assert estimator.update(cut(1)).reason.startswith("The load has changed by")


def test_an_observation_that_covers_no_time_changes_nothing():
    estimator = new()
    estimator.update(cut(1))
    before = estimator.dump()
    estimator.update(risen(1, 2.0, conditions=Conditions(150, 0.3, 1.0)))
    assert estimator.dump() == before
