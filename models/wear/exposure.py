"""Reads an edge's past through a profile: how much life it has used, and how its forces lie.

Worked out afresh from the signals each time, so a refitted profile applies to the whole past.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from models.conditions import Conditions, LifePrior
from models.wear.parts import ForceModel, LifeModel, Span
from models.wear.signals import CHANNELS, EdgeSignals, Operation

_STEPS_PER_LOG = 2000  # conditions are rounded this finely, so that look-ups can be cached
OUTSIDE_LOG = 0.06  # how far beyond the fitted range still counts as inside


class Place(NamedTuple):
    """What a profile expects under one set of conditions."""

    life_min: float
    doubt: float  # sd of ln life, beyond the profile's own scatter
    shift_terms: tuple[float, ...]  # see Growth.shift
    log_new: list[float]
    inside: bool


@dataclass
class Exposure:
    age: float  # cutting time as a share of expected life, summed over the conditions
    read_age: float  # the same at the latest reading
    doubt: float
    shift_terms: Sequence[float]
    # For each fitted force, ln of its level over what the profile expects of a new edge:
    first: list[float | None]  # in the first cuts
    offset: list[float | None]  # over all operations, with the rise taken out


class ExposureMeter:
    def __init__(
        self,
        span: Span,
        life: LifeModel,
        forces: ForceModel,
        life_prior: LifePrior | None = None,
        rise_only: bool = False,
    ) -> None:
        """`rise_only` is for a profile that knows no levels."""
        self._rise_only = rise_only
        self._span, self._life, self._forces, self._life_prior = span, life, forces, life_prior
        self._rounded_place = lru_cache(maxsize=256)(self._work_out)
        self._told_place = lru_cache(maxsize=256)(self._ask_prior)

    def forget_lives(self) -> None:
        """The life prior may have learnt since it was last asked."""
        self._told_place.cache_clear()

    def place(self, logs: Sequence[float]) -> Place:
        speed, feed, depth = logs
        return (self._told_place if self._life_prior else self._rounded_place)(
            round(speed * _STEPS_PER_LOG),
            round(feed * _STEPS_PER_LOG),
            round(depth * _STEPS_PER_LOG),
        )

    def read(self, signals: EdgeSignals, logs: Sequence[float]) -> Exposure:
        """`logs` stands in for conditions that were never known."""
        origin = signals.origin()
        if origin is None:
            origin = (
                signals.operations[0]
                if signals.operations
                else Operation(None, [0.0] * len(CHANNELS))
            )
        assumed = origin.logs or logs
        first = self._offsets(origin, assumed)
        rise_only = signals.rise_only or self._rise_only
        if rise_only:  # the edge began just as the profile expects of a new one
            first = [None if c is None else 0.0 for c in signals.sources(self._forces.channels)]
        if len(signals.operations) <= 1:
            place = self.place(origin.mean_logs or assumed)
            age, read_age = origin.minutes / place.life_min, origin.read_minutes / place.life_min
            return Exposure(age, read_age, place.doubt, place.shift_terms, first, first)

        age = read_age = doubt = 0.0
        terms, sums, minutes = [0.0] * 5, [0.0] * len(first), [0.0] * len(first)
        for operation in signals.operations:
            place = self.place(operation.mean_logs or operation.logs or assumed)
            used = operation.minutes / place.life_min + 1e-12
            age += used
            read_age += operation.read_minutes / place.life_min
            doubt += used * place.doubt
            terms = [a + used * b for a, b in zip(terms, place.shift_terms, strict=True)]
            # Outside the fitted range, an offset says more about the profile than the edge.
            if operation is origin or (place.inside and operation.logs):
                for i, offset in enumerate(self._offsets(operation, assumed)):
                    if offset is not None:
                        sums[i] += operation.minutes * offset
                        minutes[i] += operation.minutes
        offsets = [a / b if b else None for a, b in zip(sums, minutes, strict=True)]
        offsets = first if rise_only else offsets
        return Exposure(age, read_age, doubt / age, [t / age for t in terms], first, offsets)

    def _offsets(self, operation: Operation, assumed: Sequence[float]) -> list[float | None]:
        expected = self.place(operation.logs or assumed).log_new
        return [
            operation.new[channel] - new if operation.taught_min[channel] else None
            for channel, new in zip(self._forces.channels, expected, strict=True)
        ]

    def _work_out(self, *steps: int) -> Place:
        span, life = self._span, self._life
        logs = [step / _STEPS_PER_LOG for step in steps]
        return Place(
            math.exp(life.log_life(span, logs)),
            span.doubt(logs),
            life.shift_terms(span, logs),
            self._forces.log_new(span, logs),
            max(map(abs, span.beyond(logs))) <= OUTSIDE_LOG,
        )

    def _ask_prior(self, *steps: int) -> Place:
        assert self._life_prior is not None
        place = self._rounded_place(*steps)
        told = self._life_prior(Conditions(*(math.exp(step / _STEPS_PER_LOG) for step in steps)))
        if not (1e-4 < told.median_min < 1e7 and told.log_sd >= 0):
            return place
        doubt = math.sqrt(max(min(told.log_sd, 1.5) ** 2 - self._life.log_sd**2, 0.0))
        return place._replace(life_min=told.median_min, doubt=doubt)
