"""Learns the parts of a profile from prepared tools.

In order, each resting on those before: the range of the conditions, life against the conditions, a
new edge's forces, wear against age, the forces against wear, and the vibration. Each is a robust or
Bayesian regression, drawn towards a prior so that three tools give a sane result.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from models.wear.edge import EdgeHistory
from models.wear.evidence import Array
from models.wear.exposure import EdgeExposure, ExposureMeter
from models.wear.parts import (
    AGE_OFFSET,
    BAYES_MEMBERS,
    WEAR_OFFSET,
    Blend,
    ErrorCalibration,
    FittedRange,
    ForceModel,
    Growth,
    LifeSurface,
    Vector,
    VibrationModel,
)
from models.wear.profile import Profile
from models.wear.regression import fit_robust, fit_surface
from models.wear.signals import AMPLITUDE, CHANNEL_POWERS, LOADS
from models.wear.training import MIN_TOOLS, TrainingTool
from models.wear.weighing import Form, fit_regressions

# Chosen by judgement, with the five measured sets of docs/wear.md in view. Tighter priors steady a
# fit on few tools, and hold back one on many.
WORKING_RANGE = 1.65  # times the limit; beyond it the edge has failed and follows no curve
# The prior for carbide on steel: see LifeSurface.mechanisms. A power of 4 is Taylor's n = 0.25.
_MECHANISMS, _MECHANISMS_SD = np.array([4.0, 1.5, 1.0, 0.0]), np.array([1.5, 1.0, 1.5, 2.0])
_LIFE_SD = 0.25
_QUADRATIC_TOOLS = 5  # with this many, a quadratic in the conditions gets half its full weight
_LEAST_FORCE_SD, _LEAST_GROWTH_SD = 0.01, 0.04
_USUAL_GROWTH_SD = 0.12
_INDEPENDENCE = 0.15  # how far the forces' correlations are shrunk


def learn(
    tools: Sequence[TrainingTool], limit_mm: float, name: str, wanted: Sequence[Form] = ()
) -> Profile:
    """A profile that is not yet calibrated.

    With regressions `wanted` it has only their signals, and a blend that is not yet weighed.
    """
    channels = [c for c in LOADS if not wanted or any(c in form.channels for form in wanted)]
    rise_only = any(tool.rows[-1].rise_only for tool in tools)
    span = _span(tools)
    life = _life(tools, span)
    forces, extra_covariance = _new_forces(tools, span, channels, rise_only)
    meter = ExposureMeter(span, life, forces, rise_only=rise_only)
    exposures = [meter.read(row, span.centre) for tool in tools for row in tool.rows]
    wears = np.concatenate([tool.wears for tool in tools])
    # A tool with many rows knows more than one with few, but far from in proportion.
    weights = np.concatenate([tool.trust / math.sqrt(len(tool.rows)) for tool in tools])
    weights *= np.where(wears <= WORKING_RANGE, 1.0, 1e-6)
    weights /= weights.sum()
    growth = _growth(tools, exposures, wears, weights)
    forces = _force_curves(tools, exposures, wears, weights, forces, extra_covariance)
    vibration = _vibration(tools, wears, weights)
    parts = span, life, growth, forces, vibration, ErrorCalibration()
    profile = Profile(name, limit_mm, len(tools), *parts)
    if not wanted:
        return profile
    lines = fit_regressions(profile, tools, exposures, weights, wanted)
    even = (1.0,) * (len(BAYES_MEMBERS) + len(lines))
    return replace(profile, blend=Blend(lines, even, rise_only=rise_only))


def _vector(values: Array | Sequence[float]) -> Vector:
    return tuple(float(f"{value:.8g}") for value in values)


def _operations(tool: TrainingTool) -> tuple[Array, Array]:
    """The conditions of each of the tool's operations, and its share of the time."""
    known = [o for o in tool.rows[-1].operations if o.mean_logs]
    minutes = np.array([operation.minutes for operation in known])
    return np.array([operation.mean_logs for operation in known]), minutes / minutes.sum()


def _span(tools: Sequence[TrainingTool]) -> FittedRange:
    operations = [_operations(tool) for tool in tools]
    logs = np.vstack([logs for logs, _ in operations])
    centre = np.mean([shares @ logs for logs, shares in operations], axis=0)
    return FittedRange(_vector(logs.min(axis=0)), _vector(centre), _vector(logs.max(axis=0)))


