"""The limits of a tool call, frame by frame, from its memory.

Each limit is taken from the frames around it, since no two calls keep quite the same time. The
upper one starts wide and narrows as parts come, but stays clear of the scatter that parts show.
"""

import numpy as np
from numpy.typing import NDArray

from models.job.memory import Array, CallMemory

__all__ = ["ENTRY_FRAMES", "Band", "around", "most_around"]

# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md. Wider limits give fewer
# false alarms, and miss smaller faults. Hardness, stock and an override of 120% together stay under
# half as much again; a wrong blank with twice the stock is as far above that.
_MARGIN, _FIRST_MARGIN = 0.45, 0.3  # the second is divided by the number of parts
_MISSING = 0.35  # of the usual load: a feed override of 25% leaves more
_SDS = 4.0  # of a pass's level from part to part
_SCATTER_FACTOR = 1.5  # times the furthest that a good part has gone
_LEAST_HEADROOM = 2.0  # times the threshold of a cut
_UNSEEN_HEADROOM = 6.0  # the same, for a tool whose cuts do not show
ENTRY_FRAMES = 10  # the air before a pass is allowed the load of its first second


def around(values: NDArray[np.generic], frames: int) -> Array:
    """A column for each frame, with the values up to this many frames on either side."""
    rows = np.arange(-frames, frames + 1)[:, None] + np.arange(len(values))
    return values.astype(np.float64).take(rows, mode="clip")


def most_around(values: NDArray[np.generic], frames: int) -> Array:
    return np.asarray(np.maximum.reduce(around(values, frames)))


def _least_around(values: NDArray[np.generic], frames: int) -> Array:
    return np.asarray(np.minimum.reduce(around(values, frames)))


class Band:
    def __init__(self, memory: CallMemory, slack_frames: int, spike_frames: int) -> None:
        """A load that lasts no longer than `spike_frames` raises no alarm, and so no limit."""
        self.slack_frames, self.spike_frames = slack_frames, spike_frames
        load = memory.load * np.exp(memory.gain)
        self.usual: Array = np.linalg.norm(load, axis=1)
        self.top = most_around(self.lasting(self.usual), slack_frames)
        self.bottom = _least_around(self.usual, slack_frames)
        excess = most_around(memory.excess, slack_frames)
        margin = np.full(len(memory), _MARGIN + _FIRST_MARGIN / max(memory.calls, 1))
        for (start, end, _), variance in zip(memory.sections, memory.section_variance, strict=True):
            margin[start:end] = max(margin[start], _SDS * variance**0.5)
        least_headroom = (
            _LEAST_HEADROOM if memory.sections else _UNSEEN_HEADROOM
        ) * memory.threshold
        headroom = np.maximum(
            np.maximum(margin * self.top, _SCATTER_FACTOR * excess), least_headroom
        )
        self.peak: Array = (self.top + excess) * memory.widening
        self.scattered: Array = (self.top + _SCATTER_FACTOR * excess) * memory.widening
        # `fitting` tells where a load may be; `high` also allows for an entry that comes early.
        self.fitting: Array = (self.top + headroom) * memory.widening
        self.high = self.fitting.copy()
        self.owner = np.full(len(memory), -1)  # the section that a frame's load counts toward
        self.in_pass, free = np.zeros(len(memory), bool), 0
        for index, (start, end, _) in enumerate(memory.sections):
            self.in_pass[start:end] = True
            self.owner[max(start - slack_frames - 1, free) : end + slack_frames + 1] = index
            entry = float(self.fitting[start : min(start + ENTRY_FRAMES, end)].max())
            self.high[free:start] = np.maximum(self.high[free:start], entry)
            free = end
        if free:
            self.high[free:] = np.maximum(self.high[free:], self.fitting[free - 1])
        shortfall = most_around(memory.shortfall, slack_frames)
        lowest = self.bottom - shortfall
        low = np.minimum(_MISSING * self.bottom, lowest / _SCATTER_FACTOR) / memory.widening
        sure = (
            (_least_around(self.in_pass, slack_frames) > 0)
            & (most_around(memory.speed_changing, slack_frames) == 0)
            & (low > memory.threshold / 2)
        )
        self.low: Array = np.where(sure, low, 0.0)
        thrust = np.hypot(load[:, 0], load[:, 2])
        ratio = np.where(self.usual > memory.threshold, thrust / np.maximum(load[:, 1], 1.0), 0.0)
        self.thrust = most_around(thrust, slack_frames) * memory.widening
        self.least_cutting = _least_around(load[:, 1], slack_frames)
        self.ratio = most_around(ratio, slack_frames + 1) * memory.widening
        self.jumped = most_around(memory.jumped, slack_frames + 3) > 0
        # How far good parts swing.
        self.swing: Array = np.maximum(_SCATTER_FACTOR * (excess + shortfall), least_headroom)

    def lasting(self, sizes: Array) -> Array:
        """Without the spikes. NaN stays, and counts as no load beside it."""
        if not self.spike_frames:
            return sizes
        half_width = (self.spike_frames + 1) // 2
        troughs = _least_around(np.nan_to_num(sizes), half_width)
        return np.minimum(most_around(troughs, half_width), sizes)
