"""Two regressions that stay sane on a handful of tools.

`fit_surface` fits a quadratic in the conditions under many priors and averages them by their
evidence, so few tools give a plane and many a curved surface. `fit_robust` is a ridge regression
that gives outliers less weight.
"""

from itertools import product

import numpy as np

from models.wear.evidence import Array

_VARIES_LOG = 0.02  # by judgement: a condition with less sd than this was only jitter
# Prior sds of the linear, square and cross terms, in units of the noise. The grid is by judgement:
# it only has to span the plausible range, as the data weigh its points.
_PRIORS = [
    (linear, square, cross * square)
    for linear, square, cross in product((0.3, 1, 3, 10), (0, 0.1, 0.3, 1, 3), (0, 0.3))
]


def fit_surface(terms: Array, values: Array) -> tuple[Array, Array]:
    """A Bayesian quadratic in the conditions, averaged over how much each order may matter.

    Takes rows of FittedRange.terms. Returns the weights, and each row's error when it is left out.
    """
    count, mean = len(values), values.mean()
    if count < 2:
        return np.eye(10)[0] * mean, np.zeros(count)
    sds = terms[:, 1:4].std(axis=0)
    v, f, d = np.where(sds > _VARIES_LOG, 1 / np.maximum(sds, _VARIES_LOG), 0.0)
    scales = np.array([1, v, f, d, v * v, f * f, d * d, v * f, v * d, f * d])
    variances = (np.array([[100.0, *np.repeat(prior, 3)] for prior in _PRIORS]) * scales) ** 2
    roots = terms * np.sqrt(variances)[:, None, :]
    precision = roots.transpose(0, 2, 1) @ roots + np.eye(10)
    gains = np.linalg.solve(precision, roots.transpose(0, 2, 1))
    weights = gains @ (values - mean)
    errors = values - mean - np.einsum("pnk,pk->pn", roots, weights)
    misfit = np.maximum(errors @ (values - mean), 1e-12)
    evidence = -np.linalg.slogdet(precision)[1] / 2 - (count - 1) / 2 * np.log(misfit)
    chances = np.exp(evidence - evidence.max())
    chances /= chances.sum()
    leverage = np.einsum("pnk,pkn->pn", roots, gains)
    surface = chances @ (weights * np.sqrt(variances))
    surface[0] += mean
    return surface, chances @ (errors / (1 - leverage))


def fit_robust(features: Array, values: Array, weights: Array, ridge: Array | float) -> Array:
    """Huber regression; the intercept comes first. `ridge` is for standardised features."""
    weights = weights / weights.sum()
    means = weights @ features
    sds = np.sqrt(weights @ (features - means) ** 2)
    scales = np.where(sds > 1e-9, 1 / np.maximum(sds, 1e-9), 0.0)
    design = np.column_stack([np.ones(len(values)), (features - means) * scales])
    penalty = np.diag(np.concatenate([[0.0], np.broadcast_to(ridge, len(means))]))
    shares = weights
    for _ in range(6):
        solution = np.linalg.solve(
            design.T * shares @ design + penalty, design.T @ (shares * values)
        )
        errors = np.abs(values - design @ solution) + 1e-9
        shares = weights * np.minimum(1, 1.25 * (weights @ errors) / errors)
        shares /= shares.sum()
    slopes = solution[1:] * scales
    return np.concatenate([[solution[0] - means @ slopes], slopes])
