"""From a belief about wear to the share of a life that is left.

The share is about `1 - wear^n`, scaled down where the signals look worse than the age suggests. Its
four weights are fitted with the profile, on left-out tools.
"""

import math
from collections.abc import Sequence

import numpy as np

from models.wear.evidence import Array

# Chosen by judgement, with the five measured sets of docs/wear.md in view. The bounds keep a fitted
# exponential from running away outside its data.
_ROUNDING = 0.1  # wear is uncertain, so the share left fades out around the limit
_SURPRISE_SDS = (-2.5, 4.0)  # the surprise is clipped to these
_OLDEST = 2.0  # and the age to this
FLOOR_SHARE = 0.4  # errors are measured in ln(share left + this): they do not vanish at the end


def share_left(
    weights: Sequence[float], wear: float | Array, surprise: float | Array, age: float | Array
) -> Array:
    """Wear as a share of the limit, surprise in its own sds, age as a share of expected life."""
    scale, power, per_surprise, per_age = weights
    margin = _ROUNDING * np.logaddexp(0, (1 - wear**power) / _ROUNDING)
    surprise = np.minimum(np.maximum(surprise, _SURPRISE_SDS[0]), _SURPRISE_SDS[1])
    share: Array = (
        scale * margin * np.exp(per_surprise * surprise + per_age * np.minimum(age, _OLDEST))
    )
    return share


def share_interval(share: float, spread: float, life_spread: float) -> tuple[float, float]:
    """`spread` is the calibrated half-width; `life_spread` adds uncertainty in ln of the life."""
    base = share + FLOOR_SHARE
    down = math.hypot(base * math.expm1(-spread), share * math.expm1(-life_spread))
    up = math.hypot(base * math.expm1(spread), share * math.expm1(life_spread))
    return max(share - down, 0.0), share + up
