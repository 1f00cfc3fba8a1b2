"""The default estimator: wear, remaining life and a verdict from everything that is known."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import Any

from models.conditions import Conditions, ExpectedLife, LifePrior
from models.wear.belief import Belief, Fusion
from models.wear.edge import Edge, Verdict, worst
from models.wear.exposure import OUTSIDE_LOG
from models.wear.interface import Estimate, Observation
from models.wear.options import EstimatorOptions
from models.wear.profile import Profile, bundled_profile
from models.wear.remaining import share_interval, share_left
from models.wear.signals import log_conditions
from models.wear.simple import SimpleEstimator

_Z90 = 1.645
_WARN_MARGIN = 0.07  # of the limit, below the point of change
_FAILED = 2.0  # times the limit
_OUTSIDE_WIDENING = 1.5
_FAR_DOUBT, _FAR_FORCE_LOG = 0.7, math.log(1.8)
_JITTER_LOG = 0.03  # conditions this near their mean are taken to be the mean
_CONFIRM_MIN, _CONFIRM_SHARE = 0.25, 0.01  # a change must seem due for the shorter of these
_NAMES = (("speed", "m/min"), ("feed", "mm/rev"), ("depth", "mm"))


def _is_another_job(belief: Belief) -> bool:
    """So far from the profile that no widening would make its millimetres true."""
    start = belief.start
    return belief.doubt >= _FAR_DOUBT or (start.foreign > 0.99 and start.furthest >= _FAR_FORCE_LOG)


class FusedEstimator:
    def __init__(
        self, options: EstimatorOptions, profile: Profile, life_prior: LifePrior | None, edge: Edge
    ) -> None:
        self._profile, self._edge, self._options = profile, edge, options
        self._limit_mm = options.limit_mm or profile.limit_mm
        self._reach = self._limit_mm / profile.limit_mm
        self._fusion = Fusion(profile, life_prior and self._rescaled(life_prior), self._reach)
        self._margin = profile.calibration.alarm_margin + NormalDist().inv_cdf(options.caution)
        # Some inserts pass 50% while healthy; the backstop then moves up with them.
        evidence = self._fusion.evidence
        new, worn = map(evidence.levels_at, (profile.forces.first_wear, 1.2 * self._reach))
        usual_rise = math.expm1(max(b - a for a, b in zip(new, worn, strict=True)))
        self._backstop = options.force_rise_limit * max(usual_rise / 0.5, 1.0)
        span = profile.span
        one_job = all(b - a <= 2 * OUTSIDE_LOG for a, b in zip(span.low, span.high, strict=True))
        self._assumed = span.centre if one_job else None
        self._may_not_fit = profile == bundled_profile()  # a shop's own was made for the job
        fingerprint = zlib.crc32(profile.to_json().encode())
        settings = (
            f"fused {self._limit_mm} {options.force_rise_limit} {options.caution} {fingerprint}"
        )
        self._teach_in = SimpleEstimator(options, self._limit_mm, edge, settings)

    def update(self, observation: Observation) -> Estimate:
        return self._estimate(None, self._edge.update(observation))

    def measure(self, time_min: float, wear_mm: float) -> Estimate:
        self._edge.measure(time_min, wear_mm)
        return self._estimate(None, math.inf)

    def current(self, conditions: Conditions | None) -> Estimate:
        return self._estimate(log_conditions(conditions), 0.0)

    def dump(self) -> dict[str, Any]:
        return self._edge.dump()

    def _estimate(self, asked: Sequence[float] | None, minutes: float) -> Estimate:
        edge, signals, profile = self._edge, self._edge.signals, self._profile
        logs = self._steadied(asked or signals.logs) or self._assumed
        if logs is None:
            unknown = "speed, feed and depth are not known"
            return replace(self._teach_in.current(None), outside_profile=unknown)
        belief, place = self._fusion.believe(edge, logs), self._fusion.meter.place(logs)
        outside = self._outside(None if place.inside else logs, belief)
        if outside and self._may_not_fit and _is_another_job(belief):
            return replace(self._teach_in.current(None), outside_profile=outside)
        widening = _OUTSIDE_WIDENING if outside else 1.0
        wear_mm = belief.wear * profile.limit_mm
        half_mm = widening * profile.calibration.wear_spread * belief.sd * profile.limit_mm

        stretch = profile.growth.stretch(self._reach, belief.shift)
        life_min = place.life_min * stretch / belief.rate
        share, low, high = self._share_left(
            belief, stretch, max(belief.doubt, place.doubt), widening
        )
        if wear_mm - half_mm >= self._limit_mm:
            share = high = 0.0
        verdict = self._judge(belief, bool(outside))
        verdict = edge.hold(self._confirmed(verdict, minutes, life_min))
        if verdict.state in ("change", "broken"):
            low = 0.0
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
        )

    def _share_left(
        self, belief: Belief, stretch: float, doubt: float, widening: float
    ) -> tuple[float, float, float]:
        calibration = self._profile.calibration
        surprise = belief.surprise / calibration.surprise_sd
        wear, age = min(belief.wear / self._reach, 3.0), belief.age / stretch
        share = float(share_left(calibration.remaining, wear, surprise, age))
        spread = calibration.remaining_spread * math.sqrt(widening)
        return share, *share_interval(share, spread, _Z90 * doubt)

    def _judge(self, belief: Belief, outside: bool) -> Verdict:
        edge, limit_mm = self._edge, self._limit_mm
        wear_mm = belief.wear * self._profile.limit_mm
        feared = (belief.wear + self._margin * belief.sd) / self._reach
        about = f"Wear is about {wear_mm:.2f} mm"
        if belief.wear >= _FAILED * max(self._reach, 1.0):
            verdict = Verdict("broken", f"{about}, twice the limit or more: the edge has failed.")
        elif edge.reading and edge.reading.wear_mm >= limit_mm:
            measured = f"Wear was measured at {edge.reading.wear_mm:.2f} mm"
            verdict = Verdict("change", f"{measured}; the limit is {limit_mm:g} mm.")
        elif feared >= 1:
            has = "has" if wear_mm >= limit_mm else "may have"
            words = f"{about} and {has} reached the limit of {limit_mm:g} mm{self._why(belief)}."
            verdict = Verdict("change", words)
        elif feared >= 1 - _WARN_MARGIN:
            words = f"{about}, nearing the limit of {limit_mm:g} mm{self._why(belief)}."
            verdict = Verdict("warn", words)
        elif belief.start.worn > 0.5 and edge.start_mm is None and edge.reading is None:
            verdict = Verdict("ok", f"{about}; its first forces suggest that it was not new.")
        else:
            verdict = Verdict("ok", f"{about}, against a limit of {limit_mm:g} mm.")
        if outside:
            return worst(verdict, edge.signal_verdict(self._options.force_rise_limit))
        if (edge.signals.force_rise() or 0.0) >= self._backstop:
            return worst(verdict, edge.signal_verdict(self._backstop))
        return verdict

    def _why(self, belief: Belief) -> str:
        rise = self._edge.signals.force_rise() or 0.0
        signs = [f"force is up {rise:.0%}"] if rise >= 0.1 else []
        if self._edge.passed_minimum():
            signs.append("vibration has passed its minimum")
        if belief.start.worn > 0.5 and belief.start.wear > self._profile.forces.first_wear + 0.1:
            signs.append("the edge started worn")
        if self._edge.signals.time_min:
            signs.append(f"it has cut for {self._edge.signals.time_min:.1f} min")
        return f": {', '.join(signs)}" if signs else ""

    def _confirmed(self, verdict: Verdict, minutes: float, life_min: float) -> Verdict:
        """A hard spot or a trapped chip passes in seconds, and must not end the edge's life."""
        edge = self._edge
        if verdict.state in ("ok", "warn"):
            if minutes:
                edge.due_min = 0.0
            return verdict
        edge.due_min = min(edge.due_min + minutes, _CONFIRM_MIN)
        if edge.due_min >= min(_CONFIRM_MIN, _CONFIRM_SHARE * life_min):
            return verdict
        return Verdict("warn", verdict.reason)

    def _outside(self, logs: Sequence[float] | None, belief: Belief) -> str | None:
        span, found = self._profile.span, []
        for i, beyond in enumerate(span.beyond(logs) if logs else ()):
            if logs and abs(beyond) > OUTSIDE_LOG:
                name, unit = _NAMES[i]
                now, low, high = (f"{math.exp(v[i]):.3g}" for v in (logs, span.low, span.high))
                fitted = low if low == high else f"{low} to {high}"
                found.append(f"{name} is {now} {unit}, and the profile knows {fitted}")
        if belief.start.foreign > 0.5:
            found.append("the first forces were unlike those that the profile was fitted on")
        elif not found and belief.doubt > 0.15 and self._cut_outside():
            found.append("part of this edge's cutting lay outside the fitted conditions")
        return "; ".join(found) or None

    def _cut_outside(self) -> bool:
        operations = self._edge.signals.operations
        return any(not self._fusion.meter.place(o.logs).inside for o in operations if o.logs)

    def _steadied(self, logs: Sequence[float] | None) -> Sequence[float] | None:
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
