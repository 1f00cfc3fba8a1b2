"""The tool holder's wear mode: where it is within its band, and how strong.

The mode is the holder's first resonance in the feed direction, whose amplitude Oraby (1989) found
to change with wear. It is the strongest peak in the band, with a bias to where it was last. The
median of the bins beside it is the noise floor, and is taken off its power.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.errors import SignalError
from dsp.options import ModeOptions

# Chosen by judgement. A wider peak takes in more noise, and a higher ratio is slower to follow a
# mode that has really moved.
_HALF_WIDTH_HZ = 50.0  # the amplitude is the RMS within this distance of the peak
_USABLE_SHARE = 0.45  # of the sample rate: an anti-alias filter takes the rest
_TAKEOVER_RATIO = 2.0  # a peak elsewhere in the band must have this much more power to take over


class Mode(NamedTuple):
    frequency_hz: float
    amplitude: float  # RMS above the noise floor, in the spectrum's unit


def check_rate(rate_hz: float, options: ModeOptions) -> None:
    top_hz = options.frequency_hz + options.above_hz
    needed_hz = (top_hz + _HALF_WIDTH_HZ) / _USABLE_SHARE
    if rate_hz < needed_hz:
        raise SignalError(
            f"vibration sampled at {rate_hz:g} Hz cannot show the wear mode's band, which reaches "
            f"{top_hz:g} Hz: sample at {math.ceil(needed_hz)} Hz or more, or leave vibration out"
        )


class ModeTracker:
    def __init__(self, step_hz: float, options: ModeOptions) -> None:
        self._step_hz = step_hz
        self._half_width = max(2, round(_HALF_WIDTH_HZ / step_hz))
        self._low = max(
            self._half_width, round((options.frequency_hz - options.below_hz) / step_hz)
        )
        self._high = max(self._low, round((options.frequency_hz + options.above_hz) / step_hz))
        self._peak = round(options.frequency_hz / step_hz)

    def measure(self, power: NDArray[np.float32], follow: bool) -> Mode:
        """`follow` moves the tracker; a look at the air, where the mode is silent, must not."""
        half_width = self._half_width
        first = max(0, self._low - 3 * half_width)
        bins: list[float] = power[first : self._high + 3 * half_width + 1].tolist()

        def strength(index: int) -> float:
            near = abs(index + first - self._peak) <= half_width
            return (bins[index - 1] + bins[index] + bins[index + 1]) * (
                _TAKEOVER_RATIO if near else 1
            )

        peak = max(range(self._low - first, self._high - first + 1), key=strength)
        if follow:
            self._peak = peak + first
        beside = sorted(bins[: peak - half_width] + bins[peak + half_width + 1 :])
        floor = beside[len(beside) // 2]
        around = [value - floor for value in bins[peak - half_width : peak + half_width + 1]]
        total = sum(around)
        weights = [max(value, 0.0) for value in around]
        shift = sum(w * (i - half_width) for i, w in enumerate(weights)) / (sum(weights) or 1.0)
        return Mode((peak + first + shift) * self._step_hz, math.sqrt(max(total, 0.0)))
