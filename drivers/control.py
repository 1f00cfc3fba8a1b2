"""What a lathe's control says, in the same form whichever link it comes over."""

from dataclasses import dataclass

__all__ = ["ControlReport"]


@dataclass(frozen=True, slots=True)
class ControlReport:
    """All that the control tells at one moment. None is whatever it does not tell."""

    tool: str | None = None  # also None while the turret indexes
    edge: str | None = None  # when it changes for a tool, that tool has a new edge
    running: bool | None = None  # in cycle; false in a feed hold, and when stopped
    program: str | None = None
    part_count: int | None = None
    program_line: int | None = None
    rapid: bool | None = None
    spindle_rpm: float | None = None
    feed_mm_rev: float | None = None  # as the axes move, so with the override
    x_mm: float | None = None  # from any origin that stays put, as a diameter or a radius
    z_mm: float | None = None
    diameter_mm: float | None = None  # only where it is known to be the work's own
    delay_s: float = 0.0  # how long before this report the machine may have been so
