"""The quadratic model, reweighted until odd lives lose their pull (4.29 to 4.33)."""

from collections.abc import Sequence

import numpy as np

from models.errors import ModelError
from models.life.diagnostics import Solution, diagnose
from models.life.interface import LEAST_SCATTER, Fit
from models.life.quadratic import choose_terms
from models.life.regression import Term, build, design, scatter_of, solve
from models.life.table import Array, LifeTable

_RAMSAY = 0.3
_MAD_PER_SD = 0.6745
_OUTLIER_BEYOND = 5.0  # in scales
_ROUNDS = 500


def fit_robust(table: LifeTable, terms: Sequence[str] | None = None) -> Fit:
    chosen = choose_terms("robust", table, terms)
    if terms is None:
        chosen = _chosen_without_outliers(table, chosen)
    matrix, log_lives = design(table, chosen), np.log(table.life_min)
    weights, scale = _reweight(matrix, log_lives)
    coefficients, unit_covariance = solve(matrix, log_lives, weights)
    residuals = log_lives - matrix @ coefficients
    # The weighted standard error is too small for an interval: it discounts ordinary scatter too.
    bound = _OUTLIER_BEYOND * scale
    scatter = scatter_of(np.clip(residuals, -bound, bound), len(coefficients))
    model = build("robust", table, chosen, coefficients, unit_covariance, scatter)
    return diagnose(model, table, Solution(log_lives, residuals, matrix, weights))


def _chosen_without_outliers(table: LifeTable, terms: list[Term]) -> list[Term]:
    """One outlying life inflates the scatter until real terms look like chance."""
    with_linear = list(dict.fromkeys([*((factor,) for factor in table.varied()), *terms]))
    weights, _ = _reweight(design(table, with_linear), np.log(table.life_min))
    ordinary = table.rows(weights > np.exp(-_RAMSAY * _OUTLIER_BEYOND))
    try:
        return choose_terms("robust", ordinary, None)
    except ModelError:  # too few are left to choose by
        return terms


def _reweight(matrix: Array, log_lives: Array) -> tuple[Array, float]:
    rows, parameters = matrix.shape
    weights, scale = np.ones(rows), 0.0
    for round_ in range(_ROUNDS):
        residuals = log_lives - matrix @ solve(matrix, log_lives, weights)[0]
        if round_ < _ROUNDS // 5:  # a median can flip between two rows for ever
            deviations = np.sort(np.abs(residuals - np.median(residuals)))
            # The fit can pass through as many rows as it has parameters. In a small table those
            # would be the median, and the scale would collapse.
            middle = max(float(np.median(deviations)), deviations[parameters])
            scale = max(LEAST_SCATTER, middle / _MAD_PER_SD)
        before, weights = weights, np.exp(-_RAMSAY * np.minimum(np.abs(residuals) / scale, 60))
        if np.abs(weights - before).max() < 1e-7:
            return weights, scale
    raise ModelError("the robust fit does not converge; use quadratic or taylor")
