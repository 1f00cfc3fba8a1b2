"""Sets the alarm by what an edge and a scrapped part cost.

This is age replacement: the alarm is put where the cost of an edge and of the scrap that it
risks, over the share of its life that gets used, is least. Wear is a share of the limit.
"""

import math

import numpy as np

from models.wear.parts import WEAR_OFFSET, dot
from models.wear.profile import Profile

__all__ = ["cheapest_margin"]

_SCRAP_CERTAIN = 1.2  # assumed: the chance of scrap grows evenly from the limit to here
_STUDENT_DF = 8.0  # Student's t, as in the prior of wear
_Z90 = 1.645  # the normal quantile of a 90% interval


def cheapest_margin(profile: Profile, scrap_in_edges: float, limit_ratio: float = 1.0) -> float:
    """In the belief's sds. `limit_ratio` is the shop's limit over the profile's."""
    span, growth = profile.span, profile.growth
    belief_sd = profile.blend.limit_sd if profile.blend else growth.sd * (1 + WEAR_OFFSET)
    true_sds = profile.calibration.wear_spread / _Z90
    margins, errors = np.linspace(-2, 5, 281), np.linspace(-8, 8, 321)
    chances = (1 + errors**2 / _STUDENT_DF) ** (-(_STUDENT_DF + 1) / 2)
    chances /= chances.sum()
    wears = 1 + belief_sd * true_sds * (errors - margins[:, None])  # at the alarm

    shift = dot(growth.shift, profile.life.shift_terms(span, span.centre))
    knots = np.linspace(0, 1, 41)
    ages = np.array(
        [growth.age(math.log(limit_ratio * wear + WEAR_OFFSET) - shift) for wear in knots]
    )
    used = np.interp(wears, knots, (ages + 1e-3) / (ages[-1] + 1e-3)) @ chances
    scrapped = np.interp(wears, (1, _SCRAP_CERTAIN), (0, 1)) @ chances
    return float(true_sds * margins[np.argmin((1 + scrap_in_edges * scrapped) / used)])
