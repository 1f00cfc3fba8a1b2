"""The estimators that need no profile: the teach-in, and each of Oraby's (1989) wear models.

The teach-in compares the force's rise with a limit, which is set at first and then learnt from the
position's worn edges. It claims no millimetres. One of Oraby's models adds them, shifted to agree
with the latest microscope reading.
"""

import math
from collections.abc import Sequence
from typing import Any

from models.conditions import Conditions
from models.wear import thesis
from models.wear.edge import EdgeHistory, Verdict, worst
from models.wear.interface import Estimate, Observation
from models.wear.options import THESIS_METHODS, EstimatorOptions
from models.wear.signals import log_conditions
from models.wear.teaching import Lesson, end_of_life

# Of the wear limit or what was learnt in its place; by judgement, for some notice.
_WARN_SHARE = 0.85
_NO_EVIDENCE = (
    "No force or spindle signal was read, and nothing says how long the edge should last."
)


class SimpleEstimator:
    """Alarms on force rise and the amplitude minimum; a thesis model adds millimetres."""

    def __init__(
        self,
        options: EstimatorOptions,
        limit_mm: float | None,
        edge: EdgeHistory,
        settings: str = "",
        lessons: Sequence[Lesson] = (),
    ) -> None:
        """`settings` are those of an estimator that this one stands in for."""
        self._key = THESIS_METHODS.get(options.method)
        self._method = options.method if self._key else "teach-in"
        self._rise_limit = options.force_rise_limit
        self._learnt = None if self._key else end_of_life(lessons, options)
        self._limit_mm = limit_mm
        self._edge = edge
        if not edge.judged_by.startswith(f"{self._method} "):
            edge.offset_mm = 0.0
        edge.use_settings(settings or f"{self._method} {limit_mm} {self._rise_limit}")

    def update(self, observation: Observation) -> Estimate:
        self._edge.update(observation)
        return self.estimate(None, latch=True)

    def measure(self, time_min: float, wear_mm: float) -> Estimate:
        self._edge.measure(time_min, wear_mm)
        model_mm = self._edge.thesis_mm().get(self._key or "")
        if model_mm and time_min > 0:
            self._edge.offset_mm = wear_mm - model_mm
        return self.estimate(None, latch=True)

    def current(self, conditions: Conditions | None) -> Estimate:
        return self.estimate(conditions, latch=False)

    def estimate(self, conditions: Conditions | None, latch: bool) -> Estimate:
        edge, signals = self._edge, self._edge.signals
        models_mm = edge.thesis_mm()
        wear_mm = models_mm.get(self._key or "")
        if wear_mm is not None:
            wear_mm += edge.offset_mm
        if edge.reading:
            wear_mm = max(wear_mm or 0.0, edge.reading.wear_mm)
        verdict = edge.hold(worst(*self._judge(wear_mm), self._signal_verdict()), latch)
        left_min, low_min, high_min = self._taught_remaining_min(verdict)
        judged = models_mm.get(self._key or ""), signals.force_rise(), left_min
        has_no_evidence = signals.time_min > 0 and all(value is None for value in judged)
        return Estimate(
            verdict.state,
            verdict.reason,
            self._method,
            limit_mm=self._limit_mm if self._key else None,
            wear_mm=wear_mm if self._key else None,
            remaining_min=self._remaining_min(wear_mm, conditions) if self._key else left_min,
            remaining_low_min=low_min,
            remaining_high_min=high_min,
            force_rise=signals.force_rise(),
            amplitude_min_mv=signals.amplitude_min_mv(),
            minimum_at_min=signals.detector.minimum_at_min,
            thesis_mm=models_mm,
            why_no_evidence=_NO_EVIDENCE if has_no_evidence else None,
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

    def _signal_verdict(self) -> Verdict:
        edge, learnt = self._edge, self._learnt
        if learnt is None:
            return edge.signal_verdict(self._rise_limit)
        if not learnt.by_time and edge.signals.last_force_rise() is not None:
            return edge.signal_verdict(learnt.rise_limit, _WARN_SHARE)
        verdict, time_min = edge.signal_verdict(self._rise_limit), edge.signals.time_min
        if learnt.life_min is None or time_min < _WARN_SHARE * learnt.time_limit_min:
            return verdict
        words = f"It has cut for {time_min:.1f} min; edges here last {learnt.life_min:.1f} min."
        due = time_min >= learnt.time_limit_min
        return worst(Verdict("change" if due else "warn", words), verdict)

    def _taught_remaining_min(self, verdict: Verdict) -> Sequence[float | None]:
        signals, learnt = self._edge.signals, self._learnt
        if learnt is None or learnt.life_min is None:
            return None, None, None
        risen = signals.last_force_rise()
        left = learnt.remaining_min(signals.time_min, None if risen is None else math.log1p(risen))
        return (0.0, 0.0, left[2]) if verdict.state in ("change", "broken") else left

    def _remaining_min(self, wear_mm: float | None, conditions: Conditions | None) -> float | None:
        """Along Oraby's time curve (5.15), from this wear to the limit."""
        if log_conditions(conditions) is None:
            conditions = self._edge.signals.conditions()
        if self._edge.signals.time_min == 0:
            wear_mm = wear_mm or 0.0
        if conditions is None or wear_mm is None or self._limit_mm is None:
            return None
        life_min = thesis.time_to_wear_min(conditions, self._limit_mm)
        return max(life_min - thesis.time_to_wear_min(conditions, max(wear_mm, 0.0)), 0.0)
