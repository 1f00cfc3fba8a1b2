"""What the job tracker is given, and what it finds.

JobFrames go in, one for each 0.1 s. Out come deviations from the band, parts, each edge's rise, and
the feed time of tools that are too light to see.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

__all__ = [
    "PROMPT_S",
    "Deviation",
    "JobEvent",
    "JobFrame",
    "Part",
    "Rise",
    "Sensor",
    "TimeInFeed",
    "Trace",
]

PROMPT_S = 0.3  # a control that is renewed this often counts as continuous; by judgement

Ratios = tuple[float | None, float | None, float | None]  # feed, cutting, radial
DeviationCode = Literal["cut_missing", "cut_too_heavy", "breakage"]


class Sensor(NamedTuple):
    """A memory is of use only with the sensor that it was learnt with."""

    channels: tuple[str | None, str | None, str | None]  # a single channel is in the middle
    unit: str
    frame_s: float

    @property
    def name(self) -> str:
        return f"{'+'.join(filter(None, self.channels))} at {self.frame_s:.3f} s"

    @property
    def on_spindle(self) -> bool:
        return (self.channels[1] or "").startswith("spindle")

    @property
    def shows_size(self) -> bool:
        """Whether a heavier cut gives a larger load, in proportion."""
        return self.channels[1] != "vibration"

    @property
    def shows_thrust(self) -> bool:
        return bool(self.channels[1] and (self.channels[0] or self.channels[2]))


@dataclass(slots=True)
class JobFrame:
    """About 0.1 s of load, with what the control said of that moment. None is not reported."""

    start_s: float
    end_s: float
    load: tuple[float, float, float]
    size: float  # the resultant
    threshold: float  # the size that means "in the cut"
    tool: str
    edge: str
    idle: float = 0.0  # what was taken off a spindle signal
    trusted: bool = True
    speed_changing: bool = False
    jumped: bool = False  # a guard saw a sudden event here
    running: bool | None = None
    feeding: bool | None = None
    program: str | None = None
    part_count: int | None = None
    line: int | None = None
    rpm: float | None = None
    feed_mm_rev: float | None = None
    speed_m_min: float | None = None
    place_mm: tuple[float, float] | None = None  # X and Z
    tool_is_reported: bool = False
    update_s: float = 0.0  # how often the control's values are renewed
    meter_update_s: float = 0.0  # and how often the sensor's are, if that is slower than frames
    gap_s: float = 0.0  # of lost signal, in it or just before; infinite if that is not known
    stopped_s: float = 0.0  # how long the lathe stood still just before

    @property
    def in_contact(self) -> bool:
        return self.size > self.threshold and self.trusted and not self.speed_changing


class Deviation(NamedTuple):
    """The load left its band; or with no reason, that is over."""

    code: DeviationCode
    edge: str
    at_s: float
    reason: str | None


class Part(NamedTuple):
    number: int
    program: str
    start_s: float
    end_s: float
    complete: bool  # every tool call ran to its end, and none deviated
    edges: set[str]  # that cut it


class Rise(NamedTuple):
    """An edge's forces over those of the same passes with a new edge."""

    edge: str
    over_new: Ratios
    speed_m_min: float | None
    feed_mm_rev: float | None
    usual_load: float  # in the cutting force's place: of the tool's main passes, when new
    looks_worn: bool = False  # it was entered as new, and cuts like the edge before it


class TimeInFeed(NamedTuple):
    """Of a tool whose cuts are too light to see."""

    edge: str
    seconds: float


class Trace(NamedTuple):
    """The band at the latest frame."""

    usual: float
    low: float | None
    high: float


JobEvent = Deviation | Part | Rise | TimeInFeed
