"""From a belief about wear to a state and its reason.

A change is due when wear plus a margin of some standard deviations reaches the limit, or when a
measurement has. Two backstops do not depend on the estimate: a signal that has risen more than on
any training edge, and the force-rise limit. The most severe verdict wins.
"""

import math
from statistics import NormalDist

from models.wear.belief import WearBelief
from models.wear.costs import cheapest_margin
from models.wear.edge import EdgeHistory, Verdict, worst
from models.wear.evidence import Evidence
from models.wear.options import EstimatorOptions
from models.wear.profile import Profile
from models.wear.signals import CHANNELS, CUTTING

__all__ = ["ChangeRule"]

# Chosen by judgement. A wider warning margin gives more notice, and a warning that stands for
# longer.
_WARN_MARGIN = 0.07  # of the limit, below the point of change
_FAILED = 2.0  # times the limit
_REARM_LOG = 0.1  # after a reading, a force must rise this much more to count again


class ChangeRule:
    def __init__(
        self, options: EstimatorOptions, profile: Profile, evidence: Evidence, edge: EdgeHistory
    ) -> None:
        self._profile, self._edge, self._options = profile, edge, options
        self._limit_mm = options.limit_mm or profile.limit_mm
        self._limit_ratio = self._limit_mm / profile.limit_mm
        margin, scrap = profile.calibration.alarm_margin, options.scrap_in_edges
        if scrap is not None:
            margin = cheapest_margin(profile, scrap, self._limit_ratio)
        self._margin = margin + NormalDist().inv_cdf(options.caution)
        # Some inserts pass 50% while healthy; the backstop then moves up with them.
        new, worn = map(evidence.levels_at, (profile.forces.first_wear, 1.2 * self._limit_ratio))
        usual_rise = math.expm1(max((b - a for a, b in zip(new, worn, strict=True)), default=0))
        self._backstop = options.force_rise_limit * max(usual_rise / 0.5, 1.0)

    def verdict(self, belief: WearBelief, outside: bool) -> Verdict:
        edge, limit_mm = self._edge, self._limit_mm
        wear_mm = belief.wear * self._profile.limit_mm
        upper = (belief.wear + self._margin * belief.sd) / self._limit_ratio
        about = f"Wear is about {wear_mm:.2f} mm"
        if belief.wear >= _FAILED * max(self._limit_ratio, 1.0):
            verdict = Verdict("broken", f"{about}, twice the limit or more: the edge has failed.")
        elif edge.reading and edge.reading.wear_mm >= limit_mm:
            measured = f"Wear was measured at {edge.reading.wear_mm:.2f} mm"
            verdict = Verdict("change", f"{measured}; the limit is {limit_mm:g} mm.")
        elif upper >= 1:
            has = "has" if wear_mm >= limit_mm else "may have"
            words = f"{about} and {has} reached the limit of {limit_mm:g} mm{self._why(belief)}."
            verdict = Verdict("change", words)
        elif upper >= 1 - _WARN_MARGIN:
            words = f"{about}, nearing the limit of {limit_mm:g} mm{self._why(belief)}."
            verdict = Verdict("warn", words)
        elif belief.start.worn > 0.5 and edge.start_mm is None and edge.reading is None:
            verdict = Verdict("ok", f"{about}; its first forces suggest that it was not new.")
        elif edge.signals.time_min == 0 and edge.reading is None:
            verdict = Verdict("ok", f"The edge is new; running in soon wears {wear_mm:.2f} mm.")
        else:
            verdict = Verdict("ok", f"{about}, against a limit of {limit_mm:g} mm.")
        verdict = worst(verdict, *self._past_ceilings())
        if outside:
            limit = self._backstop if self._profile.blend else self._options.force_rise_limit
            return worst(verdict, edge.signal_verdict(limit))
        if (edge.signals.force_rise() or 0.0) >= self._backstop:
            return worst(verdict, edge.signal_verdict(self._backstop))
        return verdict

    def _past_ceilings(self) -> list[Verdict]:
        """An edge that fails suddenly is young, so in the blend its age outweighs its signals."""
        blend, channels = self._profile.blend, self._profile.forces.channels
        signals, reading, verdicts = self._edge.signals, self._edge.reading, []
        if blend is None:
            return []
        for source, ceiling in zip(signals.sources(channels), blend.ceilings, strict=True):
            if source is None:
                continue
            ceiling *= max(self._limit_ratio, 1.0) ** 2  # a force's curve in wear bends upwards
            if reading and reading.log_rise:  # the rise up to a measurement is accounted for
                ceiling = max(ceiling, reading.log_rise[source] + _REARM_LOG)
            if signals.log_rise[source] >= ceiling:
                name, rise = list(CHANNELS.values())[source], math.expm1(signals.log_rise[source])
                if source == CUTTING and signals.rise_only:
                    name = "load"  # a job reports a spindle signal's rise as this force's
                words = f"The {name} is up {rise:.0%}, more than on any edge within the limit."
                verdicts.append(Verdict("change", words))
        return verdicts

    def _why(self, belief: WearBelief) -> str:
        rise = self._edge.signals.force_rise() or 0.0
        signs = [f"the load is up {rise:.0%}"] if rise >= 0.1 else []
        if self._edge.passed_minimum():
            signs.append("vibration has passed its minimum")
        if belief.start.worn > 0.5 and belief.start.wear > self._profile.forces.first_wear + 0.1:
            signs.append("the edge started worn")
        if self._edge.signals.time_min:
            signs.append(f"it has cut for {self._edge.signals.time_min:.1f} min")
        return f": {', '.join(signs)}" if signs else ""
