"""Follows the lathe through its program, call by call and part by part.

Until a repetition shows, frames are only kept. They are then played through the new program, a few
at a time, so that the first parts are learnt and counted like any other. After a stop, or for a
tool that is called twice, several calls are tried side by side until the load or the path has
told them apart. A deviation counts only if it is one in all of them.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from models.job.call import Call
from models.job.evidence import WearEvidence
from models.job.frame import (
    Deviation,
    FaultCode,
    JobEvent,
    JobFrame,
    Part,
    Sensor,
    TimeInFeed,
    Trace,
)
from models.job.learning import learn
from models.job.library import Library
from models.job.memory import CallMemory, Program
from models.job.repeats import PASS_GAP_S, Repeat, RepeatFinder

__all__ = ["JobTracker"]

_KEPT_S = 3600.0  # of time in cycle, so a part may take up to half an hour
_CATCH_UP_FRAMES = 40  # for each new one: a few milliseconds of work
_RULED_OUT = 4.0  # surprise beyond the best call's
_FIRST_REPORT_S = 30.0
_RESUMING_S = 6.0  # after a stop, the next tool may be the one that starts the spindle
_SET_UP_S = 600.0  # in a stop this long, another job may have been set up
_FALSE_ALARM_WIDENING = 1.25
_OTHER_ORDER_PARTS = 3
_SURE_PARTS = 5  # with no lamp and no tool number, before a part's passes are taken as the rule


@dataclass
class _OpenPart:
    start_s: float
    end_s: float = 0.0
    steps: list[int] = field(default_factory=list)
    edges: set[str] = field(default_factory=set)
    alike: int = 0
    faulty: bool = False


class JobTracker:
    def __init__(
        self, sensor: Sensor, breakage_rise: float, library: Library, stored: dict[str, Any]
    ) -> None:
        self.sensor, self._breakage_rise, self.library = sensor, breakage_rise, library
        self.program = library.get(stored.get("program"))
        self.evidence = WearEvidence(stored.get("rises", {}))
        self._finder = RepeatFinder()
        self._history: deque[JobFrame] = deque(maxlen=round(_KEPT_S / sensor.frame_s))
        self._backlog: deque[JobFrame] = deque()
        self._events: list[JobEvent] = []
        self._calls: list[Call] = []
        self._part: _OpenPart | None = None
        self._next_step: int | None = None
        self._name: str | None = (
            self.program.name if self.program and self.program.is_named else None
        )
        self._standing: dict[FaultCode, str] = {}  # by code, the edge
        self._deviated: dict[tuple[FaultCode, str], tuple[Program, CallMemory, int]] = {}
        self._tool: str | None = None
        self._last: JobFrame | None = None  # that was followed
        self._ran_to_s: float | None = None
        self._in_cycle = self._following = self._wary = self._has_lamp = False
        self._resumed_s = -math.inf
        self._contact_s = self._announced_s = self._learnt_s = self._timed_s = -1.0
        self._deviated_s = -1.0
        self._first_step = 0  # where the control now shows that a part begins
        self._held: tuple[Call, float] | None = None  # a call that may not go on, and since when

    @property
    def call(self) -> Call | None:
        """The likeliest."""
        return None if self._backlog else min(self._calls, key=_surprise, default=None)

    @property
    def calls_seen(self) -> int:
        return self._finder.calls

    @property
    def trace(self) -> Trace | None:
        call = self.call
        return call.learnt.trace if call and call.learnt and not call.why_off else None

    def sees_breakage(self, now_s: float) -> bool:
        """Whether the thrust of this moment will be held against a remembered pass's."""
        ahead_s = now_s - self._last.end_s if self._last else 0.0
        in_pass = all(call.learnt and call.learnt.has_pass(ahead_s) for call in self._calls)
        return in_pass and self._following and not self.why_off("breakage")

    def expects_step(self, ahead_s: float) -> bool:
        """Whether every part has a sudden event at the place that lies so far ahead."""
        return any(call.learnt and call.learnt.expects_step(ahead_s) for call in self._calls)

    def why_off(self, code: FaultCode) -> str | None:
        """Why that deviation would not be reported now."""
        program, last = self.program, self._last
        if not self.sensor.shows_size:
            return "it needs a force or a spindle signal"
        if program is None or self._backlog:
            return "no part has been learnt yet"
        if code == "cut_missing" and (program.by_passes or (last and last.running is None)):
            return "with no cycle lamp, a missing cut looks like a pause"
        if program.by_passes and program.parts_learnt < _SURE_PARTS:
            return "the part is still being learnt"
        if not self._calls:
            if self._following:
                return f"{self._tool} is no part of the learnt program"
            return None if program.is_learnt else "the part is still being learnt"
        for call in self._calls:
            if why := call.why_off:
                return why
            if code != "cut_too_heavy" and call.learnt and not call.learnt.memory.sections:
                return f"the cuts of {call.tool} are too light to see"
        return None

    def push(self, frame: JobFrame) -> list[JobEvent]:
        if frame.running is not None and not self._has_lamp:
            self._has_lamp = True
            if not self._history or self._history[0].start_s > frame.start_s - _FIRST_REPORT_S:
                self._begin_afresh(frame)
        if frame.running is not False:
            if not self._in_cycle and self._ran_to_s is not None:
                frame.stopped_s = frame.start_s - self._ran_to_s
            self._take_name(frame)
            self._ran_to_s = frame.end_s
        elif self._ran_to_s is None:
            self._ran_to_s = frame.start_s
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
        """No more frames will come."""
        self._work(len(self._backlog))
        if (call := self.call) and call.finished:
            self._close_calls(ran_to_end=True)
        self._close_part()
        return self._take_events()

    def relearn(self) -> list[JobEvent]:
        if self.program:
            self.library.forget(self.program)
        self._switch(None)
        self._history.clear()
        self._finder = RepeatFinder()
        return self._take_events()

    def widen(self, code: FaultCode, edge: str) -> bool:
        """The latest such deviation was a false alarm. False if none is known."""
        if (code, edge) not in self._deviated:
            return False
        program, memory, index = self._deviated.pop((code, edge))
        ahead = [one for one in memory.sections if one.end > index] or memory.sections[-1:]
        same = [one for one in memory.sections if one.number == ahead[0].number]
        start, end = (
            (min(same[0].start, index), max(same[-1].end, index + 1)) if same else (0, None)
        )
        memory.stepped[index] |= code == "breakage"
        # A cut that was absent by right may be absent again.
        memory.widening[start:end] *= _FALSE_ALARM_WIDENING
        if code == "cut_missing":
            memory.shortfall[start:end] += 2 * memory.load[start:end].max()
        self.library.store(program)
        return True

    def dump(self) -> dict[str, Any]:
        return {"program": self.program and self.program.name, "rises": self.evidence.dump()}

    def _begin_afresh(self, frame: JobFrame) -> None:
        """What came before the control's first report was not in cycle for all that is known."""
        self._history.clear()
        self._calls, self._finder, self._last = [], RepeatFinder(), None
        self._switch(self.program)
        self._in_cycle, self._ran_to_s = False, None

    def _take_events(self) -> list[JobEvent]:
        events, self._events = self._events, []
        return events

    def _work(self, frames: int) -> None:
        for _ in range(min(frames, len(self._backlog))):
            if self._backlog:
                self._follow(self._backlog.popleft())

    def _take_name(self, frame: JobFrame) -> None:
        """Within a cycle, another name is a subprogram's."""
        if frame.program in (None, self._name) or (self._in_cycle and self._name):
            return
        self._work(len(self._backlog))
        self._name = frame.program
        self._history.clear()
        self._finder = RepeatFinder()
        self._switch(self.library.get(frame.program))

    def _switch(self, program: Program | None) -> None:
        self._close_calls(ran_to_end=False)
        self._close_part()
        self.program, self._next_step, self._tool = program, None, None
        self._backlog.clear()
        self._following = self._wary = False
        self._first_step = 0

    def _adopt(self, repeat: Repeat) -> bool:
        program = self.program
        if program and repeat.is_marked and repeat.parts >= _OTHER_ORDER_PARTS:
            turns = [
                n
                for n in range(len(repeat.tools))
                if program.tools[n:] + program.tools[:n] == repeat.tools
            ]
            self._first_step = turns[0] if turns else 0
        if program and not self._is_another(program, repeat):
            return False
        adopted = self.library.begin(self._name, repeat, program)
        if repeat.by_passes:
            frames = [f for f in self._history if repeat.start_s <= f.start_s < repeat.end_s]
            if not frames:
                return False
            new = self.evidence.new_edge_logs(adopted, frames[0].tool, frames[0].edge)
            adopted.steps[0].challenger = CallMemory.of(_without_air(frames), self.sensor, new)
            adopted.steps[0].challenger.calls = 0  # it is about to be played through
        self._calls, self._part, self._held = [], None, None
        self._switch(adopted)
        self._backlog.extend(self._history)
        self._last, self._contact_s = None, -1.0
        return True

    def _is_another(self, program: Program, repeat: Repeat) -> bool:
        if repeat.by_passes:
            return self._learnt_s < repeat.start_s - 1 and (program.by_passes or not self._calls)
        if program.by_passes:
            return True
        if _runs_in(repeat.tools * 2, program.tools):
            return False
        if not set(repeat.tools) <= set(program.tools) or not program.parts_learnt:
            return True
        # Parts that are given up make patterns of their own, for a while.
        return repeat.parts >= _OTHER_ORDER_PARTS and self._deviated_s < repeat.start_s

    def _follow(self, frame: JobFrame) -> None:
        program = self.program
        assert program is not None
        in_cycle = frame.running is not False
        if program.by_passes:  # every stretch of air may be the end of a part
            self._contact_s = frame.end_s if frame.in_contact else self._contact_s
            in_cycle = frame.end_s - self._contact_s < PASS_GAP_S + self.sensor.frame_s
        if not in_cycle:
            if self._following:
                self._stop(frame)
            return
        if frame.tool != self._tool or not self._following:
            self._begin(program, frame)
        self._last, self._following = frame, True
        for call in self._calls:
            call.push(frame)
        if len(self._calls) > 1:
            least = min(map(_surprise, self._calls))
            self._calls = [call for call in self._calls if call.surprise < least + _RULED_OUT]
        if len(self._calls) == 1:
            self._settle_held(self._calls[0])
            self._tell_levels(self._calls[0])
        if not self._backlog:
            self._report(frame)

    def _stop(self, frame: JobFrame) -> None:
        self._following = False
        self._end_deviations(frame.start_s)
        call = min(self._calls, key=_surprise, default=None)
        if call and (call.finished or call.seems_over):
            self._close_calls(ran_to_end=True)

    def _begin(self, program: Program, frame: JobFrame) -> None:
        last, after_stop = self._last, not self._following
        stood_s = frame.start_s - last.end_s if last else frame.stopped_s
        resumed = sorted(self._calls, key=_surprise)[:1] if frame.tool == self._tool else []
        if resumed:
            self._settle_held(resumed[0])
            self._held = resumed[0], resumed[0].end_s
        if not resumed:
            self._close_calls(ran_to_end=not after_stop)
            program = self.program or program
        self._wary |= stood_s > _SET_UP_S and not program.is_named
        # The turret need not index now, so the call begins earlier than it usually does.
        again = after_stop and frame.tool == self._tool and len(program.steps) > 1
        self._tool, self._resumed_s = frame.tool, frame.start_s if after_stop else self._resumed_s
        for call in resumed:
            call.resume(frame.start_s)
            if program.by_passes:
                call.end_s = frame.start_s
        following = (resumed[0].index + 1) % len(program.steps) if resumed else self._next_step
        steps = [index for index, tool in enumerate(program.tools) if tool == frame.tool]
        if following in steps and not after_stop:
            steps = [following]
        elif resumed or following in steps:
            steps = [index for index in steps if index in (following, 0)]
        steps.sort(key=lambda index: (index - (following or 0)) % len(program.steps))
        tried = [(program, index) for index in steps]
        if after_stop and not resumed and not program.is_named and (self._wary or not steps):
            tried += [(other, 0) for other in self.library.beginning_with(frame.tool, program)]
        begun = [Call(*one, self.sensor, frame, self._breakage_rise) for one in tried]
        for call in begun:
            call.wary = self._wary or program.by_passes or call.program is not program
            if last is None and not frame.stopped_s and not program.by_passes and call.learnt:
                call.lose_place()  # the monitor has joined in mid-call
            elif again or (call.index and frame.start_s - self._resumed_s < _RESUMING_S):
                call.resume(frame.start_s)  # the spindle may have to start again
        self._calls = resumed + begun
        for comparison in (one for call in resumed for one in call.comparisons):
            comparison.surprise = 0.0

    def _settle_held(self, going_on: Call) -> None:
        """If another call has gone on in its place, the one that was held was given up."""
        held, self._held = self._held, None
        if held and held[0] is not going_on and held[0].program is self.program:
            call = held[0]
            call.end_s = held[1]
            if not call.is_nothing:
                self.evidence.discard_call(call.tool)
                self._count(call, alike=False, ran_to_end=False)
                self._close_part()

    def _tell_levels(self, call: Call) -> None:
        learnt = call.learnt
        if (
            learnt is None
            or len(learnt.levels) == call.levels_told
            or call.program is not self.program
        ):
            return
        if not call.levels_told:
            self.evidence.begin_call(call.tool, call.edge)
        levels, call.levels_told = learnt.levels[call.levels_told :], len(learnt.levels)
        if call.why_off or learnt.faults or learnt.strayed or not call.whole:
            return
        for level in levels:
            self.evidence.add(learnt.memory, level, call.frames)
        if self.sensor.shows_size and (rise := self.evidence.so_far(call.program, call.tool)):
            self._events.append(rise)

    def _report(self, frame: JobFrame) -> None:
        calls = self._calls
        if frame.stepped and calls and (learnt := calls[0].learnt):
            self._deviated["breakage", frame.edge] = calls[0].program, learnt.memory, learnt.index
        for code in list(self._standing):
            if not any(code in call.standing for call in calls):
                self._events.append(Deviation(code, self._standing.pop(code), frame.end_s, None))
        for code, reason in calls[0].standing.items() if calls else ():
            agreed = all(code in call.standing for call in calls)
            if agreed and code not in self._standing and not self.why_off(code):
                self._standing[code], self._deviated_s = frame.edge, frame.end_s
                self._events.append(Deviation(code, frame.edge, frame.end_s, reason))
                if learnt := calls[0].learnt:
                    self._deviated[code, frame.edge] = calls[0].program, learnt.memory, learnt.index

    def _end_deviations(self, at_s: float) -> None:
        self._events += [Deviation(code, edge, at_s, None) for code, edge in self._standing.items()]
        self._standing.clear()

    def _close_calls(self, ran_to_end: bool) -> None:
        calls, self._calls = self._calls, []
        call = min(calls, key=_surprise, default=None)
        if call is None:
            return
        self._settle_held(call)
        self._end_deviations(call.end_s)
        for comparison in call.comparisons:
            comparison.close()
        if call.is_nothing:
            return
        alike = self._learn(call, ran_to_end)
        if call.program is not self.program:
            if not alike:
                return
            self._close_part()
            self.program = call.program
        self._wary = not alike and (self._wary or bool(call.learnt and call.learnt.strayed))
        self._count(call, alike, ran_to_end)

    def _learn(self, call: Call, ran_to_end: bool) -> bool:
        program, step, evidence = call.program, call.step, self.evidence
        if call.levels_told:
            evidence.discard_call(call.tool)
        alike = None
        if call.whole and (program is self.program or call.learnt):
            recorded = None
            if ran_to_end and program is self.program and not program.by_passes:
                new = evidence.new_edge_logs(program, call.tool, call.edge)
                recorded = partial(CallMemory.of, call.frames, self.sensor, new)
            if call.index in (self._part.steps if self._part else ()) or not call.index:
                self._close_part()
            alike = learn(step, call.frames, call.learnt, call.challenger, recorded)
        if alike and self.sensor.shows_size:
            evidence.note_conditions(call.frames)
            for level in alike.levels:
                evidence.add(alike.memory, level, call.frames)
        memory = step.learnt or step.challenger
        unseen = (
            memory is not None and not memory.sections and not any(f.stepped for f in call.frames)
        )
        if unseen and call.end_s > self._timed_s and call.feed_s > call.contact_s:
            self._timed_s = call.end_s
            self._events.append(TimeInFeed(call.edge, call.feed_s - call.contact_s))
        return alike is not None

    def _count(self, call: Call, alike: bool, ran_to_end: bool) -> None:
        steps = len(call.program.steps)
        if self._part and call.index <= self._part.steps[-1]:
            self._close_part()
        part = self._part = self._part or _OpenPart(call.start_s)
        part.steps.append(call.index)
        part.edges.add(call.edge)
        part.end_s = call.end_s
        part.alike += alike
        part.faulty |= not ran_to_end or bool(
            call.learnt and call.learnt.faults and not alike and not call.learnt.strayed
        )
        self._next_step = (call.index + 1) % steps
        if call.index == steps - 1:
            self._close_part()

    def _close_part(self) -> None:
        part, self._part, program = self._part, None, self.program
        if part is None or program is None:
            return
        steps = len(program.steps)
        self._events += self.evidence.end_part(program)
        if part.alike == steps:
            program.parts_learnt += 1
            self._learnt_s = part.end_s
            while self._history and self._history[0].end_s <= part.end_s:
                self._history.popleft()
        # A tool that was tried by itself is no part.
        if (
            part.steps[0] == 0 or 2 * len(part.steps) > steps
        ) and part.start_s >= self._announced_s:
            program.parts += 1
            self._announced_s = part.end_s
            complete = len(part.steps) == steps and not part.faulty
            self._events.append(
                Part(program.parts, program.name, part.start_s, part.end_s, complete, part.edges)
            )
        if (first := self._first_step) and self._next_step == 0 and not self._calls:
            # The first parts were gauged in the middle, and that passed for their end.
            program.steps = program.steps[first:] + program.steps[:first]
            self._first_step, self._next_step = 0, steps - first
        self.library.store(program)


def _surprise(call: Call) -> float:
    return call.surprise


def _runs_in(tools: list[str], order: list[str]) -> bool:
    """Whether these calls follow each other in a program of that order."""
    return any(
        all(tool == order[(first + i) % len(order)] for i, tool in enumerate(tools))
        for first in range(len(order))
    )


def _without_air(frames: list[JobFrame]) -> list[JobFrame]:
    """As `_follow` passes them on, for a program that is told by its passes."""
    kept, contact_s = [], -1.0
    for frame in frames:
        contact_s = frame.end_s if frame.in_contact else contact_s
        if frame.end_s - contact_s < PASS_GAP_S + frame.end_s - frame.start_s:
            kept.append(frame)
    return kept
