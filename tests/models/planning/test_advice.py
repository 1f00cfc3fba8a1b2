import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from models.conditions import Conditions
from models.errors import ModelError
from models.planning.advice import Limits, advise
from models.planning.data_bank import life_prior

START, LIFE = Conditions(150, 0.3, 2), life_prior()


def followed(conditions, advice):
    speed, feed = conditions.speed_m_min, conditions.feed_mm_rev
    return Conditions(speed * advice.speed_override, feed * advice.feed_override, 2)


def rate(conditions):
    return conditions.speed_m_min * conditions.feed_mm_rev / 45


def simulated_force(conditions, feed_exponent, speed_exponent):
    speed, feed = conditions.speed_m_min / 150, conditions.feed_mm_rev / 0.3
    return 2000 * feed**feed_exponent * speed**speed_exponent


def test_nothing_binds():
    life = {"remaining_min": 20, "remaining_low_min": 12, "job_remaining_min": 10}
    advice = advise(START, Limits(2500, 8), cutting_force_n=2000, **life)
    assert (advice.feed_override, advice.speed_override) == (1, 1)
    assert (advice.binding, advice.feasible) == (None, True)
    assert advise(START, Limits(1, 1, 1), cutting_force_n=math.nan, job_remaining_min=9) == advice


def test_feed_answers_force_and_speed_answers_power():
    force = advise(START, Limits(max_cutting_force_n=1600), cutting_force_n=2000)
    assert (force.feed_override, force.speed_override, force.binding) == (0.68, 1, "force")
    assert force.reason == "Lower the feed by 32% to keep the cutting force under 1600 N."
    power = advise(START, Limits(max_power_kw=4), cutting_force_n=2000)
    assert (power.feed_override, power.speed_override, power.binding) == (1, 0.74, "power")
    thrust = advise(START, Limits(max_thrust_n=980), feed_force_n=-600, radial_force_n=800)
    assert (thrust.feed_override, thrust.binding) == (0.8, "thrust")


@pytest.mark.parametrize("feed_exponent", [0.45, 0.73, 1.0])
@pytest.mark.parametrize("speed_exponent", [-0.25, 0, 0.1])
@pytest.mark.parametrize("limits", [Limits(1700), Limits(None, 3.8), Limits(1800, 3.8)])
def test_closed_loop_settles_without_hunting(feed_exponent, speed_exponent, limits):
    rng, now, moves = np.random.default_rng(0), START, []
    for step in range(200):
        force = simulated_force(now, feed_exponent, speed_exponent)
        measured = force * rng.uniform(0.99, 1.01)
        advice = advise(now, limits, cutting_force_n=measured, programmed=START)
        assert advice.feasible
        moves += [step] * (advice.binding is not None)
        now = followed(now, advice)
        power = force * now.speed_m_min / 60_000
        load = max(
            force / (limits.max_cutting_force_n or 1e9), power / (limits.max_power_kw or 1e9)
        )
        assert step < 3 or 0.85 < load <= 1
    assert 1 <= len(moves) <= 4


def test_the_limit_is_held_while_wear_raises_the_force():
    now = START
    for wear in np.linspace(1, 1.4, 300):
        force = wear * simulated_force(now, 0.85, -0.1)
        assert force <= 2100
        now = followed(now, advise(now, Limits(2100), cutting_force_n=force, programmed=START))
    assert force > 0.9 * 2100


def test_life_advice_is_the_fastest_that_finishes_the_longer_job():
    advice = advise(START, Limits(), remaining_low_min=6, job_remaining_min=10, life=LIFE)

    def spare(conditions):
        return 6 * LIFE(conditions).median_min / LIFE(START).median_min / (10 / rate(conditions))

    steps = np.linspace(0.5, 1, 101)
    grid = [Conditions(150 * speed, 0.3 * feed, 2) for speed in steps for feed in steps]
    slower = followed(START, advice)
    assert (advice.binding, advice.feasible) == ("life", True)
    assert spare(slower) >= 1.09
    assert rate(slower) == approx(max(rate(c) for c in grid if spare(c) >= 1.1), rel=0.025)


@pytest.mark.parametrize("life", [None, LIFE])
@pytest.mark.parametrize("true_exponent", [-2, -3, -5])
def test_closed_loop_reaches_the_end_of_the_job(life, true_exponent):
    now, edge_left, work_left, moves = START, 1.0, 10.0, 0
    while work_left > 0:
        true_life = 8 * (now.speed_m_min / 150) ** true_exponent * (now.feed_mm_rev / 0.3) ** -1
        left = {"remaining_min": edge_left * true_life, "job_remaining_min": work_left / rate(now)}
        edge_left, work_left = edge_left - 0.02 / true_life, work_left - 0.02 * rate(now)
        advice = advise(now, Limits(), life=life, programmed=START, **left)
        moves += advice.binding is not None
        now = followed(now, advice)
    assert edge_left > 0
    assert 1 <= moves <= 3


def test_a_lost_cause_does_not_slow_the_job():
    for left in (0, 0.5):
        advice = advise(START, Limits(), remaining_min=left, job_remaining_min=60, life=LIFE)
        assert (advice.feed_override, advice.speed_override, advice.feasible) == (1, 1, False)
        assert "plan an edge change" in advice.reason


def test_repeated_advice_stops_at_the_least_override_of_the_programme():
    now = START
    for _ in range(5):
        advice = advise(now, Limits(500), cutting_force_n=2000, programmed=START)
        now = followed(now, advice)
    assert (now.feed_mm_rev, now.speed_m_min) == approx((0.15, 150))
    assert (advice.feasible, advice.binding) == (False, "force")
    assert "shallower cut" in advice.reason


maybe = st.none() | st.floats(0, 1e4)
limit = st.none() | st.floats(0.1, 1e4)


@given(st.builds(Limits, limit, limit, limit, st.floats(0.05, 1), st.floats(0.05, 1)), st.data())
def test_overrides_stay_in_range(limits, data):
    names = ("cutting_force_n", "feed_force_n", "radial_force_n", "remaining_min")
    inputs = {name: data.draw(maybe) for name in (*names, "job_remaining_min")}
    advice = advise(START, limits, life=LIFE, **inputs)
    assert limits.min_feed_override - 1e-6 <= advice.feed_override <= 1
    assert limits.min_speed_override - 1e-6 <= advice.speed_override <= 1


def test_senseless_limits_are_refused():
    for wrong in ({"max_power_kw": 0}, {"min_feed_override": 50}, {"max_thrust_n": math.nan}):
        with pytest.raises(ModelError, match=next(iter(wrong))):
            Limits(**wrong)
