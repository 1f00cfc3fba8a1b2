"""How far each edge's forces have risen over a new edge's, with the blank's hardness taken out.

Hardness moves every tool's forces together, and all three forces alike. So thrust that outruns
the cutting force counts at once, and the rest at the end of the part, when the tools can be
compared (hardness.py).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

from models.job.frame import Ratios

__all__ = ["EdgeRise", "looks_worn", "shared_change"]

# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md. Higher values are steadier,
# and see wear later.
_RECENT_S = 15.0  # of cutting: older passes fade at this rate
_SETTLED_WEIGHT = 150.0  # that of 1.5 s of a pass whose level scatters by 10%
_SMOOTHING = 0.7  # of a tool's own change, what is still left after each part
_WORN = 0.08  # less than this, an old edge cannot be told from a new one
# An edge is measured from its first part, which may have read low. So for its next few parts, only
# a rise beyond the scatter of one blank is held against the edge that follows it.
_UNSURE_PARTS, _SURELY_WORN = 3, 0.2
_STILL_WORN = 0.6  # of the old edge's rise

Logs = list[float | None]


@dataclass
class EdgeRise:
    """Each list is of feed, cutting and radial, as ln of the force over a new edge's."""

    edge: str
    settled: Logs = field(default_factory=lambda: [None] * 3)  # at the end of the last part
    before: Logs | None = None  # the old edge's, until the new one has made its first part
    recent: Logs = field(default_factory=lambda: [None] * 3)  # hardness is still in these
    weights: list[float] = field(default_factory=lambda: [0.0] * 3)
    unsure_parts: int = 0
    over_smoothed: float = 0.0  # how far `settled` lies above its running mean

    def add(self, logs: Ratios, weight: float, seconds: float) -> None:
        for axis, log in enumerate(logs):
            self.weights[axis] *= math.exp(-seconds / _RECENT_S)
            if log is not None:
                self.weights[axis] += weight
                mean = self.recent[axis] or 0.0
                self.recent[axis] = mean + (log - mean) * weight / self.weights[axis]

    @property
    def for_next_edge(self) -> Logs:
        """The rise that the next edge must not have kept."""
        if self.before is not None:
            return self.before
        is_sure = not self.unsure_parts or max(log or 0.0 for log in self.settled) > _SURELY_WORN
        return list(self.settled) if is_sure else [None] * 3

    def settle(self, logs: Logs, is_baseline: bool) -> None:
        """At the end of a part. If that `is_baseline`, the rise is measured from it."""
        self.settled = [None if log is None else 0.0 for log in logs] if is_baseline else logs
        self.unsure_parts = _UNSURE_PARTS if is_baseline else max(self.unsure_parts - 1, 0)
        self.before = None

    def begin_part(self) -> None:
        self.recent, self.weights = [None] * 3, [0.0] * 3

    @property
    def main_axis(self) -> int | None:
        """The force that wear moves least, of those that this part has shown."""
        return next((axis for axis in (1, 0, 2) if self.recent[axis] is not None), None)

    def unexplained(self, batch: float) -> float | None:
        """How far this part's level lies from the last part's wear and the batch's hardness."""
        axis = self.main_axis
        return (
            None
            if axis is None
            else (self.recent[axis] or 0.0) - (self.settled[axis] or 0.0) - batch
        )

    def less(self, hardness: float) -> Logs:
        """A part that has shown only passes that scatter moves the rise only part of the way."""
        logs = list(self.settled)
        for axis, (log, old) in enumerate(zip(self.recent, self.settled, strict=True)):
            if log is not None:
                held = _SETTLED_WEIGHT / (_SETTLED_WEIGHT + self.weights[axis])
                logs[axis] = log - hardness + (0 if old is None else held * (old - log + hardness))
        return logs


def shared_change(rises: Sequence[EdgeRise], batch: float) -> float:
    """What the tools of a part have in common, over the batch's hardness. Call it once a part.

    Each is measured from its smoothed rise: from the last part's, the noise would add up.
    """
    changes = [(rise.unexplained(batch) or 0.0) + rise.over_smoothed for rise in rises]
    shared = median(changes) if len(changes) > 2 else min(max(0.0, min(changes)), max(changes))
    for rise, change in zip(rises, changes, strict=True):
        rise.over_smoothed = _SMOOTHING * (change - shared)
    return shared


def looks_worn(now: Logs, before: Logs) -> bool:
    """Whether an edge that was entered as new has kept most of the old one's rise."""
    pairs = [(old, new) for old, new in zip(before, now, strict=True) if old and new is not None]
    old, new = max(pairs, default=(0.0, 0.0))
    return old >= _WORN and new >= _STILL_WORN * old
