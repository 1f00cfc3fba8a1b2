"""What every method remembers about an edge, and the rules that need no profile.

EdgeHistory is all that is stored for the estimator: the signals so far, the latest microscope
reading, and the highest state reached. It holds nothing of a profile or a method, so either can
change in mid-life. Its force-rise and amplitude rules are the teach-in, and the backstop of the
other methods.
"""

import math
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from models.errors import ModelError
from models.wear import thesis
from models.wear.interface import Observation, WearState
from models.wear.signals import AMPLITUDE, CHANNELS, CUTTING, FEED, RADIAL, EdgeSignals
from models.wear.stored import check_version, rebuild

_STATE_VERSION = 2
_CHANNELS_OF_VERSION_1 = 4  # it had no spindle signals
_SEVERITY = {"ok": 0, "warn": 1, "change": 2, "broken": 3}
_WARN_SHARE = 0.6  # of the force-rise limit; by judgement, as less warns for most of a life
_MINIMUM_FROM_M_MIN = 70.0  # Oraby (1989) claims the minimum only above this speed
_RECENT = 0.95  # a reading from this share of the cutting time on counts as current; by judgement
_REARM = 1.1  # after a reading, the force must rise this much to count again; by judgement


class Verdict(NamedTuple):
    state: WearState
    reason: str


def worst(*verdicts: Verdict) -> Verdict:
    """The first of the most severe."""
    return max(verdicts, key=lambda verdict: _SEVERITY[verdict.state])


@dataclass
class WearReading:
    """The latest microscope reading, and what the signals showed when it was taken."""

    time_min: float
    wear_mm: float
    force_rise: float = 0.0
    minimum_at_min: float | None = None
    rise: list[float] | None = None  # `log_rise`, by its released and stored name

    @property
    def log_rise(self) -> list[float] | None:
        """Of each channel; None if cutting had gone on since."""
        return self.rise


