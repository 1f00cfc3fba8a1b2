"""How likely the signals are at each wear on a grid.

The profile gives each force a curve against wear, and the forces a joint scatter around those
curves. The likelihood is a multivariate Student's t of the distance from them, on whichever
channels are present. The first cuts are also weighed between three causes: a new edge, a worn one,
and an insert or a material that the profile does not match.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.wear._released import SameAsBase, renamed_fields
from models.wear.parts import ForceModel, VibrationModel, interpolate

Array = NDArray[np.float64]

# Chosen by judgement, with the five measured sets of docs/wear.md in view. Higher chances of a worn
# start or a mismatch notice them sooner, and take more new edges for one.
STUDENT_DF = 100.0  # Student's t: nearly normal, yet a wild force does not underflow
_AMPLITUDE_DF = 4.0
# What is believed of an edge before its first cut.
_CHANCE_WORN, _CHANCE_MISMATCH = 0.03, 0.03
_WORN_FROM = 0.25  # above a new edge's first wear
# Another material or insert moves all forces together by about this much, and each by itself.
_MISMATCH_SHARED_SD, _MISMATCH_OWN_SD = 0.3, 0.1


class EdgeStart(NamedTuple):
    """What the first cuts' force levels say."""

    worn: float  # the chance that the edge was not new
    wear: float  # if it was not
    mismatch: float  # the chance that no wear explains them: the profile does not fit the job
    furthest: float = 0.0  # the largest |ln(force / expected force)|

    # Released names.
    @property
    def foreign(self) -> float:
        return self.mismatch


def _whitener(covariance: Array) -> Array:
    return np.asarray(np.linalg.inv(np.linalg.cholesky(covariance)), dtype=np.float64)


class _Subset:
    """The force model for the channels that are present, whitened for speed."""

    def __init__(self, covariance: Array, curves: Array, first_sds: Array) -> None:
        self.count = len(covariance)
        self.whitener = _whitener(covariance)
        white = curves @ self.whitener.T
        self.cross = -2 / STUDENT_DF * white
        self.square = 1 + (white * white).sum(axis=1) / STUDENT_DF
        scales = first_sds / np.sqrt(np.diag(covariance))
        self.new = _whitener(covariance * np.outer(scales, scales))
        self.mismatch = _whitener(
            covariance + _MISMATCH_SHARED_SD**2 + _MISMATCH_OWN_SD**2 * np.eye(self.count)
        )

    def density(self, whitener: Array, levels: Sequence[float]) -> float:
        """Around a new edge's levels, in the units of exp(log_likelihood)."""
        white = whitener.dot(levels)
        height = float((whitener.diagonal() / self.whitener.diagonal()).prod())
        return height * math.pow(1 + white.dot(white) / STUDENT_DF, -(STUDENT_DF + self.count) / 2)

    def log_likelihood(self, levels: Sequence[float]) -> Array:
        white = self.whitener.dot(levels)
        distance: Array = self.cross.dot(white) + (self.square + white.dot(white) / STUDENT_DF)
        return -(STUDENT_DF + self.count) / 2 * np.log(distance)


class Evidence:
    def __init__(self, forces: ForceModel, vibration: VibrationModel | None, grid: Array) -> None:
        self._forces, self._vibration, self._grid = forces, vibration, grid
        self._curves = np.array([np.interp(grid, forces.wears, c) for c in forces.curves]).T
        self._subsets: dict[tuple[int, ...], _Subset] = {}
        self._last_start: tuple[list[float | None], EdgeStart] = ([], EdgeStart(0.0, 0.0, 0.0))
        least = forces.first_wear + _WORN_FROM
        worn = (grid >= least) & (grid <= max(1.3, least + 0.3))
        self._worn_prior = _CHANCE_WORN * worn / max(worn.sum(), 1)
        if vibration:
            self._amplitudes = vibration.amplitude[0] + vibration.amplitude[1] * grid
            odds = vibration.minimum[0] + vibration.minimum[1] * grid
            self._minimum = (-np.logaddexp(0, odds), -np.logaddexp(0, -odds))

    def levels_at(self, wear: float) -> list[float]:
        return [interpolate(wear, self._forces.wears, curve) for curve in self._forces.curves]

    def of_forces(self, levels: Sequence[float | None]) -> Array | None:
        present = tuple(i for i, level in enumerate(levels) if level is not None)
        values = [level for level in levels if level is not None]
        return self._subset(present).log_likelihood(values) if present else None

    def of_vibration(self, log_ratio: float, confirmed: bool) -> Array | None:
        if self._vibration is None:
            return None
        errors = (log_ratio - self._amplitudes) / self._vibration.amplitude_sd
        spread = np.log1p(errors * errors / _AMPLITUDE_DF)
        likelihood: Array = self._minimum[confirmed] - (_AMPLITUDE_DF + 1) / 2 * spread
        return likelihood

    def start(self, first: list[float | None]) -> EdgeStart:
        """Weighs a new edge against a worn one, and against a job that the profile does not fit."""
        if first != self._last_start[0]:
            self._last_start = (first, self._weigh(first))
        return self._last_start[1]

    def _weigh(self, first: list[float | None]) -> EdgeStart:
        log_likelihood = self.of_forces(first)
        if log_likelihood is None:
            return EdgeStart(0.0, 0.0, 0.0)
        likelihood = np.exp(log_likelihood)
        subset = self._subset(tuple(i for i, level in enumerate(first) if level is not None))
        levels = [level for level in first if level is not None]
        mismatch = _CHANCE_MISMATCH * subset.density(subset.mismatch, levels)
        by_wear = self._worn_prior * likelihood
        worn = float(by_wear.sum()) + 1e-300
        total = subset.density(subset.new, levels) + worn + mismatch
        return EdgeStart(
            worn / total,
            float(by_wear.dot(self._grid)) / worn,
            mismatch / total,
            max(map(abs, levels)),
        )

    def _subset(self, present: tuple[int, ...]) -> _Subset:
        if present not in self._subsets:
            covariance = np.array(self._forces.covariance)[np.ix_(present, present)]
            self._subsets[present] = _Subset(
                covariance, self._curves[:, present], np.take(self._forces.first_sds, present)
            )
        return self._subsets[present]


# Released names.
FREEDOM = STUDENT_DF


@renamed_fields(foreign="mismatch")
class Start(EdgeStart, metaclass=SameAsBase):
    def __new__(cls, worn: float, wear: float, foreign: float, furthest: float = 0.0) -> "Start":
        return super().__new__(cls, worn, wear, foreign, furthest)
