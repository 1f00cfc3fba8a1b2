"""The level of a signal with no cut, which moves as the spindle warms up or changes speed.

The idle level is always a plateau. One that is lower than the idle level is taken at once. A
higher one is a cut, unless the signal has just fallen most of the way back to it: a spindle that
speeds up overshoots its new level, and an entry does not.
"""

import math
from collections import deque
from typing import NamedTuple

__all__ = ["Excursion", "IdleTracker"]

# Chosen by judgement, and tried on a simulated spindle only. An idle level that is renewed more
# readily follows speed changes better, and may swallow a light cut.
SPIKE_S = 0.45  # a shorter excursion, with the plateau that ends it, is no cut
_PLATEAU_S = 0.15  # the air between a speed change and the entry may be no longer
_PLATEAU_TICKS = 3  # at least, for slow meters
_PEAK_S = 1.0  # an overshoot is over within this long of its peak
_OVERSHOOT_RATIO = 2.0  # the fall from the peak, over the plateau's own rise
_DRIFT_PER_S = 0.1  # of the threshold: anything faster is a gentle entry
_NOISE_FACTOR = 9.0  # the threshold over the median step between ticks, which is about one sd
_NOISE_STEP = 1.02  # by which that median is nudged up or down at each tick
_FIRST_TICKS = 10  # give its first value


class Excursion(NamedTuple):
    """From leaving the idle level until the next plateau has been taken for it."""

    start_s: float
    end_s: float
    area: float  # above the old idle level, in the signal's unit times seconds
    shift: float  # of the idle level


class IdleTracker:
    def __init__(self, tick_s: float, least_threshold: float, idle_share: float) -> None:
        """The threshold of a cut is at least `idle_share` of the idle level."""
        self.level: float | None = None
        self.threshold = self._least = least_threshold
        self.left_at_s: float | None = None  # while an excursion lasts
        self._tick_s, self._idle_share = tick_s, idle_share
        self._recent: deque[float] = deque(maxlen=max(round(_PLATEAU_S / tick_s), _PLATEAU_TICKS))
        self._peaks: deque[float] = deque(maxlen=round(_PEAK_S / tick_s) + _PLATEAU_TICKS)
        self._first_steps: list[float] = []
        self._noise = self._area = 0.0
        self._quiet_s = 0.0  # when the signal was last at the idle level
        self._dip: tuple[float, float] | None = None  # its time, and the area before it

    @property
    def known(self) -> bool:
        """Until the noise has been measured, a run-up may pass for a series of plateaus."""
        return self.level is not None and len(self._first_steps) == _FIRST_TICKS

    def plateau(self) -> float | None:
        recent = self._recent
        if len(recent) != recent.maxlen or max(recent) - min(recent) > self.threshold / 2:
            return None
        return sum(recent) / len(recent)

    def push(self, value: float, at_s: float, ceiling: float, any_below: float) -> Excursion | None:
        """No plateau above `ceiling` is idle, and every one under `any_below` is."""
        self._follow_noise(value)
        self._recent.append(value)
        self._peaks.append(value)
        plateau = self.plateau()
        if self.level is None:
            self.level = plateau
            return None
        near = self.threshold / 2
        if self.left_at_s is None and abs(value - self.level) > near:
            self.left_at_s, self._area = at_s - self._tick_s, 0.0
        self._area += (value - self.level) * self._tick_s
        if abs(value - self.level) < self.threshold:
            if self.left_at_s is not None and at_s - self._quiet_s > SPIKE_S:
                self._dip = at_s, self._area
            self._quiet_s = at_s
        if plateau is None:
            return None
        rise = plateau - self.level
        if self.left_at_s is None:
            self.level += min(rise, _DRIFT_PER_S * self.threshold * self._tick_s)
            return None
        overshot = (
            plateau < ceiling and max(self._peaks) - plateau > _OVERSHOOT_RATIO * rise + 2 * near
        )
        if not (rise < near or overshot or plateau < any_below):
            return None
        excursion = Excursion(self.left_at_s, at_s, self._area, rise)
        self.take(plateau)
        return excursion

    def leave_out_cut(self, before_s: float) -> None:
        """If a cut had ended by then, with too little air for a plateau, begin at its end."""
        if self._dip and self._dip[0] <= before_s:
            (self.left_at_s, area), self._dip = self._dip, None
            self._area -= area

    def take(self, level: float | None) -> None:
        self.level, self.left_at_s, self._dip = level, None, None
        self._peaks.clear()

    def _follow_noise(self, value: float) -> None:
        if not self._recent:
            return
        step = abs(value - self._recent[-1])
        if len(self._first_steps) < _FIRST_TICKS:
            self._first_steps.append(step)
            self._noise = sorted(self._first_steps)[len(self._first_steps) // 2]
        elif self.left_at_s is None or self.level is None or value < self.level:
            floor = self._least / _NOISE_FACTOR / 2
            self._noise = max(
                self._noise * _NOISE_STEP ** math.copysign(1, step - self._noise), floor
            )
        share = self._idle_share * abs(self.level or 0.0)
        self.threshold = max(self._least, _NOISE_FACTOR * self._noise, share)
