"""Fits a profile, and calibrates it on its own errors for tools that it did not see.

Tools are left out in turn, and each is estimated by a profile learnt from the others. Those errors
set the blend's weights, the width of the intervals, the alarm margin and the formula for the
remaining life. The profile itself is then learnt from all tools.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from models.errors import ModelError
from models.wear.belief import WearFusion
from models.wear.blend import Members, blend
from models.wear.costs import cheapest_margin
from models.wear.edge import EdgeHistory
from models.wear.evidence import Array
from models.wear.findings import about_more_tools, about_signals
from models.wear.learning import WORKING_RANGE, learn
from models.wear.parts import ErrorCalibration
from models.wear.profile import Profile, check_profile
from models.wear.remaining import FLOOR_SHARE, share_left
from models.wear.training import MIN_TOOLS, ToolRecord, TrainingTool, prepare
from models.wear.weighing import forms, rise_ceilings, signals_that_follow_wear, weigh

# Chosen by judgement, with the five measured sets of docs/wear.md in view. Dearer late alarms move
# the margin towards earlier changes, and more life left unused.
_LEAST_FOLDS, _WORK = 5, 25_000  # one tool is left out at a time while the work allows
_USUAL = ErrorCalibration()
_USUAL_LIFE_SD = 0.3
# The price of an alarm, in lives of an edge. One that is early costs the life left unused.
_LATE, _LATE_COST = 1.2, 2.0  # times the limit: parts are scrapped
_MISSED_COST = 1.0  # the edge passed the limit, and was taken out with no alarm
_EARLY, _EARLY_COST = 0.8, 0.25  # the operator sees a good edge, and stops trusting alarms
_DEPARTURE_COST = 2.0  # for a margin one sd from the usual: a few tools cannot move it far
_NEAR_LIMIT = 0.2  # of the limit: the rows whose sd is that at the alarm
# Of the limit. A margin of the usual sds on a wide belief would throw away much of every edge,
# which only a shop that has stated its costs can want.
_MOST_MARGIN = 0.08
_MOST_NAMES = 1000  # keeps the file small
# With one reading a tool, the errors are measured against a curve that was itself assumed.
_GUESSED_CURVE_WIDENING = 1.5
_BLUR = 0.5  # in the belief's sds
_READINGS_ONLY = 16  # a row's trust to this power is next to nothing, unless it has a reading
# For the four weights of `share_left`: how hard each is pulled to its usual value, and its range.
_LIFE_STIFFNESS = (0.3, 0.15, 0.5, 0.2)
_LIFE_BOUNDS = ((0.2, 0.5, -1.0, -1.5), (3.0, 6.0, 0.0, 1.0))


@dataclass(frozen=True)
class ProfileFit:
    profile: Profile
    notes: list[str]  # what was left out or assumed
    wear_error_mm: float  # the mean, on tools left out of the fit
    findings: Sequence[str] = ()  # which signals help, and what more tools would bring
    errors_mm: Mapping[str, float] = field(default_factory=dict)  # for each tool, left out


class _Trial(NamedTuple):
    """One tool's beliefs under a profile that was fitted without it."""

    tool: TrainingTool
    wear: Array
    sd: Array
    surprise: Array
    age: Array
    expected_min: Array
    life_error: float  # ln(life / expected life)
    members: Members

    def blended(self, weights: Array) -> "_Trial":
        wear, sd = blend(self.members, weights, self.wear, self.sd)
        return self._replace(wear=wear, sd=sd)


