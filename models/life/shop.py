"""What one shop's finished edges say about a profile's expected life.

The model is extended Taylor, as a correction to the base:

    ln life = ln base(V, f, d) + c + p ln(V/V0) + q ln(f/f0) + r ln(d/d0) + scatter

It runs beside acquisition, so the posterior is not sampled. A bank of Gaussian beliefs, one for
each candidate scatter, prior width and time of a sudden change, takes the edges in turn by moment
matching.
"""

import math
from collections.abc import Sequence
from statistics import fmean, median
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.conditions import Conditions, ExpectedLife, LifePrior
from models.errors import ModelError

_Array = NDArray[np.float64]

_VERSION = 1
_KEPT_EDGES = 60
_SCATTERS = np.geomspace(0.08, 0.9, 9)  # candidate standard deviations of ln life between edges
_SCATTER_PRIOR_LOG_SD = 0.5
_EXPONENT_SDS = (0.5, 0.25, 0.25)
_UNLIKE_CHANCE = 0.15  # that this shop is not like the one the base was fitted in
_UNLIKE_SDS = (0.9, 1.2, 0.6, 0.6)
_OUTLIER_CHANCE = 0.04  # a crash, a hard spot, an edge change that nobody reported
_OUTLIER_SD = 2.0
_DRIFT_SD = 0.04  # of ln life, an edge: batches of inserts and stock change
# A sudden change, by how many worn-out edges ago it came. One or two odd edges are not a change.
_CHANGE_CHANCES = {0: 0.8, 3: 0.01, 4: 0.01, 5: 0.01, 7: 0.02, 10: 0.03, 15: 0.05, 25: 0.07}
_CHANGE_SD = 0.9
_MOST_AN_EDGE = 0.5  # in ln life: a first edge cannot be told from an outlier
_MOST_BEYOND_LONGEST = math.log(1.5)


class _Edge(NamedTuple):
    """A finished edge, as the one steady cut that would have worn it as much."""

    speed_m_min: float
    feed_mm_rev: float
    depth_mm: float
    minutes: float
    censored: bool


class _Posterior(NamedTuple):
    centre: list[float]
    mean: list[float]
    covariance: list[list[float]]  # the constant's variance includes the scatter between edges
    base_log_sd: float


class ShopLife:
    """One profile's life model, updated by each finished edge. With no edges it is `base`."""

    def __init__(self, base: LifePrior, state: dict[str, Any] | None = None) -> None:
        self._base = base
        self.edges, self._kept = (0, []) if state is None else _restore(state)
        self._posterior = _infer(base, self._kept) if self._kept else None

    def add_edge(self, exposure: Sequence[tuple[Conditions, float]], censored: bool) -> None:
        """Learn from an edge's (conditions, minutes). Censored: it came out before it wore out.

        An edge that never cut under known conditions teaches nothing, and is not counted.
        """
        edge = _steady_equivalent(self._base, exposure, censored)
        if edge is not None:
            self.edges += 1
            self._kept = _trimmed([*self._kept, edge])
            self._posterior = _infer(self._base, self._kept)

    def expected_life(self, conditions: Conditions) -> ExpectedLife:
        base = self._base(conditions)
        values = _values(conditions)
        if self._posterior is None or not _all_positive(values):
            return base
        centre, mean, covariance, base_log_sd = self._posterior
        x = [1.0, *(math.log(value) - mid for value, mid in zip(values, centre, strict=True))]
        variance = _dot(x, [_dot(row, x) for row in covariance])
        # Where the base is less sure than where the edges ran, that uncertainty stays.
        variance += max(0.0, base.log_sd**2 - base_log_sd**2)
        return ExpectedLife(base.median_min * math.exp(_dot(mean, x)), math.sqrt(variance))

    def dump(self) -> dict[str, Any]:
        """Edges, not parameters, so that they still count after the base is refitted."""
        return {"version": _VERSION, "edges": self.edges, "kept": [list(e) for e in self._kept]}


def _dot(left: Sequence[float], right: Sequence[float]) -> float:
    return left[0] * right[0] + left[1] * right[1] + left[2] * right[2] + left[3] * right[3]


def _values(conditions: Conditions) -> tuple[float, float, float]:
    return conditions.speed_m_min, conditions.feed_mm_rev, conditions.depth_mm


def _all_positive(values: Sequence[float]) -> bool:
    return all(0 < value < math.inf for value in values)


def _restore(state: dict[str, Any]) -> tuple[int, list[_Edge]]:
    damaged = ModelError("the stored shop life model is damaged; remove it to start afresh")
    try:
        version = int(state["version"])
        if version <= _VERSION:
            kept = [
                _Edge(float(speed), float(feed), float(depth), float(minutes), bool(censored))
                for speed, feed, depth, minutes, censored in state["kept"]
            ]
            count = int(state["edges"])
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise damaged from error
    if version > _VERSION:
        raise ModelError(
            f"the stored shop life model has version {version}, and this lathewatch reads up to "
            f"{_VERSION}; upgrade lathewatch"
        )
    if len(kept) > min(count, _KEPT_EDGES) or not all(_all_positive(e[:4]) for e in kept):
        raise damaged
    return count, kept


