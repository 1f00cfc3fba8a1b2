"""Asks for confirmation of a wear reading that looks mistyped, before it can do any harm.

The reading is compared with the edge's estimate and its limit. One that is far from them is refused
until the command is sent again with `confirmed`.
"""

from dataclasses import replace

from models.wear.interface import Estimate
from models.wear.options import USUAL_LIMIT_MM
from monitor.core.commands import Command, Measure, NewEdge, RemoveEdge
from monitor.core.turret import Turret
from monitor.errors import UnconfirmedError

__all__ = ["check_readings"]

# Chosen by judgement: a misplaced decimal point is a factor of 10, and a true reading is seldom off
# by one of 2.
_FAR_FACTOR = 4.0
_FAR_PAST_LIMIT = 3.0


def check_readings(command: Command, turret: Turret) -> None:
    """Raises UnconfirmedError."""
    if not isinstance(command, Measure | NewEdge | RemoveEdge) or command.confirmed:
        return
    edge = turret.edges.get(turret.position_named(command.position))
    estimate = edge.estimate if edge else None
    if isinstance(command, Measure):
        if edge and not edge.record.breakage:
            _check_wear(command.wear_mm, estimate)
        return
    # A broken edge may measure anything.
    is_broken = command.reason in ("broken", "chipped") or (edge and edge.record.breakage)
    if command.old_wear_mm is not None and not is_broken:
        _check_wear(command.old_wear_mm, estimate)
    if isinstance(command, NewEdge) and command.start_wear_mm:
        _check_wear(command.start_wear_mm, replace(estimate, wear_mm=None) if estimate else None)


def _check_wear(wear_mm: float, estimate: Estimate | None) -> None:
    limit_mm = (estimate and estimate.limit_mm) or USUAL_LIMIT_MM
    expected_mm = estimate and estimate.wear_mm
    against = (
        f"the estimate of {expected_mm:.2f} mm" if expected_mm else f"a limit of {limit_mm:g} mm"
    )
    if wear_mm > max(_FAR_PAST_LIMIT * limit_mm, _FAR_FACTOR * (expected_mm or 0.0)):
        raise UnconfirmedError(f"{wear_mm:g} mm is far above {against}")
    # Too low a reading clears a call for a change. On a young edge it can hide nothing.
    if expected_mm and expected_mm > limit_mm / 2 and wear_mm < expected_mm / _FAR_FACTOR:
        raise UnconfirmedError(f"{wear_mm:g} mm is far below {against}")
