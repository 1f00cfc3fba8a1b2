"""Decides which signals count, fits the regressions, and weighs the members of the blend.

A signal that does not follow wear from tool to tool is dropped before anything is fitted to it.
Each member's weight then starts from an even share and falls with its error on left-out tools,
the faster the more tools there are: a few tools cannot tell the best member from a lucky one.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.wear.blend import Members, regression_terms
from models.wear.evidence import Array
from models.wear.exposure import EdgeExposure
from models.wear.parts import TERMS, WEAR_OFFSET, BlendRegression, Vector
from models.wear.profile import Profile
from models.wear.regression import fit_robust
from models.wear.signals import CHANNELS, LOADS
from models.wear.training import TrainingTool

__all__ = ["Form", "fit_regressions", "forms", "rise_ceilings", "signals_that_follow_wear", "weigh"]

# Chosen by judgement, with the five measured sets of docs/wear.md in view. Sharper weights follow
# the best member, and with few tools a lucky one.
_CHANCE_CORRELATION = 0.6  # the sd of the correlation of a random drift with one tool's wear
_RISING_Z, _FALLING_Z = 1.645, -2.58  # one chance in 20, and in 200: wear seldom lowers a signal
_MOST_TOOLS = 0.8  # the share that must have vibration, for the regressions to use it
# The term of time; whether signals count by level; whether it gives the logarithm of wear. Wear
# curves bend either way, so no one shape suits every tool.
_SHAPES = (
    ("ln time", True, True),
    ("ln time", True, False),
    ("root time", True, True),
    ("root time", True, False),
    ("root time", False, False),
)
_RIDGE = 0.2  # over the number of tools, on standardised terms
_VARIES_LOG = 0.02  # a condition with less sd than this was only jitter
# Shares of the weight before any tool is scored.
_BAYES_SHARE, _TIME_SHARE = 0.4, 0.1
_JOINT_SHARE = _LEVEL_SHARE = 0.8  # of all signals together, not singly; of levels, not rises
# A member's weight falls as this power of its error, times the cube root of the number of tools.
_SHARPNESS = 1.8
_CEILING_MARGIN, _LEAST_CEILING = 1.25, 0.1  # times the highest rise within the limit, and at least


class Form(NamedTuple):
    """What one regression is made of."""

    channels: tuple[int, ...]
    clock: str  # its term of time
    by_level: bool
    in_logs: bool

    def terms(self) -> tuple[str, ...]:
        kind, names = "level" if self.by_level else "rise", list(CHANNELS)
        return (*TERMS[:4], self.clock, *(f"{kind} of {names[c]}" for c in self.channels))


def signals_that_follow_wear(tools: Sequence[TrainingTool]) -> tuple[list[int], list[int]]:
    """The channels whose rise goes with wear by more than chance, and the others that were seen."""
    following: list[int] = []
    others: list[int] = []
    for channel in range(len(CHANNELS)):
        correlations = []
        for tool in tools:
            seen = np.array([row.has(channel) for row in tool.rows])
            log_rises = np.array([row.log_rise[channel] for row in tool.rows])[seen]
            if seen.any():
                varied = min(np.ptp(log_rises), np.ptp(tool.wears[seen])) > 1e-9
                correlations.append(
                    np.corrcoef(log_rises, tool.wears[seen])[0, 1] if varied else 0.0
                )
        if not correlations:
            continue
        z = sum(correlations) / math.sqrt(len(correlations)) / _CHANCE_CORRELATION
        enough = len(correlations) / len(tools) >= (1 / 3 if channel in LOADS else _MOST_TOOLS)
        follows = z >= _RISING_Z or z <= _FALLING_Z
        (following if follows and enough else others).append(channel)
    return following, others


def forms(channels: Sequence[int], levels: bool) -> list[Form]:
    """Time alone, each signal alone and all together; in each of the shapes."""
    groups = [(), *((channel,) for channel in channels)]
    groups += [tuple(channels)] * (len(channels) > 1)
    every = [
        Form(group, clock, by_level and levels, in_logs)
        for group in groups
        for clock, by_level, in_logs in _SHAPES
    ]
    return list(dict.fromkeys(every))


def fit_regressions(
    profile: Profile,
    tools: Sequence[TrainingTool],
    exposures: Sequence[EdgeExposure],
    weights: Array,
    wanted: Sequence[Form],
) -> tuple[BlendRegression, ...]:
    """`exposures` and `weights` have an entry for each row of each tool."""
    rows = [row for tool in tools for row in tool.rows]
    table = np.array(
        [regression_terms(profile, *pair) for pair in zip(rows, exposures, strict=True)]
    )
    table[:, 1:4] *= table[:, 1:4].std(axis=0) > _VARIES_LOG
    wears = np.concatenate([tool.wears for tool in tools])
    # The time of an edge that started worn says nothing of a new one.
    weights = weights * np.concatenate(
        [[1e-6 if t.start_share else 1] * len(t.rows) for t in tools]
    )
    lines = []
    for form in wanted:
        terms = table[:, [TERMS.index(term) for term in form.terms()[1:]]]
        whole = np.isfinite(terms).all(axis=1)
        values = np.log(wears + WEAR_OFFSET) if form.in_logs else wears
        slopes = np.zeros(len(form.terms()))
        if whole.any():
            slopes = fit_robust(terms[whole], values[whole], weights[whole], _RIDGE / len(tools))
        lines.append(
            BlendRegression(form.terms(), tuple(float(f"{s:.8g}") for s in slopes), form.in_logs)
        )
    return tuple(lines)


def weigh(
    wanted: Sequence[Form], trials: Sequence[tuple[TrainingTool, Members, Array]]
) -> tuple[Array, list[Array]]:
    """The weights, and for each tool those that the other tools alone would give.

    Each trial is a left-out tool, its members, and how much each of its rows counts.
    """
    errors, counts = [], []
    for tool, members, rows in trials:
        # A member that lacks its signals, or may not move the estimate, scores as Bayes' rule does.
        bayes, moved = (
            members.wears[:, 1:2],
            members.presence * np.reshape(members.influence, (-1, 1)),
        )
        wears = bayes + moved * (members.wears - bayes)
        errors.append(rows @ np.abs(wears - tool.wears[:, None]) / rows.sum())
        counts.append(math.sqrt(rows.sum()))
    first_shares, tools = _first_shares(wanted), np.arange(len(trials))

    def earned(scored: Array) -> Array:
        error = np.average(errors, axis=0, weights=scored * counts) + 1e-3
        power = _SHARPNESS * np.cbrt(scored.sum())
        weights = first_shares * (error.min() / error) ** power
        shares: Array = np.maximum(weights / weights.sum(), 1e-9)
        return shares

    return earned(np.ones(len(tools))), [earned(1.0 * (tools != tool)) for tool in tools]


def _first_shares(wanted: Sequence[Form]) -> Array:
    sizes, signals = np.array([len(form.channels) for form in wanted]), 1 - _TIME_SHARE
    joint = 1.0 if sizes.max() < 2 else np.where(sizes > 1, _JOINT_SHARE, 1 - _JOINT_SHARE)
    shares = np.where(sizes == 0, _TIME_SHARE, signals * joint) / np.bincount(sizes)[sizes]
    bayes = np.array([_TIME_SHARE, _LEVEL_SHARE * signals, (1 - _LEVEL_SHARE) * signals])
    return np.concatenate([_BAYES_SHARE * bayes, (1 - _BAYES_SHARE) * shares / shares.sum()])


def rise_ceilings(tools: Sequence[TrainingTool], channels: Sequence[int]) -> Vector:
    """For each channel, a ln rise well past any that an edge showed while within the limit."""
    ceilings = []
    for channel in channels:
        log_rises = [0.0]
        for tool in tools:
            own = np.array([row.log_rise[channel] for row in tool.rows])
            peaks, wears = np.maximum.accumulate(own), np.maximum.accumulate(tool.wears)
            # An edge that came out early would have gone on rising.
            log_rises.append(float(np.interp(1.0, wears, peaks)) / min(max(wears[-1], 0.25), 1.0))
        ceilings.append(round(float(max(_CEILING_MARGIN * max(log_rises), _LEAST_CEILING)), 6))
    return tuple(ceilings)
