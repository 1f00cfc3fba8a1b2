"""What an edge's life depends on, and what is typical of carbide before any test is run."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from models.conditions import Conditions

Factor = Literal["speed", "feed", "depth", "wear"]
Point = Mapping[Factor, float]

UNITS: dict[Factor, str] = {"speed": "m/min", "feed": "mm/rev", "depth": "mm", "wear": "mm"}
SYMBOLS: dict[Factor, str] = {"speed": "V", "feed": "f", "depth": "d", "wear": "VB"}
DEFAULT_LIMIT_MM = 0.25
Z90 = 1.6448536269514722  # half a 90% normal interval, in standard deviations


class Gaussian(NamedTuple):
    mean: float
    sd: float


# Life goes as factor ** exponent. Taylor's n of 0.2 to 0.5 for carbide is a speed exponent of -5
# to -2; feed matters less than speed, and depth less again.
TYPICAL_EXPONENTS: dict[Factor, Gaussian] = {
    "speed": Gaussian(-3.0, 1.5),
    "feed": Gaussian(-1.0, 0.8),
    "depth": Gaussian(-0.5, 0.8),
    "wear": Gaussian(2.0, 1.5),
}


def point_of(conditions: Conditions) -> dict[Factor, float]:
    return {
        "speed": conditions.speed_m_min,
        "feed": conditions.feed_mm_rev,
        "depth": conditions.depth_mm,
    }


# Released names.
Belief = Gaussian
