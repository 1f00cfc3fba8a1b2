"""The holder's modes, from how it rings when it is tapped.

Each tap's ring-down is cut out and given an exponential window, and their spectra are averaged. A
peak that stands clear of the quiet before the taps is a mode, and its width at half power gives its
damping.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.errors import SignalError

Array = NDArray[np.float64]

# Chosen by judgement, and tried on simulated taps only. Stricter limits miss weak modes, and looser
# ones take noise for a mode.
_RING_S = 0.15  # analysed after each tap
# A window that ends the ring within _RING_S; its damping is taken off again.
_WINDOW_DECAY_PER_S = 40.0
_ABOVE_NOISE = 10.0  # standard deviations at rest, for a tap
_LOWEST_HZ = 200.0  # below this it is the machine that rocks, not the holder
_USABLE_SHARE = 0.45  # of the sample rate: an anti-alias filter takes the rest
_LEAST_PEAK_SHARE = 0.1  # of the highest peak's amplitude; high modes dwarf the first one
_ABOVE_FLOOR = 30.0  # a peak's power over that of the noise around it
_MAX_DAMPING = 0.1  # a wider peak is no resonance of a steel holder
# A mode this much stronger in the other accelerometer belongs to that direction.
_CROSS_AXIS_RATIO = 1.5


class Ring(NamedTuple):
    frequency_hz: float
    damping_ratio: float
    strength: float  # amplitude, as a share of the highest peak's


class TapResult(NamedTuple):
    taps: int
    first: Ring  # the lowest mode in the tapped direction
    spread_hz: float  # of that mode, from tap to tap
    rings: list[Ring]


def find_taps(signal: Array, rate_hz: float) -> list[int]:
    """Where each tap starts, of those with a whole ring after them and quiet before."""
    size = np.abs(signal - np.median(signal))
    # The second term stands in for noise on a converter that is silent at rest.
    threshold = max(_ABOVE_NOISE * 1.4826 * float(np.median(size)), 0.05 * float(size.max()))
    loud = np.flatnonzero(size > threshold)
    ring = round(_RING_S * rate_hz)
    starts = loud[np.diff(loud, prepend=0) > ring + 2] - 2
    return [int(start) for start in starts if start + ring <= len(signal)]


def analyse_taps(
    signal: Array,
    rate_hz: float,
    across: Array | None = None,
    rails: tuple[float, float] | None = None,
) -> TapResult:
    """`signal` is the accelerometer along the taps, and `across` the other one, if there is one."""
    from scipy.signal import find_peaks

    starts, ring = find_taps(signal, rate_hz), round(_RING_S * rate_hz)
    if not starts:
        raise SignalError("no tap was heard; tap harder, and check the accelerometer's cable")
    low, high = rails or (-math.inf, math.inf)
    starts = [
        s for s in starts if low < signal[s : s + ring].min() <= signal[s : s + ring].max() < high
    ]
    if not starts:
        raise SignalError("every tap clipped the signal; tap more lightly")
    points = 1 << math.ceil(math.log2(rate_hz))  # bins of 1 Hz or less
    step_hz = rate_hz / points
    each = _powers(signal, starts, rate_hz, points)
    at_rest = _powers(signal, [s - ring for s in starts], rate_hz, points).mean(axis=0)
    power = each.mean(axis=0)
    peaks, _ = find_peaks(np.log(power + 1e-300), prominence=math.log(4))
    # Against the quiet before each tap, so that a pump's steady tone is no mode.
    floor = np.maximum(at_rest, np.median(at_rest))
    rings = [
        (peak, damping)
        for peak in peaks.tolist()
        if _LOWEST_HZ <= peak * step_hz <= _USABLE_SHARE * rate_hz
        and power[peak] > _ABOVE_FLOOR * floor[peak]
        and (damping := _damping(power, peak, step_hz)) < _MAX_DAMPING
    ]
    highest = max((power[peak] for peak, _ in rings), default=1.0)
    found = {
        int(peak): Ring(float(peak * step_hz), damping, strength)
        for peak, damping in rings
        if (strength := math.sqrt(power[peak] / highest)) >= _LEAST_PEAK_SHARE
    }
    other = 0 * power if across is None else _powers(across, starts, rate_hz, points).mean(axis=0)
    along = [peak for peak in found if other[peak] < _CROSS_AXIS_RATIO**2 * power[peak]]
    if not along:
        raise SignalError(
            f"the holder did not ring in this direction below {_USABLE_SHARE * rate_hz:.0f} Hz; "
            "tap along the feed with something hard, and check that the accelerometer is tight"
        )
    near = slice(round(along[0] * 0.93), round(along[0] * 1.07))
    spread_hz = float(np.ptp(each[:, near].argmax(axis=1))) * step_hz
    return TapResult(len(starts), found[along[0]], spread_hz, list(found.values()))


def _powers(signal: Array, starts: list[int], rate_hz: float, points: int) -> Array:
    offsets = np.arange(round(_RING_S * rate_hz))
    rings = signal[np.add.outer(starts, offsets)] - np.median(signal)
    faded = rings * np.exp(-_WINDOW_DECAY_PER_S * offsets / rate_hz)
    return np.asarray(np.abs(np.fft.rfft(faded, points)) ** 2)


def _damping(power: Array, peak: int, step_hz: float) -> float:
    """From the peak's width at half its power."""
    below = np.flatnonzero(power < power[peak] / 2)
    left, right = below[below < peak], below[below > peak]
    if not (len(left) and len(right)):
        return math.inf
    decay_per_s = math.pi * float(right[0] - left[-1] - 1) * step_hz - _WINDOW_DECAY_PER_S
    return max(decay_per_s, 0.0) / (2 * math.pi * float(peak) * step_hz)
