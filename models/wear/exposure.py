"""Reads an edge's past through a profile: how much life it has used, and how its forces lie.

Minutes under each set of conditions are divided by the life expected there, and summed into an age.
Each force's first level is compared with what the profile expects of a new edge. All is worked out
afresh from the signals each time, so a refitted profile applies to the whole past.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from models.conditions import Conditions, LifePrior
from models.wear._released import SameAsBase, renamed_fields
from models.wear.parts import FittedRange, ForceModel, LifeSurface
from models.wear.signals import CHANNELS, EdgeSignals, Operation

_STEPS_PER_LOG = 2000  # conditions are rounded to 0.05%, so that look-ups can be cached
OUTSIDE_LOG = 0.06  # 6% beyond the fitted range still counts as inside; by judgement, for jitter


class Expectation(NamedTuple):
    """What a profile expects under one set of conditions."""

    life_min: float
    extra_life_sd: float  # sd of ln life, beyond the profile's own scatter
    shift_terms: tuple[float, ...]  # see Growth.shift
    log_new: list[float]
    inside: bool

    # Released names.
    @property
    def doubt(self) -> float:
        return self.extra_life_sd


@dataclass
class EdgeExposure:
    age: float  # cutting time as a share of expected life, summed over the conditions
    read_age: float  # the same at the latest reading
    extra_life_sd: float
    shift_terms: Sequence[float]
    # For each fitted force, ln of its level over what the profile expects of a new edge:
    first: list[float | None]  # in the first cuts
    offset: list[float | None]  # over all operations, with the rise taken out

    # Released names.
    doubt = property(
        lambda self: self.extra_life_sd, lambda self, value: setattr(self, "extra_life_sd", value)
    )


class ExposureMeter:
    def __init__(
        self,
        span: FittedRange,
        life: LifeSurface,
        forces: ForceModel,
        life_prior: LifePrior | None = None,
        rise_only: bool = False,
    ) -> None:
        """`rise_only` is for a profile that knows no levels."""
        self._rise_only = rise_only
        self._span, self._life, self._forces, self._life_prior = span, life, forces, life_prior
        self._profile_expectation = lru_cache(maxsize=256)(self._from_profile)
        self._prior_expectation = lru_cache(maxsize=256)(self._from_prior)

    def clear_life_cache(self) -> None:
        """The life prior may have learnt since it was last asked."""
        self._prior_expectation.cache_clear()

    def expected_at(self, logs: Sequence[float]) -> Expectation:
        speed, feed, depth = logs
        return (self._prior_expectation if self._life_prior else self._profile_expectation)(
            round(speed * _STEPS_PER_LOG),
            round(feed * _STEPS_PER_LOG),
            round(depth * _STEPS_PER_LOG),
        )

    def read(self, signals: EdgeSignals, logs: Sequence[float]) -> EdgeExposure:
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
            expected = self.expected_at(origin.mean_logs or assumed)
            age, read_age = (
                origin.minutes / expected.life_min,
                origin.read_minutes / expected.life_min,
            )
            return EdgeExposure(
                age, read_age, expected.extra_life_sd, expected.shift_terms, first, first
            )

        age = read_age = extra_life_sd = 0.0
        terms, sums, minutes = [0.0] * 5, [0.0] * len(first), [0.0] * len(first)
        for operation in signals.operations:
            expected = self.expected_at(operation.mean_logs or operation.logs or assumed)
            used = operation.minutes / expected.life_min + 1e-12
            age += used
            read_age += operation.read_minutes / expected.life_min
            extra_life_sd += used * expected.extra_life_sd
            terms = [a + used * b for a, b in zip(terms, expected.shift_terms, strict=True)]
            # Outside the fitted range, an offset says more about the profile than the edge.
            if operation is origin or (expected.inside and operation.logs):
                for i, offset in enumerate(self._offsets(operation, assumed)):
                    if offset is not None:
                        sums[i] += operation.minutes * offset
                        minutes[i] += operation.minutes
        offsets = [a / b if b else None for a, b in zip(sums, minutes, strict=True)]
        offsets = first if rise_only else offsets
        return EdgeExposure(
            age, read_age, extra_life_sd / age, [t / age for t in terms], first, offsets
        )

    def _offsets(self, operation: Operation, assumed: Sequence[float]) -> list[float | None]:
        log_new = self.expected_at(operation.logs or assumed).log_new
        return [
            operation.new[channel] - new if operation.taught_min[channel] else None
            for channel, new in zip(self._forces.channels, log_new, strict=True)
        ]

    def _from_profile(self, *steps: int) -> Expectation:
        span, life = self._span, self._life
        logs = [step / _STEPS_PER_LOG for step in steps]
        return Expectation(
            math.exp(life.log_life(span, logs)),
            span.extra_life_sd(logs),
            life.shift_terms(span, logs),
            self._forces.log_new(span, logs),
            max(map(abs, span.beyond(logs))) <= OUTSIDE_LOG,
        )

    def _from_prior(self, *steps: int) -> Expectation:
        assert self._life_prior is not None
        expected = self._profile_expectation(*steps)
        prior = self._life_prior(Conditions(*(math.exp(step / _STEPS_PER_LOG) for step in steps)))
        if not (1e-4 < prior.median_min < 1e7 and prior.log_sd >= 0):
            return expected
        extra_life_sd = math.sqrt(max(min(prior.log_sd, 1.5) ** 2 - self._life.log_sd**2, 0.0))
        return expected._replace(life_min=prior.median_min, extra_life_sd=extra_life_sd)

    # Released names.
    place = expected_at


# Released names.
@renamed_fields(doubt="extra_life_sd")
class Place(Expectation, metaclass=SameAsBase):
    def __new__(
        cls,
        life_min: float,
        doubt: float,
        shift_terms: tuple[float, ...],
        log_new: list[float],
        inside: bool,
    ) -> "Place":
        return super().__new__(cls, life_min, doubt, shift_terms, log_new, inside)


@renamed_fields(doubt="extra_life_sd")
class Exposure(EdgeExposure, metaclass=SameAsBase):
    def __init__(
        self,
        age: float,
        read_age: float,
        doubt: float,
        shift_terms: Sequence[float],
        first: list[float | None],
        offset: list[float | None],
    ) -> None:
        super().__init__(age, read_age, doubt, shift_terms, first, offset)
