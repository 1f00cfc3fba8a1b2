"""Weibull proportional hazards, R(t) = exp(-(t/mu)^beta exp(x . c)) (Ghosh, Naskar and Mandal).

c holds the conditions, centred and divided by their range. All parameters are fitted together.
"""

import math
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from models.errors import ModelError
from models.life.factors import SYMBOLS, Z90, Factor, Gaussian, Point
from models.life.interface import EstimatedModel, Fit, Interval, Number, Positive, Scope
from models.life.quantiles import t_widening
from models.life.table import Array, LifeTable, require_rows, require_separable

_MEDIAN = math.log(math.log(2))  # of ln(cumulative hazard)
_SD = math.pi / math.sqrt(6)
_MOST_SHAPE = 1000.0
_MOST_LOG_HAZARD = 600.0


class Weibull(EstimatedModel):
    """Coefficients are those of ln life: ln mu, -x/beta for each factor, and 1/beta."""

    model: Literal["weibull"]
    centres: list[Number]
    spans: list[Positive]

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if not len(self.centres) == len(self.spans) == len(self.scope.factors):
            raise ValueError("each factor needs a centre and a span")
        if not 1 / _MOST_SHAPE <= self.coefficients[-1] <= 20:
            raise ValueError("the shape is out of range")
        return self

    @property
    def shape(self) -> float:
        return 1 / self.coefficients[-1]

    def _names(self) -> list[str]:
        return ["constant", *self.scope.factors, "1/beta"]

    def _median_and_gradient(self, point: Point) -> tuple[float, Array]:
        values = [_covariate(factor, np.float64(point[factor])) for factor in self.scope.factors]
        row = np.array([1.0, *np.subtract(values, self.centres) / self.spans, _MEDIAN])
        return float(row @ self.coefficients), row

    def equation(self) -> str:
        found = self.parameters()
        terms = [
            f"{found[f].mean:.4g} ({'ln ' * (f == 'wear')}{SYMBOLS[f]} - {centre:.4g})/{span:.4g}"
            for f, centre, span in zip(self.scope.factors, self.centres, self.spans, strict=True)
        ]
        total = " + ".join(terms).replace("+ -", "- ").replace("- -", "+ ")
        risk = f" exp({total})" if terms else ""
        return f"R(t) = exp(-(t/{found['mu_min'].mean:.5g})^{self.shape:.4g}{risk})"

    def parameters(self) -> dict[str, Gaussian]:
        """As the paper has them: beta, mu, and x by factor."""
        unit, mu = np.eye(len(self.coefficients)), math.exp(self.coefficients[0])
        found = {"beta": (self.shape, self.shape**2 * unit[-1]), "mu_min": (mu, mu * unit[0])}
        for index, factor in enumerate(self.scope.factors, 1):
            x = -self.coefficients[index] * self.shape
            found[factor] = (x, -self.shape * (unit[index] + x * unit[-1]))
        return {
            name: Gaussian(value, math.sqrt(abs(gradient @ self._covariance @ gradient)))
            for name, (value, gradient) in found.items()
        }

    def _log_hazard_sum(self, point: Point, time_min: float, shape: float) -> float:
        offset = math.log(max(time_min, 1e-300)) - self.log_life(point).mean
        return min(shape * offset + _MEDIAN, _MOST_LOG_HAZARD)

    def reliability(self, point: Point, time_min: float) -> float:
        return math.exp(-math.exp(self._log_hazard_sum(point, time_min, self.shape)))

    def hazard_per_min(self, point: Point, time_min: float) -> float:
        time_min = max(time_min, 1e-9)
        return self.shape / time_min * math.exp(self._log_hazard_sum(point, time_min, self.shape))

    def mean_residual_min(self, point: Point, used_min: float) -> float:
        """The integral of R from `used_min` on, over R(used_min)."""
        from scipy.special import gamma, gammaincc

        power = 1 / self.shape
        log_spent = self._log_hazard_sum(point, used_min, self.shape)
        spent = math.exp(log_spent)
        scale = math.exp(self.log_life(point).mean - _MEDIAN * power)
        if log_spent < -30:
            return scale * float(gamma(1 + power)) - used_min
        if spent > 500:  # R underflows here; the hazard hardly changes in what is left
            return used_min * power / spent * (1 + (power - 1) / spent)
        return scale * float(gamma(1 + power) * gammaincc(power, spent)) * math.exp(spent)

    def _residual_quantile(
        self, point: Point, used_min: float, chance: float, shape: float
    ) -> float:
        log_spent = self._log_hazard_sum(point, used_min, shape)
        log_more = math.log(-math.log1p(-chance))
        if log_spent > 0:
            return used_min * math.expm1(math.log1p(math.exp(log_more - log_spent)) / shape)
        log_total = float(np.logaddexp(log_spent, log_more))
        return math.exp(self.log_life(point).mean + (log_total - _MEDIAN) / shape) - used_min

    def _predictive_shape(self, point: Point, chance: float) -> float:
        """The shape whose quantile lies as far out as scatter and uncertainty together put it."""
        row = self._median_and_gradient(point)[1]
        distance = abs(math.log(-math.log1p(-chance)) - _MEDIAN)
        uncertainty = Z90 * math.sqrt(abs(row @ self._covariance @ row))
        return distance / (self.widening * math.hypot(distance / self.shape, uncertainty))

    def life(self, point: Point) -> Interval:
        low, high = (
            self._residual_quantile(point, 0.0, chance, self._predictive_shape(point, chance))
            for chance in (0.05, 0.95)
        )
        return Interval(math.exp(self.log_life(point).mean), low, high)

    def remaining(self, point: Point, used_min: float) -> Interval:
        """The mean residual life, as the paper defines it."""
        low, high = (
            [
                self._residual_quantile(point, used_min, chance, shape)
                for shape in (self.shape, self._predictive_shape(point, chance))
            ]
            for chance in (0.05, 0.95)
        )
        return Interval(self.mean_residual_min(point, used_min), min(low), max(high))

    def extras(self, point: Point, used_min: float | None) -> dict[str, float]:
        extras = {"mean_life_min": self.mean_residual_min(point, 0.0)}
        if used_min is not None:
            extras["reliability"] = self.reliability(point, used_min)
            extras["hazard_per_min"] = self.hazard_per_min(point, used_min)
        return extras


