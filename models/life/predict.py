"""Any model's answer for one edge, with the warnings that belong to it."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass

from models.errors import ModelError
from models.life.factors import DEFAULT_LIMIT_MM, UNITS, Factor, Point
from models.life.interface import Interval, LifeModel, Scope
from models.life.sense import sense_warnings

_RANGE_SLACK = 1.02
_MOST_LOG_LIFE = 40.0


@dataclass(frozen=True)
class Prediction:
    point: dict[Factor, float]
    life_min: Interval
    used_min: float | None  # at this point, or as much as wears the edge equally
    remaining_min: Interval | None
    extras: dict[str, float]
    warnings: list[str]


def predict(
    model: LifeModel,
    point: Point,
    used_min: float | None = None,
    before: Sequence[tuple[Point, float]] = (),
) -> Prediction:
    """`used_min` was cut at this point, and each of `before` is (another point, minutes).

    Time at another point counts by the share of the life that it used up there.
    """
    point, warnings = _with_wear(model, dict(point))
    life = _life(model, point)
    warnings += [*sense_warnings(model), *range_warnings(model.scope, point)]
    for earlier, minutes in before:
        earlier = {**point, **earlier}
        used_min = (used_min or 0.0) + minutes * life.value / _life(model, earlier).value
        warnings += range_warnings(model.scope, earlier)
    remaining = None if used_min is None else model.remaining(point, used_min)
    if used_min is not None and used_min > life.high:
        warnings.append("the edge has outlasted its 90% interval, so what is left is a guess")
    extras = model.extras(point, used_min)
    return Prediction(point, life, used_min, remaining, extras, list(dict.fromkeys(warnings)))


def require_limit(model: LifeModel, limit_mm: float) -> None:
    fitted = model.scope.limit_mm
    if "wear" not in model.scope.factors and fitted and abs(fitted / limit_mm - 1) > 0.01:
        raise ModelError(
            f"the life model gives the time to {fitted:g} mm of wear, not to {limit_mm:g} mm; use "
            "that limit, or fit a table of wear against time"
        )


def range_warnings(scope: Scope, point: Point) -> list[str]:
    warnings = []
    for factor, value in point.items():
        if factor not in scope.ranges:
            if factor != "wear":
                warnings.append(f"the model was fitted without {factor}, and ignores it")
            continue
        low, high = scope.ranges[factor]
        if not low / _RANGE_SLACK <= value <= high * _RANGE_SLACK:
            span = f"{low:g} to {high:g}" if high > low else f"only {low:g}"
            warnings.append(
                f"{factor} {value:g} {UNITS[factor]} is outside the fitted range ({span})"
                + ("" if factor in scope.factors else ", and the model ignores it")
            )
    return warnings


def _with_wear(
    model: LifeModel, point: dict[Factor, float]
) -> tuple[dict[Factor, float], list[str]]:
    limit_mm, warnings = model.scope.limit_mm, []
    if "wear" in model.scope.factors:
        if "wear" not in point and limit_mm is None:
            warnings.append(f"no wear was given, so this is the time to {DEFAULT_LIMIT_MM} mm")
        point.setdefault("wear", limit_mm or DEFAULT_LIMIT_MM)
    elif "wear" in point:
        require_limit(model, point["wear"])
        if limit_mm is None:
            warnings.append("the model ignores wear: its life ends where the table's lives ended")
    for factor in model.scope.factors:
        low, high = model.scope.ranges[factor]
        if factor not in point and high > low * _RANGE_SLACK:
            raise ModelError(f"the model depends on {factor}; give it (--{factor})")
        point.setdefault(factor, low)
    return point, warnings


def _life(model: LifeModel, point: Point) -> Interval:
    mean, sd = model.log_life(point) if all(0 < v < 1e6 for v in point.values()) else (math.nan, 0)
    with contextlib.suppress(OverflowError):  # an interval can run away where the median does not
        if abs(mean) + 2 * sd < _MOST_LOG_LIFE:
            return model.life(point)
    outside = "; ".join(range_warnings(model.scope, point)) or "it has too little data"
    raise ModelError(f"the model has no usable answer here: {outside}")
