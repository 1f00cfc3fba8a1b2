"""The load of a rig with only an accelerometer: how far its level lies above that in the air.

That tells contact from air, and so gives cutting time. It says little of how heavy a cut is.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.channels import VIBRATION
from dsp.cuts import CutTracker
from dsp.features import Feature, Tick
from dsp.health import StreamHealth
from dsp.loads.base import SingleChannelLoad
from dsp.loads.idle import IdleTracker
from dsp.slices import Slicer
from dsp.timeline import Timeline

__all__ = ["VibrationLoad"]

_CONTACT_DB = 8.0  # 2.5 times the RMS in the air; by judgement, as less takes a pump for a cut


class VibrationLoad(SingleChannelLoad):
    def __init__(self, rate_hz: float, health: StreamHealth, control: Timeline[Any]) -> None:
        """`health` is judged by VibrationChain, from the same samples."""
        super().__init__(rate_hz, "vibration")
        self.channels = None, VIBRATION, None
        self.health, self._control = health, control
        self._slicer = Slicer(rate_hz, 2)
        self.tick_s = self._slicer.tick_samples / rate_hz
        self.threshold = _CONTACT_DB
        self._idle = IdleTracker(self.tick_s, _CONTACT_DB, 0.0)

    def push(self, counts: NDArray[Any], cuts: CutTracker, found: list[Feature]) -> Iterator[Tick]:
        size, idle, first = self._slicer.tick_samples, self._idle, counts[:, 0].astype(np.float64)
        _, ticks = self._slicer.push(np.column_stack([first, first**2]))
        for (total, squares), lows, highs in ticks:
            self.samples += size
            load_db, moves = 0.0, lows[0] != highs[0]
            if moves:
                level_db = 10 * math.log10(max(squares / size - (total / size) ** 2, 1e-30))
                state = self._control.latest
                # A spindle that starts is as loud as a light cut, and only the control can tell.
                in_air = state.running is False or getattr(state, "rapid", None)
                idle.push(level_db, self.now_s, math.inf, math.inf if in_air else -math.inf)
                self.idle = level_db if idle.level is None else idle.level
                load_db = max(level_db - self.idle, 0.0)
            start_s, self._tick_start_s = self._tick_start_s, self.now_s
            trusted = moves and self.known and not self.health.suspect
            yield Tick(start_s, self.now_s, (0.0, load_db, 0.0), 0.0, load_db, trusted)

    def find_cuts(self, tick: Tick | None, cuts: CutTracker) -> list[Feature]:
        cuts.threshold = self.threshold
        return cuts.push(tick) if tick and (tick.trusted or cuts.in_cut) else []
