"""ln life as a polynomial in the logarithms of the factors: the form of four of the models."""

import math
from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from models.life.diagnostics import Solution, diagnose
from models.life.factors import SYMBOLS, Factor, Point
from models.life.interface import LEAST_SCATTER, EstimatedModel, Fit, Scope
from models.life.quantiles import t_widening
from models.life.table import Array, LifeTable, require_rows, require_separable

Term = tuple[Factor, ...]  # the product of these factors' logarithms
RegressionName = Literal["taylor", "quadratic", "robust", "nonlinear"]


class Regression(EstimatedModel):
    model: RegressionName
    terms: list[Term]  # after the constant

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if {factor for term in self.terms for factor in term} - set(self.scope.factors):
            raise ValueError("a term names a factor that the model lacks")
        return self

    def _names(self) -> list[str]:
        return ["constant", *map(term_name, self.terms)]

    def _median_and_gradient(self, point: Point) -> tuple[float, Array]:
        logs = {factor: math.log(point[factor]) for factor in self.scope.factors}
        row = np.array([1.0, *(math.prod(logs[factor] for factor in t) for t in self.terms)])
        return float(row @ self.coefficients), row

    def equation(self) -> str:
        constant, *slopes = self.coefficients
        pairs = list(zip(self.terms, slopes, strict=True))
        if all(len(term) == 1 for term in self.terms):
            return f"T = {power_law(constant, [(term[0], slope) for term, slope in pairs])}"
        parts = [
            f" {'-' if slope < 0 else '+'} {abs(slope):.4g} "
            + " ".join(f"ln({SYMBOLS[factor]})" for factor in dict.fromkeys(term))
            + ("^2" if len(set(term)) < len(term) else "")
            for term, slope in pairs
        ]
        return f"ln T = {constant:.5g}{''.join(parts)}"


def power_law(log_constant: float, exponents: Sequence[tuple[Factor, float]]) -> str:
    constant = (
        f"{math.exp(log_constant):.6g}" if abs(log_constant) < 20 else f"e^{log_constant:.3f}"
    )
    return " ".join([constant, *(f"{SYMBOLS[f]}^{power:.4g}" for f, power in exponents)])


def term_name(term: Term) -> str:
    return f"{term[0]}^2" if len(set(term)) < len(term) else "*".join(term)


def design(table: LifeTable, terms: Sequence[Term]) -> Array:
    columns = [np.prod([np.log(table.values[factor]) for factor in term], 0) for term in terms]
    return np.column_stack([np.ones(len(table)), *columns])


def first_order_terms(name: str, table: LifeTable) -> list[Term]:
    """A term for each factor that varies, once the table is known to bear them."""
    table.refuse_censored(name)
    factors = table.varied()
    require_rows(name, len(table), len(factors) + 1)
    require_separable(name, table, factors)
    return [(factor,) for factor in factors]


def solve(matrix: Array, observed: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """Least-squares coefficients, and their covariance for errors of unit variance."""
    roots = np.ones(len(observed)) if weights is None else np.sqrt(weights)
    inverse = np.linalg.pinv(matrix * roots[:, None])
    return inverse @ (observed * roots), inverse @ inverse.T


def scatter_of(residuals: Array, parameters: int) -> float:
    return max(LEAST_SCATTER, math.sqrt(residuals @ residuals / (len(residuals) - parameters)))


def build(
    name: RegressionName,
    table: LifeTable,
    terms: list[Term],
    coefficients: Array,
    unit_covariance: Array,
    scatter: float,
) -> Regression:
    return Regression(
        model=name,
        scope=Scope.of(table, table.varied()),
        terms=terms,
        coefficients=coefficients.tolist(),
        covariance=(scatter**2 * unit_covariance).tolist(),
        scatter=scatter,
        widening=t_widening(len(table) - len(coefficients)),
    )


def least_squares(name: RegressionName, table: LifeTable, terms: list[Term]) -> Fit:
    matrix, log_lives = design(table, terms), np.log(table.life_min)
    coefficients, unit_covariance = solve(matrix, log_lives)
    residuals = log_lives - matrix @ coefficients
    scatter = scatter_of(residuals, len(coefficients))
    model = build(name, table, terms, coefficients, unit_covariance, scatter)
    return diagnose(model, table, Solution(log_lives, residuals, matrix))
