"""The wear equations of Oraby's 1989 thesis, with its numbering and its printed coefficients.

Each is a power law that he fitted to EN19 steel and a GC435 insert, and holds for no other pair.
models/data/README.md has the reference and the errata.
"""

import math

from models.conditions import Conditions


def average_wear_mm(conditions: Conditions, radial_n: float, cutting_n: float) -> float:
    """(5.65): average wear from the ratio of radial to cutting force."""
    start = 0.132 * math.pow(conditions.feed_mm_rev, 0.58) * math.pow(conditions.depth_mm, 0.35)
    return start + 0.35 * math.pow(radial_n / cutting_n, 1.147)


def nose_wear_mm(conditions: Conditions, radial_n: float, cutting_n: float) -> float:
    """(5.66): nose wear from the same ratio."""
    start = 0.255 * math.pow(conditions.feed_mm_rev, 0.96) * math.pow(conditions.depth_mm, 0.23)
    return start + 0.48 * math.pow(radial_n / cutting_n, 1.321)


def vibration_wear_mm(
    conditions: Conditions, time_min: float, thrust_n: float, amplitude_ratio: float
) -> float:
    """(6.8): nose wear from thrust, time, and the amplitude over its value when new."""
    return (
        2.8e-3
        * math.pow(amplitude_ratio, 0.017)
        * math.pow(thrust_n, 0.846)
        * math.pow(time_min / 100, 0.194)
        * math.pow(conditions.speed_m_min / 100, 0.339)
        * math.pow(conditions.feed_mm_rev, 0.053)
        * math.pow(conditions.depth_mm, -1.005)
    )


def time_wear_mm(conditions: Conditions, time_min: float) -> float:
    """(5.15): average wear from the conditions and time alone."""
    return _first_minute_mm(conditions) * math.pow(time_min, 0.245)


def time_to_wear_min(conditions: Conditions, wear_mm: float) -> float:
    """(5.15) solved for time."""
    return math.pow(wear_mm / _first_minute_mm(conditions), 1 / 0.245)


def _first_minute_mm(conditions: Conditions) -> float:
    return (
        7.62e-3
        * math.pow(conditions.speed_m_min, 0.577)
        * math.pow(conditions.feed_mm_rev, 0.168)
        * math.pow(conditions.depth_mm, 0.248)
    )
