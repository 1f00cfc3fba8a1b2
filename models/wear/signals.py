"""What an edge's signals have done since it was new, whatever the conditions were meanwhile.

Each set of conditions is an Operation, whose first seconds set a baseline. A new operation takes
over the rise so far, so a change of feed is not taken for wear. Nothing here depends on a profile,
so an edge keeps its past when the profile is refitted. Every average is weighted by cutting time,
so the rate of updates does not matter.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from models.conditions import Conditions
from models.wear.amplitude import MinimumDetector
from models.wear.interface import Observation

FEED, CUTTING, RADIAL, AMPLITUDE, POWER, CURRENT, LOAD = range(7)
FORCES, SPINDLE = (FEED, CUTTING, RADIAL), (POWER, CURRENT, LOAD)
LOADS = (*FORCES, *SPINDLE)  # the channels that grow with wear
# Each channel's field in an Observation, which is its column in a table too, and its name.
CHANNELS = {
    "feed_force_n": "feed force",
    "cutting_force_n": "cutting force",
    "radial_force_n": "radial force",
    "amplitude_mv": "vibration",
    "spindle_power_kw": "spindle power",
    "spindle_current_a": "spindle current",
    "spindle_load_pct": "spindle load",
}
# Powers of speed, feed and depth in each force, in the form of Kienzle's law. They are typical
# round values for steel, not fitted: a profile fits its correction on top.
FORCE_POWERS = ((-0.1, 0.4, 1.0), (-0.1, 0.75, 1.0), (-0.1, 0.5, 0.7))
# Power is the cutting force times the speed. Current and load follow the torque below the motor's
# base speed and the power above it, so they are given the power of speed midway.
_OTHER_POWERS = ((0.0, 0.0, 0.0), (0.9, 0.75, 1.0), (0.4, 0.75, 1.0), (0.4, 0.75, 1.0))
CHANNEL_POWERS = (*FORCE_POWERS, *_OTHER_POWERS)

_ALIKE = (CUTTING, *SPINDLE)  # any of these stands in for another
# Chosen by judgement. Longer averages are steadier, and take in more wear or show it later.
_BASELINE_MIN = 0.15  # cutting time that sets a baseline
_SAME_LOG = (0.15, 0.05, 0.05)  # speed, feed and depth this close are the same operation
_MAX_OPERATIONS = 10  # bounds the stored state
_FAR = [99.0] * 3  # stands for unknown conditions, in a distance
_FLOORS = (1.0, 1.0, 1.0, *[1e-3] * 4)  # in its unit: keeps the logarithm of a dead channel finite
# Forces are smoothed over a sixtieth of the edge's age, and never over more than 6 s.
_FORGETTING, _SMOOTHING_MIN = 60.0, 0.1
_SLOWER = 5.0  # times: a CNC reports a change a second or so after the forces show it


def log_conditions(conditions: Conditions | None) -> list[float] | None:
    """ln of speed, feed and depth; None unless all three make a cut."""
    if conditions is None:
        return None
    values = (conditions.speed_m_min, conditions.feed_mm_rev, conditions.depth_mm)
    return [math.log(v) for v in values] if all(1e-6 < v < 1e6 for v in values) else None


def _zeros() -> list[float]:
    return [0.0] * len(CHANNELS)


@dataclass
class Operation:
    """One set of conditions that the edge has cut under."""

    logs: list[float] | None  # ln of speed, feed and depth; None while they are unknown
    carried: list[float]  # each channel's log rise when the operation was first seen
    new: list[float] = field(default_factory=_zeros)  # ln level of a new edge
    taught_min: list[float] = field(default_factory=_zeros)
    minutes: float = 0.0
    mean_logs: list[float] | None = None  # over those minutes
    first_min: float = 0.0  # the edge's cutting time when it was first seen
    read_minutes: float = 0.0  # those of its minutes that came before the latest reading

    def add(self, minutes: float, logs: list[float] | None) -> None:
        self.minutes += minutes
        if logs is not None and minutes > 0:
            share = minutes / self.minutes
            mean = self.mean_logs or self.logs or logs
            self.mean_logs = [a + share * (b - a) for a, b in zip(mean, logs, strict=True)]


@dataclass
class EdgeSignals:
    time_min: float = 0.0
    logs: list[float] | None = None  # the last known conditions
    operations: list[Operation] = field(default_factory=list)  # the latest is last
    rise: list[float] = field(default_factory=_zeros)  # released and stored name of `log_rise`
    settled: list[float] = field(default_factory=_zeros)  # and of `slow_log_rise`
    seen_min: list[float | None] = field(default_factory=lambda: [None] * len(CHANNELS))
    detector: MinimumDetector = field(default_factory=MinimumDetector)
    rise_only: bool = False  # a job has given the forces' rise, and their levels are not known

    @property
    def log_rise(self) -> list[float]:
        """Each channel's ln(level / level when new), smoothed."""
        return self.rise

    @property
    def slow_log_rise(self) -> list[float]:
        """The same, smoothed for longer."""
        return self.settled

    def update(self, observation: Observation) -> float:
        """Returns the minutes that it covers. One that covers none counts only for a rise."""
        start, end = self.time_min, observation.time_min
        if observation.force_over_new is not None and 0 < end <= start:
            self._take_rise(observation.force_over_new, start)  # known only as the part ends
        if not start < end < math.inf:
            return 0.0
        self.logs = log_conditions(observation.conditions) or self.logs
        operation = self._enter()
        operation.add(end - start, self.logs)
        kept = math.pow(start / end, _FORGETTING) * math.exp((start - end) / _SMOOTHING_MIN)
        kept_slow = math.pow(kept, 1 / _SLOWER)
        if observation.force_over_new is not None:
            self._take_rise(observation.force_over_new, end)
        for channel, name in enumerate(CHANNELS):
            value = getattr(observation, name)
            if self.rise_only and channel != AMPLITUDE:
                continue
            if value is None or not abs(value) < 1e9 or (channel not in FORCES and value <= 0):
                continue
            level = math.log(max(abs(value), _FLOORS[channel])) - self._shift(operation, channel)
            taught = min(end - start, _BASELINE_MIN - operation.taught_min[channel])
            if taught > 1e-12:
                if operation.taught_min[channel] == 0:
                    operation.carried[channel] = self._carried(channel, level)
                operation.taught_min[channel] += taught
                error = level - operation.carried[channel] - operation.new[channel]
                operation.new[channel] += taught / operation.taught_min[channel] * error
            log_rise = level - operation.new[channel]
            for smoothed, share in (self.log_rise, kept), (self.slow_log_rise, kept_slow):
                smoothed[channel] = log_rise + share * (smoothed[channel] - log_rise)
            self.seen_min[channel] = end
            if channel == AMPLITUDE:
                self.detector.update(start, end, log_rise)
        self.time_min = end
        return end - start

    def has(self, channel: int) -> bool:
        """Whether the latest observation held this channel."""
        return self.seen_min[channel] == self.time_min

    def level(self, channel: int) -> float | None:
        """The smoothed force (N) or amplitude (mV) now."""
        new = self.log_new_level(channel) if self.has(channel) else None
        return None if new is None else math.exp(new + self.log_rise[channel])

    def log_new_level(self, channel: int) -> float | None:
        """ln of what this edge, when new, would show under the present conditions."""
        if not self.operations or self.operations[-1].taught_min[channel] == 0:
            return None
        return self.operations[-1].new[channel] + self._shift(self.operations[-1], channel)

    def force_rise(self) -> float | None:
        """The greater of the rises of thrust and of the cutting force or its like; 0.5 is 50%."""
        now = new = 0.0
        for channel in (FEED, RADIAL):
            has_rise_only = self.rise_only and self.has(channel)
            level = math.exp(self.log_rise[channel]) if has_rise_only else self.level(channel)
            if level is not None:
                now += level**2
                new += (level / math.exp(self.log_rise[channel])) ** 2
        rises = [math.sqrt(now / new) - 1] if new else []
        if (cutting := next(filter(self.has, _ALIKE), None)) is not None:
            rises.append(math.expm1(self.log_rise[cutting]))
        return max(rises, default=None)

    def last_force_rise(self) -> float | None:
        """The same, as it stood when a force was last seen."""
        seen = [at_min for channel in LOADS if (at_min := self.seen_min[channel]) is not None]
        return replace(self, time_min=max(seen)).force_rise() if seen else None

    def sources(self, channels: Sequence[int]) -> list[int | None]:
        """For each of a profile's channels, the one whose rise stands for it, if any was seen.

        The cutting force and the spindle's signals rise together, so one serves for another.
        """
        sources = [None if self.seen_min[channel] is None else channel for channel in channels]
        wanted = [i for i, channel in enumerate(channels) if channel in _ALIKE]
        if wanted and all(sources[i] is None for i in wanted):
            sources[wanted[0]] = next((c for c in _ALIKE if self.seen_min[c] is not None), None)
        return sources

    def amplitude_min_mv(self) -> float | None:
        new, low = self.log_new_level(AMPLITUDE), self.detector.low
        return None if new is None or low is None else math.exp(new + low)

    def origin(self) -> Operation | None:
        """The first operation, under known conditions, that ran long enough to set a baseline."""
        known = [operation for operation in self.operations if operation.logs is not None]
        if len(known) <= 1:
            return known[0] if known else None
        return min(known, key=lambda o: (-min(o.minutes, _BASELINE_MIN), o.first_min))

    def copy(self) -> "EdgeSignals":
        return EdgeSignals(
            **{
                **_copied(self),
                "operations": [Operation(**_copied(o)) for o in self.operations],
                "detector": MinimumDetector(**_copied(self.detector)),
            }
        )

    def conditions(self) -> Conditions | None:
        return None if self.logs is None else Conditions(*map(math.exp, self.logs))

    def dump(self) -> dict[str, Any]:
        return {
            **_copied(self),
            "operations": [_copied(operation) for operation in self.operations],
            "detector": _copied(self.detector),
        }

    def _take_rise(self, force_over_new: Sequence[float | None], end_min: float) -> None:
        """It is pooled over a part already, and is not smoothed again."""
        if not self.rise_only:
            self.rise_only = True
            for channel in LOADS:
                self.seen_min[channel] = None
                for operation in self.operations:
                    operation.taught_min[channel] = 0.0
        for channel, ratio in enumerate(force_over_new):
            if ratio is not None and 1e-3 < ratio < 1e3:
                self.log_rise[channel] = self.slow_log_rise[channel] = math.log(ratio)
                self.seen_min[channel] = end_min

    def _enter(self) -> Operation:
        """The operation for the present conditions. A new one takes over the rise so far."""
        for index in range(len(self.operations) - 1, -1, -1):
            if _same(self.operations[index].logs, self.logs):
                self.operations.append(self.operations.pop(index))
                return self.operations[-1]
        if len(self.operations) >= _MAX_OPERATIONS:
            self._forget_one()
        self.operations.append(Operation(self.logs, _zeros(), first_min=self.time_min))
        return self.operations[-1]

    def _forget_one(self) -> None:
        """The least used operation gives its minutes to the one most like it."""
        origin = self.origin()
        least = min((o for o in self.operations[:-1] if o is not origin), key=lambda o: o.minutes)
        self.operations = [o for o in self.operations if o is not least]
        logs = least.mean_logs or least.logs
        nearest = min(self.operations, key=lambda o: math.dist(o.logs or _FAR, logs or _FAR))
        nearest.add(least.minutes, logs)
        nearest.read_minutes += least.read_minutes

    def _carried(self, channel: int, level: float) -> float:
        """The rise that a new operation takes over."""
        carried = self.slow_log_rise[channel]
        before = self.operations[-2] if len(self.operations) > 1 else None
        if before is None or before.taught_min[channel] == 0:
            return carried
        # Conditions reported late: the force moved earlier, not now, and was taken for wear.
        expected_step = self._shift(before, channel)
        step = level - before.new[channel] - self.log_rise[channel]
        explained = level - before.new[channel] - expected_step
        late = abs(expected_step) > 0.1 and abs(step) < abs(expected_step) / 4
        return explained if late and abs(explained) < abs(carried) / 2 else carried

    def _shift(self, operation: Operation, channel: int) -> float:
        """What the small difference from the operation's own conditions adds to ln force."""
        now, then = self.logs, operation.logs
        if now is None or then is None or channel == AMPLITUDE:
            return 0.0
        speed, feed, depth = CHANNEL_POWERS[channel]
        return speed * (now[0] - then[0]) + feed * (now[1] - then[1]) + depth * (now[2] - then[2])


def _same(one: list[float] | None, other: list[float] | None) -> bool:
    if one is None or other is None:
        return one is other
    return all(abs(a - b) <= near for a, b, near in zip(one, other, _SAME_LOG, strict=True))


def _copied(record: object) -> dict[str, Any]:
    return {k: list(v) if isinstance(v, list) else v for k, v in vars(record).items()}
