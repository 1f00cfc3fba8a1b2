"""What a program's tool calls look like, frame by frame, and how much they scatter.

A call's memory begins as one recorded call. Each later call that is like it refines its shape and
its scatter, but not its level: `gain` and `new` say how the level has moved since, so that wear
never becomes the new normal.
"""

import base64
import math
import zlib
from collections.abc import Sequence, Sized
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from models.errors import ModelError
from models.job.frame import PROMPT_S, DeviationCode, JobFrame, Sensor
from models.job.hardness import Hardness
from models.wear.stored import check_version, rebuild

__all__ = [
    "FEED",
    "FEEDING",
    "LINE",
    "PLACE",
    "RPM",
    "CallMemory",
    "Program",
    "Section",
    "Step",
    "without_spikes",
]

Array = NDArray[np.float64]
_Run = TypeVar("_Run", bound=Sized)

# Version 1 had lists of numbers in place of packed arrays. It and 2 kept only the last blank.
_VERSION = 3
_STORED = np.dtype("<f4")
_STORED_AS = {"speed_changing": "blank", "jumped": "stepped"}
# The columns of a memory's `control`. PLACE is X and Z, and FEEDING is 1 in a feed move.
PLACE, FEED, RPM, FEEDING, LINE = slice(0, 2), 2, 3, 4, 5
# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md. Lower values remember
# lighter and shorter passes, and more noise with them.
_VISIBLE = 2.5  # times the threshold of a cut: a lighter pass comes and goes with the noise
_GAP_S = 0.25  # a shorter gap is a keyway
_SHORTEST_S = 0.3  # of a pass
_LONGEST_SECTION_S = 12.0  # a longer pass gives its evidence of wear in pieces
_SPIKE_S = 0.45  # a shorter load that stands apart from a pass is a change of speed
_STEADY = 0.02  # of the speed, over two reports
_FALSE_ALARM_WIDENING = 1.25
_SAME_STOCK = 0.12  # in ln of the load; hardness and the measure of the first leap fit within it
_FIRST_SD = 0.03  # of a pass's level from part to part, until parts have shown it


class Section(NamedTuple):
    """A pass, or a piece of a long one: its frames from `start` up to `end`."""

    start: int
    end: int
    number: int  # of the pass within the call, from 1


