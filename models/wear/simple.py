"""The estimators that need no profile: the teach-in, and each of the thesis's models."""

from typing import Any

from models.conditions import Conditions
from models.wear import thesis
from models.wear.edge import Edge, Verdict, worst
from models.wear.interface import Estimate, Observation
from models.wear.options import THESIS_METHODS, EstimatorOptions
from models.wear.signals import log_conditions

_WARN_SHARE = 0.85  # of the wear limit


class SimpleEstimator:
    """Alarms on force rise and the amplitude minimum; a thesis model adds millimetres."""

    def __init__(
        self, options: EstimatorOptions, limit_mm: float | None, edge: Edge, settings: str = ""
    ) -> None:
        """`settings` are those of an estimator that this one stands in for."""
        self._key = THESIS_METHODS.get(options.method)
        self._method = options.method if self._key else "teach-in"
        self._rise_limit = options.force_rise_limit
        self._limit_mm = limit_mm
        self._edge = edge
        if not edge.judged_by.startswith(f"{self._method} "):
            edge.offset_mm = 0.0
        edge.judge_by(settings or f"{self._method} {limit_mm} {self._rise_limit}")

    def update(self, observation: Observation) -> Estimate:
        self._edge.update(observation)
        return self.current(None)

    def measure(self, time_min: float, wear_mm: float) -> Estimate:
        self._edge.measure(time_min, wear_mm)
        model_mm = self._edge.thesis_mm().get(self._key or "")
        if model_mm and time_min > 0:
            self._edge.offset_mm = wear_mm - model_mm
        return self.current(None)

    def current(self, conditions: Conditions | None) -> Estimate:
        edge, signals = self._edge, self._edge.signals
        models_mm = edge.thesis_mm()
        wear_mm = models_mm.get(self._key or "")
        if wear_mm is not None:
            wear_mm += edge.offset_mm
        if edge.reading:
            wear_mm = max(wear_mm or 0.0, edge.reading.wear_mm)
        verdict = edge.hold(worst(*self._judge(wear_mm), edge.signal_verdict(self._rise_limit)))
        return Estimate(
            verdict.state,
            verdict.reason,
            self._method,
            limit_mm=self._limit_mm if self._key else None,
            wear_mm=wear_mm if self._key else None,
            remaining_min=self._remaining_min(wear_mm, conditions),
            force_rise=signals.force_rise(),
            amplitude_min_mv=signals.amplitude_min_mv(),
            minimum_at_min=signals.detector.minimum_at_min,
            thesis_mm=models_mm,
        )

    def dump(self) -> dict[str, Any]:
        return self._edge.dump()

    def _judge(self, wear_mm: float | None) -> list[Verdict]:
        if wear_mm is None or self._limit_mm is None:
            return []
        words = f"Wear is {wear_mm:.2f} mm; the limit is {self._limit_mm:g} mm."
        if wear_mm >= self._limit_mm:
            return [Verdict("change", words)]
        if wear_mm >= _WARN_SHARE * self._limit_mm:
            return [Verdict("warn", words)]
        return [Verdict("ok", words)] if self._key else []

    def _remaining_min(self, wear_mm: float | None, conditions: Conditions | None) -> float | None:
        """Along the thesis's time curve (5.15), from this wear to the limit."""
        if log_conditions(conditions) is None:
            conditions = self._edge.signals.conditions()
        if self._edge.signals.time_min == 0:
            wear_mm = wear_mm or 0.0
        if not self._key or conditions is None or wear_mm is None or self._limit_mm is None:
            return None
        life_min = thesis.time_to_wear_min(conditions, self._limit_mm)
        return max(life_min - thesis.time_to_wear_min(conditions, max(wear_mm, 0.0)), 0.0)
