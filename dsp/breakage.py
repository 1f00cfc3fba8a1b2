"""Breakage and overload, decided on each 4 ms slice so that the stop comes within milliseconds.

A broken edge rubs: thrust (feed and radial force together) jumps, by more than the cutting force
does. The last 0.3 s of the cut are the baseline, and each tick sets two limits from it: one on
thrust, and one on thrust over cutting force. Three slices in a row over both are a breakage.

- An entry, a deeper cut or a faster feed raises all three forces, so the ratio stays.
- A lead angle or the end of a facing cut raises the ratio smoothly, so its limit follows the trend.
- A shoulder loads the feed and the cutting force and spares the radial one, and is ruled out.
- One bridge alone that leaps to its rail has a broken wire. A crash takes time to get there.
"""

import math
from collections import deque

from dsp.calibration import Triple
from dsp.features import SuddenEvent, Tick
from dsp.guard import Guard, TickContext
from dsp.options import SuddenOptions

# Chosen by judgement, and tried on simulated cuts and one measured healthy cut: no real breakage
# was at hand (docs/alarms.md). Longer and higher mean fewer false stops, and later or missed ones.
_CONFIRM_SLICES = 3  # 12 ms, which leaves room within the 20 ms allowed for a stop
_SLOW_SLICE_S = 0.025  # from here on two samples confirm, and a leap cannot be told from a ramp
_ENTRY_TICKS = 2  # left out of the baseline
_BASELINE_TICKS = 6  # 0.3 s
_MIN_BASELINE_TICKS = 3
_ENVELOPE_TICKS = 20  # 1 s: a whole revolution down to 60 rpm
_OVER_ENVELOPE = 1.05  # times the highest thrust in that second, so that run-out is no step
_TREND_TICKS = 2.5  # from the middle of the baseline's last tick to the last slice that it judges
_THRUST_SHARE = 0.6  # of the ratio's rise: a step may land in a dip of the force
_GAP_SHARE = 0.4  # of the cutting force: below it the tool is in a slot or a keyway
# Times the ratio's limit, in such a gap: the tool dwells, or drags out.
_RUBBING_RATIO = 2.0
_RE_ENTRY_SLICES = 6  # 24 ms: the impact after such a gap is no breakage
_CROSS_TALK = 0.1  # of one bridge on another: about twice the most in Oraby's matrix
_OVERLOAD_RESET_SHARE = 0.8  # of the limit: the hysteresis
# Of the overload limit in one slice: only a crash or a fault gives that.
_FAST_RISE_SHARE = 0.1
_SHOULDER_RISE = 0.25  # of the cutting force
_SHOULDER_FEED = 3  # times that rise, at most, in a feed force that has no radial one beside it
_SHOULDER_SHARE = 0.3  # of the thrust, for a component to count
_ARMED_STEP = 1.45  # the guard is armed while a step of 50% in thrust would pass its limits


def thrust_ratio(tick: Tick) -> float:
    feed_n, cutting_n, radial_n = tick.force_n
    cutting_n = abs(cutting_n)
    return math.hypot(feed_n, radial_n) / (cutting_n if cutting_n > 1 else 1.0)


def confirm_slices(slice_s: float) -> int:
    return 2 if slice_s >= _SLOW_SLICE_S else _CONFIRM_SLICES


