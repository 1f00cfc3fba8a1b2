"""Bayes' rule on a grid of wear: the growth prior, times the evidence of the signals.

The prior is the wear that the profile expects at the edge's age, moved by its latest microscope
reading. It is multiplied by the likelihood of the signals at each point of the grid, and the mean
and sd of the result go into the blend.

The evidence is weighed once, as it stands now, not multiplied in at each update. A force's error
lasts for minutes, so sixty readings a minute know no more than one.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from models.conditions import LifePrior
from models.wear._released import SameAsBase, renamed_fields
from models.wear.blend import Members, Regressions, blend, regression_terms
from models.wear.edge import EdgeHistory
from models.wear.evidence import Array, EdgeStart, Evidence
from models.wear.exposure import EdgeExposure, ExposureMeter
from models.wear.parts import TERMS, WEAR_OFFSET, dot
from models.wear.profile import Profile
from models.wear.signals import AMPLITUDE, CHANNELS

# Chosen by judgement, with the five measured sets of docs/wear.md in view. Heavier tails and wider
# sds let the signals move the estimate more, for better and for worse.
_GRID_TOP, _GRID_POINTS = 2.6, 157  # steps of a sixtieth of the limit, to well past a failed edge
_STUDENT_DF = 8.0  # Student's t: now and then an edge chips, or far outlasts the rest
_READING_SD = 0.025  # of a microscope reading, as a share of the limit
_MEMORY_AGE = 0.5  # a reading's hold on the estimate fades over this much of a life
_STALE_AGE = 0.15  # and so does that of forces that have stopped coming
_RUN_IN_SPEED = 20  # times as fast, for a reading under what a new edge shows
_RATE_PRIOR_AGE, _RATE_TRUST = 0.3, 0.7  # how far a reading moves this edge's own wear rate
_MISMATCH_LIFE_SD = 0.5  # sd of ln life in work that the profile does not fit


class WearBelief(NamedTuple):
    """Wear is a share of the profile's limit, and age a share of the life to that limit."""

    wear: float
    sd: float
    surprise: float  # wear less what age alone suggests
    age: float
    rate: float  # this edge's wear rate over the expected one, as far as readings show it
    extra_life_sd: float  # sd of ln life beyond the profile's own scatter
    start: EdgeStart
    shift: float

    # Released names.
    @property
    def doubt(self) -> float:
        return self.extra_life_sd


class _Prior(NamedTuple):
    log_wear: float
    sd: float
    age: float
    rate: float = 1.0
    memory: float = 0.0  # how much of the latest reading still holds


