"""The limits of a tool call, frame by frame, from its memory.

Each limit is taken from the frames around it, since no two calls keep quite the same time. The
upper one starts wide and narrows as parts come, but stays clear of the scatter that parts show.
"""

import numpy as np
from numpy.typing import NDArray

from models.job.memory import Array, CallMemory

__all__ = ["STEP_FRAMES", "STEP_FROM_FRAMES", "Band"]

# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md. Wider limits give fewer
# false alarms, and miss smaller faults. Hardness, stock and an override of 120% together stay under
# half as much again; a wrong blank with twice the stock is as far above that.
_MARGIN, _FIRST_MARGIN = 0.45, 0.3  # the second is divided by the number of parts
_MISSING = 0.35  # of the usual load: a feed override of 25% leaves more
_LEAD_IN = 0.25  # of the heaviest load within a second
_SDS = 4.0  # of a pass's level from part to part
_SCATTER_FACTOR = 1.5  # times the furthest that a good part has gone
_LEAST_RISE = 2.0  # times the threshold of a cut
_UNSEEN_RISE = 6.0  # the same, for a tool whose cuts do not show
_ENTRY_FRAMES = 10  # the air before a pass is allowed the load of its first second
# A sudden step is over within two frames, and is measured from the three before them.
STEP_FRAMES, STEP_FROM_FRAMES = 2, 3


def _around(values: NDArray[np.generic], frames: int) -> Array:
    """A column for each frame, with the values up to this many frames on either side."""
    rows = np.arange(-frames, frames + 1)[:, None] + np.arange(len(values))
    return values.astype(np.float64).take(rows, mode="clip")


def _most(values: NDArray[np.generic], frames: int) -> Array:
    return np.asarray(np.maximum.reduce(_around(values, frames)))


def _least(values: NDArray[np.generic], frames: int) -> Array:
    return np.asarray(np.minimum.reduce(_around(values, frames)))


def _steps(sizes: Array, threshold: float) -> Array:
    """Each frame over those that a step is measured from; 1 where they are no cut, or an entry."""
    before = _around(sizes, STEP_FRAMES + STEP_FROM_FRAMES - 1)[:STEP_FROM_FRAMES]
    level = np.maximum(before.max(axis=0), threshold)
    is_cut = before.min(axis=0) > np.maximum(level / 2, threshold)
    return np.where(is_cut, np.maximum(sizes / level, 1.0), 1.0)


class Band:
    def __init__(self, memory: CallMemory, slack_frames: int, spike_frames: int) -> None:
        """A load that lasts no longer than `spike_frames` raises no alarm, and so no limit."""
        self._spike_frames = spike_frames
        load = memory.load * np.exp(memory.gain)
        self.usual: Array = np.linalg.norm(load, axis=1)
        self.top = _most(self.lasting(self.usual), slack_frames)
        self.bottom = _least(self.usual, slack_frames)
        excess = _most(memory.excess, slack_frames)
        margin = np.full(len(memory), _MARGIN + _FIRST_MARGIN / max(memory.calls, 1))
        for (start, end, _), variance in zip(memory.sections, memory.section_variance, strict=True):
            margin[start:end] = max(margin[start], _SDS * variance**0.5)
        least_rise = (_LEAST_RISE if memory.sections else _UNSEEN_RISE) * memory.threshold
        rise = np.maximum(np.maximum(margin * self.top, _SCATTER_FACTOR * excess), least_rise)
        self.peak: Array = (self.top + excess) * memory.widening
        self.scattered: Array = (self.top + _SCATTER_FACTOR * excess) * memory.widening
        # `fitting` tells where a load may be; `high` also allows for an entry that comes early.
        self.fitting: Array = (self.top + rise) * memory.widening
        self.high = self.fitting.copy()
        self.owner = np.full(len(memory), -1)  # the section that a frame's load counts toward
        in_pass, free = np.zeros(len(memory), bool), 0
        for index, (start, end, _) in enumerate(memory.sections):
            in_pass[start:end] = True
            self.owner[max(start - slack_frames - 1, free) : end + slack_frames + 1] = index
            entry = float(self.fitting[start : min(start + _ENTRY_FRAMES, end)].max())
            self.high[free:start] = np.maximum(self.high[free:start], entry)
            free = end
        if free:
            self.high[free:] = np.maximum(self.high[free:], self.fitting[free - 1])
        shortfall = _most(memory.shortfall, slack_frames)
        lowest = self.bottom - shortfall
        low = np.minimum(_MISSING * self.bottom, lowest / _SCATTER_FACTOR) / memory.widening
        sure = (
            (_least(in_pass, slack_frames) > 0)
            & (_most(memory.blank, slack_frames) == 0)
            & (low > memory.threshold / 2)
        )
        self.low: Array = np.where(sure, low, 0.0)
        # In a pass, and not in a light lead-in to it, of which any share is mostly noise.
        nearby = _most(self.usual * in_pass, _ENTRY_FRAMES)
        self.firm = sure & (self.bottom > _LEAD_IN * nearby)
        thrust = np.hypot(load[:, 0], load[:, 2])
        ratio = np.where(self.usual > memory.threshold, thrust / np.maximum(load[:, 1], 1.0), 0.0)
        self.thrust = _most(thrust, slack_frames) * memory.widening
        self.least_cutting = _least(load[:, 1], slack_frames)
        self.ratio = _most(ratio, slack_frames + 1) * memory.widening
        self.stepped = _most(memory.stepped, slack_frames + 3) > 0
        # The steepest step up that the memory has about here, and how far good parts swing.
        self.step = _most(_steps(self.usual, memory.threshold), slack_frames) * memory.widening
        self.swing: Array = np.maximum(_SCATTER_FACTOR * (excess + shortfall), least_rise)

    def lasting(self, sizes: Array) -> Array:
        """Without the spikes. NaN stays, and counts as no load beside it."""
        if not self._spike_frames:
            return sizes
        half_width = (self._spike_frames + 1) // 2
        return np.minimum(_most(_least(np.nan_to_num(sizes), half_width), half_width), sizes)
