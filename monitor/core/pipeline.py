"""Blocks and commands in, messages out. Live, replay and demo all run this one object.

It does no I/O and is not thread-safe. Each call leaves its messages for `take_messages`.
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from drivers.source import Block, Stream
from dsp.calibration import Calibration, estimated_rise_c
from dsp.features import Sudden
from dsp.zero import ZERO_KEEPS_S
from models.conditions import Conditions, spindle_rpm
from monitor.core import commands
from monitor.core.adviser import Adviser
from monitor.core.alarms import STOPPING, AlarmBoard
from monitor.core.edges import Edge
from monitor.core.messages import Message, Outbox, force_fields, rounded
from monitor.core.profiles import Profiles
from monitor.core.signals import Signals
from monitor.core.status import dominant_state, edge_fields, why_blind
from monitor.core.turret import Turret
from monitor.core.verdicts import Verdicts
from monitor.errors import InputError
from monitor.settings.schema import ConditionSettings, Settings

_STATE_VERSION = 1
_RECHECK_S = 3.0  # of signal, after which an inherited fault that has not shown again is over
_NOTICEABLE = 0.03  # a smaller change of conditions is the CNC's jitter


class Pipeline:
    def __init__(
        self,
        settings: Settings,
        streams: Sequence[Stream],
        calibration: Calibration,
        *,
        state: dict[str, Any] | None = None,
        clock_ns: Callable[[], int] = time.time_ns,
        on_stop: Callable[[], None] = lambda: None,
    ) -> None:
        """`state` is from `dump`. `on_stop` is called first of all on a breakage or an overload."""
        state = state or {"version": _STATE_VERSION}
        if state["version"] > _STATE_VERSION:
            raise InputError("the stored state is from a newer lathewatch: upgrade this one")
        self._clock_ns, self._on_stop = clock_ns, on_stop
        zero = state.get("zero") or {}
        zero_n = (zero["feed_n"], zero["cutting_n"], zero["radial_n"]) if zero else None
        # A prompt restart may come in mid-cut, and trusts the stored zero.
        fresh = bool(zero) and zero["known"] and abs(self._clock_s() - zero["at_s"]) < ZERO_KEEPS_S
        self._signals = Signals(settings, streams, calibration, zero_n, fresh)
        self._chain = self._signals.chain
        self._stored_zero = zero
        self._silent_s = self._heard_to_s = 0.0
        self._outbox = Outbox(settings.machine, clock_ns)
        self._alarms = AlarmBoard(self._outbox, lambda: self._chain.now_s, state.get("alarms", []))
        self._profiles = Profiles(settings, state.get("lives", {}))
        self._adviser = Adviser(settings.limits, self._profiles, self._outbox, state.get("job", {}))
        self._turret = Turret(settings, self._outbox, self._profiles, state.get("turret", {}))
        self._verdicts = Verdicts(
            self._chain,
            self._signals.vibration_roles,
            self._turret,
            self._alarms,
            self._outbox,
            self._adviser,
        )
        self._tune_chain()

    @property
    def now_s(self) -> float:
        return self._chain.now_s

    @property
    def run(self) -> str:
        return self._outbox.run

    @property
    def edge(self) -> Edge:
        return self._turret.current

    @property
    def conditions(self) -> ConditionSettings:
        return self._turret.conditions(self.edge.position)

    @property
    def wants_stop(self) -> bool:
        """A breakage holds the stop until it is reset, and an overload until it is acknowledged."""
        return any(edge.record.breakage for edge in self._turret.edges.values()) or any(
            alarm.code == "overload" and not alarm.acknowledged_time
            for alarm in self._alarms.standing()
        )

    def feed(self, blocks: Sequence[Block]) -> bool:
        """Whether these samples called for a stop."""
        features = self._signals.push(blocks)
        stops = bool(features) and any(type(f) is Sudden and f.code in STOPPING for f in features)
        if stops:
            self._on_stop()
        self._verdicts.take(features)
        return stops

    def raise_again(self, alarm: Message) -> None:
        """For a breakage or an overload that was published, but is not in the restored state."""
        for edge in self._turret.edges.values():
            if edge.id == alarm["edge"]:
                self._verdicts.alarm_suddenly(edge, Sudden(alarm["code"], 0.0, alarm["reason"]))

    def end_signal(self) -> None:
        """No more samples will come: report the cut that is still open, and see no more."""
        self._end_cut()
        self._chain.ended = True

    def take_messages(self) -> list[Message]:
        return self._outbox.take()

    def set_fault(self, code: str, subject: str | None, reason: str | None) -> None:
        """For faults that only the daemon can know of. No reason means that it is over."""
        if reason:
            self._alarms.activate(code, subject, reason)
        else:
            self._alarms.deactivate(code, subject)

    def pass_time(self, seconds: float) -> None:
        """Real time, for the shelves; cutting time never comes from here."""
        self._alarms.pass_time(seconds)
        self._silent_s = self._silent_s + seconds if self.now_s == self._heard_to_s else 0.0
        self._heard_to_s = self.now_s
        if self._silent_s > ZERO_KEEPS_S:
            self._chain.zero.doubt()
        if self._chain.now_s >= _RECHECK_S:
            self._alarms.end_inherited_faults()

    def obey(self, command: commands.Command) -> Message:
        """Carries out a command, or raises InputError. Gives the fields of the reply."""
        match command:
            case commands.Acknowledge():
                return {"acknowledged": self._alarms.acknowledge(command.alarms)}
            case commands.Shelve():
                self._alarms.shelve(command.alarm, 60 * command.minutes)
            case commands.Reset():
                self._reset()
            case commands.NewEdge():
                return self._replace_edge(command).identity()
            case commands.RemoveEdge():
                edge = self._turret.remove(command)
                self._alarms.retire_edge(edge.id)
                self._adviser.end_job(edge)
                return edge.identity()
            case commands.SelectEdge():
                self._select(command.position)
            case commands.SetConditions():
                edge = self._turret.at(command.position)
                self._set_conditions(edge, command)
                return edge.identity() | self._turret.conditions(edge.position).model_dump()
            case commands.Measure():
                edge = self._turret.at(command.position)
                self._verdicts.take(self._chain.flush())
                self._turret.measure(edge, command.wear_mm)
                self._verdicts.publish(edge)
                return edge.wear_fields()
            case commands.SetJob():
                self._adviser.set_job(self.edge, command.remaining_min)
            case commands.Zero():
                if not self._chain.zero.tare():
                    raise InputError("the force is not steady: take the tool out of the cut first")
                self._end_cut()
        return self._turret.current.identity()

    def post_status(self, extra: Message) -> None:
        self._outbox.post("status", self._status_fields() | extra)

    def snapshot(self, extra: Message) -> Message:
        """The present status and wear, numbered with the last message that they include."""
        blind = why_blind(self._alarms, self.edge, self._chain.ready)
        wear = self._verdicts.wear_fields(self._turret.current, blind)
        return {
            "seq": self._outbox.seq,
            "status": self._outbox.envelope("status") | self._status_fields() | extra,
            "wear": self._outbox.envelope("wear") | wear | {"at_s": round(self.now_s, 3)},
        }

    def dump(self) -> dict[str, Any]:
        zero = self._chain.zero
        if self._chain.ready:
            axes = dict(zip(("feed_n", "cutting_n", "radial_n"), zero.zero_n, strict=True))
            if self._stored_zero.get("stream_s") != self.now_s:  # silence does not keep it fresh
                self._stored_zero = {**axes, "at_s": self._clock_s(), "stream_s": self.now_s}
        return {
            "version": _STATE_VERSION,
            "run": self.run,
            "seq": self._outbox.seq,
            "turret": self._turret.dump(),
            "alarms": self._alarms.dump(),
            "lives": self._profiles.dump(),
            "job": self._adviser.dump(),
            "zero": self._stored_zero and self._stored_zero | {"known": zero.known},
        }

    def _end_cut(self) -> None:
        self._verdicts.take(self._chain.close_cut())

    def _clock_s(self) -> float:
        return self._clock_ns() / 1e9

    def _status_fields(self) -> Message:
        chain = self._chain
        blind = why_blind(self._alarms, self.edge, chain.ready)
        silent = self._alarms.is_active("no_data")
        return {
            "run": self._outbox.run,
            "at_s": round(chain.now_s, 3),
            **dominant_state(self._turret, self._alarms, blind),
            **edge_fields(self._turret, self._alarms),
            **self._adviser.status_fields(self.edge, not blind),
            "in_cut": chain.cuts.in_cut and not silent,
            **force_fields(None if silent else chain.force_n),
            "rise_c": None if silent else rounded(chain.rise_c, 1),
            "has_vibration": bool(self._signals.vibration_roles),
            "stop": self.wants_stop,
            "alarms": [alarm.fields() for alarm in self._alarms.standing()],
        }

    def _reset(self) -> None:
        broken = [edge for edge in self._turret.edges.values() if edge.state == "broken"]
        if not broken:
            raise InputError("no breakage is latched")
        if not any(edge.record.breakage for edge in broken):
            raise InputError(
                "the steady forces also say that the edge is broken: fit a new one, "
                "or enter its measured wear"
            )
        for edge in broken:
            edge.record.breakage = None
            self._alarms.acknowledge([f"breakage:{edge.id}", f"tool_change:{edge.id}"])
            self._verdicts.publish(edge)

    def _replace_edge(self, command: commands.NewEdge) -> Edge:
        old = self._turret.outgoing(command)
        if old is self._turret.current:
            self._verdicts.take(self._chain.announce_change())
            self._end_cut()
        edge = self._turret.replace(command)
        self._adviser.withdraw(self.edge)
        if old:
            self._alarms.retire_edge(old.id)
        self._verdicts.publish(edge)
        return edge

    def _select(self, position: str) -> None:
        if position == self._turret.current.position:
            return
        self._end_cut()  # what was cut so far was cut by the edge that is leaving
        self._adviser.withdraw(self.edge)
        self._turret.select(position)
        self._tune_chain()
        self._verdicts.publish(self._turret.current)

    def _set_conditions(self, edge: Edge, newer: ConditionSettings) -> None:
        noticeable = _differ(
            edge.conditions, self._turret.conditions(edge.position).updated(newer).complete()
        )
        if noticeable and edge is self._turret.current:
            self._verdicts.take(self._chain.announce_change())
            self._adviser.withdraw(edge)
            self._verdicts.conditions_changed_in_cut |= self._chain.cuts.settled
        self._turret.set_conditions(edge, newer)
        self._tune_chain()
        if noticeable:
            self._verdicts.publish(edge)

    def _tune_chain(self) -> None:
        now = self._turret.current.conditions
        self._chain.rise_c_of_cut_min = None
        self._chain.set_spindle(None)
        if now and now.diameter_mm:
            self._chain.set_spindle(spindle_rpm(now.speed_m_min, now.diameter_mm) / 60)
            if self._signals.estimates_heat:
                self._chain.rise_c_of_cut_min = partial(estimated_rise_c, **vars(now))


def _differ(old: Conditions | None, new: Conditions | None) -> bool:
    if old is None or new is None:
        return old != new
    names = ("speed_m_min", "feed_mm_rev", "depth_mm")
    return any(abs(getattr(new, name) / getattr(old, name) - 1) > _NOTICEABLE for name in names)