class WearFusion:
    def __init__(
        self, profile: Profile, life_prior: LifePrior | None = None, limit_ratio: float = 1
    ):
        """`limit_ratio` is the shop's limit over the profile's."""
        self._profile, self._growth = profile, profile.growth
        self._grid = np.linspace(0, _GRID_TOP * max(limit_ratio, 1), _GRID_POINTS)
        self._log_grid = np.log(self._grid + WEAR_OFFSET)
        self._moments = np.vstack([np.ones(_GRID_POINTS), self._grid, self._grid**2])
        rise_only = bool(profile.blend and profile.blend.rise_only)
        self.meter = ExposureMeter(
            profile.span, profile.life, profile.forces, life_prior, rise_only
        )
        self._regressions = Regressions(profile)
        self._weights = np.array(profile.blend.weights if profile.blend else ())
        self.evidence = Evidence(profile.forces, profile.vibration, self._grid)
        # In a job, the levels stand still from one pass to the next.
        self._of_forces = lru_cache(maxsize=2)(self.evidence.of_forces)

    def posterior(self, edge: EdgeHistory, logs: Sequence[float]) -> WearBelief:
        belief, members = self.unblended(edge, logs)
        if members is None:
            return belief
        blended = blend(members, self._weights, np.array(belief.wear), np.array(belief.sd))
        wear, sd = map(float, blended)
        if edge.reading:  # wear does not heal
            wear = max(wear, edge.reading.wear_mm / self._profile.limit_mm)
        return belief._replace(wear=wear, sd=sd)

    def unblended(
        self, edge: EdgeHistory, logs: Sequence[float]
    ) -> tuple[WearBelief, Members | None]:
        """Bayes' rule on the levels, and the members of the profile's blend if it has one."""
        signals = edge.signals
        exposure = self.meter.read(signals, logs)
        shift = dot(self._growth.shift, exposure.shift_terms)
        start = self.evidence.start(exposure.first)
        if edge.start_mm is not None:
            start = start._replace(worn=1.0, wear=edge.start_mm / self._profile.limit_mm)
        extra_life_sd = math.hypot(exposure.extra_life_sd, start.mismatch * _MISMATCH_LIFE_SD)
        prior = self._prior(edge, exposure, start, shift, extra_life_sd)

        errors = (self._log_grid - prior.log_wear) * (1 / (prior.sd * math.sqrt(_STUDENT_DF)))
        log_chance = -(_STUDENT_DF + 1) / 2 * np.log1p(errors * errors) - self._log_grid
        expected, _ = self._summarise(log_chance)
        if signals.seen_min[AMPLITUDE] is not None:
            vibration = self.evidence.of_vibration(
                signals.log_rise[AMPLITUDE], edge.passed_minimum()
            )
            if vibration is not None:
                log_chance += vibration
        life_min = self.meter.expected_at(logs).life_min

        def freshness(seen_min: float) -> float:
            return math.exp((seen_min - signals.time_min) / life_min / _STALE_AGE)

        def with_forces(rise_weight: float) -> tuple[float, float]:
            levels, seen_min = self._levels(edge, exposure, start, prior.memory, rise_weight)
            forces = self._of_forces(tuple(levels))
            added = 0.0 if forces is None else forces * freshness(seen_min)
            return self._summarise(log_chance + added)

        # Where levels cannot be trusted, or the start is known, the rise counts instead.
        wear, sd = with_forces(max(start.mismatch, 0.5 if edge.start_mm is not None else 0.0))
        surprise = wear - expected
        if edge.reading:  # wear does not heal
            wear = max(wear, edge.reading.wear_mm / self._profile.limit_mm)
        belief = WearBelief(wear, sd, surprise, prior.age, prior.rate, extra_life_sd, start, shift)
        if self._profile.blend is None:
            return belief, None

        seen_min = signals.seen_min.copy()
        channels = self._profile.forces.channels
        for channel, source in zip(channels, signals.sources(channels), strict=True):
            seen_min[channel] = seen_min[channel if source is None else source]
        in_rises = [freshness(seen or 0.0) for seen in seen_min]
        in_levels = [(1 - start.mismatch) * share for share in in_rises]
        trust = [*[1.0] * (len(TERMS) - 2 * len(CHANNELS)), *in_levels, *in_rises]
        # A new edge's own reading at time 0 tells the regressions nothing that they do not assume.
        was_read = edge.reading is not None and edge.reading.time_min > 0
        worn = start.worn * (start.wear > self._profile.forces.first_wear)
        influence = (1 - worn) * (1 - prior.memory * was_read) ** 2
        terms = regression_terms(self._profile, signals, exposure)
        bayes = (expected, wear, with_forces(1.0)[0])
        return belief, self._regressions.members(bayes, terms, trust, influence)

    def age_at(self, wear: float, shift: float) -> float:
        return self._growth.age(math.log(wear + WEAR_OFFSET) - shift)

    def _prior(
        self,
        edge: EdgeHistory,
        exposure: EdgeExposure,
        start: EdgeStart,
        shift: float,
        extra_life_sd: float,
    ) -> _Prior:
        growth = self._growth
        start_age = start.worn * self.age_at(start.wear, shift)
        age = start_age + exposure.age
        # An uncertain life makes the age uncertain, and so the wear.
        older = growth.log_wear(start_age + exposure.age * math.exp(extra_life_sd))
        sd = math.hypot(growth.sd, older - growth.log_wear(age))
        if edge.reading is None:
            start_sd = start.worn * min(growth.sd, 0.1)
            return _Prior(growth.log_wear(age) + shift, math.hypot(sd, start_sd), age)

        read = edge.reading.wear_mm / self._profile.limit_mm
        read_age, since = self.age_at(read, shift), max(exposure.age - exposure.read_age, 0.0)
        rate = 1.0
        if exposure.read_age > 0:
            grown = max(read_age - start_age, 0.0)
            ratio = (grown + _RATE_PRIOR_AGE) / (exposure.read_age + _RATE_PRIOR_AGE)
            rate = math.pow(ratio, _RATE_TRUST)
        age = read_age + rate * since
        memory = math.exp(-rate * since / _MEMORY_AGE)
        off_curve = math.log(read + WEAR_OFFSET) - shift - growth.log_wear(read_age)
        if off_curve < 0:  # less than a new edge shows: running in soon catches up
            off_curve *= math.pow(memory, _RUN_IN_SPEED)
        sd = math.hypot(_READING_SD / (read + WEAR_OFFSET), sd * math.sqrt(1 - memory**2))
        return _Prior(growth.log_wear(age) + shift + off_curve, sd, age, rate, memory)

    def _levels(
        self,
        edge: EdgeHistory,
        exposure: EdgeExposure,
        start: EdgeStart,
        memory: float,
        rise_weight: float,
    ) -> tuple[list[float | None], float]:
        """The forces as the profile's curves see them, and when they were last seen."""
        signals, forces, reading = edge.signals, self._profile.forces, edge.reading
        sources = signals.sources(forces.channels)
        seen_min = max((signals.seen_min[c] or 0.0 for c in sources if c is not None), default=0.0)
        first_wear = max(forces.first_wear, start.wear if edge.start_mm is not None else 0.0)
        at_first = self.evidence.levels_at(first_wear)
        at_reading = reading and self.evidence.levels_at(reading.wear_mm / self._profile.limit_mm)
        levels: list[float | None] = []
        for i, channel in enumerate(sources):
            offset = exposure.offset[i] if channel == forces.channels[i] else at_first[i]
            if channel is None or offset is None or signals.seen_min[channel] != seen_min:
                levels.append(None)
                continue
            offset += rise_weight * (at_first[i] - offset)
            if reading and reading.log_rise and at_reading:
                error = offset + reading.log_rise[channel] - at_reading[i]
                offset -= error * (1 + memory) / 2  # half of a force's error is the edge's own
            levels.append(offset + signals.log_rise[channel])
        return levels, seen_min

    def _summarise(self, log_chance: Array) -> tuple[float, float]:
        total, first, second = self._moments.dot(
            np.exp(log_chance - log_chance[log_chance.argmax()])
        ).tolist()
        mean = first / total
        return mean, math.sqrt(max(second / total - mean * mean, (_READING_SD / 2) ** 2))

    # Released names.
    believe = posterior


# Released names.
@renamed_fields(doubt="extra_life_sd")
class Belief(WearBelief, metaclass=SameAsBase):
    def __new__(
        cls,
        wear: float,
        sd: float,
        surprise: float,
        age: float,
        rate: float,
        doubt: float,
        start: EdgeStart,
        shift: float,
    ) -> "Belief":
        return super().__new__(cls, wear, sd, surprise, age, rate, doubt, start, shift)


class Fusion(WearFusion, metaclass=SameAsBase):
    def __init__(self, profile: Profile, life_prior: LifePrior | None = None, reach: float = 1):
        super().__init__(profile, life_prior, reach)