@dataclass
class CallMemory:
    load: Array  # (frames, 3)
    idle: Array
    excess: Array  # the most that the resultant has lately lain above the range of its neighbours
    shortfall: Array  # and below it
    widening: Array  # of the limits: 1, and more where the operator called an alarm false
    speed_changing: NDArray[np.bool_]
    jumped: NDArray[np.bool_]  # every part has a sudden event here
    control: Array  # (frames, 6); NaN where not reported
    threshold: float
    sections: list[Section]
    section_variance: list[float]  # of ln level, less the whole call's
    new: list[float]  # ln of each force with a new edge, over `load`
    gain: list[float] = field(default_factory=lambda: [0.0] * 3)  # the same for the latest part
    calls: int = 1  # how many were like it
    takes_calls: int = 2  # before it replaces the memory that it differs from
    is_edit: bool = False  # it differs from that one in its path or timing, as no fault does
    # ln of a leap in the load that the operator called no fault; negative while it is in force.
    stock_log: float = 0.0

    @classmethod
    def of(cls, frames: Sequence[JobFrame], sensor: Sensor, new: list[float]) -> "CallMemory":
        load = np.array([frame.load for frame in frames])
        speed_changing = np.array([frame.speed_changing for frame in frames])
        frame_s, update_s = sensor.frame_s, frames[-1].update_s
        if sensor.on_spindle and update_s > PROMPT_S:
            speed_changing |= _speed_moves(frames, round(update_s / frame_s) + 1)
        threshold = float(np.median([frame.threshold for frame in frames]))
        size = np.where(speed_changing, 0.0, np.linalg.norm(load, axis=1))
        sections = _sections(size, threshold, frame_s, max(frames[-1].meter_update_s, frame_s))
        control = [
            (*(f.place_mm or (None, None)), f.feed_mm_rev, f.rpm, f.feeding, f.line) for f in frames
        ]
        return cls(
            load,
            np.array([frame.idle for frame in frames]),
            np.zeros(len(frames)),
            np.zeros(len(frames)),
            np.ones(len(frames)),
            speed_changing,
            np.array([frame.jumped for frame in frames]),
            np.array(control, dtype=np.float64),
            threshold,
            sections,
            [_FIRST_SD**2] * len(sections),
            new,
        )

    def __len__(self) -> int:
        return len(self.load)

    def cutting_frames(self) -> int:
        return sum(section.end - section.start for section in self.sections)

    def size_log(self, logs: Sequence[float]) -> float:
        """ln of what these factors on the three forces do to the passes' resultant."""
        if not self.sections:
            return 0.0
        mean = np.concatenate([self.load[one.start : one.end] for one in self.sections]).mean(0)
        return math.log(np.linalg.norm(mean * np.exp(logs)) / np.linalg.norm(mean))

    def usual_load(self) -> float:
        """The cutting force's upper quartile with a new edge: that of the main passes."""
        levels = np.concatenate([self.load[one.start : one.end, 1] for one in self.sections])
        return float(np.quantile(levels, 0.75)) * math.exp(self.new[1])

    def widen(self, index: int, code: DeviationCode) -> None:
        """The limits of the pass at that frame, where an alarm was false."""
        ahead = [one for one in self.sections if one.end > index] or self.sections[-1:]
        same = [one for one in self.sections if one.number == ahead[0].number]
        frames = (
            slice(min(same[0].start, index), max(same[-1].end, index + 1)) if same else slice(None)
        )
        self.widening[frames] *= _FALSE_ALARM_WIDENING
        self.jumped[index] |= code == "breakage"
        if code == "cut_missing":  # a cut that was absent by right may be absent again
            self.shortfall[frames] += 2 * self.load[frames].max()

    def is_stock_change(self, logs: Sequence[float | None]) -> bool:
        """Whether these levels have made the leap of `stock_log` since the latest part."""
        for axis in (1, 0, 2) if self.stock_log else ():
            if self.load[:, axis].any() and (log := logs[axis]) is not None:
                return abs(log - self.gain[axis] - self.stock_log) < _SAME_STOCK
        return False

    def dump(self) -> dict[str, Any]:
        return {
            _STORED_AS.get(name, name): _packed(value)
            if isinstance(value, np.ndarray)
            else _copied(value)
            for name, value in vars(self).items()
        }

    @classmethod
    def restore(cls, data: dict[str, Any]) -> "CallMemory":
        numbers = ("load", "idle", "excess", "shortfall", "widening", "control")
        arrays = {name: _unpacked(data[name]) for name in numbers}
        data = dict(data)
        flags = {name: _unpacked(data.pop(key)).astype(bool) for name, key in _STORED_AS.items()}
        lists = {name: list(data[name]) for name in ("section_variance", "new", "gain")}
        sections = [Section(*one) for one in data["sections"]]
        fields: dict[str, Any] = data | arrays | flags | lists | {"sections": sections}
        memory = cls(**fields)
        count = len(memory)
        if (
            (memory.load.shape, memory.control.shape) != ((count, 3), (count, 6))
            or any(len(values) != count for values in (arrays | flags).values())
            or not all(np.isfinite(arrays[name]).all() for name in numbers[:-1])
            or not all(0 <= one.start < one.end <= count for one in sections)
            or len(memory.section_variance) != len(sections)
            or (len(memory.new), len(memory.gain)) != (3, 3)
        ):
            raise ModelError("a tool call's memory is damaged")
        return memory


@dataclass
class Step:
    """One tool call of a program. In this package a sudden rise of force is a jump, not a step."""

    tool: str
    learnt: CallMemory | None = None
    challenger: CallMemory | None = None  # the latest call that was unlike it