def _trimmed(edges: list[_Edge]) -> list[_Edge]:
    """Forget the oldest edge, but never let early changes push out the few that wore out."""
    if len(edges) > _KEPT_EDGES:
        censored = [index for index, edge in enumerate(edges) if edge.censored]
        del edges[censored[0] if len(censored) > _KEPT_EDGES // 2 else 0]
    return edges


def _steady_equivalent(
    base: LifePrior, exposure: Sequence[tuple[Conditions, float]], censored: bool
) -> _Edge | None:
    """Each segment uses up minutes / life of the edge; the conditions are averaged by that."""
    usable = [(c, minutes) for c, minutes in exposure if _all_positive((*_values(c), minutes))]
    if not usable:
        return None
    shares = [minutes / base(conditions).median_min for conditions, minutes in usable]
    if not _all_positive([sum(shares)]):
        return None
    logs = np.average(np.log([_values(c) for c, _ in usable]), axis=0, weights=shares)
    speed, feed, depth = (math.exp(value) for value in logs)
    minutes = sum(shares) * base(Conditions(speed, feed, depth)).median_min
    return _Edge(speed, feed, depth, minutes, bool(censored))


def _infer(base: LifePrior, edges: list[_Edge]) -> _Posterior:
    expected = [base(Conditions(*edge[:3])) for edge in edges]
    log_ratios = [math.log(e.minutes / b.median_min) for e, b in zip(edges, expected, strict=True)]
    logs = np.log([edge[:3] for edge in edges])
    centre = [fmean(column) for column in logs.T]
    rows = np.column_stack([np.ones(len(edges)), logs - centre])
    base_log_sd = median(life.log_sd for life in expected)

    bank = _Bank(base_log_sd)
    worn_to_come = sum(not edge.censored for edge in edges)
    for edge, row, log_ratio in zip(edges, rows, log_ratios, strict=True):
        if not edge.censored:
            bank.drift(worn_to_come)
            worn_to_come -= 1
        bank.update(row, log_ratio, edge.censored)
    mean, covariance = bank.collapse()
    # Edges that never wear out set a floor and no ceiling: the rest would be the prior's tail.
    mean[0] = min(mean[0], max(0.0, max(log_ratios) + _MOST_BEYOND_LONGEST))
    trusted = min(1.0, _MOST_AN_EDGE * len(edges) / max(abs(mean[0]), 1e-9))
    covariance[0, 0] += ((1 - trusted) * mean[0]) ** 2  # what is held back stays as uncertainty
    mean *= trusted
    return _Posterior(centre, mean.tolist(), covariance.tolist(), base_log_sd)


class _Bank:
    """Weighted Gaussian beliefs about (c, p, q, r)."""

    def __init__(self, base_log_sd: float) -> None:
        # The base's spread is part scatter between edges and part uncertainty about their median.
        spread = max(base_log_sd, 0.1)
        likely_scatter = min(spread / math.sqrt(2), 0.3)
        alike = np.array([math.sqrt(spread**2 - likely_scatter**2), *_EXPONENT_SDS])
        unlike = np.maximum(alike, _UNLIKE_SDS)
        widths = [(alike, 1 - _UNLIKE_CHANCE), (unlike, _UNLIKE_CHANCE)]
        sds, chances, scatters, self._change_ages = (
            np.array(column)
            for column in zip(
                *(
                    (sd, width_chance * change_chance, scatter, age)
                    for sd, width_chance in widths
                    for age, change_chance in _CHANGE_CHANCES.items()
                    for scatter in _SCATTERS
                ),
                strict=True,
            )
        )
        unlikeliness = np.log(scatters / likely_scatter) / _SCATTER_PRIOR_LOG_SD
        self._log_weights = np.log(chances) - 0.5 * unlikeliness**2
        self._scatter_variances = scatters**2
        self._means = np.zeros_like(sds)
        self._covariances = np.eye(4) * sds[:, None] ** 2

    def drift(self, worn_edges_ago: int) -> None:
        changed = self._change_ages == worn_edges_ago
        self._covariances[:, 0, 0] += _DRIFT_SD**2 + _CHANGE_SD**2 * changed

    def update(self, row: _Array, log_ratio: float, censored: bool) -> None:
        direction = self._covariances @ row
        # Axis 0 is the kind of edge: ordinary, or an outlier.
        variances = direction @ row + self._scatter_variances + np.array([[0.0], [_OUTLIER_SD**2]])
        sds = np.sqrt(variances)
        z = np.clip((log_ratio - self._means @ row) / sds, -30, 30)
        density = np.exp(-0.5 * z**2) / math.sqrt(2 * math.pi)
        if censored:
            tails = [0.5 * math.erfc(value) for value in (z / math.sqrt(2)).ravel().tolist()]
            likelihood = np.reshape(tails, z.shape)
            hazard = density / likelihood
            slopes, curvatures = hazard / sds, hazard * (hazard - z) / variances
        else:
            likelihood, slopes, curvatures = density / sds, z / sds, 1 / variances
        shares = likelihood * np.array([[1 - _OUTLIER_CHANCE], [_OUTLIER_CHANCE]])
        evidence = shares.sum(0)
        shares /= evidence
        slope = (shares * slopes).sum(0)
        curvature = (shares * (curvatures - (slopes - slope) ** 2)).sum(0)
        self._log_weights += np.log(evidence)
        self._means += direction * slope[:, None]
        self._covariances -= curvature[:, None, None] * direction[:, :, None] * direction[:, None]

    def collapse(self) -> tuple[_Array, _Array]:
        weights = np.exp(self._log_weights - self._log_weights.max())
        weights /= weights.sum()
        mean = weights @ self._means
        offsets = self._means - mean
        covariances = self._covariances + offsets[:, :, None] * offsets[:, None]
        covariances[:, 0, 0] += self._scatter_variances
        # A mixture's variance overstates its central interval; its mean deviation does not.
        variances = covariances[:, 0, 0]
        shrink = (weights @ np.sqrt(variances)) ** 2 / (weights @ variances)
        return mean, shrink * np.tensordot(weights, covariances, 1)
