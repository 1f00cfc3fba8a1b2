"""Joins the load's frames with what the control said, and acts on what the job tracker finds.

A load frame waits until the control's reports for its moment have arrived. It is then given the
tool, line, position and speeds of that moment, and goes to the tracker (models.job). The tracker's
events become alarms, evidence of wear, and `part` messages.
"""

from collections import deque
from collections.abc import Callable
from typing import Any

from dsp.features import LoadFrame, SpeedChange, SuddenEvent
from dsp.path import SignalPath
from models.job.frame import (
    Deviation,
    DeviationCode,
    JobEvent,
    JobFrame,
    Part,
    Rise,
    Sensor,
    TimeInFeed,
)
from models.job.library import Library
from models.job.tracker import JobTracker
from monitor.core.alarms import AlarmBoard
from monitor.core.control import ControlHistory, position_of, speed_m_min
from monitor.core.edges import Edge
from monitor.core.messages import Message, Outbox
from monitor.core.turret import Turret
from monitor.core.updater import EdgeUpdater

__all__ = ["Jobs", "make_tracker"]

_LOAD_EVERY_S = 0.45  # between `load` messages; by judgement, smooth enough on a screen
_JITTER = 0.3  # of a control's delay, by judgement: more gives fewer false alarms, and later ones
_PARTS_NEEDED = 2  # one to remember, and one to show that it repeats


def make_tracker(path: SignalPath, breakage_rise: float, state: dict[str, Any]) -> JobTracker:
    feed, cutting, radial = (channel and channel.name for channel in path.load.channels)
    sensor = Sensor((feed, cutting, radial), path.load.unit, path.start_frames())
    library = Library(sensor.name, state.get("programs", {}))
    return JobTracker(sensor, breakage_rise, library, state.get("tracker", {}))


