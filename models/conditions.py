"""Cutting conditions, and what is expected of an edge's life under them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Conditions:
    speed_m_min: float
    feed_mm_rev: float
    depth_mm: float
    diameter_mm: float | None = None


def spindle_rpm(speed_m_min: float, diameter_mm: float) -> float:
    return 1000 * speed_m_min / (math.pi * diameter_mm)


class ExpectedLife(NamedTuple):
    """A log-normal belief about a new edge's life to the wear limit."""

    median_min: float
    log_sd: float


LifePrior = Callable[[Conditions], ExpectedLife]