def fit_profile(
    records: Sequence[ToolRecord],
    limit_mm: float,
    name: str,
    *,
    scrap_in_edges: float | None = None,
    least_tools: int = MIN_TOOLS,
) -> ProfileFit:
    """Raises ModelError, saying what is missing, if there is too little data.

    `scrap_in_edges` is the cost of a scrapped part over that of an edge, and sets the alarm.
    """
    if not 0 < limit_mm <= 5:
        raise ModelError(f"the wear limit must be above 0 and at most 5 mm, not {limit_mm:g}")
    tools, notes = prepare(records, limit_mm, least_tools)
    channels, unused = signals_that_follow_wear(tools)
    wanted = forms(channels, levels=not any(tool.rows[-1].rise_only for tool in tools))
    work = sum(1 + len(row.operations) / 4 for tool in tools for row in tool.rows)
    folds = min(len(tools), max(int(_WORK / work), _LEAST_FOLDS))
    unweighed = []
    for fold in range(folds):
        others = [tool for i, tool in enumerate(tools) if i % folds != fold]
        fusion = WearFusion(learn(others, limit_mm, name, wanted))
        unweighed += [_try(fusion, tool, limit_mm) for tool in tools[fold::folds]]
    weights, by_others = weigh(wanted, [(t.tool, t.members, _at_readings([t])) for t in unweighed])
    trials = [trial.blended(w) for trial, w in zip(unweighed, by_others, strict=True)]

    profile = _calibrated(learn(tools, limit_mm, name, wanted), trials, weights)
    try:
        check_profile(profile)
    except ModelError as error:
        raise ModelError(
            "the signals and readings do not make a wear curve: check that each tool has its "
            "signals on most rows, and readings from early and late in its life"
        ) from error
    if all(len(record.readings) < 2 for record in records):
        spread = min(_GUESSED_CURVE_WIDENING * profile.calibration.wear_spread, 20.0)
        profile = replace(profile, calibration=replace(profile.calibration, wear_spread=spread))
    if scrap_in_edges is not None:
        margin = round(cheapest_margin(profile, scrap_in_edges), 3)
        profile = replace(profile, calibration=replace(profile.calibration, alarm_margin=margin))

    def error_mm(trials: list[_Trial], weights: Array) -> float:
        errors = np.concatenate([t.blended(weights).wear - t.tool.wears for t in trials])
        return limit_mm * float(np.average(np.abs(errors), weights=_at_readings(trials)))

    left_out_mm, fusion = error_mm(unweighed, weights), WearFusion(profile)
    fitted_mm = error_mm([_try(fusion, tool, limit_mm) for tool in tools], weights)
    findings = about_signals(wanted, unused, weights, partial(error_mm, unweighed))
    findings.append(about_more_tools(len(tools), left_out_mm, fitted_mm))
    each_mm = {t.tool.name: error_mm([t], w) for t, w in zip(unweighed, by_others, strict=True)}
    return ProfileFit(profile, notes, left_out_mm, findings, each_mm)


def _calibrated(profile: Profile, trials: list[_Trial], weights: Array) -> Profile:
    assert profile.blend is not None
    tools = [trial.tool for trial in trials]
    wears, sds = np.concatenate([t.wear for t in trials]), np.concatenate([t.sd for t in trials])
    errors, rows = wears - np.concatenate([tool.wears for tool in tools]), _row_weights(trials)
    spread = _spread(errors / sds, rows, len(trials))
    near_limit = rows * (np.exp(-0.5 * ((wears - 1) / _NEAR_LIMIT) ** 2) + 1e-9)
    weighed = replace(
        profile.blend,
        weights=tuple(float(f"{weight:.4g}") for weight in weights),
        ceilings=rise_ceilings(tools, profile.forces.channels),
        limit_sd=round(float(np.average(sds, weights=near_limit)), 6),
    )
    # A prior worth two tools of the usual scatter keeps three lucky ones from promising too much.
    squares = sum(trial.life_error**2 for trial in trials) + 2 * _USUAL_LIFE_SD**2
    return replace(
        profile,
        life=replace(profile.life, log_sd=math.sqrt(squares / (len(trials) + 2))),
        calibration=ErrorCalibration(
            spread, _alarm_margin(trials, spread, weighed.limit_sd), *_remaining(trials)
        ),
        blend=weighed,
        fitted_on=tuple(sorted(tool.name for tool in tools))[-_MOST_NAMES:],
    )


