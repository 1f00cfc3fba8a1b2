"""Blocks and commands in, messages out. Live, replay and demo all run this one object.

`feed` passes samples through the signal path. Of the features that come back, those that stop the
lathe are acted on first; then load frames go to the job, and the rest to the edge in use. `follow`
takes the control's reports and `execute` a person's commands.

It reads profiles as it starts and on `setup`, and does no other I/O. It is not thread-safe. Each
call leaves its messages for `take_messages`.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any

from drivers.control import ControlReport
from drivers.source import Block, Stream
from dsp.calibration import Calibration, Triple
from dsp.features import Feature, LoadFrame, SpeedChange, SuddenEvent
from dsp.loads.spindle import SpindleLoad
from models.conditions import Conditions
from models.job.frame import Rise
from monitor.core import commands
from monitor.core.adviser import Adviser
from monitor.core.alarms import STOPPING, AlarmBoard
from monitor.core.control import ControlHistory
from monitor.core.coverage import Coverage
from monitor.core.due import next_due
from monitor.core.edges import Edge
from monitor.core.false_alarms import mark_false, reset_breakage
from monitor.core.job_conditions import job_conditions
from monitor.core.jobs import Jobs, make_tracker
from monitor.core.messages import Message, Outbox
from monitor.core.plausibility import check_readings
from monitor.core.profiles import Profiles
from monitor.core.setup import Setup
from monitor.core.signals import Signals
from monitor.core.status import (
    dominant_state,
    edge_fields,
    is_starting,
    signal_fields,
    why_blind,
    why_no_load,
)
from monitor.core.stored_zero import StoredZero
from monitor.core.tooling import Tooling
from monitor.core.turret import Turret
from monitor.core.undo import UndoLog
from monitor.core.updater import EdgeUpdater
from monitor.errors import InputError
from monitor.settings.schema import ConditionSettings, Settings

_STATE_VERSION = 2  # version 1 had no job; what it lacks takes its default
# Of signal, after which a fault from before the restart is over unless it has shown again. Chosen
# by judgement, as longer than the sensor checks take to find one.
_RECHECK_S = 5.0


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
        """`state` is from `dump`. `on_stop` is called first of all when the lathe is to stop."""
        state = state or {"version": _STATE_VERSION}
        if state["version"] > _STATE_VERSION:
            raise InputError("the stored state is from a newer lathewatch: upgrade this one")
        self._settings, self._on_stop = settings, on_stop
        self._stopped = False
        self._zero = StoredZero(state.get("zero") or {}, lambda: clock_ns() / 1e9)
        self._control = ControlHistory(state.get("edge_marks", {}))
        timeline = self._control.timeline
        self._signals = Signals(settings, streams, calibration, *self._zero.restored(), timeline)
        self._path = self._signals.path
        self._outbox = Outbox(settings.machine, clock_ns)
        self._alarms = AlarmBoard(self._outbox, lambda: self._path.now_s, state.get("alarms", []))
        self._alarms.stopping = (*STOPPING, *settings.stop.also_on)
        self._setup = Setup(settings, self._outbox, self._path.load.unit, state.get("setup", []))
        self._path.guards.set_overload(self._setup.overload)
        self._profiles = Profiles(self.settings, state.get("lives", {}))
        self._adviser = Adviser(settings.limits, self._profiles, self._outbox, state.get("job", {}))
        self._turret = Turret(settings, self._outbox, self._profiles, state.get("turret", {}))
        self._updater = EdgeUpdater(
            self._path,
            self._signals.vibration_roles,
            self._turret,
            self._alarms,
            self._outbox,
            self._adviser,
        )
        tracker = make_tracker(self._path, settings.signal.sudden.breakage_rise, state)
        parts = self._turret, self._updater, self._alarms, self._outbox
        self._jobs = Jobs(tracker, self._control, *parts, self._stop_for)
        self._coverage = Coverage(
            self._path, tracker, self._outbox, lambda: self._updater.why_time_only(self.edge)
        )
        undo_state = state.get("undo") or state.get("slips", {})  # stored under either
        self._undo_log = UndoLog(self._turret, self._jobs, self._alarms, self._outbox, undo_state)
        self._tooling = Tooling(
            self._signals,
            self._control,
            self._turret,
            self._updater,
            self._alarms,
            self._adviser,
            self._undo_log,
            self._take,
            settings.signal.sudden.grace_s,
        )
        self._due: Message | None = None
        self._updater.guarded_s = self._coverage.guarded_s
        self._updater.job_conditions = self._job_conditions
        self._tooling.update_signal_path()

    @property
    def now_s(self) -> float:
        return self._path.now_s

    @property
    def run(self) -> str:
        return self._outbox.run

    @property
    def settings(self) -> Settings:
        """Those in force: the file's, with what `setup` has changed."""
        return self._setup.settings

    @property
    def edge(self) -> Edge:
        return self._turret.current

    @property
    def positions(self) -> list[str]:
        return list(self._turret.edges)

    def edge_at(self, position: str | None) -> Edge:
        return self._turret.at(position)

    @property
    def conditions(self) -> ConditionSettings:
        return self._turret.conditions(self.edge.position)

    @property
    def in_cut(self) -> bool:
        return self._path.in_contact and not self._alarms.is_active("no_data")

    @property
    def load(self) -> Triple | None:
        """Of the last tick: feed, cutting and radial force, or one channel in the middle."""
        return self._path.force_n

    @property
    def spindle_idle(self) -> tuple[float, float] | None:
        """What was taken off a spindle signal, and the load above it that means a cut."""
        load = self._path.load
        return (load.idle, load.threshold) if isinstance(load, SpindleLoad) else None

    @property
    def stop_codes(self) -> tuple[str, ...]:
        return self._alarms.stopping

    @property
    def wants_stop(self) -> bool:
        """A breakage holds the stop until it is reset, and the rest until they are acknowledged."""
        broken = any(edge.record.breakage for edge in self._turret.edges.values())
        return broken or bool(self._alarms.unacknowledged_stops())

    @property
    def samples_to_decide(self) -> int:
        """Of the load. Fewer can neither stop the lathe nor raise an alarm, so they may wait."""
        return self._path.load.samples_to_decide

    @property
    def lull_s(self) -> float:
        """The time that those samples take."""
        return self.samples_to_decide / self._path.load.rate_hz

    def feed(self, blocks: Sequence[Block]) -> bool:
        """Whether these samples called for a stop."""
        self._stopped = False
        self._take(self._signals.push(blocks))
        return self._stopped

    def follow(self, report: ControlReport) -> None:
        """Takes what the control says now. An impossible value raises a ValueError."""
        self._tooling.follow(report)

    def raise_again(self, alarm: Message) -> None:
        """For a stop that was published, but is not in the restored state."""
        edge = self._tooling.edge_of_stop(alarm["edge"])
        self._updater.raise_alarm(edge, alarm["code"], alarm["reason"], 0.0)

    def end_signal(self) -> None:
        """No more samples will come: report the cut that is still open, and see no more."""
        self._end_cut()
        self._jobs.end()
        self._path.ended = True

    def take_messages(self) -> list[Message]:
        return self._outbox.take()

    def set_fault(self, code: str, subject: str | None, reason: str | None) -> None:
        """For faults that only the daemon can know of. No reason means that it is over."""
        if reason:
            self._alarms.activate(code, subject, reason)
        elif not self._alarms.is_inherited(code, subject):  # just after a start, it has not looked
            self._alarms.deactivate(code, subject)

    def advance_timers(self, seconds: float) -> None:
        """Elapsed real time: it ends shelving and ages the zero. It is never cutting time."""
        self._alarms.advance_timers(seconds)
        self._zero.advance_timers(self._path, seconds)
        if self._path.now_s >= _RECHECK_S:
            self._alarms.end_inherited_faults()

    def check_plausible(self, command: commands.Command) -> None:
        """Raises UnconfirmedError if a person should be asked first."""
        check_readings(command, self._turret)

    def execute(self, command: commands.Command) -> Message:
        """Carries out a command, or raises InputError. Gives the fields of the reply."""
        match command:
            case commands.Acknowledge():
                return {"acknowledged": self._alarms.acknowledge(command.alarms)}
            case commands.Shelve():
                self._alarms.shelve(command.alarm, 60 * command.minutes)
            case commands.Reset():
                reset_breakage(self._turret, self._alarms, self._updater)
            case commands.FalseAlarm():
                mark_false(command.alarm, self._turret, self._alarms, self._updater, self._jobs)
            case commands.Relearn():
                self._jobs.relearn()
            case commands.NewEdge():
                return self._tooling.replace_edge(command, by_hand=True).identity()
            case commands.RemoveEdge():
                with self._undo_log.recording(self._turret.at(command.position).position):
                    edge = self._turret.remove(command)
                    self._alarms.clear_edge(edge.id)
                self._adviser.end_job(edge)
                return edge.identity()
            case commands.SelectEdge():
                self._tooling.select(command.position, by_hand=True)
            case commands.SetConditions():
                edge = self._turret.at(command.position)
                self._tooling.set_conditions(edge, command)
                return edge.identity() | self._turret.conditions(edge.position).model_dump()
            case commands.Measure():
                edge = self._turret.at(command.position)
                self._take(self._path.flush())
                with self._undo_log.recording(edge.position, command.wear_mm):
                    self._turret.measure(edge, command.wear_mm)
                    self._updater.publish(edge)
                return edge.wear_fields()
            case commands.Undo():
                edge, entry = self._undo_log.undo(command, self._end_cut)
                self._adviser.withdraw(self.edge)
                self._tooling.update_signal_path()
                self._updater.publish(edge)
                return edge.identity() | {"undone": entry}
            case commands.SetUp():
                self._set_up(command)
            case commands.SetJob():
                self._adviser.set_job(self.edge, command.remaining_min)
            case commands.Zero():
                if not self._path.load.tare():
                    raise InputError("the force is not steady: take the tool out of the cut first")
                self._end_cut()
        return self._turret.current.identity()

    def post(self, kind: str, fields: Message) -> None:
        """For messages that only the daemon can know of."""
        self._outbox.post(kind, fields)

    def post_status(self, extra: Message) -> Message:
        return self._outbox.post("status", self._status_fields() | extra)

    def post_due(self, status: Message | None = None) -> None:
        """Posts the next tool that is due, if that has changed. A fresh status saves making one."""
        due = next_due(status or self._status_fields(), self._jobs.part_s)
        if due != self._due:
            self._due = due
            self._outbox.post("due", due)

    def setup_view(self) -> Message:
        return self._setup.view(self.positions)

    def snapshot(self, extra: Message) -> Message:
        """The present status and wear, numbered with the last message that they include."""
        blind = why_blind(self._alarms, self.edge, self._path.ready)
        wear = self._updater.wear_fields(self._turret.current, blind)
        return {
            "seq": self._outbox.seq,
            "status": self._outbox.envelope("status") | self._status_fields() | extra,
            "wear": self._outbox.envelope("wear") | wear | {"at_s": round(self.now_s, 3)},
        }

    def reserve_ids(self, serial: int) -> None:
        self._turret.reserve_ids(serial)

    def dump(self) -> dict[str, Any]:
        return {
            "version": _STATE_VERSION,
            "run": self.run,
            "seq": self._outbox.seq,
            "turret": self._turret.dump(),
            "alarms": self._alarms.dump(),
            "lives": self._profiles.dump(),
            "job": self._adviser.dump(),
            "zero": self._zero.dump(self._path),
            "setup": self._setup.dump(),
            "undo": self._undo_log.dump(),
            "edge_marks": self._control.dump(),
            "tracker": self._jobs.tracker.dump(),
            "programs": self._jobs.tracker.library.dump(),
        }

    def _take(self, features: list[Feature]) -> None:
        ordinary = []
        for event in features:  # a stop waits for nothing else
            if type(event) is SuddenEvent:
                if self._jobs.is_ordinary(event):
                    ordinary.append(event)
                else:
                    self._stop_for(event.code)
        for feature in features:
            if type(feature) is LoadFrame:
                self._jobs.take(feature, self.now_s)
                self._coverage.take(feature)
            elif type(feature) is SpeedChange:
                self._jobs.note_speed_change(feature)
            elif type(feature) is SuddenEvent:
                self._jobs.note_sudden(feature)
                if feature not in ordinary:
                    self._updater.take_feature(feature)
            else:
                self._updater.take_feature(feature)
        self._updater.sync_cutting_time()

    def _stop_for(self, code: str) -> None:
        if code in self._alarms.stopping and not self._stopped:
            self._stopped = True
            self._on_stop()

    def _end_cut(self) -> None:
        self._take(self._path.close_cut())

    def _status_fields(self) -> Message:
        path = self._path
        blind = why_blind(self._alarms, self.edge, path.ready)
        silent = self._alarms.is_active("no_data")
        return {
            "run": self._outbox.run,
            "at_s": round(path.now_s, 3),
            **dominant_state(self._turret, self._alarms, blind),
            "starting": is_starting(blind, path),
            **edge_fields(self._turret, self._alarms),
            **self._adviser.status_fields(self.edge, not blind),
            "in_cut": self.in_cut,
            **signal_fields(path, silent),
            "has_vibration": bool(self._signals.vibration_roles),
            "stop": self.wants_stop,
            "alarms": list(map(self._alarms.fields_of, self._alarms.standing())),
            "ended_alarms": list(map(self._alarms.fields_of, self._alarms.ended())),
            **self._coverage.status_fields(why_no_load(path, silent)),
            "job": self._jobs.status_fields(),
            "undoable": self._undo_log.undoable(),
            "units": self._settings.units,
        }

    def _job_conditions(self, edge: Edge, rise: Rise) -> Conditions | None:
        given, cutting = self._turret.conditions(edge.position), self._path.load.channels[1]
        return job_conditions(
            rise, given, self._profiles.own_profile(edge.position), cutting and cutting.unit
        )

    def _set_up(self, command: commands.SetUp) -> None:
        edge = self._turret.at(command.position)
        wear = self.settings.wear_at(edge.position)
        self._profiles.use(self._setup.proposed(command, edge.position))
        self._setup.change(command, edge.position)
        self._path.guards.set_overload(self._setup.overload)
        if self.settings.wear_at(edge.position) != wear:
            self._turret.renew_estimator(edge)
            self._updater.publish(edge)

    # Released names.
    obey = execute
    pass_time = advance_timers
