"""Part programs for the simulated lathe. X is a diameter, and Z is 0 at the part's face."""

from dataclasses import dataclass
from typing import Literal

__all__ = ["Move", "ToolCall", "flange"]


@dataclass(frozen=True)
class Move:
    """A feed move through metal, with a short approach before it."""

    start_mm: tuple[float, float]  # X and Z
    end_mm: tuple[float, float]
    depth_mm: tuple[float, float]  # at its start and at its end
    feature: Literal["plain", "skin", "shoulder", "keyway", "hard ring"] = "plain"


@dataclass(frozen=True)
class ToolCall:
    tool: int
    speed_m_min: float
    feed_mm_rev: float
    newtons_per_mm: tuple[float, float, float]  # of depth: feed, cutting and radial, when new
    moves: tuple[Move, ...]


def flange(
    speed_m_min: float, feed_mm_rev: float, newtons_per_mm: tuple[float, float, float]
) -> list[ToolCall]:
    """Face and rough with T1 at these conditions, bore, finish over a keyway, and part off."""
    rough = [
        Move((84, 0), (30, 0), (0.8, 0.8)),
        Move((80, 0), (80, -18), (1.7, 1.7), "skin"),
        *(Move((x, 0), (x, -16), (2.5, 2.5), "shoulder") for x in (75, 70, 65)),
        *(Move((x, 0), (x, -3), (2.5, 2.5)) for x in (60, 55)),
        Move((50, 0), (54, -10), (0.6, 2.2)),
    ]
    bore = [Move((x, 0), (x, -12), (1.5, 1.5)) for x in (28, 31)]
    finish = [Move((64, -3), (64, -15), (0.5, 0.5), "keyway"), Move((49, 0), (49, -3), (0.5, 0.5))]
    return [
        ToolCall(1, speed_m_min, feed_mm_rev, newtons_per_mm, tuple(rough)),
        ToolCall(2, 110, 0.18, (210, 480, 160), tuple(bore)),
        ToolCall(3, 200, 0.12, (170, 400, 260), tuple(finish)),
        ToolCall(4, 100, 0.1, (20, 290, 150), (Move((80, -21), (72, -21), (3, 3)),)),
    ]
