"""What a user says about another program's recording."""

from dataclasses import dataclass
from enum import StrEnum


class ZeroChoice(StrEnum):
    AUTO = "auto"
    START = "start"
    FILE = "file"


@dataclass(frozen=True)
class Choices:
    channels: tuple[str, ...] = ()
    force_unit: str | None = None
    vibration_unit: str | None = None
    rate_hz: float | None = None
    zero: ZeroChoice = ZeroChoice.AUTO
    control_delay_s: float = 0.0


# Released names.
Zero = ZeroChoice