def _covariate(factor: Factor, values: Array | np.float64) -> Array:
    return np.asarray(np.log(values) if factor == "wear" else values)


def fit_weibull(table: LifeTable) -> Fit:
    factors, worn = table.varied(), ~table.censored
    failures, slopes = int(worn.sum()), len(factors) + 1
    require_rows("weibull", failures, slopes, "tools that wore out")
    require_separable("weibull", table.rows(worn), factors)
    columns = [_covariate(factor, table.values[factor]) for factor in factors]
    centres, spans = [float(c.mean()) for c in columns], [float(np.ptp(c)) for c in columns]
    scaled = [(column - column.mean()) / np.ptp(column) for column in columns]
    matrix = np.column_stack([np.ones(len(table)), *scaled, np.log(table.life_min)])
    found, information, log_likelihood = _maximise(matrix, worn)

    shape = found[-1]
    coefficients = np.append(-found[:-1], 1.0) / shape
    jacobian = np.diag(np.append(np.full(slopes, -1 / shape), 0.0))
    jacobian[:, -1] = -coefficients / shape
    freedom = failures - slopes
    model = Weibull(
        model="weibull",
        scope=Scope.of(table, factors),
        centres=centres,
        spans=spans,
        coefficients=coefficients.tolist(),
        covariance=(jacobian @ np.linalg.inv(information) @ jacobian.T).tolist(),
        scatter=_SD / shape,
        # Maximum likelihood understates the scatter of a small sample.
        widening=t_widening(freedom) * math.sqrt(failures / freedom),
    )
    statistics = {
        "log_likelihood": log_likelihood,
        "log_likelihood_in_seconds": log_likelihood - failures * math.log(60),
        "aic": 2 * (slopes + 1 - log_likelihood),
    }
    return Fit(model, statistics)


def _maximise(matrix: Array, worn: NDArray[np.bool_]) -> tuple[Array, Array, float]:
    """Newton's method. With ln(cumulative hazard) = matrix @ values, the likelihood is concave."""
    log_lives, failures = matrix[:, -1], worn.sum()

    def log_likelihood(values: Array) -> float:
        z = matrix @ values
        if values[-1] <= 0 or z.max() > 100:
            return -math.inf
        return float(np.sum(math.log(values[-1]) + z[worn] - log_lives[worn]) - np.exp(z).sum())

    values = np.zeros(matrix.shape[1])
    values[[0, -1]] = -log_lives.max(), 1.0
    for _ in range(200):
        hazards = np.exp(matrix @ values)
        gradient, information = matrix.T @ (worn - hazards), (matrix.T * hazards) @ matrix
        gradient[-1] += failures / values[-1]
        information[-1, -1] += failures / values[-1] ** 2
        step = np.linalg.lstsq(information, gradient)[0]
        if values[-1] > _MOST_SHAPE or np.linalg.cond(information) > 1e14:
            break
        now = log_likelihood(values)
        if gradient @ step < 1e-11 and values[-1] > 0.05:
            return values, information, now
        while log_likelihood(values + step) < now - 1e-9:
            step /= 2
        values = values + step
    raise ModelError(
        "the Weibull fit does not converge, as happens when the lives show no scatter; "
        "test more tools, or use bayes"
    )
