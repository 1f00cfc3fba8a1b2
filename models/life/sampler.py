"""Single-component Metropolis-Hastings, with many chains side by side."""

from collections.abc import Callable

import numpy as np

from models.life.table import Array

_AIMED_ACCEPTANCE = 0.44  # the best for a one-dimensional step


def sample(
    log_density: Callable[[Array], Array],
    starts: Array,
    warm_up: int,
    sweeps: int,
    rng: np.random.Generator,
) -> tuple[Array, float]:
    """Draws by (sweep, chain, component), and the share of proposals accepted.

    `starts` and the argument of `log_density` have a row a chain. Steps are tuned only during
    the warm-up, which is thrown away.
    """
    chains, components = starts.shape
    state, density = starts.copy(), log_density(starts)
    steps = np.full(components, 2.0)
    draws, accepted = np.empty((sweeps, chains, components)), 0
    for sweep in range(-warm_up, sweeps):
        moves = steps[:, None] * rng.standard_normal((components, chains))
        thresholds = -rng.standard_exponential((components, chains))
        for component in range(components):
            proposal = state.copy()
            proposal[:, component] += moves[component]
            proposed = log_density(proposal)
            accept = proposed - density > thresholds[component]
            np.copyto(state, proposal, where=accept[:, None])
            np.copyto(density, proposed, where=accept)
            count = int(np.count_nonzero(accept))
            if sweep < 0:
                steps[component] *= np.exp(0.3 * (count / chains - _AIMED_ACCEPTANCE))
            else:
                accepted += count
        if sweep >= 0:
            draws[sweep] = state
    return draws, accepted / draws.size


def convergence(draws: Array) -> tuple[Array, Array]:
    """Each component's split R-hat and effective sample size."""
    length = len(draws) // 2
    halves = np.concatenate([draws[:length], draws[length : 2 * length]], axis=1)
    within = halves.var(0, ddof=1).mean(0)
    pooled = within * (length - 1) / length + halves.mean(0).var(0, ddof=1)
    spectra = np.fft.rfft(halves - halves.mean(0), 2 * length, axis=0)
    autocovariances = np.fft.irfft(np.abs(spectra) ** 2, axis=0)[:length].mean(1) / length
    correlations = 1 - (within - autocovariances) / pooled
    pairs = correlations[: length - length % 2].reshape(length // 2, 2, -1).sum(1)
    # Geyer's rule: the sum stops at the first pair that is not positive.
    memory = 2 * (pairs * np.cumprod(pairs > 0, axis=0)).sum(0) - 1
    return np.sqrt(pooled / within), length * halves.shape[1] / np.maximum(memory, 1.0)
