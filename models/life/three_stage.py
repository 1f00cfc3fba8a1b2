"""Time to any wear, t = a V^n1 f^n2 exp(-k VB^n) with n < 0 (Nagasaka and Hashimoto, 1983).

Wear runs in, grows steadily, and runs away as the time nears the critical a V^n1 f^n2.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from models.errors import ModelError
from models.life.diagnostics import Solution, diagnose
from models.life.factors import Factor, Gaussian, Point
from models.life.interface import EstimatedModel, Fit, Interval, Scope
from models.life.quantiles import f_quantile, t_widening
from models.life.regression import design, power_law, scatter_of, solve
from models.life.table import Array, LifeTable, require_rows, require_separable

Part = Literal["conditions", "wear"]

_NAME = "three-stage"
_WEAR_EXPONENTS = -np.geomspace(0.02, 5, 40)


class ThreeStage(EstimatedModel):
    """Coefficients: ln a, an exponent for each condition, k and n."""

    model: Literal["three-stage"]
    freedom: int = Field(gt=0)

    @model_validator(mode="after")
    def _check_wear(self) -> Self:
        if self.scope.factors[-1:] != ["wear"] or not -10 < self.coefficients[-1] < 0:
            raise ValueError("wear must be the last factor, with a negative exponent")
        return self

    def _names(self) -> list[str]:
        return ["constant", *self.scope.factors[:-1], "k", "n"]

    def _conditions_row(self, point: Point) -> list[float]:
        return [1.0, *(math.log(point[factor]) for factor in self.scope.factors[:-1])]

    def _median_and_gradient(self, point: Point) -> tuple[float, Array]:
        k, n = self.coefficients[-2:]
        power = point["wear"] ** n
        row = np.array([*self._conditions_row(point), -power, -k * power * math.log(point["wear"])])
        return float(row[:-1] @ self.coefficients[:-1]), row

    def equation(self) -> str:
        constant, *exponents, k, n = self.coefficients
        critical = power_law(constant, list(zip(self.scope.factors, exponents, strict=False)))
        return f"t = {critical} exp(-{k:.4g} VB^{n:.4g})"

    def critical_time(self, point: Point) -> Interval:
        row = np.array([*self._conditions_row(point), 0.0, 0.0])
        median, sd = self._belief(float(row @ self.coefficients), row)
        return Interval.of_log(Gaussian(min(median, 300.0), min(sd, 100.0)))  # short of overflow

    def extras(self, point: Point, used_min: float | None) -> dict[str, float]:
        names = ("critical_min", "critical_low_min", "critical_high_min")
        return dict(zip(names, self.critical_time(point), strict=True))

    def _information(self) -> Array:
        """X'X of the paper's equation 12."""
        return self.scatter**2 * np.linalg.inv(self._covariance)

    def _region_size(self, confidence: float) -> float:
        count = len(self.coefficients)
        return count * self.scatter**2 * f_quantile(confidence, count, self.freedom)

    def in_region(self, coefficients: Sequence[float], confidence: float = 0.95) -> bool:
        """Whether coefficients lie in the joint confidence region."""
        offset = np.subtract(coefficients, self.coefficients)
        return bool(offset @ self._information() @ offset <= self._region_size(confidence))

    def region_axes(self, part: Part, confidence: float = 0.95) -> Array:
        """The half-axes, a row each, of the region's section with the other part held."""
        block = slice(-2, None) if part == "wear" else slice(0, -2)
        values, vectors = np.linalg.eigh(self._information()[block, block])
        return np.asarray((vectors * np.sqrt(self._region_size(confidence) / values)).T)


def fit_three_stage(table: LifeTable) -> Fit:
    _require_wear(table, levels=3)
    conditions: list[Factor] = [factor for factor in table.varied() if factor != "wear"]
    require_rows(_NAME, len(table), len(conditions) + 3, "wear readings")
    require_separable(_NAME, table, [*conditions, "wear"])
    size = len(conditions) + 3
    scope = Scope.of(table, [*conditions, "wear"])
    return _fit(table, scope, np.ones(size, bool), np.zeros(size), np.zeros((size, size)))


