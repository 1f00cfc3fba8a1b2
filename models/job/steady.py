"""Tells wear from a change of depth in load readings, where no part has been learnt.

Wear creeps, and raises the thrust more than the cutting force. A reading whose cutting force has
leapt, or runs up a taper, belongs to another depth and is withheld. If the new level lasts, the
rise so far is carried over to it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from models.job.frame import Ratios
from models.job.rise import Logs, looks_worn

__all__ = ["SteadyLevels"]

# Chosen by judgement. Larger steps let fast wear through, and take more changes of depth for wear.
_LEAP = 0.18  # ln of the cutting force, from one pass to the next
_WEAR_PER_S = 0.004  # faster than any edge that is not failing
_REPORTED_LEAP = 0.3  # beside what a reported change of feed or depth explains
_STRICT_AFTER_S = 60.0  # after a reading was withheld, only small steps pass for this long
_TAPER, _TAPER_S = 0.1, 30.0  # ln of the cutting force, and the time within one pass
_THRUST_LEAD = 0.05  # both thrust components over the cutting force: that is the edge failing
_LASTS_S = 20.0  # until a withheld level is the new one
_SAME = 0.06  # in ln of the force: levels this close are one
_FIRST_S = 3.0  # of readings, before a new edge is compared with the old one
_SMOOTHING_S = 3.0


@dataclass
class SteadyLevels:
    """One edge's. Each list is of feed, cutting and radial, as ln of the force."""

    new: Logs = field(default_factory=lambda: [None] * 3)  # with a new edge, at the present depth
    level: Logs = field(default_factory=lambda: [None] * 3)
    old_new: Logs | None = None  # those two of the edge before, until this one has been judged
    old_rise: Logs | None = None
    seconds: float = 0.0
    varied: bool = False  # a reading has been withheld
    carried: bool = False  # the level has moved for good, so only the rise is known
    looks_worn: bool = False
    leap: float = 0.0  # the next reading may lie this far off, and is then the new level
    stepped_at_s: float = 0.0
    withheld_at_s: float = -_STRICT_AFTER_S
    slow: float | None = None  # the main force within this pass
    other: Logs | None = None  # the level that is being withheld
    other_s: float = 0.0

    def successor(self) -> "SteadyLevels":
        if self.old_new is not None:  # this one never cut
            return SteadyLevels(old_new=self.old_new, old_rise=self.old_rise)
        return SteadyLevels(old_new=list(self.new), old_rise=self.log_rise())

    def log_rise(self) -> Logs:
        return [
            None if a is None or b is None else a - b
            for a, b in zip(self.level, self.new, strict=True)
        ]

    def over_new(self) -> Ratios:
        feed, cutting, radial = (None if log is None else math.exp(log) for log in self.log_rise())
        return feed, cutting, radial

    def end_pass(self) -> None:
        self.slow = None

    def expect_change(self, shifts: Sequence[float] | None) -> None:
        """Other conditions were told, which should move each force by about this much."""
        self.slow, self.leap = None, _REPORTED_LEAP if shifts else 99.0
        if not shifts or max(map(abs, shifts)) > _SAME:
            self.old_new = self.old_rise = None  # the old edge's levels no longer compare
        for logs in (self.new, self.level):
            logs[:] = [
                None if a is None else a + b for a, b in zip(logs, shifts or (0, 0, 0), strict=True)
            ]

    def take_rise(self, over_new: Ratios) -> None:
        """From a job, which knows better; readings go on from there if it ends."""
        self.carried, self.old_new, self.old_rise = True, None, None
        self.new = [
            None if level is None else level - math.log(ratio or 1.0)
            for level, ratio in zip(self.level, over_new, strict=True)
        ]

    def accepts(self, forces: Ratios, seconds: float) -> bool:
        logs = [None if force is None else math.log(max(abs(force), 1e-3)) for force in forces]
        main = next(axis for axis in (1, 0, 2) if logs[axis] is not None)
        now, before = logs[main] or 0.0, self.level[main]
        if before is None or abs(now - before) < self.leap:
            self._move_to(logs)
        elif not self._is_wear(logs, main, now - before):
            return self._withhold(logs, main, seconds)
        elif abs(now - before) > _SAME:
            self.stepped_at_s, self.level = self.seconds, list(logs)
        self.slow = now if self.slow is None else self.slow + (now - self.slow) * seconds / _TAPER_S
        self.other, self.other_s = None, 0.0
        share = min(seconds / _SMOOTHING_S, 1.0)
        self.level = [
            None if a is None or b is None else b + (a - b) * share
            for a, b in zip(logs, self.level, strict=True)
        ]
        self.seconds += seconds
        if self.seconds <= _FIRST_S + seconds and not self.looks_worn:
            self.new = list(self.level)
        if self.seconds >= _FIRST_S and self.old_new is not None:
            self._compare_with_old()
        return True

    def _is_wear(self, logs: Logs, main: int, change: float) -> bool:
        now = logs[main] or 0.0
        # Wear takes time; and once passes are known to differ, less is let through.
        leap = min(_SAME + _WEAR_PER_S * (self.seconds - self.stepped_at_s), _LEAP)
        leap = _SAME if self.seconds - self.withheld_at_s < _STRICT_AFTER_S else leap
        if abs(change) < leap and (self.slow is None or abs(now - self.slow) < _TAPER):
            return True
        others = [
            a - b
            for axis, (a, b) in enumerate(zip(logs, self.level, strict=True))
            if axis != main and a is not None and b is not None
        ]
        return (
            change > -_SAME and bool(others) and min(others) > max(change, 0.0) * 1.2 + _THRUST_LEAD
        )

    def _withhold(self, logs: Logs, main: int, seconds: float) -> bool:
        self.varied, self.withheld_at_s = True, self.seconds
        same = (
            self.other is not None and abs((logs[main] or 0.0) - (self.other[main] or 0.0)) < _SAME
        )
        self.other, self.other_s = (self.other, self.other_s + seconds) if same else (logs, seconds)
        if self.other_s < _LASTS_S:
            return False
        self._move_to(logs)
        self.carried = True
        return True

    def _move_to(self, logs: Logs) -> None:
        self.new = [
            None if log is None else log - (log_rise or 0.0)
            for log, log_rise in zip(logs, self.log_rise(), strict=True)
        ]
        self.level, self.leap, self.slow = list(logs), 0.0, None
        self.other, self.other_s = None, 0.0

    def _compare_with_old(self) -> None:
        old_new, old_rise = self.old_new or [], self.old_rise or []
        self.old_new = self.old_rise = None
        log_rise = [
            None if a is None or b is None else a - b
            for a, b in zip(self.level, old_new, strict=True)
        ]
        alike = all(
            abs(a - b) < _LEAP
            for a, b in zip(log_rise, old_rise, strict=True)
            if a is not None and b is not None
        )
        if alike and looks_worn(log_rise, old_rise):
            self.new, self.looks_worn, self.carried = old_new, True, True
