"""How likely the signals are at each wear on a grid. Wear is a share of the profile's limit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.wear.parts import ForceModel, VibrationModel, interpolate

Array = NDArray[np.float64]

FREEDOM = 30.0  # Student's t: nearly normal, yet one wild channel cannot decide alone
_AMPLITUDE_FREEDOM = 4.0
# What is believed of an edge before its first cut.
_CHANCE_WORN, _CHANCE_FOREIGN = 0.03, 0.01
_WORN_FROM = 0.25  # above a new edge's first wear
# Another material or insert moves all forces together by about this much, and each by itself.
_FOREIGN_SHARED_SD, _FOREIGN_OWN_SD = 0.3, 0.2


class Start(NamedTuple):
    """What the first cuts' force levels say."""

    worn: float  # the chance that the edge was not new
    wear: float  # if it was not
    foreign: float  # the chance that no wear explains them


class _Subset:
    """The force model for the channels that are present, whitened for speed."""

    def __init__(self, covariance: Array, curves: Array) -> None:
        self.count = len(covariance)
        self.whitener = np.linalg.inv(np.linalg.cholesky(covariance))
        white = curves @ self.whitener.T
        self.cross = -2 / FREEDOM * white
        self.square = 1 + (white * white).sum(axis=1) / FREEDOM
        foreign = covariance + _FOREIGN_SHARED_SD**2 + _FOREIGN_OWN_SD**2 * np.eye(self.count)
        self.foreign_whitener = np.linalg.inv(np.linalg.cholesky(foreign))
        self.foreign_height = float(
            np.prod(np.diag(self.foreign_whitener) / np.diag(self.whitener))
        )

    def log_likelihood(self, levels: Sequence[float]) -> Array:
        white = self.whitener.dot(levels)
        distance: Array = self.cross.dot(white) + (self.square + white.dot(white) / FREEDOM)
        return -(FREEDOM + self.count) / 2 * np.log(distance)


class Evidence:
    def __init__(self, forces: ForceModel, vibration: VibrationModel | None, grid: Array) -> None:
        self._forces, self._vibration, self._grid = forces, vibration, grid
        self._curves = np.column_stack([np.interp(grid, forces.wears, c) for c in forces.curves])
        self._subsets: dict[tuple[int, ...], _Subset] = {}
        self._new_levels = self.levels_at(forces.first_wear)
        self._last_start: tuple[list[float | None], Start] = ([], Start(0.0, 0.0, 0.0))
        self._new_index = int(np.abs(grid - forces.first_wear).argmin())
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
        spread = np.log1p(errors * errors / _AMPLITUDE_FREEDOM)
        likelihood: Array = self._minimum[confirmed] - (_AMPLITUDE_FREEDOM + 1) / 2 * spread
        return likelihood

    def start(self, first: list[float | None]) -> Start:
        """Weighs a new edge against a worn one, and against a job that the profile does not fit."""
        if first != self._last_start[0]:
            self._last_start = (first, self._weigh(first))
        return self._last_start[1]

    def _weigh(self, first: list[float | None]) -> Start:
        log_likelihood = self.of_forces(first)
        if log_likelihood is None:
            return Start(0.0, 0.0, 0.0)
        likelihood = np.exp(log_likelihood)
        subset = self._subset(tuple(i for i, level in enumerate(first) if level is not None))
        steps = [a - b for a, b in zip(first, self._new_levels, strict=True) if a is not None]
        white = subset.foreign_whitener.dot(steps)
        distance = 1 + float(white.dot(white)) / FREEDOM
        foreign = _CHANCE_FOREIGN * subset.foreign_height
        foreign *= math.pow(distance, -(FREEDOM + subset.count) / 2)
        by_wear = self._worn_prior * likelihood
        worn = float(by_wear.sum()) + 1e-300
        total = float(likelihood[self._new_index]) + worn + foreign
        return Start(worn / total, float(by_wear.dot(self._grid)) / worn, foreign / total)

    def _subset(self, present: tuple[int, ...]) -> _Subset:
        if present not in self._subsets:
            covariance = np.array(self._forces.covariance)[np.ix_(present, present)]
            self._subsets[present] = _Subset(covariance, self._curves[:, present])
        return self._subsets[present]
