"""Chipping, by the two signs in sections 5.3 and 6.4.3 of Oraby's 1989 thesis.

Either feed and radial force step up and stay up, by less than in a breakage, or a burst of
vibration comes with a drop in force. A sliding window of ticks is split into before, change and
after, and the outer two are compared. So a chip is named about a second late, once it is clear that
the tool is still in the cut.
"""

import math
from collections import deque

from dsp.breakage import thrust_ratio as _ratio
from dsp.features import SuddenEvent, Tick
from dsp.guard import Guard, TickContext
from dsp.options import SuddenOptions
from dsp.spectrum import PowerSpectrum
from dsp.zero import mean_force

# The signs are Oraby's. The numbers are chosen by judgement and were tried on simulated signals
# only: stricter ones mean fewer false alarms, and more small chips missed.
_BEFORE_TICKS, _CHANGE_TICKS, _AFTER_TICKS = 12, 6, 14  # 0.6, 0.3 and 0.7 s
_EVERY_TICKS = 4  # the window is judged this often, to save time
_RATIO_SHARE = 0.5  # of the rise, which the ratio must show in every single tick
_NEAR_TICKS = 3  # on each side of the change
_ABRUPT = 0.7  # the share of the rise that falls within the change; a ramp puts half of it there
_DROP = 0.88  # of the lowest force before
_STILL_CUTTING = 0.5  # of the force before: under it the cut is interrupted, or over
_BURST = 3.0  # times the largest swing of the second before
_BURST_SPECTRA = 5  # one second
_BURST_SLACK_S = 0.25  # a spectrum dates a burst only this closely


def _mean_ratio(ticks: list[Tick]) -> float:
    return sum(map(_ratio, ticks)) / len(ticks)


class ChippingDetector:
    def __init__(self, options: SuddenOptions) -> None:
        self._rise = options.chipping_rise
        self._ticks: deque[Tick] = deque(maxlen=_BEFORE_TICKS + _CHANGE_TICKS + _AFTER_TICKS)
        self._swings: deque[float] = deque(maxlen=_BURST_SPECTRA)
        self._burst_at_s = -math.inf
        self._count = 0

    def reset(self) -> None:
        self._ticks.clear()
        self._swings.clear()
        self._burst_at_s = -math.inf

    def push_vibration(self, swing: float, at_s: float) -> None:
        """Takes the peak-to-peak vibration of one spectrum of steady cutting."""
        if len(self._swings) >= _BURST_SPECTRA - 2 and swing > _BURST * max(self._swings):
            self._burst_at_s = at_s
        self._swings.append(swing)

    def push(self, tick: Tick) -> list[SuddenEvent]:
        self._ticks.append(tick)
        self._count += 1
        if self._count % _EVERY_TICKS or len(self._ticks) != self._ticks.maxlen:
            return []
        began_s = self._ticks[_BEFORE_TICKS].start_s
        reason = None
        if _ratio(tick) > _ratio(self._ticks[0]) * (1 + _RATIO_SHARE * self._rise):
            reason = self._step(list(self._ticks))
        ended_s = self._ticks[_BEFORE_TICKS + _CHANGE_TICKS].start_s
        if not reason and began_s - _BURST_SLACK_S <= self._burst_at_s <= ended_s + _BURST_SLACK_S:
            reason = self._drop(list(self._ticks))
        if not reason:
            return []
        self.reset()
        return [SuddenEvent("chipping", tick.end_s, reason)]

    def _step(self, ticks: list[Tick]) -> str | None:
        before, after = ticks[:_BEFORE_TICKS], ticks[-_AFTER_TICKS:]
        if min(map(_ratio, after)) < max(map(_ratio, before)) * (1 + _RATIO_SHARE * self._rise):
            return None
        near = _mean_ratio(after[:_NEAR_TICKS]) - _mean_ratio(before[-_NEAR_TICKS:])
        if near < _ABRUPT * (_mean_ratio(after) - _mean_ratio(before)):
            return None
        was_n, is_n = (min(tick.least_cutting_n for tick in part) for part in (before, after))
        if is_n < _STILL_CUTTING * was_n:
            return None  # the cut has become interrupted, and its impacts raise the means
        old_n = mean_force([tick.force_n for tick in before])
        new_n = mean_force([tick.force_n for tick in after])
        feed, cutting, radial = (
            abs(new) / max(abs(old), 1.0) - 1 for old, new in zip(old_n, new_n, strict=True)
        )
        # A deeper cut also raises the ratio, but only by raising the cutting force a good deal.
        if min(feed, radial) < self._rise or cutting > min(feed, radial) / 2:
            return None
        return f"Feed force stepped up by {feed:.0%} and radial force by {radial:.0%}."

    @staticmethod
    def _drop(ticks: list[Tick]) -> str | None:
        loads_n = [abs(tick.force_n[1]) for tick in ticks]
        before_n = sum(loads_n[:_BEFORE_TICKS]) / _BEFORE_TICKS
        lowest_n = min(loads_n[_BEFORE_TICKS:])
        interrupted = min(tick.least_cutting_n for tick in ticks) < _STILL_CUTTING * before_n
        leaving = loads_n[-1] < 0.95 * loads_n[-_AFTER_TICKS // 2]
        if interrupted or leaving or lowest_n > _DROP * min(loads_n[:_BEFORE_TICKS]):
            return None
        return f"A burst of vibration came with a {1 - lowest_n / before_n:.0%} drop in force."

    # Released names.
    forget = reset


class ChippingGuard(Guard):
    name = "chipping"
    needs = ({"feed"}, {"cutting"}, {"radial"})
    needs_words = "all three forces"

    def __init__(self, options: SuddenOptions) -> None:
        self._detector = ChippingDetector(options)
        self._steady_since_s = math.inf

    def push(self, context: TickContext) -> list[SuddenEvent]:
        if context.settled and context.tick.trusted:
            if context.tick.start_s < self._steady_since_s:
                self._steady_since_s = context.tick.start_s
            return self._detector.push(context.tick)
        if self._steady_since_s < math.inf:
            self.reset()
        return []

    def push_spectrum(self, spectrum: PowerSpectrum, is_vibration: bool) -> list[SuddenEvent]:
        if is_vibration and spectrum.start_s >= self._steady_since_s:
            swing = max(map(float.__sub__, spectrum.highs, spectrum.lows))
            self._detector.push_vibration(swing, (spectrum.start_s + spectrum.end_s) / 2)
        return []

    def reset(self) -> None:
        self._detector.reset()
        self._steady_since_s = math.inf

    def why_off(self) -> str | None:
        return "the cut is not steady yet" if self._steady_since_s == math.inf else None
