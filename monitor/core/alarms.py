"""Alarms and their ISA-18.2 states.

An alarm has two independent facts: whether its cause is active, and whether it was acknowledged.
Its state follows from those, every change is posted as a message, and it is dropped on reaching
"normal". Whoever raises one has already applied its hysteresis.

An operator silences the horn first and looks at the tool afterwards, so an alarm that has reached
"normal" can still be called false, until it is raised again or its edge is replaced.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from dsp.guards import GUARD_NAMES
from monitor.core.messages import Message, Outbox
from monitor.errors import InputError

STOPPING = ("breakage", "overload")
DEVIATIONS = ("cut_missing", "cut_too_heavy")
SUDDEN = (*GUARD_NAMES, *DEVIATIONS)
# While one of these is active, the state is "cannot see".
BLINDING = (
    "no_data",
    "no_vibration",
    "clipping",
    "flat_channel",
    "lost_frames",
    "no_zero",
    "no_steady_cut",
    "cnc_unknown",
)
_HIGH = (*STOPPING, *DEVIATIONS, "tool_change")
_CAN_BE_FALSE = (*SUDDEN, "edge_not_new")
_LOW = ("history_not_kept", "journal_replaced")
_ENDED_KEPT = 5


@dataclass
class Alarm:
    code: str
    subject: str | None  # the edge, or the sensor
    edge: str | None
    reason: str
    raised_time: str
    active: bool = True
    acknowledged_time: str | None = None
    shelved_for_s: float | None = None

    @property
    def id(self) -> str:
        return _id(self.code, self.subject)

    @property
    def state(self) -> str:
        if self.shelved_for_s is not None:
            return "shelved"
        if self.acknowledged_time:
            return "acknowledged" if self.active else "normal"
        return "unacknowledged" if self.active else "returned"

    def fields(self) -> Message:
        return {
            "id": self.id,
            "code": self.code,
            "state": self.state,
            "active": self.active,
            "priority": "high" if self.code in _HIGH else "low" if self.code in _LOW else "medium",
            "reason": self.reason,
            "edge": self.edge,
            "raised_time": self.raised_time,
            "acknowledged_time": self.acknowledged_time,
            "shelved_for_s": None if self.shelved_for_s is None else round(self.shelved_for_s),
            "can_be_false": self.code in _CAN_BE_FALSE,
        }


def _id(code: str, subject: str | None) -> str:
    return f"{code}:{subject}" if subject else code


class AlarmBoard:
    def __init__(
        self, outbox: Outbox, stream_s: Callable[[], float], stored: list[dict[str, Any]]
    ) -> None:
        self.stopping: tuple[str, ...] = STOPPING  # the codes that stop the lathe
        self._outbox, self._stream_s = outbox, stream_s
        self._alarms = {alarm.id: alarm for alarm in (Alarm(**fields) for fields in stored)}
        self._inherited = {alarm.id for alarm in self._alarms.values() if not alarm.edge}
        self._ended: dict[str, Alarm] = {}  # that can still be called false, oldest first

    def fields_of(self, alarm: Alarm) -> Message:
        return alarm.fields() | {"stops": alarm.code in self.stopping}

    def standing(self) -> list[Alarm]:
        return list(self._alarms.values())

    def ended(self) -> list[Alarm]:
        """Those that are over and acknowledged, and can still be called false. Newest first."""
        return list(reversed(self._ended.values()))

    def blinding(self, edge: str) -> Alarm | None:
        """The first active alarm that means "cannot see". A shelved one counts too."""
        active = [
            one
            for one in self._alarms.values()
            if one.active and one.code in BLINDING and one.edge in (None, edge)
        ]
        return min(active, key=lambda alarm: BLINDING.index(alarm.code), default=None)

    def unacknowledged_stops(self) -> list[Alarm]:
        """Those that hold the stop until they are acknowledged. A breakage is held by its edge."""
        return [
            alarm
            for alarm in self._alarms.values()
            if alarm.code in self.stopping
            and alarm.code != "breakage"
            and not alarm.acknowledged_time
        ]

    def is_active(self, code: str) -> bool:
        alarms = self._alarms
        return bool(alarms) and any(one.code == code and one.active for one in alarms.values())

    def is_inherited(self, code: str, subject: str | None) -> bool:
        return _id(code, subject) in self._inherited

    def get(self, code: str, subject: str | None) -> Alarm | None:
        return self._alarms.get(_id(code, subject))

    def activate(
        self,
        code: str,
        subject: str | None,
        reason: str,
        *,
        edge: str | None = None,
        at_s: float | None = None,
    ) -> None:
        before = self.get(code, subject)
        self._inherited.discard(_id(code, subject))
        if before and before.active:
            before.reason = reason
            return
        alarm = Alarm(code, subject, edge, reason, self._outbox.now())
        alarm.shelved_for_s = before.shelved_for_s if before else None
        self._alarms[alarm.id] = alarm
        self._ended.pop(alarm.id, None)
        self._announce(alarm, at_s)

    def deactivate(self, code: str, subject: str | None) -> None:
        alarm = self.get(code, subject)
        if alarm and alarm.active:
            alarm.active = False
            self._announce(alarm)

    def end_inherited_faults(self) -> None:
        """A fault from before the restart that has not shown again is over."""
        while self._inherited:
            if alarm := self._alarms.get(self._inherited.pop()):
                self.deactivate(alarm.code, alarm.subject)

    def clear(self, alarm: Alarm | None, was_false: bool = False) -> None:
        """Straight to normal: what it asked for is done, or a more severe one replaces it."""
        if alarm:
            del (self._alarms if alarm.id in self._alarms else self._ended)[alarm.id]
            ended = {"state": "normal", "active": False, "shelved_for_s": None}
            ended |= {"false_alarm": True} if was_false else {}
            self._outbox.post("alarm", self.fields_of(alarm) | ended | self._at(None))

    def clear_edge(self, edge: str) -> None:
        for alarm in self.standing():
            if alarm.edge == edge:
                self.clear(alarm)
        self._ended = {key: alarm for key, alarm in self._ended.items() if alarm.edge != edge}

    def acknowledge(self, names: list[str] | None) -> int:
        """By id or code, or all. Gives how many were waiting for it."""
        waiting = [alarm for alarm in self._named(names) if not alarm.acknowledged_time]
        for alarm in waiting:
            alarm.acknowledged_time = self._outbox.now()
            self._announce(alarm)
        return len(waiting)

    def shelve(self, name: str, seconds: float) -> None:
        alarms = self._named([name])
        if not alarms:
            raise InputError(f"no alarm {name!r} is standing; `lathewatch status` lists them")
        if any(alarm.code in STOPPING for alarm in alarms):
            raise InputError("breakage and overload cannot be shelved")
        if any(alarm.code in self.stopping for alarm in alarms):
            raise InputError("an alarm that stops the lathe cannot be shelved")
        for alarm in alarms:
            self._set_shelf(alarm, seconds)

    def dismissable(self, name: str) -> list[Alarm]:
        alarms = [alarm for alarm in self._named([name]) if alarm.code in _CAN_BE_FALSE]
        alarms = alarms or [alarm for alarm in self.ended() if name in (alarm.id, alarm.code)][:1]
        if not alarms:
            codes = ", ".join(_CAN_BE_FALSE)
            raise InputError(f"no alarm {name!r} is standing that can be false; those are {codes}")
        return alarms

    def advance_timers(self, seconds: float) -> None:
        for alarm in self.standing():
            if alarm.shelved_for_s is not None:
                alarm.shelved_for_s -= seconds
                if alarm.shelved_for_s <= 0:
                    self._set_shelf(alarm, 0)

    def dump(self) -> list[dict[str, Any]]:
        return [asdict(alarm) for alarm in self._alarms.values()]

    def _set_shelf(self, alarm: Alarm, seconds: float) -> None:
        if not seconds and alarm.shelved_for_s is None:
            return
        alarm.shelved_for_s = seconds or None
        if not seconds:  # unshelved, it needs acknowledging again only if it is still active
            alarm.acknowledged_time = None if alarm.active else self._outbox.now()
        self._announce(alarm)

    def _named(self, names: list[str] | None) -> list[Alarm]:
        return [
            alarm
            for alarm in self._alarms.values()
            if names is None or alarm.id in names or alarm.code in names
        ]

    def _announce(self, alarm: Alarm, at_s: float | None = None) -> None:
        if alarm.state == "normal":
            del self._alarms[alarm.id]
            if alarm.code in _CAN_BE_FALSE:
                self._ended = dict([*self._ended.items(), (alarm.id, alarm)][-_ENDED_KEPT:])
        self._outbox.post("alarm", self.fields_of(alarm) | self._at(at_s))

    def _at(self, at_s: float | None) -> Message:
        return {"at_s": round(self._stream_s() if at_s is None else at_s, 4)}

    # Released names.
    retire = clear
    retire_edge = clear_edge
    pass_time = advance_timers
