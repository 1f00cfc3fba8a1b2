"""Finds where in a remembered tool call the lathe is now.

With X and Z from the control, that is the nearest place on the remembered path. With no X and Z,
every frame of the memory is a hypothesis: each moves on at any pace that an override allows, and
is dropped when the load has not fitted it for a moment. Entries and exits leave few.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.job.band import Band
from models.job.frame import JobFrame
from models.job.memory import FEEDING, LINE, PLACE, Array, CallMemory

__all__ = ["Location", "PathLocator", "TimingLocator", "has_path"]

# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md. More tolerance keeps the
# place through overrides and offsets, and notices a missing cut or an edit later.
_ON_PATH_MM = 0.3  # wear offsets move the path by less, and an edited depth of cut by more
_MM_PER_FRAME = 0.003  # of two places that fit alike, the one that keeps time wins
_OTHER_MOVE_MM = 0.25  # for a feed move, to a place that was passed in a rapid
_OTHER_LINE_MM = 0.1
_FROZEN = 1.5  # times as long as a reported place usually stands in a feed move
_BACKWARD = 3  # times as dear: pecks and spring passes follow one path several times
_JUMP_FRAMES = 20  # a longer jump within the memory counts as misfit
_SLOWEST_IN_AIR = 2 / 3  # paces are over the memory's
_SLOWEST_IN_CUT = 1 / 3  # a slower feed takes so little load that its cut counts as missing
_FASTEST_IN_CUT, _FASTEST_IF_HEAVIER = 1.25, 1.55
_HEAVIER = 1.2  # times the usual load: the feed may have been turned up
_DROPPED, _GONE = 2.5, 100.0  # misfitting frames, beyond those of the best hypothesis
_FALSE_ENTRY_S = 1.0  # a longer load may be a pass that ended short, though the idle level moved
_RECOVERY = 0.25  # of a misfitting frame, taken off for each one that fits


class Location(NamedTuple):
    frame: int  # the likeliest frame of the memory
    possible: int | NDArray[np.intp]
    fits: bool
    misfit: float = 0.0  # for choosing between tool calls

    def most(self, values: Array) -> float:
        """Of the values at the frames that are possible."""
        at = self.possible
        return values.item(at) if isinstance(at, int) else float(values[at].max())

    def least(self, values: Array) -> float:
        at = self.possible
        return values.item(at) if isinstance(at, int) else float(values[at].min())


def has_path(memory: CallMemory) -> bool:
    places = memory.control[:, PLACE]
    return bool(np.isfinite(places).all() and np.ptp(places, axis=0).max() > 1)


class PathLocator:
    def __init__(self, memory: CallMemory, band: Band) -> None:
        feeds = memory.control[:, FEEDING] == 1
        # With a sensor that lags the control, a cut's load lasts into the rapid move after it.
        in_cut = (band.low > 0) & (memory.control[:, FEEDING] != 0)
        self._feed_begins = in_cut | (feeds & ~np.roll(feeds, 1))
        self._in_cut = in_cut
        places = memory.control[:, PLACE]
        # Between two reports the tool may be anywhere in the box that they span.
        fresh = np.concatenate([[True], (places[1:] != places[:-1]).any(axis=1)])
        reports, report = places[fresh], np.cumsum(fresh) - 1
        near = [reports[np.clip(report + side, 0, len(reports) - 1)] for side in (-1, 0, 1)]
        lows, highs = np.minimum.reduce(near), np.maximum.reduce(near)
        self._middles = ((lows + highs) / 2).T.copy()
        # And one more step beyond it, since no two parts are reported at the same places.
        steps = np.minimum(np.abs(near[0] - near[1]), np.abs(near[2] - near[1]))
        self._halves = ((highs - lows) / 2 + steps).T.copy()
        stands = np.sort(np.bincount(report, feeds))
        self._usual_stand = max(stands.item(-1 - len(stands) // 20), 1)  # all but a dwell's frames
        self.is_frozen = False  # the tool feeds or cuts and yet goes nowhere: the reports hang
        self._stood = 0
        self._place_mm: tuple[float, float] | None = None
        self._lines = memory.control[:, LINE]
        self._in_rapid = _OTHER_MOVE_MM * (memory.control[:, FEEDING] == 0)
        ahead = np.arange(-len(memory), len(memory) + 1)
        self._lateness = _MM_PER_FRAME * np.maximum(ahead, -_BACKWARD * ahead)
        self._rows = np.column_stack([*self._middles, *self._halves, self._in_rapid, self._lines])
        self._index = -1
        self._fed = False  # since the last rapid move
        self._seen: object = None
        self._line: int | None = None
        self._other_line = np.zeros(len(memory))
        self._distance = np.zeros(len(memory))

    def push(self, frame: JobFrame, loads: tuple[Array | float, Array | float]) -> Location:
        self._time_stand(frame)
        count, expected = len(self._distance), self._index + 1
        if frame.place_mm is None or frame.feeding is False:
            if self._fed and self._has_left(frame):
                # The last reports of a pass may fall anywhere short of its end.
                self._fed = False
                while expected < count and self._in_cut[expected]:
                    self._index, expected = expected, expected + 1
            # A rapid move comes from anywhere, so it only lets time pass, up to the next feed.
            waits = expected == count or (expected > 0 and self._feed_begins[expected])
            index = self._index = self._index if waits else expected
            return Location(index, index, frame.place_mm is not None)
        if expected < count and self._costs_nothing(expected, frame.place_mm, frame.line):
            self._index, self._fed = expected, self._in_cut.item(expected)
            return Location(expected, expected, True)
        if frame.place_mm != self._seen:
            self._seen = frame.place_mm
            outside = np.abs(self._middles - np.array(frame.place_mm)[:, None])
            outside -= self._halves
            np.maximum(outside, 0.0, out=outside)
            outside *= outside
            self._distance = np.sqrt(outside[0] + outside[1]) + self._in_rapid  # `hypot` is slow
        cost = self._distance + self._lateness[count - expected : 2 * count - expected]
        if frame.line is not None:
            if frame.line != self._line:
                self._line = frame.line
                self._other_line = _OTHER_LINE_MM * (self._lines != frame.line)
            cost += self._other_line
        index = self._index = int(cost.argmin())
        fits = bool(self._distance[index] <= _ON_PATH_MM)
        self._fed = fits and bool(self._in_cut[index])
        jump = max(abs(index - expected) / _JUMP_FRAMES - 1, 0.0)
        return Location(index, index, fits, jump + (not fits))

    def _time_stand(self, frame: JobFrame) -> None:
        if frame.place_mm == self._place_mm and (frame.feeding or frame.in_contact):
            self._stood += 1
            usual: float = self._usual_stand
            if frame.feeding:  # the control may have become slower since the memory was made
                usual = max(usual, frame.update_s / (frame.end_s - frame.start_s))
            self.is_frozen = self._stood > _FROZEN * usual + 0.5
        else:
            self._place_mm, self._stood, self.is_frozen = frame.place_mm, 1, False

    def _costs_nothing(self, index: int, place_mm: tuple[float, float], line: int | None) -> bool:
        """As nearly always. Every other frame costs its lateness, so none need be searched."""
        x_mm, z_mm, half_x_mm, half_z_mm, in_rapid, own_line = self._rows[index].tolist()
        inside = abs(x_mm - place_mm[0]) <= half_x_mm and abs(z_mm - place_mm[1]) <= half_z_mm
        return bool(inside and not in_rapid and (line is None or line == own_line))

    def _has_left(self, frame: JobFrame) -> bool:
        """Whether the tool has been taken out of the pass, and has not merely stopped in it."""
        if frame.place_mm is None or frame.in_contact:
            return False
        outside = np.abs(self._middles[:, self._index] - frame.place_mm)
        return bool((outside - self._halves[:, self._index]).max() > _ON_PATH_MM)


class TimingLocator:
    is_frozen = False

    def __init__(self, memory: CallMemory, band: Band) -> None:
        self.pace = 1.0  # of the latest passes, or as the control tells it
        self.waits = 0  # frames for which air may last, as when the spindle starts again
        self._band = band
        in_cut = band.low > 0
        self._must_move = np.where(in_cut, 0.0, _GONE)
        self._must_cut_on = np.where(in_cut, _GONE, 0.0)
        self._must_move[-1] = self._must_cut_on[-1] = 0.0
        # Air may be cut short at will. Offsets that fall from one gap to the next let
        # one running minimum spread each hypothesis to the end of its own gap, and no further.
        begins = in_cut | np.concatenate([[True], in_cut[:-1]])
        self._offsets = -2 * _GONE * np.cumsum(begins)
        self._misses = np.full(len(memory), _GONE)
        self._misses[0] = 0.0
        self._index = -1
        self._slow = self._slow_in_cut = self._fast = 0.0
        self._heavier = False
        self._in_contact = False
        # The first frame of the latest load, and the misses before it.
        self._entry: tuple[JobFrame, Array] | None = None

    def push(self, frame: JobFrame, loads: tuple[Array | float, Array | float]) -> Location:
        """`loads` are the least and the most that the frame's load may be at 100% feed."""
        self._take_back_false_entry(frame)
        band, misses = self._band, self._advance(frame)
        possible = np.flatnonzero(misses < _DROPPED)
        fits = True
        if frame.trusted and not frame.speed_changing:
            fit = (loads[1] >= band.low) & (loads[0] <= band.fitting)
            fits = bool(fit[possible].any())
            misses = np.where(fit, np.maximum(misses - _RECOVERY, 0.0), misses + 1)
            misses -= misses.min()
            misses[misses >= _DROPPED] = _GONE
        self._misses = misses
        best = np.flatnonzero(misses == 0)
        index = self._index = int(best[np.abs(best - (self._index + 1)).argmin()])
        usual = float(band.usual[index])
        if band.low[index]:
            self._heavier = frame.size > _HEAVIER * usual
        misfit = 0.0
        if frame.in_contact:
            nearest = min(max(frame.size, band.bottom[index]), band.top[index])
            misfit = min(abs(math.log(frame.size / max(nearest, frame.threshold))), 1.0)
        return Location(index, possible, fits, misfit + (not fits))

    def _take_back_false_entry(self, frame: JobFrame) -> None:
        """With no speed from the control, a change of speed is known only once it is over."""
        if self._entry and self._entry[0].speed_changing:
            brief = frame.end_s - self._entry[0].start_s < _FALSE_ENTRY_S
            if brief and self._band.owner[self._index] >= 0:
                self._misses = np.minimum(self._misses, self._entry[1])
            self._entry = None
        if frame.in_contact and not self._in_contact:
            self._entry = frame, self._misses
        self._in_contact = frame.in_contact

    def _advance(self, frame: JobFrame) -> Array:
        before = self._misses
        self.waits = max(self.waits - 1, 0)
        self._slow += _SLOWEST_IN_AIR * min(self.pace, 1.0)
        self._fast += (
            max(_FASTEST_IF_HEAVIER if self._heavier else _FASTEST_IN_CUT, 1.15 * self.pace) - 1
        )
        # With no cycle lamp, a pause looks just like air.
        moves = self._slow >= 1 and not self.waits and frame.running is not None
        self._slow %= 1
        misses = before + self._must_move if moves else before.copy()
        # Or a light place in a pass would explain any length of air.
        self._slow_in_cut += _SLOWEST_IN_CUT * min(self.pace, 1.0) * (not self.waits)
        if self._slow_in_cut >= 1 and frame.running is not None:
            misses += self._must_cut_on
        self._slow_in_cut %= 1
        steps = 1 + int(self._fast)
        self._fast %= 1
        for step in range(1, min(steps, len(before) - 1) + 1):
            np.minimum(misses[step:], before[:-step], out=misses[step:])
        spread: Array = np.minimum.accumulate(np.minimum(misses, _GONE) + self._offsets)
        spread -= self._offsets
        return spread
