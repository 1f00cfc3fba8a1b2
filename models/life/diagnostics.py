"""Oraby's checks of a least-squares fit (his sections 4.7 to 4.9)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.life.interface import Fit, LifeModel
from models.life.quantiles import f_tail
from models.life.table import Array, LifeTable

_SIGNIFICANT = 0.05
_INFLUENTIAL = 1.0  # Cook's distance


@dataclass(frozen=True)
class Solution:
    """A fit on the scale on which it was solved."""

    observed: Array
    residuals: Array
    design: Array  # the Jacobian, for a non-linear model
    weights: Array | None = None
    partly_held: bool = False  # then the F test of the regression has no meaning


def diagnose(model: LifeModel, table: LifeTable, solution: Solution) -> Fit:
    weights = np.ones(len(table)) if solution.weights is None else solution.weights
    residuals = solution.residuals * np.sqrt(weights)
    rows, parameters = solution.design.shape
    error = _source(float(residuals @ residuals), rows - parameters)
    mean = np.average(solution.observed, weights=weights)
    total = _source(float(weights @ (solution.observed - mean) ** 2), rows - 1)
    anova = {"residual": error, "total": total}
    if parameters > 1 and not solution.partly_held:
        anova = {"regression": _tested_rest(total, error), **anova}
    pure = _pure_error(table, solution.residuals, weights)
    if 0 < pure["df"] < error["df"]:
        anova |= {"lack_of_fit": _tested_rest(error, pure), "pure_error": pure}

    basis = np.linalg.qr(solution.design * np.sqrt(weights)[:, None])[0]
    leverages = (basis**2).sum(1)
    cooks = [
        _ratio(r**2 * h, parameters * error["ms"] * (1 - h) ** 2)
        for r, h in zip(residuals, leverages, strict=True)
    ]
    unexplained = _ratio(error["ss"], total["ss"])
    adjusted = _ratio(error["ms"], total["ms"])
    statistics = {
        "r_squared": None if unexplained is None else 1 - unexplained,
        "adjusted_r_squared": None if adjusted is None else 1 - adjusted,
        "standard_error": math.sqrt(error["ms"]),
        "durbin_watson": _ratio(float(np.sum(np.diff(residuals) ** 2)), error["ss"]),
        "anova": anova,
    }
    per_row = {"leverage": leverages.tolist(), "cooks_distance": cooks}
    if solution.weights is not None:
        per_row["weight"] = solution.weights.tolist()
    return Fit(model, statistics, per_row, _warnings(table, anova, cooks))


def _ratio(top: float, bottom: float) -> float | None:
    return float(top / bottom) if bottom > 1e-18 else None


def _source(sum_of_squares: float, freedom: int) -> dict[str, Any]:
    return {"df": freedom, "ss": sum_of_squares, "ms": sum_of_squares / max(freedom, 1)}


def _tested_rest(whole: dict[str, Any], part: dict[str, Any]) -> dict[str, Any]:
    """What is left of a sum of squares without `part`, with its F test against `part`."""
    rest = _source(max(0.0, whole["ss"] - part["ss"]), whole["df"] - part["df"])
    ratio = _ratio(rest["ms"], part["ms"])
    chance = None if ratio is None else f_tail(ratio, rest["df"], part["df"])
    return {**rest, "f": ratio, "p": chance}


def _pure_error(table: LifeTable, residuals: Array, weights: Array) -> dict[str, Any]:
    """Taken from residuals, so that replicates may differ a little in measured speed."""
    groups = np.unique(table.replicates(list(table.values)), return_inverse=True)[1]
    means = np.bincount(groups, weights * residuals) / np.bincount(groups, weights)
    return _source(float(weights @ (residuals - means[groups]) ** 2), len(table) - len(means))


def _warnings(table: LifeTable, anova: dict[str, Any], cooks: list[float | None]) -> list[str]:
    warnings = []
    chance = anova.get("lack_of_fit", {}).get("p")
    if chance is not None and chance < _SIGNIFICANT:
        warnings.append(
            f"the model misses by more than repeated tests differ (lack of fit, p = {chance:.2g}); "
            "`life compare` may find a better one"
        )
    chance = anova.get("regression", {}).get("p")
    if chance is not None and chance > _SIGNIFICANT:
        warnings.append(
            f"the conditions explain no more than chance would (p = {chance:.2g}); test a wider "
            "range of them"
        )
    warnings += [
        f"tool {tool} sways the fit on its own (Cook's distance {cook:.2g}); check its figures"
        for tool, cook in zip(table.tools, cooks, strict=True)
        if cook is not None and cook > _INFLUENTIAL
    ]
    return list(dict.fromkeys(warnings))
