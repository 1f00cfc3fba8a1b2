"""Follows a known program, call by call.

After a stop, or for a tool that is called twice, it is not known at once which call this is: the
held one going on, the next, or the first again. They are tried side by side until the load or the
path has told them apart.
"""

import math
from functools import cache, partial

from models.job.call import Call
from models.job.deviations import Deviations
from models.job.evidence import WearEvidence
from models.job.frame import JobEvent, JobFrame, Sensor, TimeInFeed
from models.job.learning import learn
from models.job.library import Library
from models.job.memory import CallMemory, Program
from models.job.parts import PartCounter
from models.job.repeats import PASS_GAP_S

__all__ = ["Follower"]

# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md. A larger margin picks the
# wrong call less often, and takes longer to pick one.
_RULED_OUT = 4.0  # misfit beyond the best call's
_RESUMING_S = 6.0  # after a stop, the next tool may be the one that starts the spindle
_SET_UP_S = 600.0  # in a stop this long, another job may have been set up


class Follower:
    def __init__(
        self,
        sensor: Sensor,
        breakage_rise: float,
        library: Library,
        evidence: WearEvidence,
        events: list[JobEvent],
    ) -> None:
        self.program: Program | None = None
        self.calls: list[Call] = []  # that this may be
        self.last: JobFrame | None = None
        self.in_cycle = False
        self.deviations, self.parts = Deviations(events), PartCounter(library, evidence, events)
        self._sensor, self._breakage_rise = sensor, breakage_rise
        self._library, self._evidence, self._events = library, evidence, events
        self._held: tuple[Call, int] | None = None  # a call that may not go on, and its frames
        self._may_be_other_job = False
        self._resumed_s = self._contact_s = self._timed_to_s = -math.inf

    @property
    def call(self) -> Call | None:
        """The likeliest."""
        calls = self.calls
        return calls[0] if len(calls) == 1 else min(calls, key=lambda c: c.misfit, default=None)

    def start(self, program: Program | None) -> None:
        """Drops what is open, since its frames are about to be played again or were no part."""
        self.program, self.calls, self.last, self._held = program, [], None, None
        self.in_cycle = self._may_be_other_job = False
        self._contact_s = -math.inf
        self.parts.forget()

    def finish(self) -> None:
        call = self.call
        self._close(ran_to_end=bool(call and call.finished))
        self.parts.close()

    def check_end(self, following: JobFrame) -> bool:
        """Before that frame is pushed. True if it stops or ends the call, which is then judged."""
        last = self.last
        if not (
            self.in_cycle and last and (following.running is False or following.tool != last.tool)
        ):
            return False
        for call in self.calls:
            if following.gap_s:
                call.note_gap(following.gap_s)
            elif call.learnt and call.whole:
                call.learnt.check_last_pass(call.frames)
        return True

    def push(self, program: Program, frame: JobFrame) -> None:
        in_cycle = frame.running is not False
        if program.by_passes:  # any time in the air may be the end of a part
            self._contact_s = frame.end_s if frame.in_contact else self._contact_s
            in_cycle = frame.end_s - self._contact_s < PASS_GAP_S + self._sensor.frame_s
        if not in_cycle:
            if self.in_cycle:
                self._stop(frame)
            return
        if not (self.in_cycle and self.last and frame.tool == self.last.tool):
            self._begin(program, frame)
        self.last, self.in_cycle = frame, True
        for call in self.calls:
            call.push(frame)
        if len(self.calls) > 1:
            least = min(call.misfit for call in self.calls)
            self.calls = [call for call in self.calls if call.misfit < least + _RULED_OUT]
        if len(self.calls) == 1:
            self._end_held_unless(self.calls[0])
            self._use_levels(self.calls[0])

    def _stop(self, frame: JobFrame) -> None:
        self.in_cycle = False
        self.deviations.end(frame.start_s)
        if (call := self.call) and (call.finished or call.seems_over):
            self._close(ran_to_end=True)

    def _begin(self, program: Program, frame: JobFrame) -> None:
        last, after_stop = self.last, not self.in_cycle
        same_tool = last is not None and last.tool == frame.tool
        before = self.call
        held = before if same_tool else None
        if held:
            self._end_held_unless(held)
            self._held = held, len(held.frames)
            held.go_on(frame.start_s)
        else:
            self._close(ran_to_end=not after_stop)
            program = self.program or program
        stood_s = frame.start_s - last.end_s if last else frame.stopped_s
        self._may_be_other_job |= stood_s > _SET_UP_S and not program.is_named
        self._resumed_s = frame.start_s if after_stop else self._resumed_s
        # The monitor has just started, or could not see when the call began.
        unseen = not frame.stopped_s if last is None else not (last.trusted or after_stop)
        in_mid_call = unseen and not program.by_passes
        self.calls = [held] if held else []
        for tried, index in self._steps_to_try(program, frame.tool, held, after_stop):
            call = Call(tried, index, self._sensor, frame, self._breakage_rise)
            call.awaits_match = self._may_be_other_job or program.by_passes or tried is not program
            is_paced = not after_stop and frame.feed_mm_rev is None
            if is_paced and before and before.learnt and not before.learnt.strayed:
                for comparison in call.comparisons:
                    comparison.overrides.assume_pace(before.learnt.overrides.pace)
            # With the same tool the turret need not index, so the call begins earlier than usual.
            early = same_tool and len(program.steps) > 1
            if in_mid_call and call.learnt:
                call.note_gap()
            elif early or (index and frame.start_s - self._resumed_s < _RESUMING_S):
                call.resume(frame.start_s)
            self.calls.append(call)

    def _steps_to_try(
        self, program: Program, tool: str, held: Call | None, after_stop: bool
    ) -> list[tuple[Program, int]]:
        count = len(program.steps)
        following = (held.index + 1) % count if held else self.parts.next_step
        steps = [index for index, called in enumerate(program.tools) if called == tool]
        if following in steps and not after_stop:
            steps = [following]
        elif held or following in steps:
            steps = [index for index in steps if index in (following, 0)]
        steps.sort(key=lambda index: (index - (following or 0)) % count)
        tried = [(program, index) for index in steps]
        if (
            after_stop
            and not held
            and not program.is_named
            and (self._may_be_other_job or not steps)
        ):
            tried += [(other, 0) for other in self._library.beginning_with(tool, program)]
        return tried

    def _end_held_unless(self, going_on: Call) -> None:
        """If another call has gone on in its place, the one that was held was given up."""
        held, self._held = self._held, None
        if held and held[0] is not going_on and held[0].program is self.program:
            held[0].cut_back(held[1])
            self._end(held[0], ran_to_end=False)
            self.parts.close()

    def _use_levels(self, call: Call) -> None:
        learnt = call.learnt
        if not learnt or len(learnt.levels) == call.levels_used or call.program is not self.program:
            return
        if not call.levels_used:
            self._evidence.begin_call(call.tool, call.edge)
        levels, call.levels_used = learnt.levels[call.levels_used :], len(learnt.levels)
        if call.why_off or learnt.deviation_codes or learnt.strayed or not call.whole:
            return
        for level in levels:
            if not learnt.memory.is_stock_change(level.logs):
                self._evidence.add(learnt.memory, level, call.frames)
        if self._sensor.shows_size and (rise := self._evidence.so_far(call.program, call.tool)):
            self._events.append(rise)

    def _close(self, ran_to_end: bool) -> None:
        call, self.calls = self.call, []
        if call:
            self._end_held_unless(call)
            self.deviations.end(call.end_s)
            self._end(call, ran_to_end)

    def _end(self, call: Call, ran_to_end: bool) -> None:
        for comparison in call.comparisons:
            comparison.close(call.frames[-1].in_contact)
        if call.is_negligible:
            return
        alike = self._learn(call, ran_to_end)
        if call.program is self.program or alike:
            self.program = call.program
            self._may_be_other_job = not alike and (
                self._may_be_other_job or bool(call.learnt and call.learnt.strayed)
            )
            self._count_time(call)
            self.parts.count(call, alike, ran_to_end or alike)

    def _learn(self, call: Call, ran_to_end: bool) -> bool:
        program, evidence = call.program, self._evidence
        if call.levels_used:  # they are added again below, if the whole call was good
            evidence.discard_call(call.tool)
        self.parts.close_before(call)
        if not call.whole:
            return False
        record = None
        # A stop ends the last call, also when an edit has made that shorter.
        ended = ran_to_end or (call.is_last and call.ends_in_air)
        if ended and program is self.program and not program.by_passes:
            new = evidence.new_edge_logs(program, call.tool, call.edge)
            record = cache(partial(CallMemory.of, call.frames, self._sensor, new))
        alike = learn(call.step, call.frames, call.learnt, call.challenger, record)
        if alike and self._sensor.shows_size:
            evidence.note_conditions(call.frames)
            for level in alike.levels:
                evidence.add(alike.memory, level, call.frames)
        return alike is not None

    def _count_time(self, call: Call) -> None:
        memory = call.step.learnt or call.step.challenger
        unseen = memory is not None and not memory.sections
        if unseen and call.end_s > self._timed_to_s and call.feed_s > call.contact_s:
            self._timed_to_s = call.end_s
            self._events.append(TimeInFeed(call.edge, call.feed_s - call.contact_s))
