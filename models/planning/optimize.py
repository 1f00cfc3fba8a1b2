"""The best speed and feed within a job's limits (Oraby's 7.2.4 and 7.2.5, and least cost)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from models.errors import ModelError
from models.life.table import Array
from models.planning.job import Job, Limit

_Figures = dict[str, float]

_GRID = 33
_STARTS = 3
_SLACK = 1e-7
_BINDS_WITHIN = 1e-4


@dataclass(frozen=True)
class Plan:
    figures: _Figures
    binding: list[str]  # empty when the least cost lies inside every limit


def optimize(job: Job) -> Plan:
    """Raises ModelError, saying which limits conflict, when nothing meets them all."""
    search, limits = _Search(job), job.limits()
    best = search.best(job.objective, limits)
    if best is None:
        raise ModelError(_why_impossible(job, search))
    binding = [limit.name for limit in limits if limit.excess(best) > -_BINDS_WITHIN]
    for name, value, ends in (
        ("speed", best["speed_m_min"], job.speeds_m_min),
        ("feed", best["feed_mm_rev"], job.feeds_mm_rev),
    ):
        binding += [
            f"{which} {name}"
            for which, end in zip(("lowest", "highest"), ends, strict=True)
            if abs(math.log(value / end)) < _BINDS_WITHIN
        ]
    return Plan(best, binding)


class _Search:
    """A coarse grid finds the right basin of a curved life model, and SLSQP its exact corner."""

    def __init__(self, job: Job) -> None:
        self._figures = lru_cache(maxsize=64)(job.figures)
        self._ranges = np.array([job.speeds_m_min, job.feeds_mm_rev])
        speeds, feeds = (np.geomspace(a, b, _GRID).tolist() for a, b in self._ranges)
        self._grid = [job.figures(speed, feed) for speed in speeds for feed in feeds]

    def _at(self, logs: Array) -> _Figures:
        return self._figures(*np.clip(np.exp(logs), *self._ranges.T).tolist())

    def best(
        self, badness: Callable[[_Figures], float], limits: Sequence[Limit]
    ) -> _Figures | None:
        from scipy.optimize import NonlinearConstraint, minimize

        def excess(figures: _Figures) -> float:
            return max([_SLACK, *(limit.excess(figures) for limit in limits)])

        def room(logs: Array) -> Array:
            return np.array([1.0, *(-limit.excess(self._at(logs)) - _SLACK for limit in limits)])

        def aim(logs: Array) -> float:
            return badness(self._at(logs))

        starts = sorted(self._grid, key=lambda figures: (excess(figures), badness(figures)))
        found = starts[:1]
        for start in starts[:_STARTS]:
            result = minimize(
                aim,
                np.log([start["speed_m_min"], start["feed_mm_rev"]]),
                method="SLSQP",
                bounds=np.log(self._ranges).tolist(),
                constraints=NonlinearConstraint(room, 0.0, np.inf),
                tol=1e-11,
            )
            found.append(self._at(result.x))
        return min((f for f in found if excess(f) <= _SLACK), key=badness, default=None)


def _why_impossible(job: Job, search: _Search) -> str:
    """The smallest set of limits that conflict, and how near the last can come."""
    limits = job.limits()
    (slowest, fastest), (finest, coarsest) = job.speeds_m_min, job.feeds_mm_rev
    opening = (
        f"no speed from {slowest:g} to {fastest:g} m/min and feed from {finest:g} to {coarsest:g} "
        "mm/rev gives"
    )
    for size in range(1, len(limits) + 1):
        for chosen in combinations(limits, size):
            *others, last = chosen
            nearest = search.best(last.excess, others)
            if nearest is not None and last.excess(nearest) > 0:
                return (
                    f"{opening} {' with '.join(f'a {limit}' for limit in chosen)}: the best "
                    f"{last.name} {'that leaves ' if others else ''}is "
                    f"{nearest[last.figure]:.4g} {last.unit}, at {nearest['speed_m_min']:.4g} "
                    f"m/min and {nearest['feed_mm_rev']:.3g} mm/rev. Ease a limit, widen the "
                    "range, or take a shallower cut"
                )
    return f"{opening} {' with '.join(f'a {limit}' for limit in limits)}. Ease a limit"