def _life(tools: Sequence[TrainingTool], span: FittedRange) -> LifeSurface:
    operations = [_operations(tool) for tool in tools]
    steps = np.vstack([logs for logs, _ in operations]) - span.centre
    shares = np.concatenate([shares for _, shares in operations])
    owners = np.repeat(np.arange(len(tools)), [len(shares) for _, shares in operations])
    lives = np.log([tool.life_min / (1 - tool.start_share) for tool in tools])
    sds = np.hypot(_LIFE_SD, [tool.life_sd + tool.start_share / 2 for tool in tools])

    def predict(p: Array) -> Array:
        rates = np.exp(p[4] / 2 + steps @ p[1:4]) + np.exp(steps[:, 0] - p[4] / 2)
        log_lives: Array = p[0] - np.log(np.bincount(owners, shares * rates))
        return log_lives

    def misfit(p: Array) -> Array:
        errors = (predict(p) - lives) / sds
        softened = errors * np.sqrt(2 / (1 + np.sqrt(1 + errors**2)))
        return np.concatenate([softened, (p[1:] - _MECHANISMS) / _MECHANISMS_SD])

    mechanisms = least_squares(misfit, [lives.mean() + math.log(2), *_MECHANISMS], xtol=1e-12).x
    errors = lives - predict(mechanisms)
    terms = np.array([shares @ [span.terms(row) for row in logs] for logs, shares in operations])
    # Halfway to a plain quadratic: the two err differently, and their mean errs less than either.
    plain, _ = fit_surface(terms, lives)
    correction, _ = fit_surface(terms, terms @ plain - predict(mechanisms))
    weight = 0.5 * len(tools) ** 2 / (len(tools) ** 2 + _QUADRATIC_TOOLS**2)
    return LifeSurface(_vector(mechanisms), _vector(weight * correction), float(errors.std()) + 0.1)


def _new_forces(
    tools: Sequence[TrainingTool], span: FittedRange, wanted: Sequence[int], rise_only: bool
) -> tuple[ForceModel, Array]:
    """The model without its curves, and what not knowing the surface adds to each variance."""
    fresh = [tool for tool in tools if not tool.start_share] or tools
    channels, surfaces, extra, sds = [], [], [], []
    for channel in wanted:
        seen = sum(tool.rows[-1].seen_min[channel] is not None for tool in tools)
        if seen < len(tools) / 3:
            continue
        if rise_only:
            channels.append(channel)
            surfaces.append(_vector(np.zeros(10)))
            sds.append(0.0)
            extra.append(0.0)
            continue
        taught = [
            [
                (o.logs, o.new[channel])
                for o in tool.rows[-1].operations
                if o.logs and o.taught_min[channel]
            ]
            for group in (fresh, tools)
            for tool in group
        ]
        pairs = [p for t in taught[: len(fresh)] for p in t] or [p for t in taught for p in t]
        if not pairs:
            continue
        terms = np.array([span.terms(logs) for logs, _ in pairs])
        values = np.array([new - np.dot(CHANNEL_POWERS[channel], logs) for logs, new in pairs])
        surface, left_out = fit_surface(terms, values)
        channels.append(channel)
        surfaces.append(_vector(surface))
        sds.append(math.sqrt(np.mean(left_out**2)))
        extra.append(max(np.mean(left_out**2) - np.mean((values - terms @ surface) ** 2), 0.0))
    first = float(np.median([tool.wears[0] for tool in fresh]))
    return ForceModel(tuple(channels), tuple(surfaces), (), (), (), first, tuple(sds)), np.diag(
        extra
    )


def _growth(
    tools: Sequence[TrainingTool], rows: list[EdgeExposure], wears: Array, weights: Array
) -> Growth:
    starts = np.concatenate([np.full(len(tool.rows), tool.start_share) for tool in tools])
    log_ages = np.log(starts + np.array([row.age for row in rows]) + AGE_OFFSET)
    terms = np.array([row.shift_terms for row in rows])
    terms[:, 1:4] *= terms[:, 1:4].std(axis=0) > 0.02
    # Running in and steady wear follow Taylor's law. It is the third stage that bends the life
    # away from it, so that bend is taken out of the clock again.
    taylor = fit_robust(terms[:, 1:4], terms[:, 4], weights, 1e-6)
    bend = terms[:, 4] - terms[:, :4] @ taylor
    features = np.column_stack([log_ages + bend, log_ages**2, terms[:, 1:4]])
    values = np.log(wears + WEAR_OFFSET)
    ridge = np.array([1e-3, 1e-3, *[0.3 / len(tools)] * 3])
    fit = fit_robust(features, values, weights, ridge)
    sd = 1.25 * float(weights @ np.abs(values - fit[0] - features @ fit[1:]))
    # With hardly more tools than varied conditions, the fit explains their scatter away.
    varied = int(terms[:, 1:4].any(axis=0).sum())
    sd = math.hypot(sd, _USUAL_GROWTH_SD * min(varied / len(tools), 1.0))

    knots = np.linspace(math.log(AGE_OFFSET), math.log(20), 36)
    inside = np.clip(knots, log_ages.min(), log_ages.max())
    slopes = np.maximum(fit[1] + 2 * fit[2] * inside, 0.1)
    curve = fit[0] + fit[1] * inside + fit[2] * inside**2 + slopes * (knots - inside)
    creep = 0.01 * (knots - knots[0])  # wear never stands still, so the curve can be inverted
    curve = np.maximum.accumulate(curve - creep) + creep
    shift = np.concatenate([[0.0], fit[3:], [fit[1]]]) - fit[1] * np.append(taylor, 0.0)
    return Growth(_vector(knots), _vector(curve), _vector(shift), max(sd, _LEAST_GROWTH_SD))


