"""The equations of Oraby's 1989 thesis, by its numbers, for EN19 steel and a GC435 insert."""

import math
from typing import NamedTuple

from models.conditions import Conditions, ExpectedLife, LifePrior
from models.life.factors import DEFAULT_LIMIT_MM, point_of
from models.life.interface import Scope
from models.life.predict import range_warnings
from models.wear.thesis import time_to_wear_min

MS2_PER_MV = 0.2 * 9.81
_LIFE_LOG_SD = 0.27  # (4.23)'s standard error, widened for its 24 tools and 6 terms
_TESTED_WEAR_MM = (0.08, 0.5)  # in round figures, of Oraby's cuts


def tested_scope() -> Scope:
    return Scope(
        factors=["speed", "feed", "depth"],
        ranges={"speed": (50, 206), "feed": (0.06, 0.6), "depth": (1.5, 3)},
        tools=24,
        limit_mm=DEFAULT_LIMIT_MM,
    )


def force_warnings(conditions: Conditions, wear_mm: float) -> list[str]:
    """The force equations keep Oraby's range, whichever model gives the life."""
    outside = range_warnings(tested_scope(), point_of(conditions))
    low, high = _TESTED_WEAR_MM
    if not low <= wear_mm <= high:
        outside.append(f"wear {wear_mm:g} mm is outside the fitted range ({low:g} to {high:g})")
    return [f"the force equations are out of range: {text}" for text in outside]


class PowerLaw(NamedTuple):
    constant: float
    speed: float
    feed: float
    depth: float
    time: float = 0.0
    wear: float = 0.0

    def at(self, conditions: Conditions, time_min: float = 1.0, wear_mm: float = 1.0) -> float:
        return (
            self.constant
            * math.pow(conditions.speed_m_min, self.speed)
            * math.pow(conditions.feed_mm_rev, self.feed)
            * math.pow(conditions.depth_mm, self.depth)
            * math.pow(time_min, self.time)
            * math.pow(wear_mm, self.wear)
        )

    def time_to(self, conditions: Conditions, value: float) -> float:
        return math.pow(value / self.at(conditions), 1 / self.time)


ZONE_WEAR_MM = {
    "nose": PowerLaw(8.873e-3, 0.559, 0.174, 0.159, 0.259),  # (5.12)
    "flank": PowerLaw(7.205e-3, 0.585, 0.145, 0.165, 0.226),  # (5.13)
    "notch": PowerLaw(9.08e-3, 0.506, 0.165, 0.325, 0.234),  # (5.14)
}
_NEW_FORCE_N = {
    "feed": PowerLaw(318.62, 0.0, 0.33, 1.062),  # (5.18)
    "cutting": PowerLaw(2344.9, -0.064, 0.729, 0.993),  # (5.19)
    "radial": PowerLaw(699.2, -0.146, 0.359, 0.88),  # (5.20)
    "thrust": PowerLaw(727.8, -0.109, 0.324, 0.998),  # (5.21)
}
# From chapter 5: the copies of (5.30) and (5.32) in chapter 7 are misprinted.
_WORN_FORCE_N = {
    "feed": PowerLaw(23861, -0.45, 0.235, 0.883, -0.154, 0.982),  # (5.29)
    "cutting": PowerLaw(8375, -0.18, 0.627, 0.884, -0.049, 0.342),  # (5.30)
    "radial": PowerLaw(86509, -0.526, 0.243, 0.44, -0.2, 1.27),  # (5.31)
    "thrust": PowerLaw(55354, -0.484, 0.236, 0.715, -0.173, 1.099),  # (5.32)
}
FORCES = tuple(_NEW_FORCE_N)


def new_force_n(role: str, conditions: Conditions) -> float:
    return _NEW_FORCE_N[role].at(conditions)


def worn_force_n(role: str, conditions: Conditions, time_min: float, wear_mm: float) -> float:
    """Never below the new edge's: the two were fitted apart, and cross at light wear."""
    worn = _WORN_FORCE_N[role].at(conditions, time_min, wear_mm) if time_min > 0 else 0.0
    return max(worn, new_force_n(role, conditions))


def initial_wear_mm(conditions: Conditions, diameter_mm: float) -> float:
    """(5.7): the wear of running in."""
    return PowerLaw(9.3e-3, 0.5133, 0.0059, -0.0597).at(conditions) * math.pow(diameter_mm, 0.0371)


def life_min(conditions: Conditions) -> float:
    """(4.33): to 0.25 mm of average wear."""
    v, f = math.log(conditions.speed_m_min), math.log(conditions.feed_mm_rev)
    d = math.log(conditions.depth_mm)
    return math.exp(-7.953 + 7.275 * v - 1.121 * v**2 - 0.371 * f**2 - 0.81 * d**2 - 0.4685 * v * f)


def nose_life_min(conditions: Conditions) -> float:
    """(5.17): to 0.25 mm of nose wear."""
    v, f = math.log(conditions.speed_m_min), math.log(conditions.feed_mm_rev)
    return math.exp(8.12 - 0.341 * v**2 - 0.33 * f**2 - 0.45 * v * f)


def life_prior(limit_mm: float = DEFAULT_LIMIT_MM) -> LifePrior:
    """(4.33), moved to another wear limit along the wear curve (5.15)."""
    anywhere = Conditions(1.0, 1.0, 1.0)
    life_ratio = time_to_wear_min(anywhere, limit_mm) / time_to_wear_min(anywhere, DEFAULT_LIMIT_MM)
    return lambda conditions: ExpectedLife(life_ratio * life_min(conditions), _LIFE_LOG_SD)


def initial_vibration_mv(conditions: Conditions, diameter_mm: float) -> float:
    """(6.1): a polynomial, which goes negative outside the tests."""
    v, f, d = conditions.speed_m_min, conditions.feed_mm_rev, conditions.depth_mm
    by_diameter = (0.153 - 2.4e-4 * v - 4.45e-4 * diameter_mm - 0.07 * f) * diameter_mm
    return 0.914 - 5.826 * d + (1.74e-4 * v - 0.108 * f + 0.036 * d) * v + by_diameter


def power_kw(conditions: Conditions, cutting_force_n: float) -> float:
    """(7.12), at the tool."""
    return cutting_force_n * conditions.speed_m_min / 60_000


def removal_rate_mm3_min(conditions: Conditions) -> float:
    """(7.11), whose printed constant of 100 should be 1000."""
    return 1000 * conditions.speed_m_min * conditions.feed_mm_rev * conditions.depth_mm
