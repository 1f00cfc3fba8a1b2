"""The default estimator: wear, remaining life and a verdict from everything that is known.

Each call takes the wear from belief.py, turns it into minutes with remaining.py, and into a state
with change_rule.py. A call for a change must last some seconds before it latches. Outside the
profile's range the intervals widen; with no conditions, or far from the bundled profile, the
teach-in takes over.
"""

import math
import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from models.conditions import Conditions, ExpectedLife, LifePrior
from models.wear.belief import WearBelief, WearFusion
from models.wear.change_rule import ChangeRule
from models.wear.edge import EdgeHistory, Verdict
from models.wear.exposure import OUTSIDE_LOG
from models.wear.interface import Estimate, Observation
from models.wear.options import EstimatorOptions
from models.wear.profile import Profile, bundled_profile
from models.wear.remaining import share_interval, share_left
from models.wear.signals import log_conditions
from models.wear.simple import SimpleEstimator
from models.wear.teaching import Lesson

_Z90 = 1.645  # the normal quantile of a 90% interval
# Chosen by judgement, with the five measured sets of docs/wear.md in view. More widening keeps the
# truth inside the interval more often, and says less. A longer confirmation ignores more hard
# spots, and delays the alarm.
_OUTSIDE_WIDENING = 1.5
_NO_LEVELS_WIDENING = 1.15  # intervals are calibrated with the levels, which a job does not tell
_FAR_LIFE_SD, _FAR_FORCE_LOG = 0.7, math.log(1.8)  # from here on the profile says nothing
_JITTER_LOG = 0.03  # conditions this near their mean are taken to be the mean
_CONFIRM_MIN, _CONFIRM_SHARE = 0.25, 0.01  # a change must seem due for the shorter of these
_NO_EVIDENCE = (
    "No force or spindle signal was read, and the profile does not know these conditions."
)
_NAMES = (("speed", "m/min"), ("feed", "mm/rev"), ("depth", "mm"))


def _is_far_outside_profile(belief: WearBelief) -> bool:
    """So far from the profile that no widening would make its millimetres true."""
    start = belief.start
    return belief.extra_life_sd >= _FAR_LIFE_SD or (
        start.mismatch > 0.99 and start.furthest >= _FAR_FORCE_LOG
    )


