"""Puts finished tool calls together into parts, and weighs each part's evidence of wear.

A part ends with the program's last call, or when a call comes that cannot be its next. It is
complete if every call ran to its end with no deviation.
"""

from dataclasses import dataclass, field

from models.job.call import Call
from models.job.evidence import WearEvidence
from models.job.frame import JobEvent, Part
from models.job.library import Library
from models.job.memory import Program

__all__ = ["PartCounter"]


@dataclass
class _OpenPart:
    program: Program
    start_s: float
    end_s: float = 0.0
    steps: list[int] = field(default_factory=list)
    edges: set[str] = field(default_factory=set)
    alike: int = 0
    faulty: bool = False


class PartCounter:
    def __init__(self, library: Library, evidence: WearEvidence, events: list[JobEvent]) -> None:
        self.next_step: int | None = None
        self.first_step = 0  # where the control now shows that a part begins
        self.learnt_to_s = -1.0  # the end of the latest part that was like the memory throughout
        self._library, self._evidence, self._events = library, evidence, events
        self._part: _OpenPart | None = None
        self._announced_to_s = -1.0  # frames that are played again hold no new part

    def forget(self) -> None:
        self._part, self.next_step, self.first_step = None, None, 0

    def close_before(self, call: Call) -> None:
        """Ends the open part, unless this call can be its next."""
        part = self._part
        if part and (call.program is not part.program or call.index <= part.steps[-1]):
            self.close()

    def count(self, call: Call, alike: bool, ran_to_end: bool) -> None:
        self.close_before(call)
        part = self._part = self._part or _OpenPart(call.program, call.start_s)
        part.steps.append(call.index)
        part.edges.add(call.edge)
        part.end_s = call.end_s
        part.alike += alike
        part.faulty |= not ran_to_end or (call.deviated and not alike)
        self.next_step = (call.index + 1) % len(call.program.steps)
        if self.next_step == 0:
            self.close()

    def close(self) -> None:
        part, self._part = self._part, None
        if part is None:
            return
        program, steps = part.program, len(part.program.steps)
        self._events += self._evidence.end_part(program)
        if part.alike == steps:
            program.parts_learnt += 1
            self.learnt_to_s = part.end_s
        # A tool that was tried by itself is no part.
        is_part = part.steps[0] == 0 or 2 * len(part.steps) > steps
        if is_part and part.start_s >= self._announced_to_s:
            program.parts += 1
            self._announced_to_s = part.end_s
            complete = len(part.steps) == steps and not part.faulty
            span_s = part.start_s, part.end_s
            self._events.append(Part(program.parts, program.name, *span_s, complete, part.edges))
        if (first := self.first_step) and self.next_step == 0:
            # The first parts had a stop in the middle, which was taken for their end.
            program.steps = program.steps[first:] + program.steps[:first]
            self.first_step, self.next_step = 0, steps - first
        self._library.store(program)
