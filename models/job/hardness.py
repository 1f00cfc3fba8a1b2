"""Tells the hardness of the blanks from wear, in what all of a job's tools share.

Blanks scatter about their batch's mean, and a new batch is a leap that lasts. Wear is slow, so a
share of whatever else the tools have in common is kept as wear after each part. A leap is on trial
for some parts before it counts: one hard blank after a soft one is as large, and every false batch
would stay in the wear for the rest of the edge's life.
"""

from dataclasses import dataclass, field
from statistics import fmean

import numpy as np

__all__ = ["Hardness"]

# Chosen by judgement, and tried on simulated series of blanks (docs/jobs.md). Taking more for
# hardness gives fewer early changes, and sees wear that all tools share later.
_KEPT_AS_WEAR = 0.2  # in each part
_LEAP, _LEAP_SDS = 0.06, 2.5  # at least; blanks of one batch scatter by 2 or 3%
_MEAN_PARTS = 5  # tell a batch's mean
_RECENT_PARTS = 10


@dataclass
class Hardness:
    """Each value is ln of what it does to every tool's forces."""

    batch: float = 0.0  # with a leap that is on trial
    recent: list[float] = field(default_factory=list)  # the blanks before that
    on_trial: list[float] = field(default_factory=list)

    def of_part(self, shared: float, parts: int) -> float:
        """Takes what the tools share in this part, over `batch`, and the parts before it."""
        blank = self.batch + shared
        if self._is_on_trial(blank):
            return blank
        self.recent = [*self.recent, blank][-_RECENT_PARTS:]
        if parts < _MEAN_PARTS:
            self.batch += (blank - self.batch) / (parts + 1)
            return blank
        return blank - _KEPT_AS_WEAR * (blank - self.batch)

    def _is_on_trial(self, blank: float) -> bool:
        tried, self.on_trial = self.on_trial, []
        if tried:
            self.batch -= fmean(tried) - fmean(self.recent)
        # A real batch may come while a false one is on trial.
        last, least = (tried, 2 * _LEAP) if tried else (self.recent, _LEAP)
        if tried and (leap := self._leap([*tried, blank])):
            blanks = [*tried, blank]
        elif last and abs(blank - last[-1]) > least and (leap := self._leap([blank])):
            blanks = [blank]
        else:
            return False
        self.batch += leap
        if len(blanks) < _MEAN_PARTS:
            self.on_trial = blanks
        else:
            self.recent = [one + leap for one in self.recent]
        return bool(self.on_trial)

    def _leap(self, blanks: list[float]) -> float | None:
        """None if it is within the scatter, has gone again, or keeps growing as wear does."""
        before = fmean(self.recent)
        leap = fmean(blanks) - before
        if abs(leap) <= max(_LEAP, _LEAP_SDS * float(np.std(self.recent))):
            return None
        is_level = all(0.5 < (one - before) / leap < 1.5 for one in (blanks[0], blanks[-1]))
        return leap if is_level else None