def _try(fusion: WearFusion, tool: TrainingTool, limit_mm: float) -> _Trial:
    rows, members = [], []
    for signals in tool.rows:
        assert signals.logs is not None
        start_mm = None if tool.start_wear is None else tool.start_wear * limit_mm
        belief, row_members = fusion.unblended(
            EdgeHistory(signals, start_mm=start_mm), signals.logs
        )
        assert row_members is not None
        life_min = fusion.meter.expected_at(signals.logs).life_min
        rows.append((belief.wear, belief.sd, belief.surprise, belief.age, life_min))
        members.append(row_members)
    last = tool.rows[-1]
    age = fusion.meter.read(last, last.logs or ()).age * tool.life_min / last.time_min
    wear, sd, surprise, ages, expected_min = np.array(rows).T
    life_error = math.log(age / (1 - tool.start_share))
    stacked = Members(*map(np.array, zip(*members, strict=True)))
    return _Trial(tool, wear, sd, surprise, ages, expected_min, life_error, stacked)


def _at_readings(trials: list[_Trial]) -> Array:
    """Rows between readings have no measured wear."""
    return _row_weights(trials) ** _READINGS_ONLY + 1e-30


def _row_weights(trials: list[_Trial]) -> Array:
    tools = [trial.tool for trial in trials]
    return np.concatenate([t.trust * (t.wears <= WORKING_RANGE) + 1e-9 for t in tools])


def _spread(errors: Array, weights: Array, tools: float) -> float:
    """What covers 90% of the errors, widened for having seen so few tools."""
    covered = np.quantile(np.abs(errors), 0.9, weights=weights, method="inverted_cdf")
    return min(max(float(covered * stdtrit(tools + 1, 0.95)) / 1.645, 0.2), 20.0)


def _alarm_margin(trials: list[_Trial], spread: float, limit_sd: float) -> float:
    """The margin, in the belief's sds, that would have cost least."""
    margins = np.linspace(-2, 4, 241)
    usual = _USUAL.alarm_margin * math.sqrt(spread / _USUAL.wear_spread)
    costs = _DEPARTURE_COST * (margins - usual) ** 2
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
    cheapest = float(margins[np.argmin(blur @ costs / blur.sum(axis=1))])
    return round(min(cheapest, _MOST_MARGIN / limit_sd), 3)


def _remaining(trials: list[_Trial]) -> tuple[tuple[float, ...], float, float]:
    """The weights with the least error as a share of life, surprise's sd, and the spread."""
    blocks = []
    for tool, wear, _, surprise, age, expected_min, *_ in trials:
        ahead = tool.times_min < tool.life_min
        left_min = tool.life_min - tool.times_min
        weight = 1 / max(ahead.sum(), 1) / (1 + (tool.life_sd / 0.1) ** 2)
        columns = [wear, surprise, age, left_min / expected_min, expected_min / tool.life_min]
        blocks.append(np.column_stack([*columns, np.full(len(wear), weight)])[ahead])
    wear, surprise, age, left, per_life, weights = np.vstack(blocks).T
    if len(wear) == 0:
        return _USUAL.remaining, _USUAL.surprise_sd, _USUAL.remaining_spread
    surprise_sd = max(math.sqrt(np.average(surprise**2, weights=weights)), 0.01)
    usual, stiffness = np.array(_USUAL.remaining), np.array(_LIFE_STIFFNESS)

    def misfit(p: Array) -> Array:
        errors = per_life * (share_left(p.tolist(), wear, surprise / surprise_sd, age) - left)
        absolute = errors / (errors**2 + 0.03**2) ** 0.25  # its square is nearly |error|
        return np.concatenate([np.sqrt(weights) * absolute, stiffness * (p - usual)])

    start = usual - [0, 0, 0.05, 0]  # off the bound
    fit = least_squares(misfit, start, bounds=_LIFE_BOUNDS, xtol=1e-10).x.tolist()
    shares = share_left(fit, wear, surprise / surprise_sd, age)
    errors = np.log((left + FLOOR_SHARE) / (shares + FLOOR_SHARE))
    # These errors were fitted to, so they are too small by the weights' worth.
    tools = max(float(weights.sum()), 1.0)  # one whose life was extrapolated counts for little
    spread = _spread(errors, weights, tools) * math.sqrt(1 + 2 / tools)
    return tuple(fit), surprise_sd, min(spread, 3.0)


# Released names.
Fit = ProfileFit
