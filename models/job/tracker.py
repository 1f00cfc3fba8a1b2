"""Decides which program the lathe is running, and hands its frames to the follower.

Until a repetition shows, frames are only kept. They are then played through the new program, a few
at a time, so that the first parts are learnt and counted like any other.
"""

import math
from collections import deque
from typing import Any

from models.job.evidence import WearEvidence
from models.job.follower import Follower
from models.job.frame import DeviationCode, JobEvent, JobFrame, Sensor, Trace
from models.job.library import Library
from models.job.memory import CallMemory, Program
from models.job.repeats import PASS_GAP_S, Repeat, RepeatFinder

__all__ = ["JobTracker"]

# Chosen by judgement. Keeping more frames finds longer parts, and takes more memory; waiting for
# more parts changes program later, and wrongly less often.
_KEPT_S = 3600.0  # of time in cycle, so a part may take up to half an hour
_CATCH_UP_FRAMES = 40  # for each new one: a few milliseconds of work
_FIRST_REPORT_S = 30.0  # a link may take this long to come up after a start
_OTHER_ORDER_PARTS = 3  # before another order of the same tools is another program
_SAME_PART_TIME = 0.2  # as for two passes to be alike
_SURE_PARTS = 5  # with no lamp and no tool number, before a part's passes are taken as the rule