def refit_three_stage(model: ThreeStage, table: LifeTable, part: Part) -> Fit:
    """Fit one part to a new table, and hold the other. Exponents that it cannot tell are held."""
    if "wear" not in table.values and table.limit_mm is not None:
        table = replace(table, values={**table.values, "wear": np.full(len(table), table.limit_mm)})
    _require_wear(table, levels=2 if part == "wear" else 1)
    conditions = model.scope.factors[:-1]
    for factor in set(conditions) - set(table.values):
        raise ModelError(f"the model depends on {factor}, and the table has no such column")
    refitted = [f for f in conditions if f in table.varied()] if part == "conditions" else []
    free = np.array([part == "conditions", *(f in refitted for f in conditions)])
    free = np.append(free, [part == "wear"] * 2)
    require_rows(_NAME, len(table), int(free.sum()), "wear readings")
    require_separable(_NAME, table, refitted)

    ranges = dict(model.scope.ranges)
    for factor, (low, high) in Scope.of(table, []).ranges.items():
        if factor in ranges and factor not in refitted and factor != part:
            low, high = min(low, ranges[factor][0]), max(high, ranges[factor][1])
        ranges[factor] = (low, high)
    scope = Scope(
        factors=model.scope.factors,
        ranges=ranges,
        tools=len(set(table.tools)),
        limit_mm=table.limit_mm or model.scope.limit_mm,
    )
    return _fit(table, scope, free, np.array(model.coefficients), np.array(model.covariance))


def _require_wear(table: LifeTable, levels: int) -> None:
    table.refuse_censored(_NAME)
    if "wear" not in table.values or len(set(table.replicates(["wear"]))) < levels:
        raise ModelError(
            f"{_NAME} needs the times at which tools reached {levels} or more levels of wear, in "
            "the columns time_min and flank_wear_mm"
            + ("; for a table of lives use taylor" if levels > 1 else "; or give the wear limit")
        )


def _fit(
    table: LifeTable, scope: Scope, free: NDArray[np.bool_], held: Array, held_doubt: Array
) -> Fit:
    conditions = design(table, [(factor,) for factor in scope.factors[:-1]])
    wear, log_times = table.values["wear"], np.log(table.life_min)

    def best_for(n: float) -> tuple[Array, Array]:
        """With n given, the rest is linear."""
        matrix, values, linear = np.column_stack([conditions, -(wear**n)]), held[:-1], free[:-1]
        values = np.where(linear, 0.0, values)
        values[linear] = solve(matrix[:, linear], log_times - matrix @ values)[0]
        return np.append(values, n), log_times - matrix @ values

    def cost(n: float) -> float:
        return float(np.sum(best_for(n)[1] ** 2))

    n = held[-1]
    if free[-1]:
        from scipy.optimize import minimize_scalar

        best = int(np.argmin([cost(n) for n in _WEAR_EXPONENTS]))
        if best in (0, len(_WEAR_EXPONENTS) - 1):
            raise ModelError(
                f"{_NAME} does not converge: the readings do not show where wear runs away. "
                "Follow the tools to heavier wear, or use taylor, which takes wear as a power"
            )
        bounds = _WEAR_EXPONENTS[best + 1], _WEAR_EXPONENTS[best - 1]
        n = minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-9}).x
    coefficients, residuals = best_for(n)
    k = coefficients[-2]
    if k <= 0:
        raise ModelError(f"{_NAME} finds that wear falls with time; check those two columns")

    jacobian = np.column_stack([conditions, -(wear**n), -k * wear**n * np.log(wear)])
    scatter = scatter_of(residuals, int(free.sum()))
    inverse = np.linalg.pinv(jacobian[:, free])
    # The held part's uncertainty stays, and the refitted part moves to make up for it.
    carry = np.diag(~free).astype(float)
    carry[np.ix_(free, ~free)] = -inverse @ jacobian[:, ~free]
    covariance = carry @ held_doubt @ carry.T
    covariance[np.ix_(free, free)] += scatter**2 * inverse @ inverse.T
    freedom = len(table) - int(free.sum())
    model = ThreeStage(
        model="three-stage",
        scope=scope,
        coefficients=coefficients.tolist(),
        covariance=covariance.tolist(),
        scatter=scatter,
        widening=t_widening(freedom),
        freedom=freedom,
    )
    solution = Solution(log_times, residuals, jacobian[:, free], partly_held=not free.all())
    fit = diagnose(model, table, solution)
    parts: tuple[Part, ...] = ("conditions", "wear")
    fit.statistics["region_95_half_axes"] = {p: model.region_axes(p).tolist() for p in parts}
    return fit
