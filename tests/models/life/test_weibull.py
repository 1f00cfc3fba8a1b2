import math

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullAFTFitter
from pytest import approx
from scipy.integrate import quad

from models.errors import ModelError
from models.life.table import LifeTable
from models.life.weibull import fit_weibull
from tests.support.life_tables import ghosh, oraby, simulated, stopped_at

TRIALS = [
    ({"speed": 70, "feed": 0.2, "depth": 0.3}, 540 / 60),
    ({"speed": 90, "feed": 0.25, "depth": 0.4}, 240 / 60),
]


def test_joint_maximum_likelihood_on_the_paper():
    fit = fit_weibull(ghosh())
    beta, mu_min, *x = (value for value, _ in fit.model.parameters().values())
    assert (beta, *x) == approx((15.85, 29.88, 7.64, 3.40), abs=0.005)
    assert 60 * mu_min == approx(647.7, abs=0.05)
    assert fit.statistics["log_likelihood_in_seconds"] == approx(-84.67, abs=0.005)
    # The paper measured 824 s and 322 s: the model misses both.
    assert [60 * fit.model.remaining(*trial).value for trial in TRIALS] == approx([620, 113], abs=1)


def test_the_printed_parameters_do_not_give_the_printed_873_and_346_seconds():
    beta, mu_min, x = 1.162, 998.2 / 60, np.array([4.261, 1.643, 0.238])
    coefficients = [math.log(mu_min), *(-x / beta), 1 / beta]
    printed = fit_weibull(ghosh()).model.model_copy(update={"coefficients": coefficients})
    assert [60 * printed.mean_residual_min(*t) for t in TRIALS] == approx([3017, 251], abs=1)


@pytest.mark.parametrize(
    "table", [ghosh(), oraby(), stopped_at(ghosh(), 32), stopped_at(oraby(), 60)]
)
def test_agrees_with_lifelines(table):
    scaled = {name: (c - c.mean()) / np.ptp(c) for name, c in table.values.items()}
    frame = pd.DataFrame({**scaled, "life": table.life_min, "worn": ~table.censored})
    theirs, ours = WeibullAFTFitter().fit(frame, "life", "worn"), fit_weibull(table)
    order = ["Intercept", *scaled]
    assert ours.statistics["log_likelihood"] == approx(theirs.log_likelihood_, abs=1e-5)
    assert ours.model.shape == approx(math.exp(theirs.params_["rho_"].item()), rel=1e-3)
    assert ours.model.coefficients[:-1] == approx(list(theirs.params_["lambda_"][order]), rel=1e-3)
    errors = np.sqrt(np.diag(ours.model.covariance))[:-1]
    assert errors == approx(list(theirs.standard_errors_["lambda_"][order]), rel=1e-2)


@pytest.mark.parametrize("used_min", [0.0, 1.0, 10.0, 25.0])
def test_residual_life_and_hazard_follow_from_the_reliability(used_min):
    model, point = fit_weibull(oraby()).model, {"speed": 120, "feed": 0.25, "depth": 3}
    area = quad(lambda time: model.reliability(point, time), used_min, 80)[0]
    assert model.mean_residual_min(point, used_min) == approx(
        area / model.reliability(point, used_min)
    )
    hazard_sum = quad(lambda time: model.hazard_per_min(point, time), 0, used_min)[0]
    assert model.reliability(point, used_min) == approx(math.exp(-hazard_sum))


def test_residual_life_falls_smoothly_far_past_the_expected_life():
    model = fit_weibull(ghosh()).model
    left = [model.remaining(TRIALS[0][0], used) for used in np.geomspace(0.01, 1e5, 400)]
    assert all(0 <= low <= value <= high for value, low, high in left)
    assert np.all(np.diff([value for value, _, _ in left]) < 0)


def test_intervals_hold_about_nine_simulated_lives_in_ten():
    rng, inside = np.random.default_rng(2), []
    for _ in range(80):
        seen, unseen = (simulated(rng, n, np.log(rng.weibull(5, n))) for n in (14, 20))
        model = fit_weibull(stopped_at(seen, np.quantile(seen.life_min, 0.8))).model
        for row, life in enumerate(unseen.life_min):
            _, low, high = model.life(unseen.point(row))
            inside.append(low <= life <= high)
    assert np.mean(inside) == approx(0.9, abs=0.04)


def test_no_number_where_the_likelihood_has_no_maximum():
    with pytest.raises(ModelError, match="cannot tell the effect of speed"):
        fit_weibull(stopped_at(ghosh(), 10))  # every slow tool is censored
    with pytest.raises(ModelError, match="does not converge"):
        fit_weibull(LifeTable.of({"speed": [100] * 5}, [10] * 5))
    with pytest.raises(ModelError, match="at least 6 tools that wore out"):
        fit_weibull(stopped_at(oraby(), 8))
