"""What a finished tool call teaches the step of the program that it was.

A call that is like the memory refines it. One that is not becomes the challenger, and replaces the
memory once the next parts have been like it. So one faulty part teaches nothing, an edited program
is learnt again, and a cut that is merely absent is never accepted however often it comes.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from models.job.comparison import Comparison
from models.job.frame import JobFrame
from models.job.memory import CallMemory, Step

__all__ = ["is_alike", "learn", "weight_of"]

# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md. Looser bounds learn a
# changed job sooner, and a fault more easily.
_MEMORY_CALLS = 20  # older calls fade
_LIGHTER, _HEAVIER = math.log(0.7), math.log(1.4)  # the levels at which a call is still alike
_SHORTER, _LONGER = 0.6, 1.7  # the time of a call that shows no passes
_SAME_TIME = 0.15  # of a call's time; half of it for a pass's
_SAME_LOAD = 0.25  # of the usual load, for a frame's idle level to be believed
_SAME_LEVEL = math.log(1.15)  # of a whole call: half the least leap that alarms
# A young memory is not whole if a call's passes last this many times as long, and this much more.
_YOUNG_CALLS, _MORE_CUTTING, _MORE_CUTTING_S = 5, 1.25, 0.5
_WRONG_BLANKS = 3  # heavier passes are the new rule only after this many in a row
_PRIOR_CALLS = 2  # the first guess at a pass's scatter counts as this many
_LEAST_SD = 0.01  # or a pass that has not scattered yet would outweigh all others


def weight_of(memory: CallMemory, section: int, seconds: float) -> float:
    """A pass that scatters, such as one through the skin, says less of wear."""
    return seconds / (memory.section_variance[section] + _LEAST_SD**2)


def is_alike(comparison: Comparison, frames: Sequence[JobFrame], any_level: bool = False) -> bool:
    memory = comparison.memory
    if (
        comparison.strayed
        or not comparison.is_uniform
        or "cut_missing" in comparison.deviation_codes
    ):
        return False
    if not memory.sections:
        in_time = _SHORTER < len(frames) / len(memory) < _LONGER
        ran_through = comparison.finished if comparison.by_path else in_time
        return ran_through and not comparison.deviation_codes
    if any_level:
        return True
    jumped = [i for i, frame in zip(comparison.indices, frames, strict=False) if frame.jumped]
    level = _pooled(comparison)
    lightest, heaviest = sorted(memory.size_log(logs) for logs in (memory.gain, memory.new))
    return (
        not comparison.deviation_codes
        and bool(comparison.band.jumped[jumped].all())
        and lightest + _LIGHTER < level < heaviest + _HEAVIER
    )


def learn(
    step: Step,
    frames: Sequence[JobFrame],
    learnt: Comparison | None,
    challenger: Comparison | None,
    record: Callable[[], CallMemory] | None,
) -> Comparison | None:
    """Gives the comparison that the call was alike in, if that memory is the step's from now on.

    `record` gives the call as a memory of its own, if it ran to its end.
    """

    def is_whole(comparison: Comparison) -> bool:
        return not (record and _lacks_cuts(comparison, frames, record))

    # All passes heavier twice running is wear or a harder batch, and no new program.
    again = challenger is not None and is_alike(challenger, frames) and is_whole(challenger)
    any_level = again and learnt is not None and not _has_new_shape(learnt)
    if learnt and is_alike(learnt, frames, any_level) and is_whole(learnt):
        _refine(learnt, frames)
        step.challenger = None
        return learnt
    if challenger and again:
        _refine(challenger, frames)
        if challenger.memory.calls < challenger.memory.takes_calls:
            return None
        step.learnt, step.challenger = challenger.memory, None
        step.learnt.is_edit = False
        return challenger
    if record:
        step.challenger = _challenge(record(), learnt) if learnt else record()
    return None


def _lacks_cuts(
    comparison: Comparison, frames: Sequence[JobFrame], record: Callable[[], CallMemory]
) -> bool:
    """As a memory does if the monitor started in its call, or took a cut for a change of speed."""
    memory = comparison.memory
    if memory.calls >= _YOUNG_CALLS:
        return False
    frame_s = frames[-1].end_s - frames[-1].start_s
    most = _MORE_CUTTING * memory.cutting_frames() + _MORE_CUTTING_S / frame_s
    return record().cutting_frames() * comparison.overrides.pace > most


def _challenge(recorded: CallMemory, learnt: Comparison) -> CallMemory | None:
    memory = learnt.memory
    in_time = (
        learnt.by_path or abs(len(recorded) * learnt.overrides.pace / len(memory) - 1) < _SAME_TIME
    )
    recorded.is_edit = learnt.strayed or not in_time
    if not recorded.is_edit:
        recorded.takes_calls = _WRONG_BLANKS
    missed = "cut_missing" in learnt.deviation_codes and not _has_every_pass(recorded, memory)
    absent = missed or (memory.sections and not recorded.sections)
    # A tool that went through the motions and cut nothing is no edit, whatever its timing.
    return (
        None
        if absent and not (recorded.is_edit and (recorded.sections or learnt.by_path))
        else recorded
    )


def _has_every_pass(recorded: CallMemory, memory: CallMemory) -> bool:
    """If so, what seemed missing was a change between them."""
    return len(recorded.sections) == len(memory.sections) and all(
        now.end - now.start > (1 - _SAME_TIME / 2) * (usual.end - usual.start)
        for now, usual in zip(recorded.sections, memory.sections, strict=True)
    )


def _has_new_shape(comparison: Comparison) -> bool:
    """Whether it alarmed though its passes' level is as before, which refining would not mend."""
    memory = comparison.memory
    leap = _pooled(comparison) - memory.size_log(memory.gain)
    return bool(comparison.deviation_codes) and abs(leap) < _SAME_LEVEL


