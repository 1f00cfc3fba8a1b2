"""What a replay needs, from whichever kind of recording it comes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from drivers.control import ControlReport
from drivers.source import Block, Stream
from dsp.calibration import Calibration
from monitor.settings.schema import Settings

# A batch of samples; or between two, a report from the control, a command or a fault.
Record = list[Block] | ControlReport | dict[str, Any]


@dataclass(frozen=True)
class ReplayPlan:
    settings: Settings
    streams: Sequence[Stream]
    calibration: Calibration
    records: Iterator[tuple[Record, float]]  # each with the share of the file that is done
    state: dict[str, Any] | None = None
    start_ns: int = 0  # the clock at the first sample; 1970 for a file that has no date
    notes: list[str] = field(default_factory=list)  # how the file was taken, for the summary


# Released names.
Plan = ReplayPlan
