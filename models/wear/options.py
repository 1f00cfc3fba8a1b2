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


@dataclass(frozen=True)
class EstimatorOptions:
    method: str = "fused"
    limit_mm: float | None = None  # None: the profile's
    caution: float = 0.5  # higher calls for a change sooner
    force_rise_limit: float = 0.5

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
