"""Averages several estimates of wear, each weighted by what it earned on left-out tools.

Three come from Bayes' rule: on time alone, on the signals' levels and on their rise. The rest are
small regressions. They err in different ways, so their mean errs less than one picked from a few
tools would, and where they disagree the interval widens. Wear is a share of the profile's limit.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from models.wear.evidence import Array
from models.wear.exposure import EdgeExposure
from models.wear.parts import (
    AGE_OFFSET,
    BAYES_MEMBERS,
    TERMS,
    WEAR_OFFSET,
    FittedRange,
    ForceModel,
    Vector,
)
from models.wear.profile import Profile
from models.wear.signals import AMPLITUDE, CHANNELS, EdgeSignals

__all__ = ["Members", "Regressions", "blend", "regression_terms"]

_MOST_WEAR = 2.6  # a regression's line runs on for ever, and the grid of Bayes' rule ends here


class Members(NamedTuple):
    """The last axis is the members: those of Bayes' rule, and then the regressions."""

    wears: Array
    presence: Array  # from 1 to 0 as a member's signals go missing
    # How far the mean may move the estimate off Bayes' rule, which alone knows of readings and of
    # worn starts.
    influence: float | Array


def blend(members: Members, weights: Array, wear: Array, sd: Array) -> tuple[Array, Array]:
    """The wear and its sd, given those of Bayes' rule on the levels."""
    shares = members.presence * weights
    total = np.vecdot(members.presence, weights)
    mean = np.vecdot(shares, members.wears) / total
    errors = members.wears - mean[..., None]
    scatter = np.vecdot(shares, errors * errors) / total
    return wear + members.influence * (mean - wear), np.sqrt(sd * sd + members.influence * scatter)


def regression_terms(profile: Profile, signals: EdgeSignals, exposure: EdgeExposure) -> list[float]:
    """The values of parts.TERMS, with NaN for what was never seen.

    Changing conditions count as their mean, held for the time that would age the edge as much.
    """
    span, forces = profile.span, profile.forces
    _, *log_offsets, log_life = exposure.shift_terms
    levels, log_rises = [math.nan] * len(CHANNELS), [math.nan] * len(CHANNELS)
    new = _log_new(forces, span, tuple(log_offsets))
    sources = signals.sources(forces.channels)
    for i, (channel, source) in enumerate(zip(forces.channels, sources, strict=True)):
        if source is not None:
            log_rises[channel] = signals.log_rise[source]
            offset = exposure.offset[i]
            if offset is not None and source == channel and not signals.rise_only:
                levels[channel] = new[i] + offset + log_rises[channel]
    if signals.seen_min[AMPLITUDE] is not None:  # its level depends on where the sensor sits
        levels[AMPLITUDE] = log_rises[AMPLITUDE] = signals.log_rise[AMPLITUDE]
    log_minutes = log_life + math.log(exposure.age + AGE_OFFSET)
    root_hours = math.sqrt(exposure.age * math.exp(log_life) / 60)
    return [1.0, *log_offsets, log_minutes, root_hours, *levels, *log_rises]


@lru_cache(maxsize=64)
def _log_new(forces: ForceModel, span: FittedRange, log_offsets: Vector) -> list[float]:
    return forces.log_new(span, [a + b for a, b in zip(span.centre, log_offsets, strict=True)])


class Regressions:
    """A profile's regressions as matrices."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        lines = profile.blend.regressions if profile.blend else ()
        self._slopes = np.zeros((len(lines), len(TERMS)))
        self._uses = np.zeros_like(self._slopes, dtype=bool)
        for row, line in enumerate(lines):
            columns = [TERMS.index(term) for term in line.terms]
            self._slopes[row, columns], self._uses[row, columns] = line.slopes, True
        self._in_logs = np.array([line.in_logs for line in lines], dtype=bool)

    def members(
        self,
        bayes: Sequence[float],
        terms: Sequence[float],
        trust: Sequence[float],
        influence: float,
    ) -> Members:
        """`trust` has a share for each term."""
        values = np.array(terms)
        missing = np.isnan(values)
        wears = self._slopes.dot(np.where(missing, 0.0, values))
        wears = np.where(self._in_logs, np.exp(np.minimum(wears, 2.0)) - WEAR_OFFSET, wears)
        presence = np.where(self._uses, np.where(missing, 0.0, trust), 1.0).min(axis=1)
        return Members(
            np.concatenate([bayes, wears.clip(0.0, _MOST_WEAR)]),
            np.concatenate([np.ones(len(BAYES_MEMBERS)), presence]),
            influence,
        )
