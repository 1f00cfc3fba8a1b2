"""Finds cuts, counts the time in them, and averages their forces without entry and exit.

A cut begins when the load passes a threshold, and ends when it has stayed under a lower level for a
moment. Once the load stops rising, ticks wait in a queue for a second: an exit is known only when
it is over, and can then still be trimmed off. Ticks that leave the queue are averaged into a
LoadReading for each second, and a Cut at the end.
"""

import math
from collections import deque
from typing import NamedTuple

from dsp.calibration import Triple
from dsp.features import Cut, Feature, LoadReading, Tick
from dsp.options import CutOptions
from dsp.zero import mean_force

# Chosen by judgement, and tried on simulated entries and exits. Longer times and tighter ratios
# give cleaner readings, and fewer of them from short passes.
_MIN_CUT_S = 0.2  # anything shorter is a knock
_READING_S = 1.0  # wear is slow, and a second averages out run-out down to 60 rpm
_MIN_READING_S = 0.2  # for the remainder, when a cut ends
_PENDING_S = 1.0  # ticks wait this long, as an exit is known only once it is over
_RUB_SHARE = 0.1  # of the cut's force: the tool still rubs about this much after it has left
_RUB_S = 2.0  # for this long after an exit, rubbing opens no new cut
_EXIT_SHARE = 0.7  # of the threshold: the hysteresis
_LEVEL_RATIO = 1.02  # forces within this ratio count as level
_ENTRY_TICKS = 8  # the entry is over when the later half of these is level with the earlier
_STILL_RISING = 1.025  # from one second to the next: the entry is a long taper
_SHOULDER_RATIO = 1.1  # times the cut's force, just before its exit


class _Mean:
    def __init__(self) -> None:
        self.ticks = 0
        self.start_s = self.end_s = 0.0
        self._feed = self._cutting = self._radial = 0.0

    def add(self, tick: Tick) -> None:
        if not self.ticks:
            self.start_s = tick.start_s
        self.end_s = tick.end_s
        self.ticks += 1
        feed, cutting, radial = tick.force_n
        self._feed += feed
        self._cutting += cutting
        self._radial += radial

    def force_n(self) -> Triple:
        return self._feed / self.ticks, self._cutting / self.ticks, self._radial / self.ticks


class _Pending(NamedTuple):
    tick: Tick
    load_n: float
    cutting_s: float


class _OpenCut:
    def __init__(self, start_s: float) -> None:
        self.counted_to_s = start_s
        self.peak_n = 0.0
        self.settled = self.has_reading = False
        self.entry_loads_n: deque[float] = deque(maxlen=_ENTRY_TICKS)
        self.pending: deque[_Pending] = deque()
        self.whole, self.steady, self.reading = _Mean(), _Mean(), _Mean()
        self.reading_cutting_s = 0.0

    @property
    def length_s(self) -> float:
        return self.whole.end_s - self.whole.start_s


