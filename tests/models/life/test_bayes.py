import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from models.errors import ModelError
from models.life.bayes import Prior, SeenTool, fit_bayes, update_bayes
from models.life.sampler import convergence
from models.life.table import LifeTable
from tests.support.life_tables import ghosh, oraby


def test_matches_the_conjugate_posterior_when_the_scatter_is_known():
    table = oraby(tools=3)
    reference = {"speed": 100, "feed": 0.2, "depth": 2}
    exponents = {"speed": (-3, 1), "feed": (-1, 0.5), "depth": (0, 1)}
    prior = Prior(exponents=exponents, life_min=(30, 0.7), reference=reference, scatter=(0.2, 1e-4))
    draws = np.array(fit_bayes(table, prior).model.draws)[:, :-1]

    means, sds = np.transpose([(math.log(30), 0.7), *exponents.values()])
    x = np.column_stack([np.ones(3), *(np.log(table.values[f] / reference[f]) for f in reference)])
    covariance = np.linalg.inv(x.T @ x / 0.04 + np.diag(sds**-2))
    mean = covariance @ (x.T @ np.log(table.life_min) / 0.04 + means / sds**2)
    spread = np.sqrt(np.diag(covariance))
    assert np.abs((draws.mean(0) - mean) / spread).max() < 0.06
    assert np.abs((np.cov(draws.T) - covariance) / np.outer(spread, spread)).max() < 0.15


def test_matches_a_grid_with_censored_tools_and_unknown_scatter():
    speeds, lives = np.array([100, 100, 140, 200, 200]), np.array([50, 60, 22, 5, 8])
    censored = np.array([True, True, False, False, False])
    prior = Prior(exponents={"speed": (-3, 1)}, life_min=(20, 1), reference={"speed": 140})
    model = fit_bayes(LifeTable.of({"speed": speeds}, lives, censored), prior).model

    c, p, s = np.meshgrid(
        np.linspace(2, 4.6, 70), np.linspace(-7, -0.5, 70), np.linspace(-3.5, 0.7, 40), sparse=True
    )
    density = norm.pdf(c, math.log(20)) * norm.pdf(p, -3) * norm.pdf(s, math.log(0.25), 0.6)
    for speed, life, early in zip(speeds, lives, censored, strict=True):
        law = norm(c + p * math.log(speed / 140), np.exp(s))
        density = density * (law.sf if early else law.pdf)(math.log(life))
    density /= density.sum()
    mean = (density * p).sum()
    sd = math.sqrt((density * (p - mean) ** 2).sum())
    assert model.parameters()["speed"] == approx((mean, sd), abs=0.04)
    predictive = norm(c + p * math.log(110 / 140), np.exp(s))
    chances = [(density * predictive.cdf(math.log(t))).sum() for t in model.life({"speed": 110})]
    assert chances == approx([0.5, 0.05, 0.95], abs=0.015)


@pytest.mark.parametrize("table", [oraby(), ghosh()])
@pytest.mark.quick_cases(1)
def test_three_tools_give_a_useful_model_of_the_others(table):
    errors, inside = [], []
    for first in range(0, 12, 3):
        known = np.isin(np.arange(len(table)), [first, first + 2, first + 4])
        model = fit_bayes(table.rows(known)).model
        for row in np.flatnonzero(~known):
            median, low, high = model.life(table.point(row))
            errors.append(abs(math.log(median / table.life_min[row])))
            inside.append(low <= table.life_min[row] <= high)
    without_a_model = np.abs(np.log(table.life_min / np.median(table.life_min)))
    assert np.mean(errors) < 0.6 * np.mean(without_a_model)
    assert np.mean(inside) > 0.8


def test_a_tool_at_a_time_ends_where_all_at_once_does():
    table = oraby(tools=4)
    model = fit_bayes(oraby(tools=1)).model
    for row in (1, 2, 3):
        life = table.life_min[row]
        tool = SeenTool(tool=str(row + 1), point=table.point(row), life_min=life, censored=False)
        model = update_bayes(model, tool)[0].model
    point = {"speed": 104, "feed": 0.2, "depth": 2.25}
    assert model.life(point) == approx(fit_bayes(table).model.life(point), rel=0.04)
    assert model.scope.tools == 4


def test_the_seed_decides_the_draws():
    first, again, other = (fit_bayes(oraby(tools=2), seed=seed) for seed in (1, 1, 2))
    assert first.model.draws == again.model.draws != other.model.draws
    assert first.statistics["r_hat"] < 1.05
    assert any("depth exponent comes mostly from the prior" in text for text in first.warnings)


def test_only_censored_tools_need_a_prior_for_the_life():
    table = LifeTable.of({"speed": [100, 100]}, [30, 30], [True, True])
    with pytest.raises(ModelError, match="no tool wore out"):
        fit_bayes(table)
    model = fit_bayes(table, Prior(life_min=(20, 0.5), reference={"speed": 100})).model
    assert model.life({"speed": 100}).value > 30


def test_diagnostics_see_stuck_and_sticky_chains():
    noise = np.random.default_rng(0).standard_normal((2000, 8, 1))
    sticky = noise.copy()
    for sweep in range(1, len(sticky)):
        sticky[sweep] += 0.8 * sticky[sweep - 1]
    assert convergence(sticky)[1] == approx(16000 * 0.2 / 1.8, rel=0.2)
    assert convergence(noise)[0] < 1.01
    assert convergence(noise + np.arange(8)[:, None])[0] > 2
