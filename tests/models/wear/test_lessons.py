"""What the teach-in makes of finished edges, in figures. The edges are made up."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from scipy import stats

from models.wear.factory import EstimatorOptions, make_estimator
from models.wear.interface import Observation
from models.wear.teaching import EndOfLife, Lesson, end_of_life, lesson_of

OPTIONS = EstimatorOptions(limit_mm=0.3)


def run_edge(end_min, log_rise, power=1.0, lessons=(), start_mm=None):
    estimator = make_estimator(OPTIONS, None, lessons=lessons)
    if start_mm:
        estimator.measure(0, start_mm)
    for time_min in np.linspace(0, end_min, 81)[1:].tolist():
        ratio = math.exp(log_rise * (time_min / end_min) ** power)
        estimator.update(Observation(time_min, None, None, None, None, None, (None, ratio, None)))
    return estimator


def taught(estimator, marked_worn=True, earlier=()):
    return lesson_of(estimator.dump(), marked_worn, earlier, OPTIONS)


@pytest.mark.parametrize("power", [0.7, 1.0, 2.5])
def test_a_worn_edge_teaches_its_rise_its_life_and_the_shape_of_its_curve(power):
    lesson = taught(run_edge(12, 0.2, power))
    assert (lesson.log_rise, lesson.life_min) == pytest.approx((0.2, 12))
    assert lesson.power == pytest.approx(power, rel=0.04)


def test_an_edge_that_started_worn_or_never_cut_teaches_nothing():
    assert taught(run_edge(12, 0.2, start_mm=0.15)) is None
    assert taught(make_estimator(OPTIONS, None)) is None


@pytest.mark.parametrize(
    ("wear_mm", "rise", "life_min"),
    [
        (0.36, 0.2 / 1.2, 10),
        (0.27, 0.2 / 0.9, 12 / 0.9),
        (0.108, 0.2 / 0.6, None),
        (0.01, 0.4, None),
    ],
)
def test_a_reading_scales_the_lesson_to_the_limit(wear_mm, rise, life_min):
    estimator = run_edge(12, 0.2)
    estimator.measure(12, wear_mm)
    lesson = taught(estimator)
    assert (lesson.log_rise, lesson.life_min) == pytest.approx((rise, life_min))


def test_an_edge_measured_far_past_the_limit_failed_at_an_unknown_time():
    estimator = run_edge(12, 0.2)
    estimator.measure(12, 0.5)
    assert taught(estimator) is None


def test_an_edge_that_ran_well_past_the_alarm_teaches_its_own_end():
    earlier = [Lesson(0.2, 10)] * 3
    for rise, wanted in ((0.195, 0.2), (0.21, 0.2), (0.3, 0.3)):
        assert taught(run_edge(9, rise, lessons=earlier), True, earlier).log_rise == pytest.approx(
            wanted
        )
    earlier = [Lesson(0.01, 10)] * 3
    for life_min, wanted in ((9.6, 10), (10.5, 10), (13, 13)):
        lesson = taught(run_edge(life_min, 0.01, lessons=earlier), True, earlier)
        assert lesson.life_min == pytest.approx(wanted)


def test_an_edge_marked_worn_teaches_its_own_end_unless_a_warning_was_up():
    earlier = [Lesson(0.2, 10)] * 3
    for rise, wanted in ((0.1, 0.1), (0.175, 0.2)):
        lesson = taught(run_edge(9, rise, lessons=earlier), True, earlier)
        assert lesson.log_rise == pytest.approx(wanted)


def test_the_setting_counts_as_one_edge_until_there_are_three_and_then_medians_rule():
    lessons, setting = [Lesson(0.2, 10, 1), Lesson(0.3, 14, 3), Lesson(0.9, 40, 2)], math.log(1.5)
    two, three = end_of_life(lessons[:2], OPTIONS), end_of_life(lessons, OPTIONS)
    assert (two.log_rise, two.life_min) == (pytest.approx((setting + 0.5) / 3), None)
    assert (three.edges, three.log_rise, three.life_min, three.power) == pytest.approx(
        (3, 0.3, 14, 2)
    )
    assert end_of_life([Lesson(0.3, None)], OPTIONS) is None
    assert end_of_life([Lesson(0.7, None)], OPTIONS).log_rise == 0.7


def test_many_edges_give_their_own_scatter_and_three_alike_promise_no_certainty():
    logs = stats.norm.ppf(np.linspace(0.005, 0.995, 100))
    many = end_of_life([Lesson(0.4 * 1.1**z, 20 * 1.5**z) for z in logs], OPTIONS)
    assert (many.log_rise_sd, many.life_sd) == pytest.approx(np.log([1.1, 1.5]), rel=0.03)
    alike = end_of_life([Lesson(0.3, 10)] * 3, OPTIONS)
    assert 0.05 < alike.log_rise_sd < 0.2 and 0.1 < alike.life_sd < 0.3


def test_the_alarm_comes_before_the_usual_end_and_caution_moves_it_by_sds():
    lessons = [Lesson(0.3, 10)] * 3
    usual = end_of_life(lessons, OPTIONS)
    wary = end_of_life(lessons, EstimatorOptions(caution=NormalDist().cdf(1)))
    assert 8.5 < usual.time_limit_min < 9.7 and 0.27 < math.log1p(usual.rise_limit) < 0.295
    assert wary.time_limit_min == pytest.approx(usual.time_limit_min / math.exp(usual.life_sd))
    assert math.log1p(wary.rise_limit) == pytest.approx(
        math.log1p(usual.rise_limit) / math.exp(usual.log_rise_sd)
    )


@pytest.mark.parametrize("time_min", [0, 6, 20, 33])
def test_by_time_the_life_left_is_a_lognormal_that_has_lasted_so_far(time_min):
    life = stats.lognorm(0.2 * (1 + 1 / 4), scale=20)
    wanted = life.isf(life.sf(time_min) * np.array([0.5, 0.95, 0.05])) - time_min
    assert EndOfLife(4, 0.3, 0.1, 1, 20, 0.2, 0.5).remaining_min(time_min, None) == pytest.approx(
        wanted
    )


@pytest.mark.parametrize("power", [0.6, 2.0])
def test_an_edges_own_rise_outweighs_vague_lives_and_not_sharp_ones(power):
    rise = 0.8 * 0.7**power  # at 7 of its 10 minutes
    vague, sharp = (EndOfLife(50, 0.8, 0.02, power, 16, sd, 0.5) for sd in (1.0, 0.01))
    middle, low, high = vague.remaining_min(7, rise)
    assert middle == pytest.approx(3.15, abs=0.15) and 0.5 < low < 1.5 and 5 < high < 7
    assert sharp.remaining_min(7, rise)[0] == pytest.approx(9, abs=0.1)


@pytest.mark.parametrize(("time_min", "rise", "power"), [(5, 0.1, 2.0), (8, 0.12, 0.6)])
def test_the_two_forecasts_of_a_life_are_averaged_by_their_precision(time_min, rise, power):
    own_min = time_min * (0.2 / rise) ** (1 / power)
    # A force's noise of 2%, the scatter of the final rise, and 0.4 of what is extrapolated.
    variance = ((0.02 / rise) ** 2 + 0.1**2) / power**2 + (0.4 * math.log(own_min / time_min)) ** 2
    precisions = [1 / 0.2**2, 1 / variance]
    median_min = math.exp(np.average(np.log([30, own_min]), weights=precisions))
    life = stats.lognorm(1.1 / math.sqrt(sum(precisions)), scale=median_min)
    left_min = EndOfLife(10, 0.2, 0.1, power, 30, 0.2, 0.5).remaining_min(time_min, rise)
    assert left_min == pytest.approx(life.ppf([0.5, 0.05, 0.95]) - time_min, rel=0.01)


@pytest.mark.parametrize(("share", "state"), [(0.83, "ok"), (0.87, "warn"), (1.01, "change")])
@pytest.mark.parametrize("by", ["rise", "time"])
def test_a_warning_comes_at_85_per_cent_of_what_was_learnt(by, share, state):
    lessons = [Lesson(0.3 if by == "rise" else None, 10)] * 3
    learnt = end_of_life(lessons, OPTIONS)
    end = (5, math.log1p(share * learnt.rise_limit))
    end = end if by == "rise" else (share * learnt.time_limit_min, 0)
    estimate = run_edge(*end, lessons=lessons).current(None)
    assert estimate.state == state
    assert (estimate.remaining_min == estimate.remaining_low_min == 0) is (state == "change")
    assert estimate.remaining_high_min > estimate.remaining_min
