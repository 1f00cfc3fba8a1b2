"""Which deviations stand, and where in the memory the latest of each kind lay.

A deviation is reported once every call that this may be agrees on it. Its place is kept, so that a
false alarm can widen the limits of that very pass.
"""

import math
from collections.abc import Callable, Sequence

from models.job.call import Call
from models.job.comparison import Comparison
from models.job.frame import Deviation, DeviationCode, JobEvent, JobFrame
from models.job.memory import Program

__all__ = ["Deviations"]

_PLACES_KEPT = 36  # each kind on twelve tools; an older one's edge has long been replaced


class Deviations:
    def __init__(self, events: list[JobEvent]) -> None:
        self.latest_s = -1.0
        self._events = events
        self._active: dict[DeviationCode, str] = {}  # by code, the edge
        self._places: dict[tuple[DeviationCode, str], tuple[Program, Comparison, int]] = {}

    def report(
        self, calls: Sequence[Call], frame: JobFrame, why_off: Callable[[DeviationCode], str | None]
    ) -> None:
        """A deviation counts only if it is one in all the calls that this may be."""
        for code in list(self._active):
            if not any(code in call.active for call in calls):
                self._events.append(Deviation(code, self._active.pop(code), frame.end_s, None))
        if not calls:
            return
        if frame.jumped:
            self._note_place("breakage", calls[0], frame.edge)
        for code, reason in calls[0].active.items():
            agreed = all(code in call.active for call in calls)
            if agreed and code not in self._active and not why_off(code):
                self._active[code], self.latest_s = frame.edge, frame.end_s
                self._events.append(Deviation(code, frame.edge, frame.end_s, reason))
                self._note_place(code, calls[0], frame.edge)

    def end(self, at_s: float) -> None:
        self._events += [Deviation(code, edge, at_s, None) for code, edge in self._active.items()]
        self._active.clear()

    def mark_false(self, code: DeviationCode, edge: str) -> Program | None:
        """Gives the program whose limits were widened, if such a deviation is known."""
        if (code, edge) not in self._places:
            return None
        program, comparison, index = self._places.pop((code, edge))
        comparison.memory.widen(index, code)
        if code == "cut_too_heavy":
            comparison.memory.stock_log = math.log(comparison.checks.heaviest_by)
        return program

    def _note_place(self, code: DeviationCode, call: Call, edge: str) -> None:
        if call.learnt:
            self._places.pop((code, edge), None)  # so that it counts as the newest
            self._places[code, edge] = call.program, call.learnt, call.learnt.index
            if len(self._places) > _PLACES_KEPT:
                del self._places[next(iter(self._places))]
