"""A simulated holder that is tapped."""

import numpy as np


def tapped(modes, rate_hz=25600, at_s=(0.5, 1.1, 1.6), seconds=2.0, noise=0.002, seed=0):
    """`modes` holds (frequency in Hz, damping ratio, amplitude)."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    signal = np.random.default_rng(seed).normal(0, noise, len(time_s))
    for start_s in at_s:
        since_s = np.maximum(time_s - start_s, 0)
        for frequency_hz, damping, amplitude in modes:
            turn = 2 * np.pi * frequency_hz * since_s
            signal += amplitude * np.exp(-damping * turn) * np.sin(turn)
    return signal