@dataclass
class EdgeHistory:
    signals: EdgeSignals = field(default_factory=EdgeSignals)
    time_model_mm: float = 0.0  # (5.15), carried over changes of conditions by equivalent time
    reading: WearReading | None = None
    held_state: WearState = "ok"
    held_reason: str = ""
    judged_by: str = ""  # the settings under which the held state was reached
    offset_mm: float = 0.0  # a reading less the chosen thesis model
    start_mm: float | None = None  # a reading taken before the first cut
    due_min: float = 0.0  # for how long a change has seemed due without a break
    rise_area_min: float = 0.0  # ln(force / force when new), summed over the cutting time

    def update(self, observation: Observation) -> float:
        """Returns the minutes that the observation covers."""
        minutes = self.signals.update(observation)
        self.rise_area_min += minutes * math.log1p(self.signals.last_force_rise() or 0.0)
        conditions = self.signals.conditions()
        if minutes and conditions:
            known = self.time_model_mm > 0
            before = thesis.time_to_wear_min(conditions, self.time_model_mm)
            total = before + minutes if known else self.signals.time_min
            self.time_model_mm = thesis.time_wear_mm(conditions, total)
        return minutes

    def measure(self, time_min: float, wear_mm: float) -> None:
        if not 0 <= wear_mm <= 10:
            raise ModelError(f"a wear reading must be from 0 to 10 mm, not {wear_mm}")
        if not 0 <= time_min < 1e9:
            raise ModelError(f"a reading's cutting time must be 0 or more, not {time_min}")
        signals = self.signals
        if time_min == 0:
            self.start_mm = wear_mm
        if self.reading and time_min < min(self.reading.time_min, signals.time_min):
            return  # a later one is known already
        share = min(time_min / signals.time_min, 1.0) if signals.time_min else 0.0
        for operation in signals.operations:
            operation.read_minutes = share * operation.minutes
        self.reading = WearReading(time_min, wear_mm)
        if share >= _RECENT:
            self.reading.force_rise = signals.force_rise() or 0.0
            self.reading.minimum_at_min = signals.detector.minimum_at_min
            self.reading.rise = list(signals.log_rise)
        self.held_state, self.due_min = "ok", 0.0

    def use_settings(self, settings: str) -> None:
        """Under other settings the verdict is reached afresh; a broken edge stays broken."""
        if settings != self.judged_by and self.held_state != "broken":
            self.held_state = "ok"
        self.judged_by = settings

    def hold(self, verdict: Verdict, latch: bool = True) -> Verdict:
        """Wear does not heal, so the state only rises, until a reading says otherwise.

        Only cutting and readings `latch` it. Asking for an estimate does not.
        """
        if _SEVERITY[verdict.state] < _SEVERITY[self.held_state]:
            return Verdict(self.held_state, self.held_reason)
        if latch:
            self.held_state, self.held_reason = verdict
        return verdict

    def signal_verdict(self, rise_limit: float, warn_share: float = _WARN_SHARE) -> Verdict:
        """The force-rise limit and the amplitude minimum."""
        rise, reading = self.signals.force_rise() or 0.0, self.reading
        words = f"The load has risen {rise:.0%} since the edge was new"
        was_measured = reading is not None and reading.time_min > 0
        fresh = not (reading and was_measured and 1 + rise < _REARM * (1 + reading.force_rise))
        minimum = self.passed_minimum()
        if fresh and rise >= rise_limit:
            return Verdict("change", f"{words}; the limit is {rise_limit:.0%}.")
        if fresh and rise >= warn_share * rise_limit:
            if minimum:
                return Verdict("change", f"{words}, and vibration has passed its minimum.")
            return Verdict("warn", f"{words}; the limit is {rise_limit:.0%}.")
        if minimum:
            return Verdict("warn", "Vibration has passed its minimum, a sign of late life.")
        if self.signals.time_min == 0:
            return Verdict("ok", "The edge has not cut yet.")
        if self.signals.force_rise() is None:
            return Verdict("ok", "The latest cut gave no steady load to judge wear by.")
        return Verdict("ok", f"The load has changed by {rise:+.0%} since the edge was new.")

    def passed_minimum(self) -> bool:
        at_min, logs = self.signals.detector.minimum_at_min, self.signals.logs
        if at_min is None or (self.reading and self.reading.minimum_at_min == at_min):
            return False
        return logs is None or logs[0] >= math.log(_MINIMUM_FROM_M_MIN)

    def thesis_mm(self) -> dict[str, float | None]:
        wear: dict[str, float | None] = dict.fromkeys(("average", "nose", "vibration", "time"))
        signals, conditions = self.signals, self.signals.conditions()
        if conditions is None:
            return wear
        wear["time"] = self.time_model_mm
        feed, cutting, radial = map(signals.level, (FEED, CUTTING, RADIAL))
        if radial and cutting:
            wear["average"] = thesis.average_wear_mm(conditions, radial, cutting)
            wear["nose"] = thesis.nose_wear_mm(conditions, radial, cutting)
        if radial and feed and signals.has(AMPLITUDE):
            time_min = thesis.time_to_wear_min(conditions, self.time_model_mm)
            wear["vibration"] = thesis.vibration_wear_mm(
                conditions,
                time_min,
                math.hypot(feed, radial),
                math.exp(signals.log_rise[AMPLITUDE]),
            )
        return wear

    def dump(self) -> dict[str, Any]:
        return {
            "version": _STATE_VERSION,
            **vars(self),
            "signals": self.signals.dump(),
            "reading": self.reading and asdict(self.reading),
        }

    # Released names.
    judge_by = use_settings


def restore_edge(state: object) -> EdgeHistory:
    place = "the edge's stored state"
    data = check_version(state, _STATE_VERSION, place)
    if "signals" not in data:
        raise ModelError(f"{place} lacks its signals")
    edge = rebuild(EdgeHistory, data, place)
    signals = edge.signals
    channels: list[list[Any]] = [signals.log_rise, signals.slow_log_rise, signals.seen_min]
    if edge.reading and edge.reading.log_rise is not None:
        channels.append(edge.reading.log_rise)
    channels += [v for o in signals.operations for v in (o.carried, o.new, o.taught_min)]
    if data["version"] == 1:
        for values in channels:
            if len(values) == _CHANNELS_OF_VERSION_1:
                blank = None if values is signals.seen_min else 0.0
                values.extend([blank] * (len(CHANNELS) - len(values)))
    maybe = [signals.logs, *(v for o in signals.operations for v in (o.logs, o.mean_logs))]
    logs = [values for values in maybe if values is not None]
    levels = [signals.log_rise, *logs, *(o.new for o in signals.operations)]
    if (
        any(len(values) != len(CHANNELS) for values in channels)
        or any(len(values) != 3 for values in logs)
        or any(abs(value) > 100 for values in levels for value in values)
        or min(signals.time_min, edge.time_model_mm, edge.start_mm or 0.0) < 0
        or any(min(o.minutes, o.read_minutes, *o.taught_min) < 0 for o in signals.operations)
        or (edge.reading is not None and edge.reading.wear_mm < 0)
    ):
        raise ModelError(f"{place} is damaged")
    return edge


# Released names.
Edge = EdgeHistory
Reading = WearReading
