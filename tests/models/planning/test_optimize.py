from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from models.conditions import ExpectedLife
from models.errors import ModelError
from models.planning.data_bank import life_prior
from models.planning.job import Costs, Job
from models.planning.optimize import optimize

JOB = Job("rate", 2.0, (50, 200), (0.06, 0.6), life_prior(), diameter_mm=100)
COSTS = Costs(300, machine_per_hour=60, per_edge=5, change_min=2, handling_min=0.5)

# The thesis's equations again, on a fine grid, sharing no code with the optimiser.
V, F = np.meshgrid(np.geomspace(50, 200, 500), np.geomspace(0.06, 0.6, 500))
_v, _f = np.log(V), np.log(F)
LIFE = np.exp(
    -7.953 + 7.275 * _v - 1.121 * _v**2 - 0.371 * _f**2 - 0.81 * np.log(2) ** 2 - 0.4685 * _v * _f
)
WORN_AT = (0.25 / (7.62e-3 * V**0.577 * F**0.168 * 2**0.248)) ** (1 / 0.245)
FORCE = 8375 * V**-0.18 * F**0.627 * 2**0.884 * WORN_AT**-0.049 * 0.25**0.342
THRUST = 55354 * V**-0.484 * F**0.236 * 2**0.715 * WORN_AT**-0.173 * 0.25**1.099
CUT_MIN = np.pi * 100 * 300 / (1000 * V * F)
COST = CUT_MIN + 0.5 + CUT_MIN / LIFE * (2 + 5)


@pytest.mark.parametrize("seed", range(24))
def test_agrees_with_a_brute_force_grid(seed):
    rng, goal = np.random.default_rng(seed), ("rate", "life", "cost")[seed % 3]
    power, force, thrust, life = rng.uniform((1, 600, 550, 5), (6, 2500, 1200, 150))
    life = life if goal == "life" else None
    limits = {"max_power_kw": power, "max_cutting_force_n": force, "max_thrust_n": thrust}
    job = replace(JOB, goal=goal, costs=COSTS, wanted_life_min=life, **limits)
    allowed = (power >= FORCE * V / 60_000) & (force >= FORCE) & (thrust >= THRUST)
    allowed &= (life or 0) <= LIFE
    if not allowed.any():
        with pytest.raises(ModelError, match="no speed from 50 to 200"):
            optimize(job)
        return
    found = optimize(job).figures
    assert all(limit.excess(found) < 1e-6 for limit in job.limits())
    if goal == "cost":
        assert 0.99 < found["part_cost"] / COST[allowed].min() < 1 + 1e-6
    else:
        assert 1 - 1e-6 < found["removal_rate_mm3_min"] / (2000 * V * F)[allowed].max() < 1.015


def test_least_cost_is_at_taylors_economic_life():
    def taylor(conditions):
        return ExpectedLife(15 * (conditions.speed_m_min / 140) ** -4, 0.2)

    plan = optimize(replace(JOB, goal="cost", costs=COSTS, life=taylor, feeds_mm_rev=(0.2, 0.2)))
    assert plan.figures["life_min"] == approx((4 - 1) * (2 + 5 / 1), rel=1e-3)


@pytest.mark.parametrize(
    ("limits", "binding"),
    [
        ({}, ["highest speed", "highest feed"]),
        ({"max_power_kw": 4, "max_thrust_n": 1000}, ["power", "thrust"]),
        ({"max_rpm": 400}, ["spindle speed", "highest feed"]),
        ({"wanted_life_min": 30, "max_cutting_force_n": 1500}, ["cutting force", "life"]),
    ],
)
def test_names_what_binds(limits, binding):
    assert optimize(replace(JOB, **limits)).binding == binding


def test_a_reliable_life_is_the_low_bound():
    plan = optimize(replace(JOB, goal="life", wanted_life_min=30, reliable=True))
    assert plan.figures["life_low_min"] == approx(30, rel=1e-4)


def test_an_impossible_request_names_only_the_limits_at_fault():
    with pytest.raises(ModelError, match=f"at least 500 min: the best life is {LIFE.max():.0f}"):
        optimize(replace(JOB, wanted_life_min=500, max_power_kw=4))

    def best_at_high_feed(conditions):
        return ExpectedLife(100 * conditions.feed_mm_rev, 0.2)

    limits = {"wanted_life_min": 50, "max_cutting_force_n": 1000, "max_power_kw": 40}
    with pytest.raises(ModelError, match="gives a cutting force of at most 1000 N with a life"):
        optimize(replace(JOB, life=best_at_high_feed, **limits))
