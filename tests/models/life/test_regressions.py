import math

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from statsmodels.stats.stattools import durbin_watson

from models.errors import ModelError
from models.life.nonlinear import fit_nonlinear
from models.life.quadratic import fit_quadratic
from models.life.regression import design, term_name
from models.life.robust import fit_robust
from models.life.table import LifeTable
from models.life.taylor import fit_taylor
from models.planning import data_bank
from tests.support.life_tables import ghosh, oraby, simulated, stopped_at

POINT = {"speed": 120, "feed": 0.25, "depth": 3}
FITTERS = [fit_taylor, fit_quadratic, fit_robust, fit_nonlinear]
THESIS_TERMS = ["speed", "speed^2", "feed^2", "depth^2", "speed*feed"]


def test_taylor_on_the_first_twelve_tools():
    model = fit_taylor(oraby(tools=12)).model
    assert model.coefficients == approx([13.917, -2.052, -0.914, -2.859], abs=6e-4)


def test_elimination_arrives_at_the_thesis_terms():
    fit = fit_quadratic(oraby())
    assert list(map(term_name, fit.model.terms)) == THESIS_TERMS
    expected = [-10.652, 8.433, -1.246, -0.388, -0.845, -0.486]
    assert fit.model.coefficients == approx(expected, abs=6e-4)
    assert fit.statistics["standard_error"] == approx(0.229, abs=5e-4)


@pytest.mark.parametrize("speed", ["nominal_speed_m_min", "speed_m_min"])
def test_pure_error_is_that_of_table_4_6_whether_speeds_are_set_or_measured(speed):
    anova = fit_quadratic(oraby(speed)).statistics["anova"]
    assert (anova["pure_error"]["df"], anova["lack_of_fit"]["df"]) == (9, 9)
    assert anova["pure_error"]["ss"] == approx(0.398, rel=0.05)


@pytest.mark.parametrize("fit", [fit_taylor, fit_quadratic])
def test_least_squares_and_diagnostics_agree_with_statsmodels(fit):
    table = oraby()
    ours = fit(table)
    terms, log_lives, statistics = ours.model.terms, np.log(table.life_min), ours.statistics
    theirs = sm.OLS(log_lives, design(table, terms)).fit()
    estimates, errors = zip(*ours.model.parameters().values(), strict=True)
    assert estimates == approx(theirs.params)
    assert errors == approx(theirs.bse)
    assert statistics["adjusted_r_squared"] == approx(theirs.rsquared_adj)
    assert statistics["anova"]["regression"]["f"] == approx(theirs.fvalue)
    assert statistics["durbin_watson"] == approx(durbin_watson(theirs.resid))
    assert ours.per_row["cooks_distance"] == approx(theirs.get_influence().cooks_distance[0])

    levels = np.unique(np.column_stack(list(table.values.values())), axis=0, return_inverse=True)[1]
    cell_means = sm.OLS(log_lives, np.eye(levels.max() + 1)[levels]).fit()
    lack = statistics["anova"]["lack_of_fit"]
    assert (lack["f"], lack["p"], lack["df"]) == approx(cell_means.compare_f_test(theirs))

    row = design(LifeTable.of({k: [v] for k, v in POINT.items()}, [1]), terms)
    interval = np.exp(theirs.get_prediction(row).conf_int(obs=True, alpha=0.1)[0])
    assert ours.model.life(POINT)[1:] == approx(interval)


def test_robust_agrees_with_statsmodels():
    table = oraby()
    ours = fit_robust(table).model
    theirs = sm.RLM(np.log(table.life_min), design(table, ours.terms), sm.robust.norms.RamsayE(0.3))
    about_median = lambda _, residuals: sm.robust.scale.mad(residuals, c=0.6745)  # noqa: E731
    found = theirs.fit(scale_est=about_median, conv="coefs", tol=1e-9, maxiter=200)
    assert ours.coefficients == approx(found.params, rel=0.02)


def test_robust_refit_is_near_equation_4_33():
    table = oraby()
    fit = fit_robust(table)
    for row in range(len(table)):
        printed = data_bank.life_min(data_bank.Conditions(*table.point(row).values()))
        assert fit.model.life(table.point(row)).value == approx(printed, rel=0.04)
    assert set(np.argsort(fit.per_row["weight"])[:2] + 1) == {4, 6}  # as in Table 4.8


def test_one_freak_life_moves_least_squares_but_not_the_robust_fit():
    clean = oraby()
    lives = clean.life_min.copy()
    lives[16] /= 15
    spoilt = LifeTable.of(clean.values, lives)

    def moved(fit):
        return fit(spoilt).model.life(POINT).value / fit(clean).model.life(POINT).value

    assert moved(fit_quadratic) < 0.6
    assert moved(fit_robust) == approx(1, abs=0.2)


def test_nonlinear_minimises_the_error_in_minutes():
    fit = fit_nonlinear(oraby())
    constant, *exponents = fit.model.coefficients
    assert math.exp(constant) == approx(117768, abs=2)
    assert exponents == approx([-1.767, -0.684, -1.217], abs=6e-4)
    assert fit.statistics["anova"]["residual"]["ss"] == approx(2944, abs=0.5)


def test_weighted_nonlinear_is_near_equation_4_41():
    model = fit_nonlinear(oraby(), weighted=True).model
    assert model.coefficients[1:] == approx([-1.88, -0.803, -1.276], abs=0.07)


@pytest.mark.parametrize("fit", FITTERS)
def test_intervals_hold_about_nine_simulated_lives_in_ten(fit):
    rng, inside = np.random.default_rng(1), []
    for _ in range(60):
        model, unseen = fit(simulated(rng, 16)).model, simulated(rng, 20)
        for row, life in enumerate(unseen.life_min):
            _, low, high = model.life(unseen.point(row))
            inside.append(low <= life <= high)
    assert np.mean(inside) == approx(0.9, abs=0.05)


@pytest.mark.parametrize("fit", FITTERS)
def test_exact_lives_are_fitted_exactly(fit):
    model = fit(simulated(np.random.default_rng(0), 12, noise=np.zeros(12))).model
    assert model.life({"speed": 150, "feed": 0.2}) == approx((20, 20, 20), rel=1e-4)


@pytest.mark.parametrize("fit", FITTERS)
def test_unsuitable_tables_get_a_reason(fit):
    with pytest.raises(ModelError, match=r"censored tools \(14\).*bayes or weibull"):
        fit(stopped_at(oraby(), 120))
    with pytest.raises(ModelError, match=r"at least 6 lives.*has 5"):
        fit(oraby(tools=5))
    speeds = np.linspace(100, 200, 8)
    with pytest.raises(ModelError, match="cannot tell the effect of feed"):
        fit(LifeTable.of({"speed": speeds, "feed": speeds / 500}, 1e5 / speeds**2))


def test_named_terms_are_kept_and_impossible_ones_refused():
    assert fit_quadratic(oraby(), ["feed*speed", "depth"]).model.terms == [
        ("depth",),
        ("speed", "feed"),
    ]
    assert len(fit_quadratic(oraby(), ["all"]).model.terms) == 9
    with pytest.raises(ModelError, match=r"cannot support a term 'speed\^2'"):
        fit_quadratic(ghosh(), ["speed^2"])  # two levels show no curve
