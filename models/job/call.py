"""A tool call in progress, taken for one step of one program.

It collects the call's frames, and compares each with the step's memory and with its challenger, the
latest call that was unlike that. Its misfit lets the follower choose between calls that this may
be.
"""

import math
from collections.abc import Sequence

from models.job.comparison import Comparison
from models.job.frame import DeviationCode, JobFrame, Sensor
from models.job.levels import PassLevel
from models.job.memory import Program, Step
from models.job.repeats import is_turret_passing

__all__ = ["Call"]

# Chosen by judgement. Larger values take more memory, and trust a place that may be wrong.
_LONGEST_S = 1800.0  # a longer call is not remembered
_MISFIT_MATCHED = 0.2  # for each frame, at most, in a call that matches its memory
_MISFIT_UNKNOWN = 0.15  # for each frame in contact, in a call with no memory to compare with


class Call:
    def __init__(
        self, program: Program, index: int, sensor: Sensor, first: JobFrame, breakage_rise: float
    ) -> None:
        self.program, self.index, self.tool, self.edge = program, index, first.tool, first.edge
        self.frames: list[JobFrame] = []
        self.start_s = self.end_s = first.start_s
        self.whole = True  # seen from its start, with one edge and a working sensor
        self.awaits_match = False  # armed only once a pass has matched, as the job may be another
        self.contact_s = self.feed_s = 0.0
        self.levels_used = 0
        self._sensor = sensor
        self.learnt, self.challenger = (
            None if memory is None else Comparison(memory, sensor, first, breakage_rise)
            for memory in (self.step.learnt, self.step.challenger)
        )
        self.comparisons = [one for one in (self.learnt, self.challenger) if one]

    @property
    def step(self) -> Step:
        return self.program.steps[self.index]

    @property
    def misfit(self) -> float:
        unknown = _MISFIT_UNKNOWN * self.contact_s / self._sensor.frame_s
        return min((one.misfit for one in self.comparisons), default=unknown)

    @property
    def finished(self) -> bool:
        comparisons = [one for one in self.comparisons if not one.strayed] or self.comparisons
        return bool(comparisons) and all(one.finished for one in comparisons)

    @property
    def is_negligible(self) -> bool:
        """The turret indexing past; or with no link, anything short of half a part."""
        if self.program.by_passes:
            return all(2 * len(one.levels) < len(one.memory.sections) for one in self.comparisons)
        return is_turret_passing(self.end_s - self.start_s, self.contact_s)

    @property
    def is_last(self) -> bool:
        return self.index == len(self.program.steps) - 1

    @property
    def ends_in_air(self) -> bool:
        return not any(frame.in_contact for frame in self.frames[-2:])

    @property
    def seems_over(self) -> bool:
        """At a stop, for a call with no memory: in the air, and where the program has a stop."""
        stops_here = self.is_last or self.program.tools[self.index + 1] == self.tool
        return stops_here and self.ends_in_air and not self.comparisons

    @property
    def deviated(self) -> bool:
        return bool(self.learnt and self.learnt.deviation_codes and not self.learnt.strayed)

    @property
    def why_off(self) -> str | None:
        """Why its band is not being watched."""
        learnt, challenger = self.learnt, self.challenger
        if learnt is None:
            return f"{self.tool} is still being learnt"
        fits = challenger and not (challenger.deviation_codes or challenger.strayed)
        if challenger and fits and challenger.memory.is_edit and challenger.misfit <= learnt.misfit:
            return f"the program seems edited, and {self.tool} is being learnt again"
        if (
            self.awaits_match
            and not learnt.by_path
            and learnt.memory.sections
            and not _matched(learnt.levels, learnt)
        ):
            return "the job may have changed, and no pass has matched yet"
        return learnt.why_paused

    @property
    def active(self) -> dict[DeviationCode, str]:
        return self.learnt.checks.active if self.learnt else {}

    def note_gap(self, gap_s: float = math.inf) -> None:
        """Signal was lost, maybe with a pass's entry or its exit."""
        self.whole = False
        for comparison in self.comparisons:
            comparison.note_gap(gap_s)

    def resume(self, at_s: float) -> None:
        for comparison in self.comparisons:
            comparison.resume(at_s)

    def go_on(self, at_s: float) -> None:
        """After a stop, beside the calls that may have begun in its place."""
        self.resume(at_s)
        self.end_s = at_s if self.program.by_passes else self.end_s
        for comparison in self.comparisons:
            comparison.mark_hold()

    def cut_back(self, frames: int) -> None:
        """To where it was held: what came after was another call's."""
        del self.frames[frames:]
        self.end_s = self.frames[-1].end_s
        for comparison in self.comparisons:
            comparison.cut_back()

    def push(self, frame: JobFrame) -> None:
        length_s = frame.end_s - frame.start_s
        if not frame.trusted:
            self.note_gap(frame.gap_s)
        self.whole &= frame.edge == self.edge
        self.end_s = frame.end_s
        self.contact_s += length_s * frame.in_contact
        self.feed_s += length_s * (frame.feeding is not False)
        if len(self.frames) * self._sensor.frame_s > _LONGEST_S:
            self.note_gap()
            return
        self.frames.append(frame)
        for comparison in self.comparisons:
            comparison.push(frame)


def _matched(levels: Sequence[PassLevel], comparison: Comparison) -> bool:
    return (
        bool(levels)
        and not comparison.deviation_codes
        and comparison.misfit < _MISFIT_MATCHED * len(comparison.indices)
    )
