"""The load that the spindle's power, current or load meter shows.

The idle level comes off, as it is at this speed and temperature. So does the spindle's
acceleration: a change of speed between cuts is ignored, and the gentle ramp of a facing cut is
worked out from the inertia that earlier changes showed. With no speed from the control, a change
of speed is known by its shape once it is over. So ticks wait a few seconds before they become
cuts, while the guards get them at once.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.channels import Channel
from dsp.cuts import CutTracker
from dsp.features import Feature, SpeedChange, Tick
from dsp.health import StreamHealth
from dsp.loads.base import SingleChannelLoad
from dsp.loads.dropout import DropoutDetector
from dsp.loads.idle import SPIKE_S, Excursion, IdleTracker
from dsp.options import SignalOptions
from dsp.slices import Slicer
from dsp.timeline import Timeline

__all__ = ["SpindleInput", "SpindleLoad"]

# Chosen by judgement, and tried on a simulated spindle only. Taking more for a change of speed
# gives fewer false cuts and alarms, and hides more real short cuts.
# Under 1% of a small lathe's spindle, or four steps of a meter.
_LEAST_CUT = {"kW": 0.05, "A": 0.2, "%": 4.0}
_IDLE_SHARE = 0.05  # friction wanders by some per cent
_LONGEST_CHANGE_S = 3.0  # of speed, as far as its shape alone can tell
_ENERGY_RATIO_S = 20.0  # a speed change's energy over the idle power it adds; a cut's is far more
_SLOWEST_RAMP, _RAMPS_KEPT = 0.25, 9  # of the rate at which this drive moves the idle level
_SPEED_STEP = 0.08  # of the speed, from one report to the next, for a change
_RAMP_PER_S = 0.6  # or this much a second, where reports come fast; facing stays under it
_SLOW_RPM = 200.0  # changes are measured against this speed at least
_RPM_WINDOW_S = 0.3  # over which that ramp is measured
_IN_CUT_S = 1.3  # a load that began this long before the speed moved is a cut
_SAME_SPEED = 0.02  # the width of the bins in which idle levels are kept
_STOPPED_S = 1.5  # after a hold the tool has cut itself free
_UPDATES_KEPT, _SLOWEST_UPDATE_S = 12, 1.5  # for finding a slow meter's update time
_COLD_FACTOR = 1.4  # times an idle level seen earlier: a spindle that has cooled stays under it


@dataclass(frozen=True)
class SpindleInput:
    channel: Channel
    rate_hz: float
    units_per_count: float
    rails: tuple[float, float] | None = None


class SpindleLoad(SingleChannelLoad):
    def __init__(
        self, source: SpindleInput, options: SignalOptions, control: Timeline[Any]
    ) -> None:
        channel = source.channel
        super().__init__(source.rate_hz, channel.words)
        self.channels = None, channel, None
        # A converter that takes no negative volts rests at its low rail.
        rails = source.rails and (
            source.rails[0] if source.rails[0] < 0 else -math.inf,
            source.rails[1],
        )
        health = options.health.model_copy(update={"flat_in_air": False})
        self.health = StreamHealth("spindle", [channel.words], source.rate_hz, rails, health)
        self._source, self._control = source, control
        self._slicer = Slicer(source.rate_hz, 1)
        self.tick_s = self._slicer.tick_samples / source.rate_hz
        self.threshold = options.spindle.threshold or _LEAST_CUT[channel.unit]
        self._idle = IdleTracker(self.tick_s, self.threshold, _IDLE_SHARE)
        self._dropout = DropoutDetector(_LEAST_CUT[channel.unit])
        self._awaiting_control: deque[tuple[float, float, float, bool]] = deque()
        self._pending: deque[Tick] = deque()
        self._speeds: deque[float] = deque(maxlen=max(round(_RPM_WINDOW_S / self.tick_s), 1) + 1)
        self._idle_by_speed: dict[int, float] = {}
        self._idle_rpm: float | None = None  # the speed at which the idle level was seen
        self._changing_to_s = self._changed_s = self._near_idle_s = -math.inf
        self._running_s = self._renewed_s = 0.0
        self._last_value = math.nan
        self._updates_s: deque[float] = deque(maxlen=_UPDATES_KEPT)
        self._ramp_rates: deque[float] = deque(maxlen=_RAMPS_KEPT)  # of the idle level, a second
        self._inertia = 0.0  # power per rpm² a second

    def push(self, counts: NDArray[Any], cuts: CutTracker, found: list[Feature]) -> Iterator[Tick]:
        size = self._slicer.tick_samples
        for (total,), lows, highs in self._slicer.push(counts.astype(np.float64))[1]:
            self.samples += size
            # Braking is negative on some drives and not on others, and a clamp may be reversed.
            value = abs(total / size * self._source.units_per_count)
            found += self._check(value, lows, highs)
            self._follow_meter_rate(lows[0], highs[0])
            self._awaiting_control.append(
                (self._tick_start_s, self.now_s, value, not self.health.suspect)
            )
            self._tick_start_s = self.now_s
            while self._awaiting_control and self._awaiting_control[0][
                1
            ] <= self._control.known_to_s(self.now_s):
                yield self._take(*self._awaiting_control.popleft(), found)

    def find_cuts(self, tick: Tick | None, cuts: CutTracker) -> list[Feature]:
        pending, found = self._pending, []
        if tick:
            pending.append(tick._replace(force_n=(0.0, 0.0, 0.0)) if self.speed_changing else tick)
        cuts.threshold = self.threshold
        while pending and (tick is None or tick.end_s - pending[0].end_s > _LONGEST_CHANGE_S):
            oldest = pending.popleft()
            if oldest.trusted or cuts.in_cut:
                found += cuts.push(oldest)
        return found

    def _follow_meter_rate(self, low: float, high: float) -> None:
        """A meter's rate shows in the shortest times between the changes of its value."""
        if low == high == self._last_value:
            return
        if low == high or self.now_s - self._renewed_s < _SLOWEST_UPDATE_S:
            self._updates_s.append(self.now_s - self._renewed_s)
        self._last_value, self._renewed_s = high if low == high else math.nan, self.now_s
        if len(self._updates_s) == self._updates_s.maxlen:
            update_s = min(sorted(self._updates_s)[len(self._updates_s) // 4], _SLOWEST_UPDATE_S)
            self.meter_update_s = update_s if update_s > 2.5 * self.tick_s else 0.0
            self._updates_s.clear()

    def _check(self, value: float, lows: list[float], highs: list[float]) -> list[Feature]:
        if self._source.rails is None:  # a meter's number may well stand still
            return list(self.health.check([0.0], [1.0], self.now_s, True))
        # The idle tracker runs as late as the control reports, so it cannot yet know of a run-up.
        if value < self.idle + self.threshold:
            self._near_idle_s = self.now_s
        if self.speed_changing or 0 < self.now_s - self._near_idle_s < _LONGEST_CHANGE_S:
            lows, highs = [0.0], [1.0]  # acceleration may pass the range, and that is no fault
        turning = value > self.threshold or bool(self._control.latest.spindle_rpm)
        return list(self.health.check(lows, highs, self.now_s, turning))

    def _take(
        self, start_s: float, end_s: float, value: float, healthy: bool, found: list[Feature]
    ) -> Tick:
        state, idle = self._control.at(end_s), self._idle
        rpm = state.spindle_rpm
        if state.running is not False:
            self._running_s = end_s
        if rpm is not None:
            self._follow_speed(rpm, start_s, end_s, found)
        self.speed_changing = end_s <= self._changing_to_s
        self._dropout.push(value, end_s, state, self._control.update_s)
        if self._dropout.has_dropped:
            found += self.health.note_dropout(self.now_s)
            idle.take(None)  # the speed may change unseen
        if self._dropout.has_dropped or self._dropout.reads_nothing:  # which is no idle level
            return Tick(start_s, end_s, (0.0, 0.0, 0.0), 0.0, 0.0, healthy and self.known)
        excursion = idle.push(value, end_s, *self._bounds(rpm, end_s)) if healthy else None
        if excursion:
            self._dropout.note_new_level()
        if excursion and self._was_speed_change(excursion):
            self._mark_speed_change(excursion.start_s, excursion.end_s, found)
            self._learn_inertia(excursion, rpm)
        level, self.threshold = value if idle.level is None else idle.level, idle.threshold
        if idle.left_at_s is None and not self.speed_changing:
            self._idle_rpm, self._changed_s = rpm, -math.inf
            if rpm is not None and idle.level is not None and rpm == self._speeds[0]:
                self._idle_by_speed[_bin(rpm)] = level
                self._dropout.note_idle(level, self.threshold, state)
        elif excursion:
            self._idle_rpm = rpm
        elif rpm is not None and self._idle_rpm is not None and rpm != self._idle_rpm:
            level += self._ramp(rpm, self._idle_rpm)
        self.idle, load = level, max(value - level, 0.0)
        return Tick(start_s, end_s, (0.0, load, 0.0), 0.0, load, healthy and self.known)

    def _follow_speed(self, rpm: float, start_s: float, end_s: float, found: list[Feature]) -> None:
        speeds = self._speeds
        before = speeds[-1] if speeds else rpm
        speeds.append(rpm)
        if rpm == before:
            return
        scale = max(min(rpm, before), _SLOW_RPM)
        ramps = abs(rpm - speeds[0]) > _RAMP_PER_S * _RPM_WINDOW_S * scale
        if abs(rpm - before) < _SPEED_STEP * scale and not ramps:
            return
        late_s = self._control.update_s
        if end_s > self._changing_to_s:
            self._idle.leave_out_cut(start_s - late_s)
            began_s = self._idle.left_at_s
            if began_s is not None and start_s - began_s > _IN_CUT_S + late_s:
                return
            self._mark_speed_change(min(start_s - late_s, began_s or start_s), start_s, found)
        self._changing_to_s = self._changed_s = end_s + late_s + self.tick_s / 2

    def _bounds(self, rpm: float | None, at_s: float) -> tuple[float, float]:
        """The level above which no plateau is idle, and that below which every one is."""
        if at_s - self._running_s > _STOPPED_S:
            return math.inf, math.inf
        if rpm is None:
            return math.inf, -math.inf
        if self._changed_s > -math.inf:
            # Friction grows with speed, so whatever was seen at this speed or above is a bound.
            seen = [level for speed, level in self._idle_by_speed.items() if speed >= _bin(rpm)]
            ceiling = _COLD_FACTOR * min(seen, default=math.inf) + self.threshold
            # The overshoot may have fallen between two reports.
            return ceiling, -math.inf if self.speed_changing else ceiling
        same_speed = self._idle_rpm is not None and _bin(rpm) == _bin(self._idle_rpm)
        long = at_s - (self._idle.left_at_s or at_s) > _LONGEST_CHANGE_S
        # A short excursion may be a change of speed that has not been reported yet.
        return -math.inf if same_speed and long else math.inf, -math.inf

    def _was_speed_change(self, excursion: Excursion) -> bool:
        length_s = excursion.end_s - excursion.start_s
        if length_s > _LONGEST_CHANGE_S:
            return False
        if length_s >= SPIKE_S and abs(excursion.area) >= _ENERGY_RATIO_S * abs(excursion.shift):
            return False
        rates, rate = self._ramp_rates, abs(excursion.shift) / length_s
        if length_s > _IN_CUT_S and rates and rate < _SLOWEST_RAMP * median(rates):
            return False  # a facing or parting cut, during which the speed crept up
        if abs(excursion.shift) > self.threshold:
            rates.append(rate)
        return True

    def _learn_inertia(self, excursion: Excursion, rpm: float | None) -> None:
        before = self._idle_rpm
        if self._source.channel.unit == "kW" and before is not None and rpm and rpm > 2 * before:
            idle_area = excursion.shift * (excursion.end_s - excursion.start_s) / 2
            inertia = max(excursion.area - idle_area, 0.0) / (rpm**2 - before**2)
            # A speed that is reported late is too low, and makes the inertia too large.
            self._inertia = min(self._inertia or inertia, inertia)

    def _ramp(self, rpm: float, from_rpm: float) -> float:
        """What a speed that moves within a cut adds to the idle level."""
        speeds, bins = self._speeds, sorted(self._idle_by_speed)
        added = self._inertia * (rpm**2 - speeds[0] ** 2) / max(len(speeds) - 1, 1) / self.tick_s
        if bins:
            levels = np.minimum.accumulate([self._idle_by_speed[one] for one in bins[::-1]])[::-1]
            now, then = np.interp([_bin(rpm), _bin(from_rpm)], bins, levels).tolist()
            added += now - then
        return float(added)

    def _mark_speed_change(self, start_s: float, end_s: float, found: list[Feature]) -> None:
        found.append(SpeedChange(start_s, end_s))
        self._pending = deque(
            tick._replace(force_n=(0.0, 0.0, 0.0)) if start_s < tick.end_s <= end_s else tick
            for tick in self._pending
        )


def _bin(rpm: float) -> int:
    return round(math.log(rpm + _SLOW_RPM) / _SAME_SPEED)