def _pooled(comparison: Comparison, axis: int | None = None) -> float:
    """ln of the resultant's level over the memory's, or of one force's."""
    total = weights = 0.0
    for level in comparison.levels:
        log = level.size_log if axis is None else level.logs[axis]
        if log is not None:
            weight = weight_of(comparison.memory, level.section, level.seconds)
            total, weights = total + weight * log, weights + weight
    return total / weights if weights else 0.0 if axis is None else _pooled(comparison)


def _refine(comparison: Comparison, frames: Sequence[JobFrame]) -> None:
    memory = comparison.memory
    memory.calls += 1
    gain = [_pooled(comparison, axis) for axis in range(3)]
    size_log, indices = _pooled(comparison), np.array(comparison.indices)
    for level in comparison.levels:
        error = (level.size_log - size_log) ** 2 - memory.section_variance[level.section]
        memory.section_variance[level.section] += error / min(
            memory.calls + _PRIOR_CALLS, _MEMORY_CALLS
        )
    if memory.calls == 2:  # what only the first part had was no feature of the part
        memory.jumped &= any(frame.jumped for frame in frames)
    usable = ~np.isnan(comparison.sizes)
    band, sizes = comparison.band, np.array(comparison.sizes)
    # Where the load is far from usual, it is the idle level that was misjudged.
    sure = np.abs(sizes - band.usual[indices]) < _SAME_LOAD * band.usual[indices] + memory.threshold
    idle = np.array([frame.idle for frame in frames])[sure]
    memory.idle[indices[sure]] += (idle - memory.idle[indices[sure]]) / 2
    _refine_scatter(comparison, indices)
    load = np.array([frame.load for frame in frames]) / np.exp(gain)
    for level in comparison.levels:
        start, end, _ = memory.sections[level.section]
        # A hold or an override bends the pass's shape.
        in_time = abs((level.last + 1 - level.first) / (end - start) - 1) < _SAME_TIME / 2
        if in_time and usable[level.first : level.last + 1].all():
            at = np.linspace(level.first, level.last, end - start)
            shape = np.column_stack([np.interp(at, np.arange(len(load)), axis) for axis in load.T])
            memory.load[start:end] += (shape - memory.load[start:end]) / min(
                memory.calls, _MEMORY_CALLS
            )
    if memory.is_stock_change(gain):  # no wear; nor will the leap back be
        leaps = (now - before for now, before in zip(gain, memory.gain, strict=True))
        memory.new = [new + leap for new, leap in zip(memory.new, leaps, strict=True)]
        memory.stock_log *= -1
    memory.gain = gain


def _refine_scatter(comparison: Comparison, located: NDArray[np.int_]) -> None:
    """Of the shape alone: each pass's own level is taken out."""
    memory, band = comparison.memory, comparison.band
    indices, sizes = located.copy(), np.array(comparison.sizes)
    owners = band.owner[indices]
    if not comparison.by_path:  # timing places a frame well only between an entry and an exit
        sizes[owners >= 0] = np.nan
    for level in comparison.levels:
        start, end, _ = memory.sections[level.section]
        own: slice | NDArray[np.bool_] = owners == level.section
        if not comparison.by_path:
            own = slice(level.first, level.last + 1)
            indices[own] = np.linspace(start, end - 1, level.last + 1 - level.first).round()
            sizes[own] = comparison.sizes[own]
        sizes[own] /= math.exp(level.size_log - memory.size_log(memory.gain))
    for furthest, beyond in (
        (memory.excess, band.lasting(sizes) - band.top[indices]),
        (memory.shortfall, band.bottom[indices] - sizes),
    ):
        furthest *= 1 - 1 / _MEMORY_CALLS
        np.fmax.at(furthest, indices, beyond)