@dataclass
class Program:
    name: str
    sensor: str
    steps: list[Step]
    is_named: bool  # by the control
    by_passes: bool = False  # one tool with no stops: only its passes tell where a part begins
    parts: int = 0
    parts_learnt: int = 0
    hardness: Hardness = field(default_factory=Hardness)

    @property
    def tools(self) -> list[str]:
        return [step.tool for step in self.steps]

    @property
    def is_learnt(self) -> bool:
        return all(step.learnt is not None for step in self.steps)

    def cutting_frames(self, tool: str) -> int:
        """In one part. A tool whose cuts do not show is taken to cut whenever it feeds."""
        memories = [step.learnt or step.challenger for step in self.steps if step.tool == tool]
        return sum(
            memory.cutting_frames() or int((memory.control[:, FEEDING] != 0).sum())
            for memory in memories
            if memory is not None
        )

    def dump(self) -> dict[str, Any]:
        steps = [
            {
                "tool": step.tool,
                "learnt": None if step.learnt is None else step.learnt.dump(),
                "challenger": None if step.challenger is None else step.challenger.dump(),
            }
            for step in self.steps
        ]
        hardness = asdict(self.hardness)
        return {"version": _VERSION, **vars(self), "steps": steps, "hardness": hardness}

    @classmethod
    def restore(cls, state: object) -> "Program":
        data = dict(check_version(state, _VERSION, "the job's memory"))
        try:
            if data.pop("version") < 3:
                data["hardness"] = {
                    "batch": data["hardness"],
                    "recent": [data.pop("last_hardness")],
                }
            data["hardness"] = rebuild(Hardness, data["hardness"], "the blanks' hardness")
            steps = [
                Step(
                    step["tool"],
                    *(
                        step[key] and CallMemory.restore(step[key])
                        for key in ("learnt", "challenger")
                    ),
                )
                for step in data["steps"]
            ]
            data["steps"] = steps
            return cls(**data)
        except (KeyError, TypeError, ValueError, zlib.error) as error:
            raise ModelError(f"the job's memory is damaged: {error}") from error


def without_spikes(runs: list[_Run], frame_s: float) -> list[_Run]:
    """A moment of load that stands apart, before or after a pass, is a change of speed."""
    runs, longest = list(runs), max(map(len, runs))
    for end in (0, -1):
        while len(runs[end]) * frame_s < _SPIKE_S and len(runs[end]) < longest / 2:
            runs.pop(end)
    return runs


def _speed_moves(frames: Sequence[JobFrame], half_width: int) -> NDArray[np.bool_]:
    """A slow control tells too little of a ramp for its share of the load to be taken off."""
    rpm = np.pad(
        np.array([frame.rpm for frame in frames], dtype=np.float64), half_width, mode="edge"
    )
    return np.asarray(
        np.abs(rpm[2 * half_width :] - rpm[: -2 * half_width])
        > _STEADY * rpm[half_width:-half_width]
    )


def _sections(
    size: Array, threshold: float, frame_s: float, meter_update_s: float
) -> list[Section]:
    edges = np.flatnonzero(np.diff(size > threshold, prepend=False, append=False)).tolist()
    groups: list[list[range]] = []
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        if not groups or (start - groups[-1][-1].stop) * frame_s >= _GAP_S:
            groups.append([])
        groups[-1].append(range(start, end))
    passes = [without_spikes(runs, frame_s) for runs in groups]
    sections, number = [], 0
    for start, end in ((runs[0].start, runs[-1].stop) for runs in passes):
        length_s = (end - start) * frame_s
        # A slow meter shows a spike for as long as it holds its value.
        if (
            length_s < max(_SHORTEST_S, 3 * meter_update_s)
            or np.median(size[start:end]) < _VISIBLE * threshold
        ):
            continue
        number += 1
        cuts = np.linspace(start, end, math.ceil(length_s / _LONGEST_SECTION_S) + 1).round()
        sections += [Section(int(a), int(b), number) for a, b in pairwise(cuts)]
    return sections


def _packed(values: NDArray[Any]) -> dict[str, Any]:
    """As lists of numbers, each program would take ten times the memory."""
    data = zlib.compress(values.astype(_STORED).tobytes(), level=1)
    return {"shape": list(values.shape), "float32": base64.b64encode(data).decode()}


def _unpacked(stored: dict[str, Any] | list[Any]) -> Array:
    if isinstance(stored, list):
        return np.array(stored, dtype=np.float64)
    data = zlib.decompress(base64.b64decode(stored["float32"]))
    return np.frombuffer(data, _STORED).reshape(stored["shape"]).astype(np.float64)


def _copied(value: Any) -> Any:
    return (
        [list(one) if isinstance(one, tuple) else one for one in value]
        if isinstance(value, list)
        else value
    )
