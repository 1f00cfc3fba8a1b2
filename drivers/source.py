"""What every source of samples looks like to the pipeline, be it a device or a recording."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

FORCE_ROLES = ("feed", "cutting", "radial")
VIBRATION_ROLES = ("vibration_feed", "vibration_cutting")
SPINDLE_ROLES = ("spindle_power", "spindle_current", "spindle_load")  # the best first
WIRE_ROLES = ("tool", "running", "edge")  # from the control, as voltages
TEMPERATURE_ROLE = "temperature"
UNUSED_ROLE = "unused"
ROLES = (*FORCE_ROLES, *VIBRATION_ROLES, TEMPERATURE_ROLE, UNUSED_ROLE, *SPINDLE_ROLES, *WIRE_ROLES)


@dataclass(frozen=True)
class Stream:
    """Channels that are sampled together, on one clock.

    The three forces and the thermocouple share a stream, and so do the accelerometers.
    One stream may hold them all.
    """

    name: str
    rate_hz: float
    roles: tuple[str, ...]  # one of ROLES for each column
    volts_per_count: float = 1.0
    rails: tuple[float, float] | None = None  # the counts at which the converter clips


class Block(NamedTuple):
    """Consecutive samples of one stream."""

    stream: str
    counts: NDArray[Any]  # (samples, channels), integer or float, zero at 0 V
    lost_before: int = 0  # samples known to be missing just before these
    restarted: bool = False  # a break of unknown length came before these: a reconnect or reset


class Source(Protocol):
    """A live device. One thread calls `read` in a loop, and then `close`."""

    @property
    def streams(self) -> tuple[Stream, ...]:
        """Known from the settings, before the device is opened."""

    @property
    def problem(self) -> str | None:
        """Why no samples are coming, in words with the cure, or None."""

    @property
    def counters(self) -> dict[str, int]:
        """Running totals for diagnosis, such as `bad_frames` and `reconnects`."""

    def read(self) -> list[Block]:
        """What has arrived, as soon as anything has; empty after about 0.1 s of silence.

        Opens the device, and opens it again after a fault. Faults of the device never raise.
        """

    def close(self) -> None: ...
