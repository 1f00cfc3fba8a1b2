"""Fits a profile, and calibrates it on its own errors for tools that it did not see."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from models.errors import ModelError
from models.wear.belief import Fusion
from models.wear.edge import Edge
from models.wear.evidence import Array
from models.wear.learning import WORKING_RANGE, learn
from models.wear.parts import Calibration
from models.wear.profile import Profile, check_profile
from models.wear.remaining import FLOOR_SHARE, share_left
from models.wear.training import Tool, ToolRecord, prepare

_LEAST_FOLDS, _WORK = 5, 25_000  # one tool is left out at a time while the work allows
_USUAL = Calibration()
_USUAL_LIFE_SD = 0.3
# The price of an alarm, in lives of an edge. One that is early costs the life left unused.
_LATE, _LATE_COST = 1.2, 2.0  # times the limit: parts are scrapped
_MISSED_COST = 1.0  # the edge passed the limit, and was taken out with no alarm
_EARLY, _EARLY_COST = 0.8, 0.25  # the operator sees a sound edge, and stops believing
_STRAYING_COST = 2.0  # for a margin one sd from the usual: a few tools cannot move it far
_BLUR = 0.5  # in the belief's sds


@dataclass(frozen=True)
class Fit:
    profile: Profile
    notes: list[str]  # what was left out or assumed
    wear_error_mm: float  # the mean, on tools left out of the fit


class _Trial(NamedTuple):
    """One tool's beliefs under a profile that was fitted without it."""

    tool: Tool
    wear: Array
    sd: Array
    surprise: Array
    age: Array
    expected_min: Array
    life_error: float  # ln(life / expected life)


def fit_profile(records: Sequence[ToolRecord], limit_mm: float, name: str) -> Fit:
    """Raises ModelError, saying what is missing, if there is too little data."""
    if not 0 < limit_mm <= 5:
        raise ModelError(f"the wear limit must be above 0 and at most 5 mm, not {limit_mm:g}")
    tools, notes = prepare(records, limit_mm)
    work = sum(1 + len(row.operations) / 4 for tool in tools for row in tool.rows)
    folds = min(len(tools), max(int(_WORK / work), _LEAST_FOLDS))
    trials = []
    for fold in range(folds):
        others = [tool for i, tool in enumerate(tools) if i % folds != fold]
        fusion = Fusion(learn(others, limit_mm, name))
        trials += [_try(fusion, tool, limit_mm) for tool in tools[fold::folds]]

    errors = np.concatenate([trial.wear - trial.tool.wears for trial in trials])
    weights = _row_weights(trials)
    sds = np.concatenate([trial.sd for trial in trials])
    spread = _spread(errors / sds, weights, len(trials))
    calibration = Calibration(spread, _alarm_margin(trials, spread), *_remaining(trials))
    # Two imagined tools of the usual scatter keep three lucky ones from promising too much.
    squares = sum(trial.life_error**2 for trial in trials) + 2 * _USUAL_LIFE_SD**2
    profile = learn(tools, limit_mm, name)
    life = replace(profile.life, log_sd=math.sqrt(squares / (len(trials) + 2)))
    profile = replace(profile, life=life, calibration=calibration)
    try:
        check_profile(profile)
    except ModelError as error:
        raise ModelError(
            "the forces and readings do not make a wear curve: check that each tool has forces "
            "on most rows, and readings from early and late in its life"
        ) from error
    at_readings = weights**16  # rows between readings have no measured wear
    return Fit(profile, notes, limit_mm * float(np.average(np.abs(errors), weights=at_readings)))


def _try(fusion: Fusion, tool: Tool, limit_mm: float) -> _Trial:
    rows = []
    for signals in tool.rows:
        assert signals.logs is not None
        start_mm = None if tool.told_start is None else tool.told_start * limit_mm
        belief = fusion.believe(Edge(signals, start_mm=start_mm), signals.logs)
        life_min = fusion.meter.place(signals.logs).life_min
        rows.append((belief.wear, belief.sd, belief.surprise, belief.age, life_min))
    last = tool.rows[-1]
    age = fusion.meter.read(last, last.logs or ()).age * tool.life_min / last.time_min
    wear, sd, surprise, ages, expected_min = np.array(rows).T
    life_error = math.log(age / (1 - tool.start_share))
    return _Trial(tool, wear, sd, surprise, ages, expected_min, life_error)


