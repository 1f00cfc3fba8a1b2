"""Turns one tool's measured rows into the passes that the simulated rig plays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from drivers.errors import DriverError

Forces = tuple[float, float, float]  # feed, cutting, radial

_FORCE_COLUMNS = ("feed_force_n", "cutting_force_n", "radial_force_n")
# In Oraby's table the four failed tools double their radial force from one row to the next,
# and no other tool comes near that.
_FAILURE_RISE = 2.0
_USUAL_AMPLITUDE_MV = 4.0  # for a tool whose vibration was never measured


@dataclass(frozen=True)
class Pass:
    duration_s: float
    force_n: Forces
    amplitude_mv: float = _USUAL_AMPLITUDE_MV
    force_before_failure_n: Forces | None = None  # played until half way, and then comes the step
    speed_m_min: float = 100.0
    feed_mm_rev: float = 0.2
    depth_mm: float = 2.0


def passes_of_tool(rows: Sequence[Mapping[str, Any]], tool: str) -> list[Pass]:
    """An empty amplitude holds the last one; an empty force moves with the other forces."""
    own = [row for row in rows if str(row["tool"]) == tool]
    if not own:
        names = ", ".join(dict.fromkeys(str(row["tool"]) for row in rows))
        raise DriverError(f"there is no tool {tool}: choose one of {names}")
    measured_mv = (row["amplitude_mv"] for row in own if row.get("amplitude_mv"))
    amplitude_mv = next(measured_mv, _USUAL_AMPLITUDE_MV)
    passes: list[Pass] = []
    elapsed_min = 0.0
    for row in own:
        last_n = passes[-1].force_n if passes else None
        force_n = _fill([row[column] for column in _FORCE_COLUMNS], last_n, tool)
        amplitude_mv = row.get("amplitude_mv") or amplitude_mv
        failed = last_n is not None and force_n[2] > _FAILURE_RISE * last_n[2]
        passes.append(
            Pass(
                60 * (row["time_min"] - elapsed_min),
                force_n,
                amplitude_mv,
                last_n if failed else None,
                row["speed_m_min"],
                row["feed_mm_rev"],
                row["depth_mm"],
            )
        )
        elapsed_min = row["time_min"]
    return passes


def _fill(forces_n: list[float | None], last_n: Forces | None, tool: str) -> Forces:
    before_n = last_n or (1.0, 1.0, 1.0)
    growths = [now / old for now, old in zip(forces_n, before_n, strict=True) if now is not None]
    if not growths or (last_n is None and None in forces_n):
        raise DriverError(f"tool {tool} has a row with too few forces to simulate")
    growth = sum(growths) / len(growths)
    feed, cutting, radial = (
        old * growth if now is None else now for now, old in zip(forces_n, before_n, strict=True)
    )
    return feed, cutting, radial
