"""The teach-in learns a position's end of life. The edges are simulated."""

import pytest

from models.wear.factory import EstimatorOptions, make_estimator
from models.wear.interface import Observation
from models.wear.teaching import lesson_of

PLAIN, WITH_LIMIT = EstimatorOptions(), EstimatorOptions(limit_mm=0.3)


def run(lessons, life_min, end_rise, until_min=None, options=PLAIN, power=1.5):
    """The estimator and its estimates, by half minutes; to the first alarm if no end is given."""
    estimator, estimates = make_estimator(options, None, lessons=lessons), []
    for step in range(1, round(2 * (until_min or 3 * life_min)) + 1):
        ratio = None if end_rise is None else (1 + end_rise) ** ((step / 2 / life_min) ** power)
        seen = Observation(step / 2, None, None, None, None, force_over_new=(None, ratio, None))
        estimates.append(estimator.update(seen))
        if until_min is None and estimates[-1].state == "change":
            break
    return estimator, estimates


def taught(lives_min, end_rise):
    lessons = []
    for life_min in lives_min:
        estimator, _ = run(lessons, life_min, end_rise, life_min)
        lessons.append(lesson_of(estimator.dump(), True, lessons, PLAIN))
    return lessons


def share_at_alarm(lessons, life_min, end_rise, **more):
    return len(run(lessons, life_min, end_rise, **more)[1]) / 2 / life_min


@pytest.mark.parametrize(("end_rise", "untaught"), [(2.0, 0.52), (0.15, 2.05)])
def test_worn_edges_move_the_alarm_to_the_positions_own_rise(end_rise, untaught):
    """A finishing cut's force triples; a heavy cut's power hardly rises."""
    assert share_at_alarm([], 30, end_rise) == pytest.approx(untaught, abs=0.03)
    assert 0.9 <= share_at_alarm(taught([28, 35, 31], end_rise), 24, end_rise) <= 1


def test_three_worn_edges_give_minutes_that_follow_this_edges_own_rise():
    lessons = taught([28, 35, 31], 0.8)
    assert run(lessons[:2], 30, 0.8, 5)[1][-1].remaining_min is None
    new = make_estimator(PLAIN, None, lessons=lessons).current(None)
    assert (new.remaining_min, new.wear_mm) == (pytest.approx(31), None)
    short = run(lessons, 20, 0.8, 15)[1][-1]
    assert short.remaining_low_min < 5 < short.remaining_high_min
    assert short.remaining_min < 10  # by the clock it would be 16


@pytest.mark.parametrize("end_rise", [None, 0.02])
def test_with_no_signal_to_speak_of_it_counts_time(end_rise):
    assert bool(run([], 30, end_rise, 5)[1][-1].why_no_evidence) == (end_rise is None)
    lessons = taught([28, 35, 31], end_rise)
    assert 0.85 < share_at_alarm(lessons, 31, end_rise) < 1
    assert run(lessons, 31, end_rise, 5)[1][-1].why_no_evidence is None


@pytest.mark.parametrize("end_rise", [0.8, 0.02])
def test_obeying_the_alarm_does_not_move_it(end_rise):
    lessons = taught([30, 30, 30], end_rise)
    first = share_at_alarm(lessons, 30, end_rise)
    for _ in range(10):
        lessons.append(lesson_of(run(lessons, 30, end_rise)[0].dump(), True, lessons, PLAIN))
    assert first <= share_at_alarm(lessons[-10:], 30, end_rise) <= 1


def test_a_reading_outranks_the_mark():
    def lessons(until_min, wear_mm, marked_worn):
        estimator, _ = run([], 30, 2.0, until_min, WITH_LIMIT, power=1)
        estimator.measure(until_min, wear_mm)
        return [lesson_of(estimator.dump(), marked_worn, [], WITH_LIMIT)]

    assert lessons(27, 0.27, False)[0].life_min == pytest.approx(30)
    unworn = lessons(12, 0.12, True)  # taken out on a false alarm
    assert unworn[0].life_min is None
    assert 0.55 < share_at_alarm(unworn, 30, 2.0, power=1) < 1  # untaught, 0.38


def test_an_edge_that_came_out_for_another_reason_teaches_nothing():
    assert lesson_of(run([], 30, 0.4, 10)[0].dump(), False, [], PLAIN) is None
