"""Extended Taylor by least squares in minutes, plain (4.39) or weighted (4.41)."""

import math

import numpy as np

from models.errors import ModelError
from models.life.diagnostics import Solution, diagnose
from models.life.interface import Fit
from models.life.regression import build, design, first_order_terms, scatter_of, solve
from models.life.table import Array, LifeTable

_LEAST_RESIDUAL = 0.05  # of the median life: one over a residual of zero would take the whole fit
_ROUNDS = 2000
_NO_CONVERGENCE = "the non-linear fit does not converge; use taylor"


def fit_nonlinear(table: LifeTable, weighted: bool = False) -> Fit:
    """Weighted: each life by one over its residual, repeated until the weights settle."""
    terms = first_order_terms("nonlinear", table)
    matrix, lives = design(table, terms), table.life_min
    coefficients, weights = _minimise(matrix, lives, weighted)
    fitted = np.exp(matrix @ coefficients)
    jacobian = matrix * fitted[:, None]

    # Scatter grows with life, so intervals are made in logarithms: Oraby's (4.40) gives
    # negative lives at high speed. The covariance is this estimator's under such scatter.
    scatter = scatter_of(np.log(lives / fitted), len(coefficients))
    influence = np.linalg.pinv(jacobian) * fitted
    unit_covariance = influence @ influence.T * (math.pi / 2 if weighted else 1.0)
    if not (scatter < 10 and np.abs(unit_covariance).max() < 1e9):
        raise ModelError(_NO_CONVERGENCE)
    model = build("nonlinear", table, terms, coefficients, unit_covariance, scatter)
    solution = Solution(lives, lives - fitted, jacobian, weights if weighted else None)
    return diagnose(model, table, solution)


def _minimise(matrix: Array, lives: Array, weighted: bool) -> tuple[Array, Array]:
    """Gauss-Newton from the fit in logarithms, halving any step that does not help."""
    coefficients = solve(matrix, np.log(lives))[0]
    weights = np.ones(len(lives))
    least = _LEAST_RESIDUAL * float(np.median(lives))
    for _ in range(_ROUNDS):
        fitted = np.exp(matrix @ coefficients)
        if not fitted.min() > 1e-30:
            break
        if weighted:
            weights = least / np.maximum(np.abs(lives - fitted), least)
        step = solve(matrix * fitted[:, None], lives - fitted, weights)[0]
        cost = weights @ (lives - fitted) ** 2
        while (move := np.abs(matrix @ step).max()) > 1e-8:
            if move < 2 and weights @ (lives - fitted * np.exp(matrix @ step)) ** 2 <= cost:
                break
            step /= 2
        else:
            return coefficients, weights
        coefficients = coefficients + step
    raise ModelError(_NO_CONVERGENCE)
