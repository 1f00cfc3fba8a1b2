"""The force that the dynamometer reads with no load, learnt again in the air between cuts.

The first zero is the first steady level near the stored one. After that, each still half second
outside a cut renews it, at a limited rate so that a gentle entry is not zeroed away. Two older
zeros are kept: if the level returns to one of them in what seems a cut, the newest was taken under
load, and is replaced.
"""

import math
from collections import deque

from dsp.calibration import Triple
from dsp.options import CutOptions

# Chosen by judgement. A zero that follows faster takes out more drift, and more of a light cut.
ZERO_KEEPS_S = 600.0  # with no valid signal for longer, the amplifier may have been off
_FIRST_TICKS = 4  # a recording may begin only a moment before its cut
_AIR_TICKS = 10  # half a second, averaged into a zero
_MARGIN_TICKS = 4  # left out, as the newest ticks may be the start of an entry
_STILL_SHARE = 0.1  # of the cut threshold: a tool that rubs after its exit moves more than this
_DRIFT_N_S = 1.0  # anything faster is a gentle entry, not drift


def mean_force(forces: list[Triple]) -> Triple:
    feed, cutting, radial = map(sum, zip(*forces, strict=True))
    count = len(forces)
    return feed / count, cutting / count, radial / count


def _spread_n(forces: list[Triple]) -> float:
    feed, cutting, radial = map(sorted, zip(*forces, strict=True))
    return float(max(feed[-1] - feed[0], cutting[-1] - cutting[0], radial[-1] - radial[0]))


class ZeroTracker:
    def __init__(self, options: CutOptions, last_zero_n: Triple | None, still_good: bool) -> None:
        """`still_good` lets a restart in mid-cut go on from the last zero."""
        self.zero_n = self._reference_n = self._earlier_n = last_zero_n or (0.0, 0.0, 0.0)
        self.known = still_good and last_zero_n is not None
        self._options = options
        self._still_n, self._heavy_n = _STILL_SHARE * options.threshold_n, 2 * options.max_zero_n
        self._levels: deque[Triple] = deque(maxlen=_AIR_TICKS + _MARGIN_TICKS)
        self._air_ticks = 0
        self._ticks = 0
        self._seen_at_s = 0.0
        self._direction = 0.0  # of the cutting force, once a heavy cut has shown the wiring
        self._first_spread_n = 0.0  # of the ticks that gave the first zero
        self._learnt_at_s: float | None = None  # within this pause between cuts

    def push(self, level_n: Triple, at_s: float, cutting: bool) -> bool:
        """Takes a tick's mean force before zeroing. True if what looked like a cut was air."""
        if at_s - self._seen_at_s > ZERO_KEEPS_S:
            self.invalidate()
        self._seen_at_s = at_s
        self._levels.append(level_n)
        self._ticks += 1
        if not self.known:
            return self._take_first()
        if cutting:
            self._air_ticks, self._learnt_at_s = 0, None
            cutting_n = level_n[1] - self.zero_n[1]
            if abs(cutting_n) > self._heavy_n:
                self._direction = math.copysign(1, cutting_n)
            return self._may_be_air(cutting_n) and (
                self._return_to_older_zero(self._reference_n)
                or self._return_to_older_zero(self._earlier_n)
            )
        self._air_ticks += 1
        if self._air_ticks >= _AIR_TICKS + _MARGIN_TICKS and self._ticks % _MARGIN_TICKS == 0:
            self._follow_drift(at_s)
        return False

    def tare(self) -> bool:
        """Take the present level as no load, at a person's request. False if it is not steady."""
        levels = list(self._levels)[-_AIR_TICKS:]
        if len(levels) < _FIRST_TICKS or _spread_n(levels) > self._options.threshold_n / 2:
            return False
        self.zero_n = self._reference_n = self._earlier_n = mean_force(levels)
        self.known = True
        return True

    def invalidate(self) -> None:
        """Find the zero again, as at start-up."""
        if self.known:
            self._reference_n, self.known = self.zero_n, False
        self.discard_recent()

    def discard_recent(self) -> None:
        self._levels.clear()
        self._air_ticks = 0

    def _may_be_air(self, cutting_n: float) -> bool:
        """Air has no cutting force above the zero. Until its sign is known, go by stillness."""
        still_n = self._still_n
        if self._direction or abs(cutting_n) < still_n:
            return self._direction * cutting_n < still_n
        recent = list(self._levels)[-_FIRST_TICKS:]
        return _spread_n(recent) <= max(self._first_spread_n, still_n / 2)

    def _steady_level(self, ticks: int) -> Triple | None:
        levels = list(self._levels)[-ticks:]
        if len(levels) < ticks or _spread_n(levels) > self._options.threshold_n / 4:
            return None
        return mean_force(levels)

    def _take_first(self) -> bool:
        level_n = self._steady_level(_FIRST_TICKS)
        if level_n is None or math.dist(level_n, self._reference_n) > self._options.max_zero_n:
            return False
        self.zero_n = self._earlier_n = level_n
        self._first_spread_n = _spread_n(list(self._levels)[-_FIRST_TICKS:])
        self.known = True
        return True

    def _return_to_older_zero(self, older_n: Triple) -> bool:
        """Corrects a zero taken in a light cut or a rub: the air is then near an older zero."""
        offset_n = math.dist(self.zero_n, older_n)
        if offset_n < self._options.threshold_n / 2:
            return False
        level_n = self._steady_level(_AIR_TICKS)
        if level_n is None or math.dist(level_n, older_n) > offset_n / 2:
            return False
        self.zero_n = self._earlier_n = level_n
        return True

    def _follow_drift(self, at_s: float) -> None:
        levels = list(self._levels)[:_AIR_TICKS]
        if _spread_n(levels) > self._still_n:
            return
        level_n = mean_force(levels)
        if self._learnt_at_s is None:
            self._earlier_n = self.zero_n
        else:
            most_n = _DRIFT_N_S * min(at_s - self._learnt_at_s, 1.0)
            feed, cutting, radial = (
                min(max(new, old - most_n), old + most_n)
                for new, old in zip(level_n, self.zero_n, strict=True)
            )
            level_n = feed, cutting, radial
        self.zero_n, self._learnt_at_s = level_n, at_s

    # Released names.
    doubt = invalidate
    distrust_recent = discard_recent
