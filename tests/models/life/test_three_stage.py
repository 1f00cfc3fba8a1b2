import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import curve_fit

from models.errors import ModelError
from models.life.table import LifeTable
from models.life.three_stage import fit_three_stage, refit_three_stage
from tests.support.life_tables import nagasaka, oraby

POINT = {"speed": 211, "feed": 0.25}


def test_the_paper_on_coded_levels():
    fit = fit_three_stage(nagasaka(coded=True))
    assert fit.model.coefficients == approx([6.788, -0.620, -0.422, 2.036, -0.397], abs=1.5e-3)
    anova = fit.statistics["anova"]
    assert anova["residual"]["ss"] == approx(9.2235, abs=1e-4)
    assert (anova["pure_error"]["ss"], anova["lack_of_fit"]["f"]) == approx((0.398, 1.84), abs=0.01)


def test_true_speeds_and_feeds_agree_with_a_general_solver():
    table = nagasaka()
    fit = fit_three_stage(table)
    assert fit.model.coefficients == approx([24.746, -3.563, -0.910, 2.174, -0.382], abs=6e-4)
    assert fit.statistics["anova"]["residual"]["ss"] == approx(9.383, abs=5e-4)
    _, covariance = curve_fit(
        lambda x, a, b, c, k, n: a + b * np.log(x[0]) + c * np.log(x[1]) - k * x[2] ** n,
        np.array(list(table.values.values())),
        np.log(table.life_min),
        [20, -3, -1, 2, -0.5],
    )
    assert np.array(fit.model.covariance) == approx(covariance, rel=0.01, abs=1e-4)


def test_the_confidence_region_has_the_printed_axes():
    model = fit_three_stage(nagasaka(coded=True)).model
    size = 5 * (9.2235 / 39) * 2.456  # p s^2 F(5, 39)
    for part, eigenvalues in (("conditions", [44, 60, 60]), ("wear", [15.31, 1658])):
        lengths = np.linalg.norm(model.region_axes(part), axis=1)
        assert size / lengths**2 == approx(eigenvalues, rel=0.01)
    axis = np.append([0, 0, 0], model.region_axes("wear")[0])
    assert model.in_region(model.coefficients + 0.99 * axis)
    assert not model.in_region(model.coefficients + 1.01 * axis)


def test_time_approaches_the_critical_time():
    model = fit_three_stage(nagasaka()).model
    critical = model.critical_time(POINT).value
    assert critical == approx(math.exp(24.746) * 211**-3.563 * 0.25**-0.910, rel=0.005)
    times = [model.life(POINT | {"wear": wear}).value for wear in (0.1, 0.5, 1e9)]
    assert times[0] < times[1] < times[2] == approx(critical, rel=0.001)


def test_refitting_the_conditions_holds_the_wear_part():
    table, model = nagasaka(), fit_three_stage(nagasaka()).model
    halved = LifeTable.of(table.values, table.life_min / 2)
    refitted = refit_three_stage(model, halved, "conditions").model
    assert refitted.coefficients == approx(
        np.subtract(model.coefficients, [math.log(2), 0, 0, 0, 0])
    )


def test_three_lives_at_one_condition_move_only_the_constant():
    model = fit_three_stage(nagasaka()).model
    shop = LifeTable.of({"speed": [211] * 3, "feed": [0.25] * 3}, [8, 10, 12.5], limit_mm=0.3)
    refitted = refit_three_stage(model, shop, "conditions").model
    assert refitted.coefficients[1:] == model.coefficients[1:]
    near, far = (refitted.life(POINT | {"wear": wear}) for wear in (0.3, 0.9))
    assert near.value == approx(10)
    assert far.high / far.low > 1.1 * near.high / near.low  # the held part's doubt is carried


def test_refitting_the_wear_part_recovers_a_simulated_curve():
    model = fit_three_stage(nagasaka()).model
    wear = np.linspace(0.1, 0.6, 6)
    times = model.critical_time(POINT).value * np.exp(-1.5 * wear**-0.7)
    shop = LifeTable.of({"speed": [211] * 6, "feed": [0.25] * 6, "wear": wear}, times)
    refitted = refit_three_stage(model, shop, "wear").model
    assert refitted.coefficients == approx([*model.coefficients[:3], 1.5, -0.7], abs=1e-5)


def test_no_number_without_a_third_stage():
    with pytest.raises(ModelError, match="3 or more levels of wear"):
        fit_three_stage(oraby())
    wear = np.linspace(0.1, 0.4, 8)
    with pytest.raises(ModelError, match="does not converge"):
        fit_three_stage(LifeTable.of({"speed": [100] * 8, "wear": wear}, np.exp(10 * wear)))
