"""The estimator's building blocks, each against a value worked out by hand or by scipy."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from models.conditions import Conditions
from models.wear import thesis
from models.wear.blend import Members, blend
from models.wear.costs import cheapest_margin
from models.wear.evidence import FREEDOM, Evidence
from models.wear.parts import Growth, LifeModel, Span, VibrationModel, interpolate
from models.wear.profile import bundled_profile
from models.wear.remaining import FLOOR_SHARE, share_interval, share_left

PROFILE = bundled_profile()
SPAN = Span((4.0, -2.5, 0.2), (4.5, -1.5, 0.7), (5.0, -1.0, 1.0))
GRID = np.linspace(0, 2.6, 53)


def test_the_thesis_equations_meet_check_values():
    cut = Conditions(150, 0.3, 2.5)
    first_minute_mm = 7.62e-3 * 150**0.577 * 0.3**0.168 * 2.5**0.248
    assert thesis.time_wear_mm(cut, 7) == pytest.approx(first_minute_mm * 7**0.245)
    assert thesis.time_to_wear_min(cut, first_minute_mm * 7**0.245) == pytest.approx(7)
    assert thesis.average_wear_mm(cut, 600, 1500) == pytest.approx(0.0905 + 0.1224, abs=2e-4)
    assert thesis.nose_wear_mm(cut, 600, 1500) == pytest.approx(0.0991 + 0.1431, abs=2e-4)
    powers = {0.4: 0.017, 800: 0.846, 0.07: 0.194, 1.5: 0.339, 0.3: 0.053, 2.5: -1.005}
    by_hand_mm = 2.8e-3 * math.prod(base**power for base, power in powers.items())
    assert thesis.vibration_wear_mm(cut, 7, 800, 0.4) == pytest.approx(by_hand_mm)


@pytest.mark.parametrize("x", [-1, 0.5, 0.7, 2, 3.1, 5, 9])
def test_interpolation_is_numpys(x):
    xs, ys = (0.5, 2, 3.5, 5), (3, -1, 7, 11)
    assert interpolate(x, xs, ys) == pytest.approx(np.interp(x, xs, ys))


def test_a_quadratic_is_held_at_the_edge_of_the_fitted_range():
    logs = (5.25, -1.8, 0.0)
    assert SPAN.beyond(logs) == pytest.approx([0.25, 0, -0.2])
    assert SPAN.terms(logs) == pytest.approx(
        (1, 0.5, -0.3, -0.5, 0.25, 0.09, 0.25, -0.15, -0.25, 0.15)
    )


@pytest.mark.parametrize("logs", [(4.5, -1.5, 0.7), (4.9, -1.2, 0.4), (4.1, -2.3, 0.9)])
def test_the_rates_of_abrasion_and_diffusion_add(logs):
    life = LifeModel((math.log(30), 4, 1.5, 0.8, math.log(9)), (0.1, *[0] * 9), 0.2)
    speed, feed, depth = np.exp(np.subtract(logs, SPAN.centre))
    rate = 3 * speed**4 * feed**1.5 * depth**0.8 + speed / 3
    assert life.log_life(SPAN, logs) == pytest.approx(math.log(30 / rate) + 0.1)


def test_life_is_as_vague_as_fitted_inside_the_range_and_vaguer_the_further_outside():
    edge = np.array(PROFILE.span.high)
    sds = [
        PROFILE.expected_life(Conditions(*np.exp(edge + step))).log_sd
        for step in ([0, 0, 0], [0, 0, 0.1], [0.1, 0, 0], [0.1, 0.1, 0.1], [0.3, 0.3, 0.3])
    ]
    assert sds[0] == pytest.approx(PROFILE.life.log_sd) and min(np.diff(sds)) > 0.005


def test_life_to_another_limit_is_read_off_the_growth_curve():
    ages = np.linspace(0, 4, 801)
    straight = Growth(tuple(np.log(ages + 0.02)), tuple(np.log(ages + 0.2)), (0,) * 5, 0.1)
    assert straight.age(straight.log_wear(0.7)) == pytest.approx(0.7)
    profile, cut = replace(PROFILE, growth=straight), Conditions(104, 0.2, 2.25)
    whole_min = profile.expected_life(cut).median_min
    for share in (0.4, 1.0, 1.6):
        life = profile.expected_life(cut, share * profile.limit_mm)
        assert life.median_min == pytest.approx(share * whole_min, rel=1e-3)


@pytest.mark.parametrize("levels", [(0.3, 0.1, 0.5), (0.3, None, -0.1), (None, 0.1, None)])
def test_the_likelihood_of_forces_is_scipys_multivariate_t(levels):
    forces, present = PROFILE.forces, [i for i, level in enumerate(levels) if level is not None]
    shape = np.array(forces.covariance)[np.ix_(present, present)]
    errors = [levels[i] - np.interp(GRID, forces.wears, forces.curves[i]) for i in present]
    wanted = stats.multivariate_t(shape=shape, df=FREEDOM).logpdf(np.transpose(errors))
    assert np.ptp(Evidence(forces, None, GRID).of_forces(levels) - wanted) < 1e-9


@pytest.mark.parametrize("passed_minimum", [False, True])
def test_the_likelihood_of_vibration_is_a_t_about_its_line_times_a_logistic(passed_minimum):
    evidence = Evidence(PROFILE.forces, VibrationModel((0.1, -0.8), 0.3, (-3, 2.5)), GRID)
    chance = stats.logistic.cdf(-3 + 2.5 * GRID)
    wanted = stats.t(4, 0.1 - 0.8 * GRID, 0.3).logpdf(-0.4)
    wanted += np.log(chance if passed_minimum else 1 - chance)
    assert np.ptp(evidence.of_vibration(-0.4, passed_minimum) - wanted) < 1e-9


def test_first_forces_tell_a_new_edge_from_a_worn_one_and_from_another_material():
    evidence = Evidence(PROFILE.forces, None, GRID)
    new, worn = evidence.start([0.0] * 3), evidence.start(evidence.levels_at(1.1))
    assert sum(new[::2]) < 0.01
    assert worn[0] > 0.7 and worn[1] == pytest.approx(1.1, abs=0.2)
    assert evidence.start([-0.5, -0.6, -0.5])[2:] == pytest.approx((1, 0.6), abs=0.001)
    assert not any(evidence.start([None] * 3))


def test_the_blend_is_the_mean_of_those_present_and_their_disagreement_widens_it():
    wears, presence, weights = np.array([[0.4, 0.8, 2.0], [1, 0.5, 0], [3, 2, 5]])
    mean, variance = 0.75 * 0.4 + 0.25 * 0.8, 0.75 * 0.1**2 + 0.25 * 0.3**2
    for say in (0, 0.25, 1):
        wear, sd = blend(Members(wears, presence, say), weights, np.array(0.9), np.array(0.2))
        assert wear == pytest.approx(say * mean + (1 - say) * 0.9)
        assert sd**2 == pytest.approx(0.04 + say * variance)


def test_the_share_left_falls_to_nothing_at_the_limit_and_answers_to_surprise_and_age():
    weights = (0.9, 2.0, -0.2, 0.3)
    assert share_left(weights, 0.5, 0, 0) == pytest.approx(0.9 * 0.75, abs=0.001)
    assert share_left(weights, 0.5, 1.5, 0.5) == pytest.approx(0.675 * math.exp(-0.15), abs=0.001)
    assert 0 < share_left(weights, 1.3, 0, 0) < 0.001 < share_left(weights, 1, 0, 0) < 0.1
    for wild in (50, -50):
        assert 0.2 < share_left(weights, 0.5, wild, 50) < 2.5


def test_the_errors_of_the_share_left_and_of_the_life_add_in_squares():
    low, high = share_interval(0.8, math.log(1.25), 0)
    assert (low + FLOOR_SHARE, high + FLOOR_SHARE) == pytest.approx(
        ((0.8 + FLOOR_SHARE) / 1.25, (0.8 + FLOOR_SHARE) * 1.25)
    )
    assert share_interval(0.8, 0, math.log(2)) == pytest.approx((0.4, 1.6))
    both = share_interval(0.8, math.log(1.25), math.log(2))
    assert both == pytest.approx(
        (0.8 - math.hypot(0.8 - low, 0.4), 0.8 + math.hypot(high - 0.8, 0.8))
    )
    assert share_interval(0.01, 1, 1)[0] == 0


@pytest.mark.parametrize(("scrap_in_edges", "limit_share"), [(2, 1.0), (20, 1.0), (5, 0.6)])
def test_the_margin_set_by_costs_is_the_cheapest_in_a_simulated_shop(scrap_in_edges, limit_share):
    """Wear grows as the square root of time, and scrap is certain at 20% past the limit."""
    ages = np.linspace(0, 4, 801)
    growth = Growth(tuple(np.log(ages + 0.02)), tuple(np.log(ages**0.5 + 0.2)), (0,) * 5, 0.1)
    profile = replace(
        PROFILE,
        growth=growth,
        blend=replace(PROFILE.blend, limit_sd=0.08),
        calibration=replace(PROFILE.calibration, wear_spread=1.5 * 1.645),
    )
    errors = 1.5 * stats.t(8).ppf(np.linspace(0.0005, 0.9995, 1000))

    def cost_per_minute(margin):
        wears = 1 + 0.08 * (errors - margin)
        scrapped = np.clip((wears - 1) / 0.2, 0, 1).mean()
        return (1 + scrap_in_edges * scrapped) / np.mean(np.clip(wears, 0, 1) ** 2)

    cheapest = min(np.linspace(-2, 7, 181), key=cost_per_minute)
    assert cheapest_margin(profile, scrap_in_edges, limit_share) == pytest.approx(cheapest, abs=0.1)
