"""What a few seconds of a rig at rest say about it: its true rate, noise, hum and clipping.

A straight line is fitted to each channel. Its slope is the drift and what remains is the noise, in
whose spectrum hum shows as lines at the mains frequency and its harmonics. `doctor` uses this on a
whole recording at once; the live signal has dsp.health and dsp.hum.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_MAINS_HZ = (50.0, 60.0)
_HARMONICS = 4  # the fifth of 60 Hz would be the sixth of 50
_MAINS_TOLERANCE = 0.01  # the grid's (EN 50160)
_ABOVE_FLOOR = 25.0  # a line's power over the median near it; by judgement, well above noise
_PIECE_S = 0.1  # by judgement: short enough to find the edges of a stray cut
_MIN_HUM_S = 0.9  # by judgement: anything shorter blurs 50 Hz into 60 Hz


class Hum(NamedTuple):
    mains_hz: float
    rms: float  # with its harmonics


class ChannelAtRest(NamedTuple):
    """In the unit of the samples."""

    mean: float
    noise_rms: float  # hum included, drift not
    drift_per_s: float
    clipped_share: float
    flat: bool
    hum: Hum | None


def examine(samples: Array, rate_hz: float, rails: tuple[float, float] | None) -> ChannelAtRest:
    """Takes at least two samples."""
    mean = float(samples.mean())
    time_s = (np.arange(len(samples)) - (len(samples) - 1) / 2) / rate_hz
    drift_per_s = float(time_s @ (samples - mean) / (time_s @ time_s))
    noise = samples - mean - drift_per_s * time_s
    low, high = rails or (-math.inf, math.inf)
    clipped_share = float(np.mean((samples <= low) | (samples >= high)))
    flat = bool(np.ptp(samples) == 0)
    hum = None if flat else _find_hum(noise, rate_hz)
    return ChannelAtRest(mean, float(noise.std()), drift_per_s, clipped_share, flat, hum)


def unloaded_part(force_n: Array, rate_hz: float, load_n: float) -> tuple[float, float]:
    """Start and end of the longest run at the lowest load, as shares of the recording.

    It is the whole if no load came or went, or if too little is left to judge.
    """
    pieces = int(len(force_n) / max(_PIECE_S * rate_hz, 1))
    if pieces < 2:
        return 0.0, 1.0
    levels_n = np.array([piece.mean(axis=0) for piece in np.array_split(force_n, pieces)])
    lowest_n = levels_n[np.linalg.norm(levels_n, axis=1).argmin()]
    loaded = np.flatnonzero(np.linalg.norm(levels_n - lowest_n, axis=1) > load_n)
    # The piece next to a loaded one may hold the start of the entry.
    starts, ends = np.array([0, *(loaded + 2)]), np.array([*(loaded - 1), pieces])
    longest = int((ends - starts).argmax())
    if (ends[longest] - starts[longest]) * _PIECE_S < _MIN_HUM_S:
        return 0.0, 1.0
    return float(starts[longest] / pieces), float(ends[longest] / pieces)


def measured_rate_hz(arrived_s: Array, samples_so_far: Array) -> float | None:
    """From when each block arrived. None if there are too few blocks to tell.

    Blocks come late but never early, so the promptest near each end are compared.
    """
    if len(arrived_s) < 4 or np.ptp(arrived_s) <= 0 or np.ptp(samples_so_far) <= 0:
        return None
    first, last, third = 0, len(arrived_s) - 1, len(arrived_s) // 3
    for _ in range(4):
        period_s = (arrived_s[last] - arrived_s[first]) / (
            samples_so_far[last] - samples_so_far[first]
        )
        lateness_s = arrived_s - period_s * samples_so_far
        first = int(lateness_s[:third].argmin())
        last = len(arrived_s) - third + int(lateness_s[-third:].argmin())
    return float(1 / period_s) if period_s > 0 else None


def _find_hum(noise: Array, rate_hz: float) -> Hum | None:
    if len(noise) < _MIN_HUM_S * rate_hz:
        return None
    window = np.hanning(len(noise))
    # Scaled so that the bins add up to the variance.
    power = 2 * np.abs(np.fft.rfft(noise * window)) ** 2 / (len(noise) * (window @ window))
    frequency_hz = np.fft.rfftfreq(len(noise), 1 / rate_hz)
    hums = []
    for mains_hz in _MAINS_HZ:
        variance = 0.0
        for line_hz in mains_hz * np.arange(1, _HARMONICS + 1):
            distance_hz = np.abs(frequency_hz - line_hz)
            on = distance_hz <= _MAINS_TOLERANCE * line_hz + 2 * frequency_hz[1]
            if line_hz > 0.48 * rate_hz:
                break
            floor = float(np.median(power[(distance_hz < 25) & ~on]))
            if power[on].max() > _ABOVE_FLOOR * floor:
                variance += float(np.sum(power[on] - floor))
        hums.append(Hum(mains_hz, math.sqrt(max(variance, 0.0))))
    strongest = max(hums, key=lambda hum: hum.rms)
    return strongest if strongest.rms > 0 else None
