"""Turns the levels of passes into each edge's rise, pass by pass and part by part.

Each pass's level is taken over that of a new edge, and pooled for its tool. At the end of a part
the tools are compared, what they share is put down to the blank's hardness, and the rest is each
edge's rise. A new edge is measured from its own first part, unless it looks as worn as the old one.
"""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from models.job.frame import JobFrame, Rise
from models.job.learning import weight_of
from models.job.levels import PassLevel
from models.job.memory import CallMemory, Program
from models.job.rise import EdgeRise, Logs, looks_worn, shared_change

__all__ = ["WearEvidence"]


class WearEvidence:
    def __init__(self, stored: dict[str, Any]) -> None:
        self._rises = {tool: EdgeRise.restore(one) for tool, one in stored.items()}
        self._conditions: dict[str, tuple[float | None, float | None]] = {}
        self._kept: dict[str, tuple[Logs, list[float]]] = {}
        self._undone_as: dict[str, str] = {}  # frames that are on their way may name an undone edge

    def of(self, tool: str, edge: str) -> EdgeRise:
        edge = self._undone_as.get(edge, edge)
        old = self._rises.get(tool)
        if old is None or old.edge != edge:
            before = None if old is None else old.for_next_edge
            old = self._rises[tool] = EdgeRise(edge, before=before)
        return old

    def accept(self, tool: str) -> None:
        """The edge is new after all: its next part sets what a new edge looks like."""
        if rise := self._rises.get(tool):
            self._rises[tool] = EdgeRise(rise.edge, before=[None] * 3)

    def log_rise_of(self, edge: str) -> Logs | None:
        return next((list(one.last_part) for one in self._rises.values() if one.edge == edge), None)

    def put_back(self, program: Program | None, edge: str, dropped: str, old: Logs | None) -> None:
        """`dropped` was `edge` all along, whose log rise was `old`."""
        self._undone_as[dropped] = edge
        for tool, rise in self._rises.items():
            if rise.edge != dropped:
                continue
            rise.edge = edge
            if rise.before is not None:
                rise.last_part, rise.before = rise.before, None
            elif old and program and not looks_worn(rise.last_part, old):
                # Its first part was taken for a new edge's level.
                for memory in _memories(program, tool):
                    memory.new = [
                        new - (log or 0.0) for new, log in zip(memory.new, old, strict=True)
                    ]
                rise.last_part, rise.recent = _plus(rise.last_part, old), _plus(rise.recent, old)

    def new_edge_logs(self, program: Program, tool: str, edge: str) -> list[float]:
        """For a memory that is recorded now: a new edge's level over this one's."""
        return [-(log or 0.0) - program.hardness.batch for log in self.of(tool, edge).last_part]

    def begin_call(self, tool: str, edge: str) -> None:
        rise = self.of(tool, edge)
        self._kept[tool] = list(rise.recent), list(rise.weights)

    def discard_call(self, tool: str) -> None:
        """What a faulty call's passes showed is no wear."""
        if tool in self._kept and tool in self._rises:
            self._rises[tool].recent, self._rises[tool].weights = self._kept.pop(tool)

    def add(self, memory: CallMemory, level: PassLevel, frames: Sequence[JobFrame]) -> None:
        if not level.is_sure:
            return
        first = frames[level.first]
        feed, cutting, radial = (
            None if log is None else log - new
            for log, new in zip(level.logs, memory.new, strict=True)
        )
        weight = weight_of(memory, level.section, level.seconds)
        self.of(first.tool, first.edge).add((feed, cutting, radial), weight, level.seconds)

    def note_conditions(self, frames: Sequence[JobFrame]) -> None:
        cutting = [frame for frame in frames if frame.feeding and frame.in_contact]
        speeds = [frame.speed_m_min for frame in cutting if frame.speed_m_min]
        feeds = [frame.feed_mm_rev for frame in cutting if frame.feed_mm_rev]
        if cutting:
            speed, feed = (fmean(values) if values else None for values in (speeds, feeds))
            self._conditions[cutting[0].tool] = speed, feed

    def so_far(self, program: Program, tool: str) -> Rise | None:
        """Within a part. Alone, a tool has no other to tell hardness by."""
        rise = self._rises[tool]
        hardness = program.hardness.batch
        if rise.before is not None:
            return None  # its first part is what it will be measured from
        if len(_seen_tools(program)) > 1:
            if sum(log is not None for log in rise.recent) < 2:
                return None
            hardness += rise.unexplained(hardness) or 0.0
        return self._rise_event(program, tool, rise.less(hardness))

    def end_part(self, program: Program) -> list[Rise]:
        self._kept.clear()
        rises = {tool: rise for tool, rise in self._rises.items() if rise.main_axis is not None}
        known = [rise for rise in rises.values() if rise.before is None]
        hardness: float | None = program.hardness.batch
        if len(known) > 1:
            shared = shared_change(known, program.hardness.batch)
            hardness = program.hardness.of_part(shared, program.parts_learnt)
        elif len(rises) < min(len(_seen_tools(program)), 2):
            hardness = None  # the part was given up before a second tool had shown it
        found = []
        for tool, rise in rises.items():
            if hardness is not None and (event := self._take_part(program, tool, rise, hardness)):
                found.append(event)
            rise.begin_part()
        return found

    def dump(self) -> dict[str, Any]:
        return {tool: rise.dump() for tool, rise in self._rises.items()}

    def _take_part(
        self, program: Program, tool: str, rise: EdgeRise, hardness: float
    ) -> Rise | None:
        logs, before = rise.less(hardness), rise.before
        worn = before is not None and looks_worn(logs, before)
        # Inserts differ by a few per cent, so each edge is measured from its own first part.
        is_baseline = before is not None and not worn
        for memory in _memories(program, tool) if is_baseline else ():
            memory.new = [new + (log or 0.0) for new, log in zip(memory.new, logs, strict=True)]
        rise.end_part(logs, is_baseline)
        event = self._rise_event(program, tool, rise.last_part)
        return event and event._replace(looks_worn=worn)

    def _rise_event(self, program: Program, tool: str, logs: Logs) -> Rise | None:
        memories = [memory for memory in _memories(program, tool) if memory.sections]
        if not memories:
            return None
        feed, cutting, radial = (None if log is None else math.exp(log) for log in logs)
        speed_m_min, feed_mm_rev = self._conditions.get(tool, (None, None))
        usual = max(memories, key=CallMemory.cutting_frames).usual_load()
        return Rise(
            self._rises[tool].edge, (feed, cutting, radial), speed_m_min, feed_mm_rev, usual
        )


def _plus(logs: Logs, more: Logs) -> Logs:
    return [None if a is None else a + (b or 0.0) for a, b in zip(logs, more, strict=True)]


def _memories(program: Program, tool: str) -> list[CallMemory]:
    return [step.learnt for step in program.steps if step.tool == tool and step.learnt is not None]


def _seen_tools(program: Program) -> set[str]:
    return {step.tool for step in program.steps if step.learnt is not None and step.learnt.sections}
