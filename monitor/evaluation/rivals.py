"""What the fused estimator is compared with: a plain regression, a time counter, the teach-in."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.wear.evidence import Array
from models.wear.factory import EstimatorOptions, make_estimator
from models.wear.interface import Estimate, Observation
from models.wear.profile import Profile
from models.wear.signals import CHANNELS, log_conditions
from models.wear.teaching import lesson_of
from models.wear.training import ToolRecord
from monitor.evaluation.scoring import WORKING_RANGE, Run, life_min

__all__ = ["bare", "count_time", "plain_regression", "taught_teach_in"]

_RIDGE = 1.0  # on standardised terms: the usual default
_MOST_ROWS = 0.8  # the share that must have a signal, for the regression to use it
_VARIES_LOG = 0.02  # a condition with less sd than this was only jitter


def bare(wear_mm: float | None, limit_mm: float) -> Estimate:
    """An equation by itself, with no force-rise limit to help it."""
    due = wear_mm is not None and wear_mm >= limit_mm
    return Estimate("change" if due else "ok", "", "", wear_mm=wear_mm)


def count_time(cuts: Sequence[Observation], profile: Profile) -> list[Estimate]:
    """Changes the edge when the life that the profile expects has been used."""
    estimates, used, last_min = [], 0.0, 0.0
    for cut in cuts:
        if cut.conditions is None:
            estimates.append(Estimate("ok", "", ""))
            continue
        life = profile.expected_life(cut.conditions).median_min
        used, last_min = used + (cut.time_min - last_min) / life, cut.time_min
        left_min = max(1 - used, 0.0) * life
        estimates.append(Estimate("ok" if used < 1 else "change", "", "", remaining_min=left_min))
    return estimates


def plain_regression(records: Sequence[ToolRecord], limit_mm: float) -> list[Run]:
    """A ridge of wear on the logarithms of conditions, time and the signals' levels.

    Each tool is scored under a fit to the others' readings. A gap is filled with the mean.
    """
    terms = np.array([_terms(cut) for record in records for cut in record.cuts])
    terms = terms[:, np.isfinite(terms).mean(axis=0) >= _MOST_ROWS]
    owners = np.repeat(np.arange(len(records)), [len(record.cuts) for record in records])
    wears = np.concatenate([_readings_mm(record) for record in records])
    runs: list[Run] = []
    for index, record in enumerate(records):
        known = (owners != index) & (wears <= WORKING_RANGE * limit_mm)
        if not known.any():
            continue
        seen = np.ma.masked_invalid(terms[known])
        centred = np.nan_to_num(terms - seen.mean(axis=0).filled(np.nan))
        sds = centred[known].std(axis=0)
        design = centred * np.where(sds > _VARIES_LOG, 1 / np.maximum(sds, _VARIES_LOG), 0.0)
        x, mean_mm = design[known], wears[known].mean()
        slopes = np.linalg.solve(x.T @ x + _RIDGE * np.eye(len(sds)), x.T @ wears[known])
        fitted_mm = (mean_mm + design[owners == index] @ slopes).clip(0)
        runs.append((record, [bare(wear_mm, limit_mm) for wear_mm in fitted_mm.tolist()]))
    return runs


def taught_teach_in(
    records: Sequence[ToolRecord], options: EstimatorOptions, limit_mm: float
) -> list[Run]:
    """The teach-in once the other tools have been marked as worn, each as it passed the limit."""
    options = replace(options, method="teach-in", limit_mm=None)
    lessons = []
    for record in records:
        estimator, life = make_estimator(options, None), life_min(record, limit_mm)
        for cut in record.cuts if life else ():
            estimator.update(cut)
            if life and cut.time_min >= life:
                break
        lessons.append(lesson_of(estimator.dump(), True, (), options))
    runs: list[Run] = []
    for index, record in enumerate(records):
        others = [lesson for i, lesson in enumerate(lessons) if lesson and i != index]
        estimator = make_estimator(options, None, lessons=others)
        runs.append((record, [estimator.update(cut) for cut in record.cuts]))
    return runs


def _terms(cut: Observation) -> list[float]:
    values = [cut.time_min, *(getattr(cut, name) for name in CHANNELS)]
    logs = [math.log(abs(value)) if value else math.nan for value in values]
    return [*(log_conditions(cut.conditions) or [math.nan] * 3), *logs]


def _readings_mm(record: ToolRecord) -> Array:
    """One for each cut; NaN where none was taken, or before any cutting."""
    read = {time_min: wear_mm for time_min, wear_mm in record.readings if time_min > 0}
    return np.array([read.get(cut.time_min, math.nan) for cut in record.cuts])