class JobTracker:
    def __init__(
        self, sensor: Sensor, breakage_rise: float, library: Library, stored: dict[str, Any]
    ) -> None:
        self.sensor, self.library = sensor, library
        self.evidence = WearEvidence(stored.get("rises", {}))
        self._events: list[JobEvent] = []
        self._follower = Follower(sensor, breakage_rise, library, self.evidence, self._events)
        self._follower.start(program := library.get(stored.get("program")))
        self._name = program.name if program and program.is_named else None
        self._finder = RepeatFinder()
        self._history: deque[JobFrame] = deque(maxlen=round(_KEPT_S / sensor.frame_s))
        self._backlog: deque[JobFrame] = deque()
        self._ran_to_s: float | None = None
        self._in_cycle = self._has_lamp = False
        self._tried_s = -math.inf, 0.0  # when passes were last taken for a part, and its length

    @property
    def program(self) -> Program | None:
        return self._follower.program

    @property
    def calls_seen(self) -> int:
        return self._finder.calls

    @property
    def trace(self) -> Trace | None:
        call = None if self._backlog else self._follower.call
        return call.learnt.trace if call and call.learnt and not call.why_off else None

    def sees_breakage(self, now_s: float) -> bool:
        """Whether the thrust of this moment will be compared with a remembered pass's."""
        follower = self._follower
        ahead_s = now_s - follower.last.end_s if follower.last else 0.0
        in_pass = all(call.learnt and call.learnt.has_pass(ahead_s) for call in follower.calls)
        return in_pass and follower.in_cycle and not self._why_muted("breakage")

    def expects_jump(self, ahead_s: float) -> bool:
        """Whether every part has a sudden event at the place that lies so far ahead."""
        calls = self._follower.calls
        return any(call.learnt and call.learnt.expects_jump(ahead_s) for call in calls)

    def why_off(self, code: DeviationCode) -> str | None:
        """Why that deviation would not be reported, if it began now."""
        why = self._why_muted(code)
        for call in self._follower.calls:
            if call.learnt and not why:
                why = call.learnt.checks.why_off(code)
        return why

    def push(self, frame: JobFrame) -> list[JobEvent]:
        self._note_cycle(frame)
        if frame.running is not False or self._in_cycle:  # of a stop, one frame is kept
            self._in_cycle = frame.running is not False
            self._history.append(frame)
            if self.program:
                self._backlog.append(frame)
            for repeat in self._finder.push(frame) if self._in_cycle else ():
                if self._adopt(repeat):
                    break
        self._work(_CATCH_UP_FRAMES)
        return self._take_events()

    def note_speed_change(self, start_s: float, end_s: float) -> None:
        for frame in reversed(self._history):
            if frame.end_s <= start_s:
                break
            frame.speed_changing |= frame.start_s < end_s

    def end(self) -> list[JobEvent]:
        """No more frames will come. A call that is under way is neither learnt nor counted."""
        self._work(len(self._backlog))
        if (call := self._follower.call) and not call.finished:
            self._follower.calls = []
        self._follower.finish()
        return self._take_events()

    def relearn(self) -> list[JobEvent]:
        program = self.program
        self._switch(None)
        if program:
            self.library.forget(program)
        return self._take_events()

    def widen(self, code: DeviationCode, edge: str) -> None:
        """The latest such deviation was a false alarm."""
        if program := self._follower.deviations.mark_false(code, edge):
            self.library.store(program)

    def forget_jumps(self, tool: str, edge: str) -> None:
        """That edge was replaced as broken, so its jumps were no feature of the part."""
        for frame in self._history:
            frame.jumped &= frame.edge != edge
        for step in self.program.steps if self.program else ():
            if step.tool == tool and step.challenger is not None:
                step.challenger.jumped[:] = False

    def dump(self) -> dict[str, Any]:
        return {"program": self.program and self.program.name, "rises": self.evidence.dump()}

    def _why_muted(self, code: DeviationCode) -> str | None:
        """Why it would not be, even once it is confirmed."""
        follower = self._follower
        program, last = follower.program, follower.last
        if not self.sensor.shows_size:
            return "it needs a force or a spindle signal"
        if program is None or self._backlog:
            return "no part has been learnt yet"
        if code == "cut_missing" and (program.by_passes or (last and last.running is None)):
            return "with no cycle lamp, a missing cut looks like a pause"
        if program.by_passes and program.parts_learnt < _SURE_PARTS:
            return "the part is still being learnt"
        if not follower.calls:
            if follower.in_cycle and last:
                return f"{last.tool} is no part of the learnt program"
            return None if program.is_learnt else "the part is still being learnt"
        for call in follower.calls:
            if why := call.why_off:
                return why
            if code != "cut_too_heavy" and call.learnt and not call.learnt.memory.sections:
                return f"the cuts of {call.tool} are too light to see"
        return None

    def _take_events(self) -> list[JobEvent]:
        events = self._events[:]
        self._events.clear()
        return events

    def _work(self, frames: int) -> None:
        follower, history = self._follower, self._history
        while frames and self._backlog:
            frame, frames = self._backlog.popleft(), frames - 1
            if follower.check_end(frame) and follower.last and not self._backlog:
                follower.deviations.report(follower.calls, follower.last, self._why_muted)
            if follower.program:
                follower.push(follower.program, frame)
            if follower.in_cycle and not self._backlog:
                follower.deviations.report(follower.calls, frame, self._why_muted)
        while history and history[0].end_s <= follower.parts.learnt_to_s:
            history.popleft()

    def _note_cycle(self, frame: JobFrame) -> None:
        if frame.running is not None and not self._has_lamp:
            self._has_lamp = True
            # What came before the control's first report may not have been in cycle.
            if not self._history or self._history[0].start_s > frame.start_s - _FIRST_REPORT_S:
                self._follower.start(self.program)
                self._switch(self.program)
                self._in_cycle, self._ran_to_s = False, None
        if frame.running is False:
            self._ran_to_s = frame.start_s if self._ran_to_s is None else self._ran_to_s
            return
        if not self._in_cycle and self._ran_to_s is not None:
            frame.stopped_s = frame.start_s - self._ran_to_s
        self._ran_to_s = frame.end_s
        # Within a cycle, another name is a subprogram's.
        if frame.program not in (None, self._name) and not (self._in_cycle and self._name):
            self._name = frame.program
            self._switch(self.library.get(frame.program))

    def _switch(self, program: Program | None) -> None:
        self._work(len(self._backlog))
        self._follower.finish()
        self._follower.start(program)
        self._history.clear()
        self._finder = RepeatFinder()

    def _adopt(self, repeat: Repeat) -> bool:
        program = self.program
        if program and repeat.is_marked and repeat.parts >= _OTHER_ORDER_PARTS:
            tools = program.tools
            turns = (n for n in range(len(tools)) if tools[n:] + tools[:n] == repeat.tools)
            self._follower.parts.first_step = next(turns, 0)
        if program and not self._is_another(program, repeat):
            return False
        if program and program.by_passes and repeat.by_passes:
            while self._history[0].end_s < repeat.start_s:  # these have been played before
                self._history.popleft()
        adopted = self.library.begin(self._name, repeat, program)
        if repeat.by_passes:
            frames = [f for f in self._history if repeat.start_s <= f.start_s < repeat.end_s]
            if not frames:
                return False
            new = self.evidence.new_edge_logs(adopted, frames[0].tool, frames[0].edge)
            adopted.steps[0].challenger = CallMemory.of(_without_air(frames), self.sensor, new)
            adopted.steps[0].challenger.calls = 0  # it is about to be played through
            self._tried_s = self._history[-1].end_s, repeat.end_s - repeat.start_s
        self._follower.deviations.end(repeat.end_s)
        self._follower.start(adopted)
        self._backlog = deque(self._history)
        return True

    def _is_another(self, program: Program, repeat: Repeat) -> bool:
        follower = self._follower
        if repeat.by_passes:
            unexplained = follower.parts.learnt_to_s < repeat.start_s - 1
            # The same passes would fail to be learnt in the same way, at ever greater cost.
            tried_at_s, part_s = self._tried_s
            as_long = math.isclose(repeat.end_s - repeat.start_s, part_s, rel_tol=_SAME_PART_TIME)
            if program.by_passes and as_long and repeat.start_s < tried_at_s:
                return False
            return unexplained and (program.by_passes or not follower.calls)
        if program.by_passes:
            return True
        if _runs_in(repeat.tools * 2, program.tools):
            return False
        is_unproven = not any(step.learnt for step in program.steps)
        if is_unproven or not set(repeat.tools) <= set(program.tools):
            return True
        # Parts that are given up make patterns of their own, for a while.
        return repeat.parts >= _OTHER_ORDER_PARTS and follower.deviations.latest_s < repeat.start_s


def _runs_in(tools: list[str], order: list[str]) -> bool:
    """Whether these calls follow each other in a program of that order."""
    return any(
        all(tool == order[(first + i) % len(order)] for i, tool in enumerate(tools))
        for first in range(len(order))
    )


def _without_air(frames: list[JobFrame]) -> list[JobFrame]:
    """As the follower takes them, for a program that is told by its passes."""
    kept, contact_s = [], -1.0
    for frame in frames:
        contact_s = frame.end_s if frame.in_contact else contact_s
        if frame.end_s - contact_s < PASS_GAP_S + frame.end_s - frame.start_s:
            kept.append(frame)
    return kept
