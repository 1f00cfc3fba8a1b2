"""The `life` commands' results as JSON data. The text and the plots are made from these."""

import math
from typing import Any

from models.life.compare import LifeScore
from models.life.factors import Factor
from models.life.interface import Fit
from models.life.predict import Prediction
from models.life.sense import sense_warnings, taylor_constants
from models.life.table import LifeTable

_KEYS: dict[Factor, str] = {
    "speed": "speed_m_min",
    "feed": "feed_mm_rev",
    "depth": "depth_mm",
    "wear": "wear_mm",
}


def fit_result(fit: Fit, table: LifeTable, notes: list[str]) -> dict[str, Any]:
    model, rows = fit.model, []
    for row, tool in enumerate(table.tools):
        point = model.scope.centre() | table.point(row)
        if table.limit_mm and "wear" not in table.values:
            point["wear"] = table.limit_mm
        log_fitted, life_min = model.log_life(point).mean, float(table.life_min[row])
        rows.append(
            {
                "tool": tool,
                **{_KEYS[factor]: value for factor, value in table.point(row).items()},
                "life_min": life_min,
                "censored": bool(table.censored[row]),
                "fitted_min": math.exp(log_fitted),
                "log_residual": math.log(life_min) - log_fitted,
                **{name: values[row] for name, values in fit.per_row.items()},
            }
        )
    taylor = taylor_constants(model)
    return {
        "model": model.model,
        "equation": model.equation(),
        "taylor": taylor
        and {"n": taylor.n, "c_m_min": taylor.c_m_min}
        | {_KEYS[factor]: value for factor, value in taylor.held.items()},
        "tools": model.scope.tools,
        "limit_mm": model.scope.limit_mm,
        "ranges": {_KEYS[factor]: ends for factor, ends in model.scope.ranges.items()},
        "parameters": {
            name: {"estimate": mean, "standard_error": sd}
            for name, (mean, sd) in model.parameters().items()
        },
        "statistics": fit.statistics,
        "rows": rows,
        "warnings": [*notes, *sense_warnings(model), *fit.warnings],
    }


def prediction_result(name: str, prediction: Prediction) -> dict[str, Any]:
    result: dict[str, Any] = {"model": name}
    result |= {_KEYS[factor]: value for factor, value in prediction.point.items()}
    result |= dict(zip(("life_min", "low_min", "high_min"), prediction.life_min, strict=True))
    if prediction.remaining_min is not None:
        names = ("used_min", "remaining_min", "remaining_low_min", "remaining_high_min")
        result |= dict(zip(names, (prediction.used_min, *prediction.remaining_min), strict=True))
    return {**result, **prediction.extras, "warnings": prediction.warnings}


def comparison_result(
    scores: list[LifeScore], refused: dict[str, str], table: LifeTable, notes: list[str]
) -> dict[str, Any]:
    if table.censored.any():
        notes = [*notes, "censored tools help each fit, but only those that wore out are scored"]
    return {
        "tools": len(set(table.tools)),
        "best": scores[0].model,
        "models": [
            {name: value for name, value in vars(score).items() if name != "predicted_min"}
            for score in scores
        ],
        "not_scored": refused,
        "warnings": notes,
    }