class Jobs:
    def __init__(
        self,
        tracker: JobTracker,
        control: ControlHistory,
        turret: Turret,
        updater: EdgeUpdater,
        alarms: AlarmBoard,
        outbox: Outbox,
        on_deviation: Callable[[str], None],
    ) -> None:
        """`on_deviation` hears of an alarm's code before anything is published."""
        self.tracker, self._control, self._turret = tracker, control, turret
        self._updater, self._alarms, self._outbox = updater, alarms, outbox
        self._on_deviation = on_deviation
        self._waiting: deque[LoadFrame] = deque()  # for the control's reports of their time
        self._jumps_s: deque[float] = deque()
        self._position = self._called = turret.current.position
        self._called_as: dict[str, str] = {}  # by a sister tool's position: the one called
        self._last_edges: dict[str, Edge] = {}  # by the position that was called
        self._trace: list[tuple[float, float, float | None, float | None, float | None]] = []
        self._followed_s = 0.0
        self.part_s: float | None = None  # by the clock, of the last whole part

    def take(self, frame: LoadFrame, now_s: float) -> None:
        self._waiting.append(frame)
        known_to_s = self._control.timeline.known_to_s(now_s)
        while self._waiting and self._waiting[0].end_s <= known_to_s + 1e-6:
            self._follow(self._waiting.popleft())

    def note_speed_change(self, change: SpeedChange) -> None:
        self.tracker.note_speed_change(*change)

    def is_ordinary(self, event: SuddenEvent) -> bool:
        """Whether every part has such a jump here."""
        is_jump = event.code in ("breakage", "chipping")
        return is_jump and self.tracker.expects_jump(event.at_s - self._followed_s)

    def note_sudden(self, event: SuddenEvent) -> None:
        if event.code in ("breakage", "chipping"):
            self._jumps_s.append(event.at_s)

    def end(self) -> None:
        while self._waiting:
            self._follow(self._waiting.popleft())
        self._act(self.tracker.end())

    def relearn(self) -> None:
        self._act(self.tracker.relearn())
        for edge in self._turret.edges.values():
            edge.record.part_s = None

    def mark_false(self, code: str, edge: Edge) -> None:
        faults: dict[str, DeviationCode] = {
            "cut_missing": "cut_missing",
            "cut_too_heavy": "cut_too_heavy",
        }
        if code == "edge_not_new":
            self.tracker.evidence.accept(self._called_as.get(edge.position, edge.position))
        elif code in (*faults, "breakage", "chipping"):
            self.tracker.widen(faults.get(code, "breakage"), edge.id)

    def log_rise_of(self, edge: Edge) -> list[float | None] | None:
        """The edge's, in this job, which `put_back` needs after an undo."""
        return self.tracker.evidence.log_rise_of(edge.id)

    def put_back(self, edge: Edge, dropped: Edge, log_rise: list[float | None] | None) -> None:
        """After an undo: `dropped` was really `edge`."""
        self.tracker.evidence.put_back(self.tracker.program, edge.id, dropped.id, log_rise)

    def status_fields(self) -> Message:
        tracker, program = self.tracker, self.tracker.program
        learning = program is not None or (self._control.reports_tools and tracker.calls_seen > 0)
        watching = program is not None and program.is_learnt
        if program is None:
            detail = (
                "Waiting for the tool calls to repeat." if learning else "No part has repeated yet."
            )
        elif relearnt := [step.tool for step in program.steps if step.learnt and step.challenger]:
            detail = f"{', '.join(relearnt)} differed last time; if that lasts, it is learnt."
        else:
            detail = (
                f"Limits are from {program.parts_learnt + 1} parts."
                if watching
                else "Learning the part."
            )
        return {
            "state": "watching" if watching else "learning" if learning else "none",
            "program": program and program.name,
            "parts": program.parts if program else 0,
            "parts_learnt": program.parts_learnt + watching if program else 0,
            "parts_needed": _PARTS_NEEDED,
            "tools": program.tools if program else [],
            "detail": detail,
        }

    def _follow(self, frame: LoadFrame) -> None:
        timeline = self._control.timeline
        report = timeline.at(frame.end_s)
        if report.tool:
            self._position = position_of(report.tool)
            self._called = position_of(report.called_tool or report.tool)
            self._called_as[self._position] = self._called
        elif timeline.latest.tool is None and not self._control.reports_tools:
            self._position = self._called = self._turret.current.position
        edge = self._turret.edges.get(self._position, self._turret.current)
        before, self._last_edges[self._called] = self._last_edges.get(self._called), edge
        if before and before.id != edge.id and before.record.breakage:
            self.tracker.forget_jumps(self._called, before.id)
        jumped = False
        while self._jumps_s and self._jumps_s[0] <= frame.end_s:
            jumped = self._jumps_s.popleft() > frame.start_s - 1
        feed_n, cutting_n, radial_n = frame.load
        size = (feed_n * feed_n + cutting_n * cutting_n + radial_n * radial_n) ** 0.5
        x_mm, z_mm = report.x_mm, report.z_mm
        joined = JobFrame(
            frame.start_s,
            frame.end_s,
            frame.load,
            size,
            frame.threshold,
            self._called,
            edge.id,
            frame.idle,
            frame.trusted and not self._alarms.is_active("cnc_unknown"),
            frame.speed_changing,
            jumped,
            report.running,
            report.feeding,
            report.program,
            report.part_count,
            report.program_line,
            report.spindle_rpm,
            report.feed_mm_rev,
            report.spindle_rpm
            and speed_m_min(report, self._turret.conditions(edge.position).diameter_mm),
            None if x_mm is None or z_mm is None else (x_mm, z_mm),
            self._control.reports_tools,
            max(timeline.update_s, _JITTER * timeline.delay_s),
            frame.meter_update_s,
            frame.gap_s,
        )
        self._followed_s = frame.end_s
        if events := self.tracker.push(joined):
            self._act(events)
        if self._control.reports_tools or self.tracker.program:
            self._show(joined, edge)

    def _show(self, frame: JobFrame, edge: Edge) -> None:
        trace = self.tracker.trace if frame.running is not False else None
        usual, low, high = trace or (None, None, None)
        load = 0.0 if frame.speed_changing else frame.size
        self._trace.append((frame.end_s, load, usual, low, high))
        if frame.end_s - self._trace[0][0] + self.tracker.sensor.frame_s >= _LOAD_EVERY_S:
            names = ("times_s", "load", "usual", "low", "high")
            columns = zip(names, zip(*self._trace, strict=True), strict=True)
            lists = {name: [one and round(one, 3) for one in values] for name, values in columns}
            head = {"position": edge.position, "unit": self.tracker.sensor.unit}
            self._outbox.post("load", {**head, "at_s": round(frame.end_s, 3), **lists})
            self._trace.clear()

    def _act(self, events: list[JobEvent]) -> None:
        for event in events:
            if isinstance(event, Part):
                self._end_part(event)
            elif (edge := self._turret.with_id(event.edge)) is None:
                continue  # it has been replaced since
            elif isinstance(event, Deviation):
                self._deviate(edge, event)
            elif isinstance(event, Rise):
                self._updater.take_rise(edge, event)
            elif isinstance(event, TimeInFeed):
                self._updater.count_by_time(edge, event.seconds)

    def _deviate(self, edge: Edge, event: Deviation) -> None:
        if event.reason is None:
            if event.code != "breakage":  # that one is latched
                self._alarms.deactivate(event.code, edge.id)
            return
        self._on_deviation(event.code)
        self._updater.raise_alarm(edge, event.code, event.reason)

    def _end_part(self, part: Part) -> None:
        program, short = self.tracker.program, []
        self.part_s = part.end_s - part.start_s if part.complete else self.part_s
        for edge in self._turret.edges.values():
            tool = self._called_as.get(edge.position, edge.position)
            if program is None or edge.id not in part.edges:
                continue
            edge.record.parts += 1
            edge.record.part_s = program.cutting_frames(tool) * self.tracker.sensor.frame_s or None
            self._updater.check_next_part(edge)
            short += [edge.position] * (edge.parts_left == 0)
        fields = {
            "part": part.number,
            "program": part.program,
            "start_s": round(part.start_s, 3),
            "end_s": round(part.end_s, 3),
            "complete": part.complete,
            "will_not_finish": short,
        }
        self._outbox.post("part", fields)