class FusedEstimator:
    def __init__(
        self,
        options: EstimatorOptions,
        profile: Profile,
        life_prior: LifePrior | None,
        edge: EdgeHistory,
        lessons: Sequence[Lesson] = (),
    ) -> None:
        self._profile, self._edge = profile, edge
        self._limit_mm = options.limit_mm or profile.limit_mm
        self._limit_ratio = self._limit_mm / profile.limit_mm
        self._fusion = WearFusion(
            profile, life_prior and self._rescaled(life_prior), self._limit_ratio
        )
        self._rule = ChangeRule(options, profile, self._fusion.evidence, edge)
        span = profile.span
        one_setting = all(
            b - a <= 2 * OUTSIDE_LOG for a, b in zip(span.low, span.high, strict=True)
        )
        self._assumed = span.centre if one_setting else None
        self._may_not_fit = profile == bundled_profile()  # a shop's own was made for the job
        fingerprint = zlib.crc32(profile.to_json().encode())
        settings = (
            f"fused {self._limit_mm} {options.force_rise_limit} {options.caution} {fingerprint}"
        )
        settings += f" {options.scrap_in_edges}" if options.scrap_in_edges else ""
        self._teach_in = SimpleEstimator(options, self._limit_mm, edge, settings, lessons)

    def update(self, observation: Observation) -> Estimate:
        minutes = self._edge.update(observation)
        # A job's rise is pooled over passes already, and needs no confirming.
        return self._estimate(None, minutes if observation.force_over_new is None else math.inf)

    def measure(self, time_min: float, wear_mm: float) -> Estimate:
        self._edge.measure(time_min, wear_mm)
        return self._estimate(None, math.inf)

    def current(self, conditions: Conditions | None) -> Estimate:
        """Ask this when the life prior has learnt: `update` goes by the lives as they were."""
        self._fusion.meter.clear_life_cache()
        return self._estimate(log_conditions(conditions), 0.0)

    def dump(self) -> dict[str, Any]:
        return self._edge.dump()

    def _estimate(self, asked: Sequence[float] | None, minutes: float) -> Estimate:
        """`minutes` of cutting have just been taken in. With none, nothing is changed."""
        edge, signals, profile = self._edge, self._edge.signals, self._profile
        logs = self._dejittered(asked or signals.logs) or self._assumed
        if logs is None:
            unknown = "speed, feed and depth are not known"
            return replace(self._teach_in.estimate(None, minutes > 0), outside_profile=unknown)
        # Wear and the state come from the cutting that was done. What is only asked about moves
        # the remaining life.
        cut_logs = self._dejittered(signals.logs) or logs
        belief, expected = (
            self._fusion.posterior(edge, cut_logs),
            self._fusion.meter.expected_at(logs),
        )
        outside, cut_outside = self._outside(logs, belief), self._outside(cut_logs, belief)
        if outside and self._may_not_fit and _is_far_outside_profile(belief):
            return replace(self._teach_in.estimate(None, minutes > 0), outside_profile=outside)
        widening = _OUTSIDE_WIDENING if outside else 1.0
        wear_mm = belief.wear * profile.limit_mm
        half_mm = widening * profile.calibration.wear_spread * belief.sd * profile.limit_mm
        if signals.rise_only and profile.blend and not profile.blend.rise_only:
            half_mm *= _NO_LEVELS_WIDENING

        life_ratio = profile.growth.life_ratio(self._limit_ratio, belief.shift)
        life_min = expected.life_min * life_ratio / belief.rate
        cut_life_min = self._fusion.meter.expected_at(cut_logs).life_min * life_ratio / belief.rate
        share, low, high = self._share_left(
            belief, life_ratio, max(belief.extra_life_sd, expected.extra_life_sd), widening
        )
        if wear_mm - half_mm >= self._limit_mm:
            share = high = 0.0
        elif wear_mm >= self._limit_mm and profile.blend:  # version 1 keeps its results
            share = 0.0
        verdict = self._rule.verdict(belief, bool(cut_outside))
        verdict = edge.hold(self._confirmed(verdict, minutes, cut_life_min), minutes > 0)
        if verdict.state in ("change", "broken"):
            low = 0.0
        has_no_evidence = (
            belief.extra_life_sd >= _FAR_LIFE_SD
            and signals.time_min
            and signals.force_rise() is None
        )
        return Estimate(
            verdict.state,
            verdict.reason,
            "fused",
            limit_mm=self._limit_mm,
            wear_mm=wear_mm,
            wear_low_mm=max(wear_mm - half_mm, 0.0),
            wear_high_mm=wear_mm + half_mm,
            remaining_min=share * life_min,
            remaining_low_min=min(low, share) * life_min,
            remaining_high_min=high * life_min,
            outside_profile=outside,
            force_rise=signals.force_rise(),
            amplitude_min_mv=signals.amplitude_min_mv(),
            minimum_at_min=signals.detector.minimum_at_min,
            thesis_mm=edge.thesis_mm(),
            why_no_evidence=_NO_EVIDENCE if has_no_evidence else None,
        )

    def _share_left(
        self, belief: WearBelief, life_ratio: float, extra_life_sd: float, widening: float
    ) -> tuple[float, float, float]:
        calibration = self._profile.calibration
        surprise = belief.surprise / calibration.surprise_sd
        wear, age = min(belief.wear / self._limit_ratio, 3.0), belief.age / life_ratio
        share = float(share_left(calibration.remaining, wear, surprise, age))
        spread = calibration.remaining_spread * math.sqrt(widening)
        return share, *share_interval(share, spread, _Z90 * extra_life_sd)

    def _confirmed(self, verdict: Verdict, minutes: float, life_min: float) -> Verdict:
        """A hard spot or a trapped chip passes in seconds, and must not end the edge's life."""
        edge = self._edge
        if verdict.state in ("ok", "warn"):
            if minutes:
                edge.due_min = 0.0
            return verdict
        edge.due_min = min(edge.due_min + minutes, _CONFIRM_MIN)
        if edge.reading and edge.reading.wear_mm >= self._limit_mm:
            return verdict
        if edge.due_min >= min(_CONFIRM_MIN, _CONFIRM_SHARE * life_min):
            return verdict
        return Verdict("warn", verdict.reason)

    def _outside(self, logs: Sequence[float], belief: WearBelief) -> str | None:
        span, found = self._profile.span, []
        for i, beyond in enumerate(
            () if self._fusion.meter.expected_at(logs).inside else span.beyond(logs)
        ):
            if abs(beyond) > OUTSIDE_LOG:
                name, unit = _NAMES[i]
                now, low, high = (f"{math.exp(v[i]):.3g}" for v in (logs, span.low, span.high))
                fitted = low if low == high else f"{low} to {high}"
                found.append(f"{name} is {now} {unit}, and the profile knows {fitted} {unit}")
        if belief.start.mismatch > 0.5:
            found.append("the first forces were unlike those that the profile was fitted on")
        elif not found and belief.extra_life_sd > 0.15 and self._cut_outside():
            found.append("part of this edge's cutting lay outside the fitted conditions")
        return "; ".join(found) or None

    def _cut_outside(self) -> bool:
        operations = self._edge.signals.operations
        return any(not self._fusion.meter.expected_at(o.logs).inside for o in operations if o.logs)

    def _dejittered(self, logs: Sequence[float] | None) -> Sequence[float] | None:
        operations = self._edge.signals.operations
        mean = operations[-1].mean_logs if operations else None
        return mean if logs and mean and math.dist(logs, mean) <= _JITTER_LOG else logs

    def _rescaled(self, life_prior: LifePrior) -> LifePrior:
        """A given life is to the shop's limit; age is counted to the profile's."""

        def to_profile_limit(conditions: Conditions) -> ExpectedLife:
            median_min, log_sd = life_prior(conditions)
            fitted = self._profile.expected_life(conditions).median_min
            own = self._profile.expected_life(conditions, self._limit_mm).median_min
            return ExpectedLife(median_min * fitted / own, log_sd)

        return to_profile_limit
