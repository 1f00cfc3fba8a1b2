"""What every wear estimator takes and gives.

An estimator belongs to one edge. It takes Observations in order of cutting time, and microscope
readings, and answers each with an Estimate.
"""

from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from models.conditions import Conditions

WearState = Literal["ok", "warn", "change", "broken"]


@dataclass(frozen=True)
class Observation:
    """Steady cutting since the last observation. None stands for a missing value."""

    time_min: float  # the edge's cutting time at the end of it
    conditions: Conditions | None
    feed_force_n: float | None
    cutting_force_n: float | None
    radial_force_n: float | None
    amplitude_mv: float | None = None
    # Feed, cutting and radial force, each over that of the same passes with a new edge. A job
    # gives these in place of forces: its passes differ in depth, so their levels say nothing.
    force_over_new: tuple[float | None, float | None, float | None] | None = None
    spindle_power_kw: float | None = None
    spindle_current_a: float | None = None
    spindle_load_pct: float | None = None


@dataclass(frozen=True)
class Estimate:
    """Intervals are 90%. None means that the estimator makes no claim."""

    state: WearState
    reason: str  # one sentence, for the operator
    method: str  # what made it: "fused", "teach-in", or a thesis model's name
    limit_mm: float | None = None
    wear_mm: float | None = None
    wear_low_mm: float | None = None
    wear_high_mm: float | None = None
    remaining_min: float | None = None
    remaining_low_min: float | None = None
    remaining_high_min: float | None = None
    outside_profile: str | None = None  # what lies outside the fitted range, in words
    force_rise: float | None = None  # since the edge was new; 0.5 is 50%
    amplitude_min_mv: float | None = None  # the lowest smoothed amplitude so far
    minimum_at_min: float | None = None  # cutting time of the minimum, once it is confirmed
    thesis_mm: dict[str, float | None] = field(default_factory=dict)  # by model name
    why_no_evidence: str | None = None  # "ok" then means nothing


class Estimator(Protocol):
    """One edge's causal, deterministic estimator."""

    def update(self, observation: Observation) -> Estimate: ...

    def measure(self, time_min: float, wear_mm: float) -> Estimate:
        """Take a microscope reading. It may lower the state as well as raise it."""

    def current(self, conditions: Conditions | None) -> Estimate:
        """The estimate if cutting goes on under these conditions; works on a new edge too.

        Asking changes nothing.
        """

    def dump(self) -> dict[str, Any]:
        """Versioned JSON data, from which the estimator restores exactly."""
