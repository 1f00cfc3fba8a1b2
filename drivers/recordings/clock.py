"""A file's time column: the rate that it shows, and the gaps in it."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from drivers.recordings.recording import Chunk, Values

# Loggers that count time afresh in each block do so more often than this. Their signal goes on.
_LONGEST_BLOCK_S = 2.0
# Since 1970, in nanoseconds, microseconds, milliseconds and seconds.
_EPOCHS = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3), (1e9, 1.0))


def runs_forward(times: Values) -> bool:
    """Whether these values could be a clock."""
    steps = np.diff(times[np.isfinite(times)])
    return not len(steps) or bool(4 * np.sum(steps < 0) < np.sum(steps > 0))


def is_ramp(values: Values) -> bool:
    """Whether values with no name to go by rise as evenly as only a clock or a counter does."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < 2 or (typical := np.median(steps)) <= 0:
        return False
    return bool(np.mean(np.abs(steps - typical) < 0.2 * typical) > 0.9)


def _longest_ordinary(steps: Values) -> float:
    """The longest step that jitter and the rounding of printed times can explain."""
    forward = steps[steps >= 0]
    if not len(forward):
        return math.inf
    low, middle, high = np.quantile(forward, [0.05, 0.5, 0.95], method="nearest")
    longest = float(high + max(middle / 2, high - low))
    after_repeats = steps[1:][(steps[:-1] == 0) & (steps[1:] > 0)]
    if len(after_repeats):  # the clock is coarser than the samples
        longest = max(longest, 2.5 * float(np.median(after_repeats)))
    return longest


@dataclass(frozen=True)
class Clock:
    rate_hz: float | None
    seconds_per_unit: float | None = None  # None if the times cannot be used
    start_s: float = 0.0


def read_clock(
    times: Values,
    seconds_per_unit: float | None,
    stated_hz: float | None,
    warn: Callable[[str], None],
) -> Clock:
    """From the first times of a file. They overrule a stated rate that they clearly contradict."""
    times = times[np.isfinite(times)]
    steps = np.diff(times)
    ticks = np.flatnonzero(steps)
    coarse = len(ticks) > 1 and np.diff(ticks).min() > 1
    if coarse:  # many samples share a stamp, so count from one change of stamp to another
        steps = steps[ticks[0] + 1 : ticks[-1] + 1]
    ordinary = (steps >= 0) & (steps <= _longest_ordinary(steps))
    span = float(steps[ordinary].sum())
    if not 1e-12 < span < 1e19:
        return Clock(stated_hz)
    step = span / int(ordinary.sum())
    scale = seconds_per_unit or _unnamed_scale(times, step, stated_hz)
    if scale is None:
        if stated_hz is None:
            warn(
                "the times are whole numbers with no unit, so the rate is unknown. "
                "Put the unit in their name, as in time_ms, or give --rate."
            )
        return Clock(stated_hz)
    rate_hz = 1 / (step * scale)
    wobble = float(np.ptp(steps[ordinary]))
    tolerance = max((step if coarse else wobble) / span, 1e-7)
    if wobble > step and steps[ordinary].min() > 0:
        warn("the samples are unevenly spaced in time. They are taken as evenly spaced.")
    if stated_hz and abs(stated_hz / rate_hz - 1) <= tolerance:
        rate_hz = stated_hz
    else:
        rate_hz = _roundest(rate_hz, min(tolerance, 0.02))
        if stated_hz and abs(stated_hz / rate_hz - 1) > 0.03:
            warn(f"{rate_hz:g} Hz, from the times, is used instead of the stated {stated_hz:g} Hz.")
    return Clock(rate_hz, scale, float(times[0]) * scale)


def _unnamed_scale(times: Values, step: float, stated_hz: float | None) -> float | None:
    for least, scale in _EPOCHS:
        if least <= times[0] < 5e9 / scale and step * scale <= 10:
            return scale
    for scale in (1.0, 1e-3, 1e-6) if stated_hz else ():
        if stated_hz and abs(step * scale * stated_hz - 1) < 0.1:
            return scale
    return None if np.all(times == np.round(times)) else 1.0


def _roundest(value: float, tolerance: float) -> float:
    for digits in range(1, 10):
        rounded = float(f"{value:.{digits}g}")
        if abs(rounded / value - 1) <= tolerance:
            return rounded
    return value


def split_at_gaps(chunks: Iterable[Chunk], clock: Clock) -> Iterator[Chunk]:
    """Takes chunks whose first column is the time. Gives them without it, and marks the gaps."""
    last = run_start = math.nan
    for chunk in chunks:
        values = chunk.values[:, 1:]
        if clock.seconds_per_unit is None or clock.rate_hz is None or not len(values):
            yield chunk._replace(values=values)
            continue
        times = chunk.values[:, 0] * clock.seconds_per_unit
        if chunk.restarted or math.isnan(run_start):
            last, run_start = math.nan, times[0]
        steps = np.diff(times, prepend=last)
        longest = max(_longest_ordinary(steps), 1.5 / clock.rate_hz)
        start, lost, restarted = 0, 0, chunk.restarted
        for at in np.flatnonzero((steps > longest) | (steps < -longest)).tolist():
            forward = bool(steps[at] > 0)
            is_break = forward or times[at] - steps[at] - run_start > _LONGEST_BLOCK_S
            if not forward:
                run_start = times[at]
            if is_break:
                if at > start:
                    yield Chunk(values[start:at], chunk.done, lost, restarted)
                missing = steps[at] * clock.rate_hz
                countable = forward and missing < 1e12
                start, lost, restarted = at, round(missing) - 1 if countable else 0, not countable
        yield Chunk(values[start:], chunk.done, lost, restarted)
        last = times[-1]
