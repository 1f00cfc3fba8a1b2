"""Extended Taylor with a prior, V^p f^q d^r T = C (Karandikar, Abbas and Schmitz, 2013).

The unknowns are ln life at reference conditions, the exponents, and the scatter of ln life.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from models.errors import ModelError
from models.life.factors import TYPICAL_EXPONENTS, Factor, Gaussian, Point
from models.life.interface import Fit, Interval, LifeModel, Number, Positive, Scope, Stored
from models.life.regression import power_law
from models.life.sampler import convergence, sample
from models.life.table import Array, LifeTable

_CHAINS = 32
_KEPT_DRAWS = 1000
_MOST_R_HAT = 1.05
_LEAST_EFFECTIVE = 400
_VAGUE_LIFE = (20.0, 3.0)  # from seconds to days


class Prior(Stored):
    """Pairs are (mean, deviation) for an exponent, and (median, deviation of ln) otherwise."""

    exponents: dict[Factor, tuple[Number, Positive]] = Field(default_factory=dict)  # of life
    life_min: tuple[Positive, Positive] | None = None  # at `reference`
    reference: dict[Factor, Positive] = Field(default_factory=dict)  # else the table's centre
    scatter: tuple[Positive, Positive] = (0.25, 0.6)


class SeenTool(Stored):
    tool: str
    point: dict[Factor, Positive]
    life_min: Positive
    censored: bool


class Bayes(LifeModel):
    model: Literal["bayes"]
    prior: Prior
    seed: int = Field(ge=0)
    seen: list[SeenTool]
    draws: list[list[Number]] = Field(min_length=10)  # ln life, the exponents, the scatter

    @model_validator(mode="after")
    def _check(self) -> Self:
        factors = set(self.scope.factors)
        if any(len(draw) != len(factors) + 2 or draw[-1] <= 0 for draw in self.draws):
            raise ValueError("the draws do not suit the factors")
        if any(factors - set(p) for p in (self.prior.reference, *(s.point for s in self.seen))):
            raise ValueError("the reference and each tool need every factor")
        return self

    @cached_property
    def _draws(self) -> Array:
        return np.array(self.draws)

    def _centres(self, point: Point) -> Array:
        logs = (math.log(point[f] / self.prior.reference[f]) for f in self.scope.factors)
        return np.asarray(self._draws[:, :-1] @ [1.0, *logs])

    def log_life(self, point: Point) -> Gaussian:
        centres = self._centres(point)
        variance = centres.var() + self._draws[:, -1] @ self._draws[:, -1] / len(centres)
        return Gaussian(float(centres.mean()), math.sqrt(variance))

    def life(self, point: Point) -> Interval:
        from scipy.optimize import brentq
        from scipy.special import ndtr

        centres, (mean, sd) = self._centres(point), self.log_life(point)

        def excess(log_life: float, chance: float) -> float:
            return float(ndtr((log_life - centres) / self._draws[:, -1]).mean()) - chance

        ends = (brentq(excess, mean - 6 * sd, mean + 6 * sd, (p,)) for p in (0.5, 0.05, 0.95))
        return Interval(*map(math.exp, ends))

    def parameters(self) -> dict[str, Gaussian]:
        constants = self._centres(dict.fromkeys(self.scope.factors, 1.0))
        columns = [constants, *self._draws.T[1:]]
        names = ["constant", *self.scope.factors, "scatter"]
        return {
            name: Gaussian(float(column.mean()), float(column.std()))
            for name, column in zip(names, columns, strict=True)
        }

    def equation(self) -> str:
        found = self.parameters()
        exponents = [(factor, found[factor].mean) for factor in self.scope.factors]
        return f"T = {power_law(found['constant'].mean, exponents)}"


def fit_bayes(table: LifeTable, prior: Prior | None = None, seed: int = 0) -> Fit:
    """A factor that the table holds at one level keeps its prior exponent."""
    prior = _completed(prior or Prior(), table)
    factors = list(table.values)
    draws, statistics = _sample_posterior(table, prior, seed)
    kept = draws[np.linspace(0, len(draws) - 1, _KEPT_DRAWS).astype(int)]
    kept += draws.mean(0) - kept.mean(0)  # so that thinning does not move the estimates
    kept[:, -1] = np.exp(kept[:, -1])
    seen = [
        SeenTool(tool=tool, point=table.point(row), life_min=life, censored=bool(censored))
        for row, (tool, life, censored) in enumerate(
            zip(table.tools, table.life_min, table.censored, strict=True)
        )
    ]
    model = Bayes(
        model="bayes",
        scope=Scope.of(table, factors),
        prior=prior,
        seed=seed,
        seen=seen,
        draws=[[float(f"{value:.6g}") for value in draw] for draw in kept.tolist()],
    )
    found = model.parameters()
    warnings = [
        f"the {factor} exponent comes mostly from the prior; test a wider range of {factor}"
        for factor in factors
        if found[factor].sd > 0.8 * prior.exponents[factor][1]
    ]
    return Fit(model, statistics, warnings=warnings)


def update_bayes(model: Bayes, tool: SeenTool) -> tuple[Fit, LifeTable]:
    """Add one tool. The first prior meets every tool again, so errors do not pile up."""
    for factor in set(model.scope.factors) - set(tool.point):
        raise ModelError(f"the model depends on {factor}, so give this tool's {factor}")
    seen = [*model.seen, tool]
    table = LifeTable.of(
        {factor: [row.point[factor] for row in seen] for factor in model.scope.factors},
        [row.life_min for row in seen],
        [row.censored for row in seen],
        [row.tool for row in seen],
        model.scope.limit_mm,
    )
    return fit_bayes(table, model.prior, model.seed), table


def _completed(prior: Prior, table: LifeTable) -> Prior:
    for factor in set(prior.exponents) - set(table.values):
        raise ModelError(f"the prior has an exponent for {factor}, and the table has no {factor}")
    if table.censored.all() and prior.life_min is None:
        raise ModelError(
            "no tool wore out, so the table sets only a floor on life; wear one out, or give a "
            "prior for the life"
        )
    return Prior(
        exponents={f: prior.exponents.get(f, TYPICAL_EXPONENTS[f]) for f in table.values},
        life_min=prior.life_min or _VAGUE_LIFE,
        reference={
            factor: prior.reference.get(factor, math.exp(np.log(column).mean()))
            for factor, column in table.values.items()
        },
        scatter=prior.scatter,
    )


def _sample_posterior(table: LifeTable, prior: Prior, seed: int) -> tuple[Array, dict[str, float]]:
    log_density, centre, axes = _posterior(table, prior)
    rng = np.random.default_rng(seed)
    # The components are the posterior's own axes: with few tools the exponents are so correlated
    # that steps along them would hardly move.
    starts = 2 * rng.standard_normal((_CHAINS, len(centre)))
    for warm_up, sweeps in ((150, 600), (600, 3000)):
        whitened, acceptance = sample(
            lambda z: log_density(centre + z @ axes), starts, warm_up, sweeps, rng
        )
        draws = centre + whitened @ axes
        r_hats, effective = convergence(draws)
        if r_hats.max() < _MOST_R_HAT and effective.min() > _LEAST_EFFECTIVE:
            statistics = {
                "chains": _CHAINS,
                "draws": _CHAINS * sweeps,
                "acceptance": acceptance,
                "r_hat": float(r_hats.max()),
                "effective_draws": round(float(effective.min())),
            }
            return draws.reshape(-1, len(centre)), statistics
        starts = whitened[-1]
    raise ModelError(
        f"the sampler does not converge (R-hat {r_hats.max():.2f}); check that the prior does not "
        "contradict the table"
    )


def _posterior(table: LifeTable, prior: Prior) -> tuple[Callable[[Array], Array], Array, Array]:
    """The log density of (ln life, exponents, ln scatter), and its rough centre and axes."""
    from scipy.special import log_ndtr

    life, life_sd = prior.life_min or _VAGUE_LIFE
    means, sds = np.transpose(
        [
            (math.log(life), life_sd),
            *(prior.exponents[factor] for factor in table.values),
            (math.log(prior.scatter[0]), prior.scatter[1]),
        ]
    )
    logs = [np.log(column / prior.reference[factor]) for factor, column in table.values.items()]
    matrix, log_lives = np.column_stack([np.ones(len(table)), *logs]), np.log(table.life_min)
    worn, failures = ~table.censored, int((~table.censored).sum())
    # The worn-out tools' sum of squares needs only this triangle, however many they are.
    triangle = np.linalg.qr(np.column_stack([matrix, log_lives])[worn])[1]
    early, repeats = np.unique(
        np.column_stack([matrix, log_lives])[~worn], axis=0, return_counts=True
    )

    def log_density(values: Array) -> Array:
        slopes, log_scatter = values[:, :-1], np.maximum(values[:, -1], -30)
        inverse_scatter = np.exp(-log_scatter)[:, None]
        misses = (slopes @ triangle[:, :-1].T - triangle[:, -1]) * inverse_scatter
        squares = (((values - means) / sds) ** 2).sum(1) + (misses**2).sum(1)
        density = -0.5 * squares - failures * log_scatter
        if len(early):
            margins = (slopes @ early[:, :-1].T - early[:, -1]) * inverse_scatter
            density += log_ndtr(margins) @ repeats
        return np.asarray(density)

    # Newton steps for the slopes, by reweighting, in turn with a search for the scatter.
    scatter, filled, weights = prior.scatter[0], log_lives.copy(), np.ones(len(table))
    for _ in range(60):
        precision = (matrix.T * weights) @ matrix / scatter**2 + np.diag(sds[:-1] ** -2)
        pull = matrix.T @ (weights * filled) / scatter**2 + means[:-1] / sds[:-1] ** 2
        fitted = matrix @ (slopes := np.linalg.solve(precision, pull))
        z = np.clip((log_lives - fitted) / scatter, -6, 30)
        hazards = np.exp(-0.5 * z**2 - log_ndtr(-z)) / math.sqrt(2 * math.pi)
        weights = np.where(worn, 1.0, hazards * (hazards - z))
        filled = np.where(worn, log_lives, fitted + scatter * hazards / np.maximum(weights, 1e-12))
        trials = np.log(scatter) + np.linspace(-0.5, 0.5, 21)
        densities = log_density(np.column_stack([np.tile(slopes, (len(trials), 1)), trials]))
        scatter = math.exp(trials[np.argmax(densities + min(failures, len(slopes)) * trials)])
    axes = np.zeros((len(means), len(means)))
    axes[:-1, :-1] = np.linalg.inv(np.linalg.cholesky(precision))
    axes[-1, -1] = (2 * max(failures - len(slopes), 0) + sds[-1] ** -2) ** -0.5
    return log_density, np.append(slopes, math.log(scatter)), axes