def _force_curves(
    tools: Sequence[TrainingTool],
    exposures: list[EdgeExposure],
    wears: Array,
    weights: Array,
    forces: ForceModel,
    extra_covariance: Array,
) -> ForceModel:
    knots = np.concatenate([np.linspace(0, 2, 21), [10.0]])
    if not forces.channels:
        return replace(forces, wears=_vector(knots))
    rows = [row for tool in tools for row in tool.rows]
    offsets = np.array([exposure.offset for exposure in exposures], dtype=float)
    log_rises = [[row.log_rise[c] if row.has(c) else None for c in forces.channels] for row in rows]
    levels = offsets + np.array(log_rises, dtype=float)
    curves, errors = [], np.zeros_like(levels)
    for i, level in enumerate(levels.T):
        seen = np.isfinite(level)
        if not seen.any():
            curves.append(np.zeros_like(knots))
            errors[:, i] = 1.0
            continue
        x = wears[seen]
        fit = fit_robust(np.column_stack([x, x * x]), level[seen], weights[seen], 1e-4)
        low, high = x.min(), min(x.max(), WORKING_RANGE)
        inside = np.clip(knots, low, max(high, low))
        # Past the data a force goes on rising, at its mean slope.
        slope = max(fit[1] + fit[2] * (low + high), 0.0)
        curve = fit[0] + fit[1] * inside + fit[2] * inside**2 + slope * np.maximum(knots - high, 0)
        curves.append(curve)
        scale = 1 / math.sqrt(weights[seen].sum())
        errors[seen, i] = scale * (level[seen] - np.interp(x, knots, curve))
    covariance = errors.T * weights @ errors
    covariance += _INDEPENDENCE * (np.diag(np.diag(covariance)) - covariance)
    covariance += extra_covariance + _LEAST_FORCE_SD**2 * np.eye(len(curves))
    # A prior worth two tools, with a whole life's scatter, keeps a few alike from seeming certain.
    first = (len(tools) * np.square(forces.first_sds) + 2 * np.diag(covariance)) / (len(tools) + 2)
    return replace(
        forces,
        first_sds=_vector(np.sqrt(first)),
        wears=_vector(knots),
        curves=tuple(map(_vector, curves)),
        covariance=tuple(map(_vector, covariance)),
    )


def _vibration(
    tools: Sequence[TrainingTool], wears: Array, weights: Array
) -> VibrationModel | None:
    count = sum(any(row.has(AMPLITUDE) for row in tool.rows) for tool in tools)
    if count < MIN_TOOLS:
        return None
    rows = [row for tool in tools for row in tool.rows]
    seen = np.array([row.has(AMPLITUDE) for row in rows])
    ratios = np.array([row.log_rise[AMPLITUDE] for row in rows])[seen]
    passed = np.array([EdgeHistory(row).passed_minimum() for row in rows], dtype=float)[seen]
    x, weights = wears[seen], weights[seen] / weights[seen].sum()
    line = fit_robust(x[:, None], ratios, weights, 10 / count)
    sd = math.sqrt(weights @ (ratios - line[0] - line[1] * x) ** 2)

    # Logistic regression by Newton's method; each tool counts as three independent rows.
    design, odds = np.column_stack([np.ones(len(x)), x - weights @ x]), np.zeros(2)
    prior = np.diag([1 / 3.0**2, 1 / 4.0**2]) / (3 * count)
    for _ in range(12):
        chance = expit(design @ odds)
        hessian = design.T * (weights * chance * (1 - chance)) @ design + prior
        odds += np.linalg.solve(hessian, design.T @ (weights * (passed - chance)) - prior @ odds)
    slope = max(odds[1], 0.0)
    minimum = [odds[0] - slope * float(weights @ x), slope]
    return VibrationModel(_vector(line), max(sd, 0.1), _vector(minimum))
