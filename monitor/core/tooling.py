"""Changes of the position in use, its edge and its conditions, by hand or from the control.

Each falls in the middle of a signal, so what was cut before it is first given to the old edge.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial

from drivers.control import ControlReport
from dsp.calibration import estimated_rise_c
from dsp.chain import SignalChain
from dsp.features import Feature
from models.conditions import spindle_rpm
from models.wear.parts import dot
from models.wear.signals import FORCE_POWERS
from monitor.core import commands
from monitor.core.adviser import Adviser
from monitor.core.alarms import AlarmBoard
from monitor.core.control import ControlHistory, position_of
from monitor.core.edges import Edge
from monitor.core.signals import Signals
from monitor.core.turret import Turret
from monitor.core.undo import UndoLog
from monitor.core.updater import EdgeUpdater
from monitor.settings.schema import ConditionSettings

__all__ = ["Tooling"]

_NOTICEABLE = 0.03  # by judgement: a smaller change of conditions is the control's jitter
_CONDITIONS = ("speed_m_min", "feed_mm_rev", "depth_mm")


class Tooling:
    def __init__(
        self,
        signals: Signals,
        control: ControlHistory,
        turret: Turret,
        updater: EdgeUpdater,
        alarms: AlarmBoard,
        adviser: Adviser,
        undo_log: UndoLog,
        take: Callable[[list[Feature]], None],
        grace_s: float,
    ) -> None:
        """`take` judges the features that a change brings out of the signal path."""
        self._path, self._estimates_heat = signals.path, signals.estimates_heat
        self._control, self._turret, self._updater = control, turret, updater
        self._alarms, self._adviser, self._undo_log = alarms, adviser, undo_log
        self._take, self._grace_s = take, grace_s

    def follow(self, report: ControlReport) -> None:
        self._control.add(report, self._path.now_s)
        self._updater.expects_job = self._control.reports_tools
        if report.tool:
            position, before = position_of(report.tool), self._turret.current
            if position != before.position:
                self.select(commands.SelectEdge(position=position).position, report.delay_s)
            if self._control.has_new_edge(position, report.edge) and self._is_used(
                self._turret.current
            ):
                self.replace_edge(commands.NewEdge(note="told by the control"))
            if self._turret.current is not before:
                self._updater.reassign_events(self._path.now_s - report.delay_s)
        if report.spindle_rpm is not None:
            self._path.set_spindle(report.spindle_rpm / 60)
        edge = self._turret.current
        if changed := self._control.new_conditions(self._turret.conditions(edge.position)):
            self.set_conditions(edge, ConditionSettings.model_validate(changed))

    def edge_of_stop(self, edge_id: str) -> Edge:
        """For a stop that outran the journal, which may then lack its edge as well."""
        if edge := self._turret.with_id(edge_id):
            return edge
        position, _, serial = edge_id.rpartition("-")
        self._turret.reserve_ids(int(serial) - 1)
        # Or the control's word on that edge would replace it again, and release the stop.
        self._control.forget_edge(position)
        return self.replace_edge(commands.NewEdge(position=position, note="fitted before a stop"))

    def replace_edge(self, command: commands.NewEdge, by_hand: bool = False) -> Edge:
        old = self._turret.outgoing(command)
        if old is self._turret.current:
            self._take(self._path.close_cut())
        with self._recording(command.position, by_hand):
            edge = self._turret.replace(command)
            self._adviser.withdraw(self._turret.current)
            if old:
                self._alarms.clear_edge(old.id)
            self._updater.publish(edge)
        return edge

    def select(self, position: str, delay_s: float = 0.0, by_hand: bool = False) -> None:
        old, cuts = self._turret.current, self._path.cuts
        if self._turret.position_named(position) == old.position:
            return
        # A cut that began within the report's delay is the new tool's.
        began_s, taken_s = cuts.began_s, 0.0
        if (
            isinstance(self._path, SignalChain)
            and began_s is not None
            and began_s > self._path.now_s - delay_s
        ):
            taken_s = min(cuts.length_s, old.record.cutting_s - old.record.observed_s)
        else:
            self._take(self._path.close_cut())
        self._adviser.withdraw(old)
        with self._recording(position, by_hand):
            self._turret.select(position)
        old.record.cutting_s -= taken_s
        self._turret.current.record.cutting_s += taken_s
        self.update_signal_path()
        self._updater.publish(self._turret.current)

    def set_conditions(self, edge: Edge, newer: ConditionSettings) -> None:
        known = self._turret.conditions(edge.position)
        changes = _log_changes(known, known.updated(newer))
        noticeable = changes is None or max(map(abs, changes)) > _NOTICEABLE
        if noticeable and edge is self._turret.current:
            self._take(self._path.flush())
            if self._path.cuts.in_cut:
                until_s = self._path.now_s + self._grace_s
                self._path.guards.mute(until_s, "the conditions have just changed", ["chipping"])
            self._adviser.withdraw(edge)
            self._updater.conditions_changed_in_cut |= self._path.cuts.settled
        if noticeable:
            edge.levels.expect_change(changes and [dot(powers, changes) for powers in FORCE_POWERS])
        self._turret.set_conditions(edge, newer)
        self.update_signal_path()
        if noticeable and not edge.record.job_conditions:
            self._updater.publish(edge)

    def update_signal_path(self) -> None:
        now, path = self._turret.current.conditions, self._path
        rpm = spindle_rpm(now.speed_m_min, now.diameter_mm) if now and now.diameter_mm else None
        if self._control.timeline.latest.spindle_rpm is None:
            path.set_spindle(rpm and rpm / 60)
        if isinstance(path, SignalChain):
            estimates = rpm and self._estimates_heat
            path.rise_c_of_cut_min = partial(estimated_rise_c, **vars(now)) if estimates else None

    def _recording(self, position: str | None, by_hand: bool) -> AbstractContextManager[None]:
        """Only a person's entries can be undone: the control would report its own again."""
        position = self._turret.position_named(position)
        return self._undo_log.recording(position) if by_hand else nullcontext()

    def _is_used(self, edge: Edge) -> bool:
        """An edge that was entered at the screen as well as at the control is fitted once."""
        alarmed = any(alarm.edge == edge.id for alarm in self._alarms.standing())
        return alarmed or edge.record.cutting_s > 0


def _log_changes(old: ConditionSettings, new: ConditionSettings) -> list[float] | None:
    """Of speed, feed and depth. None if one of them was unknown until now."""
    pairs = [(getattr(old, name), getattr(new, name)) for name in _CONDITIONS]
    if any(before is None and after is not None for before, after in pairs):
        return None
    return [math.log(after / before) if before else 0.0 for before, after in pairs]