def _row_weights(trials: list[_Trial]) -> Array:
    tools = [trial.tool for trial in trials]
    return np.concatenate([t.trust * (t.wears <= WORKING_RANGE) + 1e-9 for t in tools])


def _spread(errors: Array, weights: Array, tools: int) -> float:
    """What covers 90% of the errors, stretched for having seen so few tools."""
    covered = np.quantile(np.abs(errors), 0.9, weights=weights, method="inverted_cdf")
    return min(max(float(covered * stdtrit(2 * tools, 0.95)) / 1.645, 0.2), 20.0)


def _alarm_margin(trials: list[_Trial], spread: float) -> float:
    """The margin, in the belief's sds, that would have cost least."""
    margins = np.linspace(-2, 4, 241)
    usual = _USUAL.alarm_margin * math.sqrt(spread / _USUAL.wear_spread)
    costs = _STRAYING_COST * (margins - usual) ** 2
    for trial in trials:
        tool = trial.tool
        due = trial.wear + margins[:, None] * trial.sd >= 1
        alarmed, at = due.any(axis=1), due.argmax(axis=1)
        before = np.concatenate([[0.0], np.maximum.accumulate(tool.wears)])
        costs += _LATE_COST * (before[np.where(alarmed, at, -1)] >= _LATE)
        costs += _MISSED_COST * (~alarmed & (before[-1] >= 1))
        unused = np.maximum(1 - tool.times_min[at] / tool.life_min, 0)
        costs += alarmed * (unused + _EARLY_COST * (tool.wears[at] < _EARLY))
    # Each tool makes a step in the cost. Blurring keeps the choice off the edge of one.
    blur = np.exp(-0.5 * ((margins[:, None] - margins) / _BLUR) ** 2)
    return round(float(margins[np.argmin(blur @ costs / blur.sum(axis=1))]), 3)


def _remaining(trials: list[_Trial]) -> tuple[tuple[float, ...], float, float]:
    """The weights with the least error as a share of life, surprise's sd, and the spread."""
    blocks = []
    for tool, wear, _, surprise, age, expected_min, _ in trials:
        ahead = tool.times_min < tool.life_min
        left_min = tool.life_min - tool.times_min
        weight = 1 / max(ahead.sum(), 1) / (1 + (tool.life_doubt / 0.1) ** 2)
        columns = [wear, surprise, age, left_min / expected_min, expected_min / tool.life_min]
        blocks.append(np.column_stack([*columns, np.full(len(wear), weight)])[ahead])
    wear, surprise, age, left, per_life, weights = np.vstack(blocks).T
    if len(wear) == 0:
        return _USUAL.remaining, _USUAL.surprise_sd, _USUAL.remaining_spread
    surprise_sd = max(math.sqrt(np.average(surprise**2, weights=weights)), 0.01)
    usual, stiffness = np.array(_USUAL.remaining), np.array([0.3, 0.15, 0.5, 0.2])

    def misfit(p: Array) -> Array:
        errors = per_life * (share_left(p.tolist(), wear, surprise / surprise_sd, age) - left)
        absolute = errors / (errors**2 + 0.03**2) ** 0.25  # its square is nearly |error|
        return np.concatenate([np.sqrt(weights) * absolute, stiffness * (p - usual)])

    bounds = ([0.2, 0.5, -1.0, -1.5], [3.0, 6.0, 0.0, 1.0])
    fit = least_squares(misfit, usual - [0, 0, 0.05, 0], bounds=bounds, xtol=1e-10).x.tolist()
    shares = share_left(fit, wear, surprise / surprise_sd, age)
    errors = np.log((left + FLOOR_SHARE) / (shares + FLOOR_SHARE))
    # These errors were fitted to, so they are too small by the weights' worth.
    spread = _spread(errors, weights, len(trials)) * math.sqrt(1 + 2 / len(trials))
    return tuple(fit), surprise_sd, min(spread, 3.0)
