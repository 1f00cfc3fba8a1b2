"""What a recording holds, counted from its samples and not from its header."""

from collections.abc import Callable
from typing import Any

import numpy as np

from drivers.recordings.native import NativeRecording
from drivers.recordings.recording import Recording


def survey(
    recording: Recording, rate_hz: float | None, report: Callable[[float], None]
) -> dict[str, Any]:
    """The rate and length at the top are the longest channel's, or in our own files the first's."""
    count = len(recording.channels)
    rows, known, lost, restarts = (np.zeros(count, np.int64) for _ in range(4))
    totals = np.zeros(count)
    lows, highs = np.full(count, np.nan), np.full(count, np.nan)
    passes = recording.passes()
    for number, indices in enumerate(passes):
        for chunk in recording.read(indices):
            report((number + chunk.done) / len(passes))
            lost[indices] += chunk.lost_before
            restarts[indices] += chunk.restarted
            if not len(chunk.values):
                continue
            values = np.ascontiguousarray(chunk.values.T)
            rows[indices] += len(chunk.values)
            known[indices] += np.isfinite(values).sum(axis=1)
            with np.errstate(over="ignore", invalid="ignore"):
                totals[indices] += np.nansum(values, axis=1)
            lows[indices] = np.fmin(lows[indices], np.fmin.reduce(values, axis=1))
            highs[indices] = np.fmax(highs[indices], np.fmax.reduce(values, axis=1))
    channels = [
        {
            "name": channel.name,
            "unit": channel.unit,
            "mean": _finite(totals[i] / known[i]) if known[i] else None,
            "min": _finite(lows[i]),
            "max": _finite(highs[i]),
            "samples": int(known[i]),
            "sample_rate_hz": rate_hz or channel.rate_hz,
        }
        for i, channel in enumerate(recording.channels)
    ]
    lead = 0 if isinstance(recording, NativeRecording) else int(np.argmax(rows))
    rate_hz = rate_hz or recording.channels[lead].rate_hz
    found = {
        "format": recording.format,
        "sample_rate_hz": rate_hz,
        "samples": int(rows[lead]),
        "duration_s": int(rows[lead] + lost[lead]) / rate_hz if rate_hz else None,
        "start_s": recording.start_s,
        "lost_samples": int(lost[lead]),
        "restarts": int(restarts[lead]),
        "channels": channels,
    }
    return found | {"header": recording.header} if isinstance(recording, NativeRecording) else found


def _finite(value: float) -> float | None:
    """Rounded, since the last digits of a sum depend on how the file was read."""
    return float(f"{value:.12g}") if np.isfinite(value) else None
