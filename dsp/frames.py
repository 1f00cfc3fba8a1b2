"""Averages ticks into the load frames that a job's memory is made of.

The memory counts frames, and takes each for the same time. So a frame says how much time was lost
in it or just before it, whether in one gap or in many small ones.
"""

import math
from collections import deque
from collections.abc import Callable

from dsp.features import LoadFrame
from dsp.guard import TickContext
from dsp.loads.base import Load

__all__ = ["LoadFramer"]

# Chosen by judgement. Shorter frames resolve shorter passes, and make a job's memory larger.
_FRAME_S = 0.1  # less lost time than one frame's moves no pass, and is not reported
_ROUNDING_S = 5e-7


class LoadFramer:
    def __init__(self, load: Load, why_off: Callable[[], dict[str, str | None]]) -> None:
        """`why_off` tells of the guards, for each frame under load."""
        self._load, self._why_off = load, why_off
        self._frame_ticks = max(round(_FRAME_S / load.tick_s), 1)
        self.frame_s = self._frame_ticks * load.tick_s
        self._contexts: list[TickContext] = []
        self._framed_to_s: float | None = None
        self._restarts_s: deque[float] = deque()  # that no frame has reached yet

    def note_restart(self, at_s: float) -> None:
        """The device began anew, so nobody knows how much was lost."""
        self._restarts_s.append(at_s)

    def push(self, context: TickContext) -> LoadFrame | None:
        self._contexts.append(context)
        return self._close() if len(self._contexts) == self._frame_ticks else None

    def _close(self) -> LoadFrame:
        contexts, self._contexts = self._contexts, []
        feed = cutting = radial = idle = 0.0
        trusted, speed_changing, count = True, False, len(contexts)
        for tick, _, _, changing, tick_idle in contexts:
            feed += tick.force_n[0]
            cutting += tick.force_n[1]
            radial += tick.force_n[2]
            idle += tick_idle
            trusted &= tick.trusted
            speed_changing |= changing
        load = abs(feed) / count, abs(cutting) / count, abs(radial) / count
        times_s = contexts[0].tick.start_s, contexts[-1].tick.end_s
        gap_s = self._gap_before(*times_s)
        threshold = self._load.threshold
        why_off = None if speed_changing or max(load) < threshold / 2 else self._why_off()
        return LoadFrame(
            *times_s,
            load,
            idle / count,
            threshold,
            trusted and not gap_s,
            speed_changing,
            self._load.meter_update_s,
            why_off,
            gap_s,
        )

    def _gap_before(self, start_s: float, end_s: float) -> float:
        since_s = start_s if self._framed_to_s is None else self._framed_to_s
        gap_s, self._framed_to_s = end_s - since_s - self.frame_s, end_s
        while self._restarts_s and self._restarts_s[0] < end_s:
            self._restarts_s.popleft()
            gap_s = math.inf
        return gap_s if gap_s > _FRAME_S + _ROUNDING_S else 0.0
