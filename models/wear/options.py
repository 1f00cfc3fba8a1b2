"""The shop's choices for the estimator."""

from dataclasses import dataclass

from models.errors import ModelError

# Method name: its key in Estimate.thesis_mm.
THESIS_METHODS = {
    "ratio-average": "average",
    "ratio-nose": "nose",
    "force-vibration": "vibration",
    "time": "time",
}
METHODS: tuple[str, ...] = ("fused", "teach-in", *THESIS_METHODS)
USUAL_LIMIT_MM = 0.3  # ISO 3685, for where no limit is set


@dataclass(frozen=True)
class EstimatorOptions:
    method: str = "fused"
    limit_mm: float | None = None  # None: the profile's
    caution: float = 0.5  # higher calls for a change sooner
    force_rise_limit: float = 0.5
    # In any one currency. With both, the alarm is set by them and not by the profile.
    edge_cost: float | None = None
    scrap_cost: float | None = None  # of the work that an edge spoils by running past the limit

    @property
    def scrap_in_edges(self) -> float | None:
        if self.edge_cost is None or self.scrap_cost is None:
            return None
        return self.scrap_cost / self.edge_cost

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ModelError(f"no method is called {self.method!r}: use {', '.join(METHODS)}")
        if self.limit_mm is not None and not 0 < self.limit_mm <= 5:
            raise ModelError(
                f"the wear limit must be above 0 and at most 5 mm, not {self.limit_mm}"
            )
        if not 0 < self.caution < 1:
            raise ModelError(f"caution must lie between 0 and 1, not {self.caution}")
        if not 0 < self.force_rise_limit <= 100:
            raise ModelError(
                f"the force-rise limit must be above 0 (0.5 is 50%), not {self.force_rise_limit}"
            )
        if (self.edge_cost is None) != (self.scrap_cost is None):
            raise ModelError(
                "give both the cost of an edge and that of a scrapped part, or neither"
            )
        for what, cost in (("an edge", self.edge_cost), ("a scrapped part", self.scrap_cost)):
            if cost is not None and not 1e-9 < cost < 1e12:
                raise ModelError(f"the cost of {what} must be above 0, not {cost:g}")