class BreakageDetector:
    def __init__(self, options: SuddenOptions, least_step_n: float) -> None:
        self._options = options
        self.overload_n = options.overload_n
        self._least_step_n = least_step_n
        self._ticks: deque[Tick] = deque(maxlen=_BASELINE_TICKS)
        self._peaks_n: deque[float] = deque(maxlen=_ENVELOPE_TICKS)
        self._overloaded_slices = 0
        self._overload_active = self._wire_is_broken = False
        self.last_valid_n: Triple = (0.0, 0.0, 0.0)
        self._base_n: Triple = (0.0, 0.0, 0.0)
        self._confirm_slices, self._ramp_slices = _CONFIRM_SLICES, 3
        self._last_n = 0.0
        self._rising_slices = 0
        self.reset()

    def set_rate(self, slice_s: float, slice_samples: int) -> None:
        # A leap rises in two slices if it falls within one, and in one if that is one sample.
        self._ramp_slices = 0 if slice_s >= _SLOW_SLICE_S else 3 if slice_samples > 1 else 2
        self._confirm_slices = confirm_slices(slice_s)

    @property
    def why_insensitive(self) -> str | None:
        """Why a breakage might pass unseen now."""
        if self._thrust_limit_n == math.inf:
            return "the cut has only just begun"
        if self._thrust_limit_n > _ARMED_STEP * self._base_thrust_n:
            light = self._base_thrust_n + self._least_step_n > _ARMED_STEP * self._base_thrust_n
            return "the cut is too light" if light else "the force swings too much"
        return "the cut is interrupted" if self._masked_ticks > _BASELINE_TICKS / 2 else None

    @property
    def slices_to_confirm(self) -> int:
        """No event can come with fewer slices."""
        if not (self._high_slices or self._overloaded_slices):
            return self._confirm_slices
        return max(self._confirm_slices - max(self._high_slices, self._overloaded_slices), 1)

    def reset(self) -> None:
        """Disarm until a new baseline has been learnt. Overload needs none."""
        self._ticks.clear()
        self._peaks_n.clear()
        self._masked_ticks = 0
        self._skipped_ticks = self._high_slices = self._masked_slices = 0
        self._base_thrust_n = 0.0
        self._thrust_limit_n = self._ratio_limit = math.inf
        self._gap_n = 0.0

    def learn(self, tick: Tick) -> None:
        if self._high_slices and self._confirm_slices < _CONFIRM_SLICES:
            return  # at a low rate, a step that awaits its confirmation fills whole ticks
        if tick.least_cutting_n < self._gap_n:
            self._masked_ticks = min(self._masked_ticks + 2, _BASELINE_TICKS)
        elif self._masked_ticks:
            self._masked_ticks -= 1
        if not self._is_cutting(*tick.force_n):
            return  # with air or rubbing as the baseline, the next cut would be a step
        if self._skipped_ticks < _ENTRY_TICKS:
            self._skipped_ticks += 1
            return
        # The newest tick stays out of the baseline, as it may hold the start of the step.
        if len(self._ticks) >= _MIN_BASELINE_TICKS:
            feed_n = cutting_n = radial_n = 0.0
            for earlier in self._ticks:
                feed, cutting, radial = earlier.force_n
                feed_n += feed
                cutting_n += cutting
                radial_n += radial
            count = len(self._ticks)
            self._set_limits(feed_n / count, cutting_n / count, radial_n / count)
        self._ticks.append(tick)
        self._peaks_n.append(tick.peak_thrust_n)

    def is_alarming(self, thrust_n: float, cutting_n: float) -> bool:
        """Takes one slice. True if `classify` must look at it: this part has to be cheap."""
        if cutting_n < self._gap_n and thrust_n < self._thrust_limit_n:
            self._masked_slices = _RE_ENTRY_SLICES
        elif self._masked_slices:
            self._masked_slices -= 1
        stepped = thrust_n > self._thrust_limit_n and thrust_n > self._ratio_limit * cutting_n
        # An impact brings the cutting force back; an edge that has snapped off does not.
        high = stepped and (not self._masked_slices or cutting_n < self._gap_n)
        self._high_slices = self._high_slices + 1 if high else 0
        largest_n = thrust_n if thrust_n > cutting_n else cutting_n
        if largest_n - self._last_n > _FAST_RISE_SHARE * self.overload_n:
            self._rising_slices += 1
        elif largest_n < self.overload_n:
            # From this close below the limit, no leap was needed.
            near = largest_n > _OVERLOAD_RESET_SHARE * self.overload_n
            self._rising_slices = self._ramp_slices if near else 0
        self._last_n = largest_n
        if largest_n > self.overload_n:
            return True
        self._overloaded_slices, self._wire_is_broken = 0, False
        if self._overload_active and largest_n < _OVERLOAD_RESET_SHARE * self.overload_n:
            self._overload_active = False
        return self._high_slices >= self._confirm_slices

    def classify(self, force_n: Triple, at_s: float, at_rail: bool) -> list[SuddenEvent]:
        largest_n = max(map(abs, force_n))
        self._overloaded_slices = self._overloaded_slices + 1 if largest_n > self.overload_n else 0
        leapt = self._rising_slices < self._ramp_slices
        if at_rail and (self._wire_is_broken or (leapt and self._only_one_moved(force_n))):
            self._wire_is_broken = True
            self._high_slices = self._overloaded_slices = 0
            return []  # a broken wire: a real load reaches more than one bridge
        found = []
        if self._high_slices >= self._confirm_slices and not self._is_shoulder(force_n):
            before_n, now_n = self._base_thrust_n, math.hypot(force_n[0], force_n[2])
            reason = f"Feed and radial force together jumped from {before_n:.0f} to {now_n:.0f} N."
            found.append(SuddenEvent("breakage", at_s, reason))
            self.reset()
        if self._overloaded_slices >= self._confirm_slices and not self._overload_active:
            self._overload_active = True
            reason = f"Force reached {largest_n:.0f} N; the limit is {self.overload_n:.0f} N."
            found.append(SuddenEvent("overload", at_s, reason))
        return found

    def _set_limits(self, feed_n: float, cutting_n: float, radial_n: float) -> None:
        thrust_n, rise = math.hypot(feed_n, radial_n), self._options.breakage_rise
        self._base_thrust_n, self._base_n = thrust_n, (feed_n, cutting_n, radial_n)
        self._thrust_limit_n = max(
            thrust_n * (1 + _THRUST_SHARE * rise),
            thrust_n + self._least_step_n,
            max(self._peaks_n) * _OVER_ENVELOPE,
        )
        ratio = thrust_n / max(abs(cutting_n), 1.0)
        peaks_n = self._peaks_n
        if peaks_n[-3] < peaks_n[-1] > thrust_n:
            ticks = self._ticks
            before, middle, last = map(thrust_ratio, (ticks[-3], ticks[-2], ticks[-1]))
            slope = max(min(middle - before, last - middle), 0.0)
            ratio = max(ratio, last + _TREND_TICKS * slope)
        self._ratio_limit = (1 + rise) * ratio
        self._gap_n = _GAP_SHARE * abs(cutting_n)

    def _is_cutting(self, feed_n: float, cutting_n: float, radial_n: float) -> bool:
        thrust_n, cutting_n = math.hypot(feed_n, radial_n), abs(cutting_n)
        if (
            cutting_n < self._gap_n
            and thrust_n > max(_RUBBING_RATIO * self._ratio_limit, 1) * cutting_n
        ):
            return False
        return thrust_n > self._least_step_n or cutting_n > self._least_step_n

    def _is_shoulder(self, force_n: Triple) -> bool:
        feed, cutting, radial = (
            abs(now) / max(abs(was), 1.0) - 1
            for now, was in zip(force_n, self._base_n, strict=True)
        )
        if cutting < _SHOULDER_RISE:
            return False
        if abs(self._base_n[2]) > _SHOULDER_SHARE * self._base_thrust_n:
            return radial < cutting / 2
        return radial < cutting / 2 and feed < _SHOULDER_FEED * cutting

    def _only_one_moved(self, force_n: Triple) -> bool:
        moves = sorted(abs(now - was) for now, was in zip(force_n, self.last_valid_n, strict=True))
        return moves[1] < _CROSS_TALK * moves[2]

    # Released names.
    forget = reset
    verdict = classify
    last_sound_n = property(
        lambda self: self.last_valid_n, lambda self, value: setattr(self, "last_valid_n", value)
    )


class BreakageGuard(Guard):
    """Feeds the detector its baseline while the tool cuts and the forces are valid."""

    name = "breakage"
    needs = ({"cutting"}, {"feed", "radial"})
    needs_words = "the cutting force, and the feed or the radial force"

    def __init__(self, detector: BreakageDetector) -> None:
        self._detector = detector
        self._learning = self._was_trusted = False

    def push(self, context: TickContext) -> list[SuddenEvent]:
        tick = context.tick
        was_trusted, self._was_trusted = self._was_trusted, tick.trusted
        if tick.trusted:
            self._detector.last_valid_n = tick.force_n
        elif was_trusted:
            return []  # a breakage can itself clip, and its confirmation may span two ticks
        if context.in_cut and tick.trusted:
            self._learning = True
            self._detector.learn(tick)
        elif self._learning:
            self.reset()
        return []

    def reset(self) -> None:
        self._detector.reset()
        self._learning = False

    def why_off(self) -> str | None:
        return self._detector.why_insensitive if self._was_trusted else "a force cannot be trusted"
