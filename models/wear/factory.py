"""Makes the estimator for one edge, new or restored."""

from typing import Any

from models.conditions import LifePrior
from models.wear.edge import Edge, restore_edge
from models.wear.fused import FusedEstimator
from models.wear.interface import Estimator
from models.wear.options import METHODS, THESIS_METHODS, EstimatorOptions
from models.wear.profile import Profile
from models.wear.simple import SimpleEstimator

__all__ = ["METHODS", "EstimatorOptions", "make_estimator"]

_THESIS_LIMIT_MM = 0.25


def make_estimator(
    options: EstimatorOptions,
    profile: Profile | None,
    *,
    life_prior: LifePrior | None = None,
    state: dict[str, Any] | None = None,
) -> Estimator:
    """`state` comes from `dump`, under any method, limit or profile.

    With no profile, the fused method falls back on the teach-in.
    """
    edge = Edge() if state is None else restore_edge(state)
    limit_mm = options.limit_mm or (profile.limit_mm if profile else None)
    if options.method == "fused" and profile:
        return FusedEstimator(options, profile, life_prior, edge)
    if options.method in THESIS_METHODS:
        limit_mm = limit_mm or _THESIS_LIMIT_MM
    return SimpleEstimator(options, limit_mm, edge)