class CutTracker:
    def __init__(self, options: CutOptions) -> None:
        self.cutting_s = 0.0
        self.threshold = options.threshold_n  # in the load's own unit
        self._options = options
        self._cut: _OpenCut | None = None
        self._exit_n = options.threshold_n
        self._drift_n = 0.0  # with the cutting force gone, this much thrust is heat or rubbing
        self._left_at_s = -math.inf

    @property
    def in_cut(self) -> bool:
        return self._cut is not None

    @property
    def settled(self) -> bool:
        return self._cut is not None and self._cut.settled

    @property
    def length_s(self) -> float:
        return self._cut.length_s if self._cut else 0.0

    @property
    def began_s(self) -> float | None:
        return self._cut.whole.start_s if self._cut else None

    def push(self, tick: Tick, counts_as_time: bool = True) -> list[Feature]:
        load_n = math.hypot(*tick.force_n)
        cut, threshold_n = self._cut, self.threshold
        has_left = (load_n < self._exit_n and load_n < 2 * threshold_n) or (
            load_n < self._drift_n and abs(tick.force_n[1]) < _EXIT_SHARE * threshold_n
        )
        if cut is None:
            if load_n < threshold_n or (has_left and tick.end_s - self._left_at_s < _RUB_S):
                return []
            cut = self._cut = _OpenCut(tick.start_s)
        elif has_left:
            gone = tick.end_s - cut.whole.end_s >= self._options.min_air_s
            return self.close() if gone else []
        if load_n > cut.peak_n:
            cut.peak_n = load_n
            self._exit_n = min(max(_RUB_SHARE * load_n, _EXIT_SHARE * threshold_n), 2 * threshold_n)
            turning = abs(tick.force_n[1]) > 2 * threshold_n  # a drill has thrust alone
            self._drift_n = self._options.max_zero_n if turning else 0.0
        cut.whole.add(tick)
        found: list[Feature] = []
        if cut.length_s >= _MIN_CUT_S:
            if counts_as_time:
                self.cutting_s += tick.end_s - cut.counted_to_s
            cut.counted_to_s = tick.end_s
        if not cut.settled:
            cut.settled = self._entry_is_over(cut, load_n)
        elif tick.trusted:
            cut.pending.append(_Pending(tick, load_n, self.cutting_s))
            while tick.end_s - cut.pending[0].tick.end_s > _PENDING_S:
                found += self._commit(cut)
        else:
            cut.pending.clear()  # a fault is known only some time after it began
        return found

    def flush(self) -> list[Feature]:
        """Emit the pending ticks as a reading, before the edge or the conditions change."""
        cut = self._cut
        if cut is None:
            return []
        found: list[Feature] = []
        while cut.pending:
            found += self._commit(cut)
        if cut.reading.end_s - cut.reading.start_s >= _MIN_READING_S:
            cut.reading_cutting_s = self.cutting_s
            found.append(self._take_reading(cut))
        cut.reading = _Mean()
        return found

    def close(self) -> list[Feature]:
        cut = self._cut
        if cut is None:
            return []
        self._trim_exit(cut)
        found = self.flush()
        self._cut, self._left_at_s = None, cut.whole.end_s
        if cut.length_s >= _MIN_CUT_S:
            mean = cut.steady if cut.steady.ticks else cut.whole
            times_s = cut.whole.start_s, cut.whole.end_s
            found.append(Cut(*times_s, mean.force_n(), mean is cut.steady, self.cutting_s))
        return found

    def _entry_is_over(self, cut: _OpenCut, load_n: float) -> bool:
        cut.entry_loads_n.append(load_n)
        if cut.length_s < self._options.settle_s or len(cut.entry_loads_n) < _ENTRY_TICKS:
            return False
        loads_n, half = list(cut.entry_loads_n), _ENTRY_TICKS // 2
        return sum(loads_n[half:]) <= _LEVEL_RATIO * sum(loads_n[:half])

    @staticmethod
    def _trim_exit(cut: _OpenCut) -> None:
        pending = cut.pending
        floor_n = max((one.load_n for one in pending), default=0.0) / 2
        while len(pending) > 2 and pending[-1].load_n < max(
            floor_n, pending[-3].load_n / _LEVEL_RATIO
        ):
            pending.pop()
        if pending:
            so_far_n = math.hypot(*cut.steady.force_n()) if cut.steady.ticks else pending[0].load_n
            while pending and pending[-1].load_n > _SHOULDER_RATIO * so_far_n:
                pending.pop()
        if pending:
            pending.pop()

    def _commit(self, cut: _OpenCut) -> list[Feature]:
        tick, _, cut.reading_cutting_s = cut.pending.popleft()
        cut.steady.add(tick)
        cut.reading.add(tick)
        if cut.reading.end_s - cut.reading.start_s < _READING_S:
            return []
        if not cut.has_reading and len(cut.pending) >= _ENTRY_TICKS:
            next_n = math.hypot(*mean_force([one.tick.force_n for one in cut.pending]))
            if next_n > _STILL_RISING * math.hypot(*cut.reading.force_n()):
                cut.steady, cut.reading = _Mean(), _Mean()
                return []
        cut.has_reading = True
        return [self._take_reading(cut)]

    @staticmethod
    def _take_reading(cut: _OpenCut) -> LoadReading:
        mean, cut.reading = cut.reading, _Mean()
        return LoadReading(mean.start_s, mean.end_s, cut.reading_cutting_s, mean.force_n())
