"""The figures by which an estimator is judged against the microscope."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from models.wear.interface import Estimate
from models.wear.training import ToolRecord

WORKING_RANGE = 1.6  # times the limit; beyond it the edge has failed, and only the alarm matters
LATE, EARLY = 1.2, 0.8  # times the limit

Run = tuple[ToolRecord, Sequence[Estimate]]  # an estimate for each cut


@dataclass(frozen=True)
class Score:
    """None where the method makes no such claim, or no tool can show it."""

    wear_error_mm: float | None  # mean absolute, over readings
    wear_coverage: float | None
    remaining_error: float | None  # mean absolute, as a share of life, over tools
    remaining_coverage: float | None
    life_used: float | None  # mean share at the alarm, at most 1 for each tool
    late: list[str]  # passed LATE with no alarm standing
    missed: list[str]  # reached the limit, and never alarmed
    early: list[str]  # alarmed below EARLY


def life_min(record: ToolRecord, limit_mm: float) -> float | None:
    """When measured wear first reached the limit, interpolated; None if it never did."""
    for i, (time_min, wear_mm) in enumerate(record.readings):
        if wear_mm >= limit_mm:
            if i == 0:
                return time_min
            before_min, before_mm = record.readings[i - 1]
            return float(np.interp(limit_mm, (before_mm, wear_mm), (before_min, time_min)))
    return None


def alarm_index(estimates: Sequence[Estimate]) -> int | None:
    return next((i for i, e in enumerate(estimates) if e.state in ("change", "broken")), None)


def score(runs: Sequence[Run], limit_mm: float) -> Score:
    errors: list[float] = []
    covered: list[float] = []
    life_errors: list[float | None] = []
    life_covered: list[float | None] = []
    used: list[float] = []
    late, missed, early = [], [], []
    for record, estimates in runs:
        times = [cut.time_min for cut in record.cuts]
        at_time = dict(zip(times, estimates, strict=True))
        for time_min, wear_mm in record.readings:
            got = at_time.get(time_min)
            if got and got.wear_mm is not None and wear_mm <= WORKING_RANGE * limit_mm:
                errors.append(abs(got.wear_mm - wear_mm))
                if got.wear_low_mm is not None and got.wear_high_mm is not None:
                    covered.append(got.wear_low_mm <= wear_mm <= got.wear_high_mm)

        # Between readings wear is interpolated; before the first and after the last it is unknown.
        read_min, read_mm = np.array(record.readings).T
        wears = np.interp(times, read_min, read_mm, left=np.nan, right=np.nan)
        alarm = alarm_index(estimates)
        if np.any(wears[:alarm] >= LATE * limit_mm):
            late.append(record.name)
        if alarm is not None and wears[alarm] < EARLY * limit_mm:
            early.append(record.name)
        life = life_min(record, limit_mm)
        if not life:
            continue
        if alarm is None:
            missed.append(record.name)
        else:
            used.append(min(times[alarm] / life, 1.0))
        ahead = [(life - t, e) for t, e in zip(times, estimates, strict=True) if t < life]
        life_errors.append(
            _mean(
                [
                    abs(e.remaining_min - left) / life
                    for left, e in ahead
                    if e.remaining_min is not None
                ]
            )
        )
        life_covered.append(
            _mean(
                [
                    e.remaining_low_min <= left <= e.remaining_high_min
                    for left, e in ahead
                    if e.remaining_low_min is not None and e.remaining_high_min is not None
                ]
            )
        )
    means = _mean(errors), _mean(covered), _mean(life_errors), _mean(life_covered), _mean(used)
    wear_error, wear_coverage, life_error, life_coverage, life_used = means
    return Score(
        wear_error, wear_coverage, life_error, life_coverage, life_used, late, missed, early
    )


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
