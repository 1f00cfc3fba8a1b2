"""Makes the estimator for one edge, new or restored.

The fused estimator needs a profile; every other case is a SimpleEstimator. Both work on the same
EdgeHistory, so a stored edge can be restored under any method.
"""

from collections.abc import Sequence
from typing import Any

from models.conditions import LifePrior
from models.wear.edge import EdgeHistory, restore_edge
from models.wear.fused import FusedEstimator
from models.wear.interface import Estimator
from models.wear.options import METHODS, THESIS_METHODS, EstimatorOptions
from models.wear.profile import Profile
from models.wear.simple import SimpleEstimator
from models.wear.teaching import Lesson

__all__ = ["METHODS", "EstimatorOptions", "make_estimator", "with_reading_of"]

_THESIS_LIMIT_MM = 0.25  # the limit in Oraby's tests


def make_estimator(
    options: EstimatorOptions,
    profile: Profile | None,
    *,
    life_prior: LifePrior | None = None,
    state: dict[str, Any] | None = None,
    lessons: Sequence[Lesson] = (),
) -> Estimator:
    """`state` comes from `dump`, under any method, limit or profile.

    With no profile, the fused method falls back on the teach-in. `lessons` are for that: what
    the position's earlier edges have taught.
    """
    edge = EdgeHistory() if state is None else restore_edge(state)
    limit_mm = options.limit_mm or (profile.limit_mm if profile else None)
    if options.method == "fused" and profile:
        return FusedEstimator(options, profile, life_prior, edge, lessons)
    if options.method in THESIS_METHODS:
        limit_mm = limit_mm or _THESIS_LIMIT_MM
    return SimpleEstimator(options, limit_mm, edge, lessons=lessons)


def with_reading_of(state: dict[str, Any], earlier: dict[str, Any]) -> dict[str, Any]:
    """Takes back the readings since `earlier`, and keeps the cutting. Both come from `dump`."""
    edge, before = restore_edge(state), restore_edge(earlier)
    edge.reading, edge.start_mm, edge.offset_mm = before.reading, before.start_mm, before.offset_mm
    edge.held_state, edge.held_reason = before.held_state, before.held_reason
    edge.judged_by, edge.due_min = before.judged_by, before.due_min
    read_minutes = {o.first_min: o.read_minutes for o in before.signals.operations}
    for operation in edge.signals.operations:
        operation.read_minutes = read_minutes.get(operation.first_min, 0.0)
    return edge.dump()
