"""How far each edge's forces have risen over a new edge's, with the blank's hardness taken out.

Hardness moves every tool's forces together, and all three forces alike. So thrust that outruns
the cutting force counts at once, and the rest at the end of the part, when the tools can be
compared (hardness.py).
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from statistics import median
from typing import Any

from models.job.frame import Ratios
from models.wear.stored import rebuild

__all__ = ["EdgeRise", "looks_worn", "shared_change"]

# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md. Higher values are steadier,
# and see wear later.
_RECENT_S = 15.0  # of cutting: older passes fade at this rate
_LAST_PART_WEIGHT = 150.0  # that of 1.5 s of a pass whose level scatters by 10%
_SMOOTHING = 0.7  # of a tool's own change, what is still left after each part
_WORN = 0.08  # less than this, an old edge cannot be told from a new one
# An edge is measured from its first part, which may have read low. So for its next few parts, only
# a rise beyond the scatter of one blank is held against the edge that follows it.
_UNSURE_PARTS, _SURELY_WORN = 3, 0.2
_STILL_WORN = 0.6  # of the old edge's rise

_LAST_PART_KEY = "settled"  # in the stored state

Logs = list[float | None]


@dataclass
class EdgeRise:
    """Each `Logs` is the log rise of the feed, the cutting and the radial force."""

    edge: str
    last_part: Logs = field(default_factory=lambda: [None] * 3)  # as it ended, less its hardness
    before: Logs | None = None  # the old edge's, until the new one has made its first part
    recent: Logs = field(default_factory=lambda: [None] * 3)  # hardness is still in these
    weights: list[float] = field(default_factory=lambda: [0.0] * 3)
    unsure_parts: int = 0
    over_smoothed: float = 0.0  # how far `last_part` lies above its running mean

    @classmethod
    def restore(cls, stored: dict[str, Any]) -> "EdgeRise":
        fields = {"last_part" if key == _LAST_PART_KEY else key: v for key, v in stored.items()}
        return rebuild(cls, fields, "an edge's rise")

    def dump(self) -> dict[str, Any]:
        return {_LAST_PART_KEY if key == "last_part" else key: v for key, v in asdict(self).items()}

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
        is_sure = not self.unsure_parts or max(log or 0.0 for log in self.last_part) > _SURELY_WORN
        return list(self.last_part) if is_sure else [None] * 3

    def end_part(self, logs: Logs, is_baseline: bool) -> None:
        """If the part `is_baseline`, the rise is measured from it."""
        self.last_part = [None if log is None else 0.0 for log in logs] if is_baseline else logs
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
            else (self.recent[axis] or 0.0) - (self.last_part[axis] or 0.0) - batch
        )

    def less(self, hardness: float) -> Logs:
        """A part that has shown only passes that scatter moves the rise only part of the way."""
        logs = list(self.last_part)
        for axis, (log, old) in enumerate(zip(self.recent, self.last_part, strict=True)):
            if log is not None:
                held = _LAST_PART_WEIGHT / (_LAST_PART_WEIGHT + self.weights[axis])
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
