"""Bayes' rule on a grid of wear: the growth prior, times the evidence of the signals.

The evidence is weighed once, as it stands now, not multiplied in at each update. A force's error
lasts for minutes, so sixty readings a minute know no more than one.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.conditions import LifePrior
from models.wear.edge import Edge
from models.wear.evidence import Array, Evidence, Start
from models.wear.exposure import Exposure, ExposureMeter
from models.wear.parts import SOFTENING, dot
from models.wear.profile import Profile
from models.wear.signals import AMPLITUDE

_GRID_TOP, _GRID_POINTS = 2.6, 157
_FREEDOM = 8.0  # Student's t: now and then an edge chips, or far outlasts the rest
_READING_SD = 0.025  # of a microscope reading, as a share of the limit
_MEMORY_AGE = 0.5  # a reading's hold on the estimate fades over this much of a life
_STALE_AGE = 0.15  # and so does that of forces that have stopped coming
_RATE_PRIOR_AGE, _RATE_TRUST = 0.3, 0.7  # how far a reading moves this edge's own wear rate
_FOREIGN_DOUBT = 0.5  # sd of ln life in a job that the profile does not fit


class Belief(NamedTuple):
    """Wear is a share of the profile's limit, and age a share of the life to that limit."""

    wear: float
    sd: float
    surprise: float  # wear less what age alone suggests
    age: float
    rate: float  # this edge's wear rate over the expected one, as far as readings show it
    doubt: float  # sd of ln life beyond the profile's own scatter
    start: Start
    shift: float


class _Prior(NamedTuple):
    log_wear: float
    sd: float
    age: float
    rate: float = 1.0
    memory: float = 0.0  # how much of the latest reading still holds


class Fusion:
    def __init__(self, profile: Profile, life_prior: LifePrior | None = None, reach: float = 1):
        """`reach` is the shop's limit over the profile's."""
        self._profile, self._growth = profile, profile.growth
        self._grid = np.linspace(0, _GRID_TOP * max(reach, 1), _GRID_POINTS)
        self._log_grid = np.log(self._grid + SOFTENING)
        self._moments = np.vstack([np.ones(_GRID_POINTS), self._grid, self._grid**2])
        self.meter = ExposureMeter(profile.span, profile.life, profile.forces, life_prior)
        self.evidence = Evidence(profile.forces, profile.vibration, self._grid)

    def believe(self, edge: Edge, logs: Sequence[float]) -> Belief:
        signals = edge.signals
        exposure = self.meter.read(signals, logs)
        shift = dot(self._growth.shift, exposure.shift_terms)
        start = self.evidence.start(exposure.first)
        if edge.start_mm is not None:
            start = start._replace(worn=1.0, wear=edge.start_mm / self._profile.limit_mm)
        doubt = math.hypot(exposure.doubt, start.foreign * _FOREIGN_DOUBT)
        prior = self._prior(edge, exposure, start, shift, doubt)

        errors = (self._log_grid - prior.log_wear) * (1 / (prior.sd * math.sqrt(_FREEDOM)))
        log_chance = -(_FREEDOM + 1) / 2 * np.log1p(errors * errors) - self._log_grid
        expected, _ = self._summarise(log_chance)
        levels, seen_min = self._levels(edge, exposure, start, prior.memory)
        forces = self.evidence.of_forces(levels)
        if forces is not None:
            stale_age = (signals.time_min - seen_min) / self.meter.place(logs).life_min
            log_chance += forces * math.exp(-stale_age / _STALE_AGE)
        if signals.seen_min[AMPLITUDE] is not None:
            vibration = self.evidence.of_vibration(signals.rise[AMPLITUDE], edge.passed_minimum())
            if vibration is not None:
                log_chance += vibration
        wear, sd = self._summarise(log_chance)
        surprise = wear - expected
        if edge.reading:  # wear does not heal
            wear = max(wear, edge.reading.wear_mm / self._profile.limit_mm)
        return Belief(wear, sd, surprise, prior.age, prior.rate, doubt, start, shift)

    def age_at(self, wear: float, shift: float) -> float:
        return self._growth.age(math.log(wear + SOFTENING) - shift)

    def _prior(
        self, edge: Edge, exposure: Exposure, start: Start, shift: float, doubt: float
    ) -> _Prior:
        growth = self._growth
        start_age = start.worn * self.age_at(start.wear, shift)
        age = start_age + exposure.age
        # Doubt about the life is doubt about the age, and so about the wear.
        older = growth.log_wear(start_age + exposure.age * math.exp(doubt))
        sd = math.hypot(growth.sd, older - growth.log_wear(age))
        if edge.reading is None:
            unsure = start.worn * min(growth.sd, 0.1)
            return _Prior(growth.log_wear(age) + shift, math.hypot(sd, unsure), age)

        read = edge.reading.wear_mm / self._profile.limit_mm
        read_age, since = self.age_at(read, shift), max(exposure.age - exposure.read_age, 0.0)
        rate = 1.0
        if exposure.read_age > 0:
            grown = max(read_age - start_age, 0.0)
            ratio = (grown + _RATE_PRIOR_AGE) / (exposure.read_age + _RATE_PRIOR_AGE)
            rate = math.pow(ratio, _RATE_TRUST)
        age = read_age + rate * since
        memory = math.exp(-rate * since / _MEMORY_AGE)
        off_curve = math.log(read + SOFTENING) - shift - growth.log_wear(read_age)
        if off_curve < 0:  # less than a new edge shows: running in soon catches up
            off_curve *= math.pow(memory, 20)
        sd = math.hypot(_READING_SD / (read + SOFTENING), sd * math.sqrt(1 - memory**2))
        return _Prior(growth.log_wear(age) + shift + off_curve, sd, age, rate, memory)

    def _levels(
        self, edge: Edge, exposure: Exposure, start: Start, memory: float
    ) -> tuple[list[float | None], float]:
        """The forces as the profile's curves see them, and when they were last seen."""
        signals, forces, reading = edge.signals, self._profile.forces, edge.reading
        seen_min = max(signals.seen_min[channel] or 0.0 for channel in forces.channels)
        first_wear = max(forces.first_wear, start.wear if edge.start_mm is not None else 0.0)
        at_first = self.evidence.levels_at(first_wear)
        at_reading = reading and self.evidence.levels_at(reading.wear_mm / self._profile.limit_mm)
        # Where levels cannot be trusted, or the start is known, the rise counts instead.
        distrust = max(start.foreign, 0.5 if edge.start_mm is not None else 0.0)
        levels: list[float | None] = []
        for i, channel in enumerate(forces.channels):
            offset = exposure.offset[i]
            if offset is None or signals.seen_min[channel] != seen_min:
                levels.append(None)
                continue
            offset += distrust * (at_first[i] - offset)
            if reading and reading.rise and at_reading:
                error = offset + reading.rise[channel] - at_reading[i]
                offset -= error * (1 + memory) / 2  # half of a force's error is the edge's own
            levels.append(offset + signals.rise[channel])
        return levels, seen_min

    def _summarise(self, log_chance: Array) -> tuple[float, float]:
        total, first, second = self._moments.dot(np.exp(log_chance - log_chance.max())).tolist()
        mean = first / total
        return mean, math.sqrt(max(second / total - mean * mean, (_READING_SD / 2) ** 2))
