"""What a fitted model says in physical terms: Taylor's n and C, and whether that can be true."""

import math
from typing import NamedTuple

from models.life.factors import TYPICAL_EXPONENTS, Factor
from models.life.interface import LifeModel

__all__ = ["TaylorConstants", "sense_warnings", "taylor_constants"]

# Handbooks give about 0.1 for high-speed steel, and up to 0.7 for ceramics. At 1, an edge would
# remove as much metal at any speed.
_LEAST_N, _MOST_N = 0.05, 1.0
_FLAT = 0.05  # an exponent this near to zero has no sign worth a warning


class TaylorConstants(NamedTuple):
    """V T^n = C, with the other factors held."""

    n: float
    c_m_min: float
    held: dict[Factor, float]


def _exponents(model: LifeModel, factor: Factor) -> tuple[float, float] | None:
    """Of life, over the lower and the upper half of a factor's range. None if it has no range."""
    low, high = model.scope.ranges.get(factor, (1.0, 1.0))
    if factor not in model.scope.factors or high < 1.04 * low:
        return None
    centre = model.scope.centre()
    first, middle, last = (
        model.log_life(centre | {factor: value}).mean for value in (low, centre[factor], high)
    )
    half = math.log(high / low) / 2
    return (middle - first) / half, (last - middle) / half


def taylor_constants(model: LifeModel) -> TaylorConstants | None:
    """None unless life falls with speed along one straight line in logarithms."""
    lower, upper = _exponents(model, "speed") or (0.0, 0.0)
    if lower > -_FLAT or not math.isclose(lower, upper, rel_tol=0.01):
        return None
    held = model.scope.centre()
    if "wear" in held and model.scope.limit_mm:
        held["wear"] = model.scope.limit_mm
    n, log_life = -2 / (lower + upper), model.log_life(held).mean
    return TaylorConstants(n, held.pop("speed") * math.exp(n * log_life), held)


def sense_warnings(model: LifeModel) -> list[str]:
    warnings = []
    for factor in model.scope.factors:
        if (halves := _exponents(model, factor)) is None:
            continue
        exponent = sum(halves) / 2
        if exponent * math.copysign(1, TYPICAL_EXPONENTS[factor].mean) < -_FLAT:
            claim = "more wear comes sooner" if factor == "wear" else f"life rises with {factor}"
            warnings.append(
                f"in this model {claim} (exponent {exponent:.2g}), which makes no physical sense"
                + (" unless a built-up edge forms" if factor == "speed" else "")
                + ". Check the table's columns and units, or test more tools"
            )
        elif factor == "speed" and not -1 / _LEAST_N < exponent < -1 / _MOST_N:
            warnings.append(
                f"in this model life goes as speed to the power {exponent:.2g}, and for real tools "
                "that is about -1.5 to -10 (Taylor's n of 0.7 to 0.1). Test a wider range of speeds"
            )
    return warnings
