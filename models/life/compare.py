"""Every model's error on tools that it was not fitted on."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from models.errors import ModelError
from models.life.bayes import fit_bayes
from models.life.interface import Fit
from models.life.nonlinear import fit_nonlinear
from models.life.predict import predict
from models.life.quadratic import fit_quadratic
from models.life.robust import fit_robust
from models.life.table import Array, LifeTable
from models.life.taylor import fit_taylor
from models.life.three_stage import fit_three_stage
from models.life.weibull import fit_weibull

FITTERS: dict[str, Callable[[LifeTable], Fit]] = {
    "taylor": fit_taylor,
    "quadratic": fit_quadratic,
    "robust": fit_robust,
    "nonlinear": fit_nonlinear,
    "nonlinear --weighted": partial(fit_nonlinear, weighted=True),
    "three-stage": fit_three_stage,
    "bayes": fit_bayes,
    "weibull": fit_weibull,
}
MAX_FOLDS = 30  # beyond this many tools, several are left out at a time


@dataclass(frozen=True)
class LifeScore:
    """Over the rows that wore out: a censored life has no error to measure."""

    model: str
    rms_log_error: float
    mean_error_percent: float
    coverage: float  # of the 90% interval
    interval_ratio: float  # the median of high over low
    predicted_min: Array  # a row for each of the table's: the life, low and high


def compare(table: LifeTable) -> tuple[list[LifeScore], dict[str, str]]:
    """Scores, best first, and for each other model the reason why it has none."""
    if len(set(table.tools)) < 3 or table.censored.all():
        raise ModelError("a comparison needs at least 3 tools, and some that wore out")
    scores, refused = [], {}
    for name, fit in FITTERS.items():
        try:
            fit(table)
            scores.append(_score(name, table, _held_out(fit, table)))
        except ModelError as error:
            refused[name] = str(error)
    return sorted(scores, key=lambda score: score.rms_log_error), refused


def _held_out(fit: Callable[[LifeTable], Fit], table: LifeTable) -> Array:
    order = {tool: index for index, tool in enumerate(dict.fromkeys(table.tools))}
    folds = np.array([order[tool] % MAX_FOLDS for tool in table.tools])
    predicted = np.full((len(table), 3), math.nan)
    for fold in np.unique(folds[~table.censored]):
        rows = np.flatnonzero((folds == fold) & ~table.censored).tolist()
        try:
            model = fit(table.rows(folds != fold)).model
            predicted[rows] = [predict(model, table.point(row)).life_min for row in rows]
        except ModelError as error:
            raise ModelError(f"without tool {table.tools[rows[0]]}, {error}") from error
    return predicted


def _score(name: str, table: LifeTable, predicted: Array) -> LifeScore:
    lives = table.life_min[~table.censored]
    median, low, high = predicted[~table.censored].T
    return LifeScore(
        name,
        rms_log_error=math.sqrt(np.mean(np.log(median / lives) ** 2)),
        mean_error_percent=float(100 * np.mean(np.abs(median / lives - 1))),
        coverage=float(np.mean((low <= lives) & (lives <= high))),
        interval_ratio=float(np.median(high / low)),
        predicted_min=predicted,
    )


# Released names.
Score = LifeScore
