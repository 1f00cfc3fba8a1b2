"""Made-up force and vibration signals in newtons, through the signal chain alone."""

import numpy as np

from dsp.calibration import Calibration
from dsp.chain import ForceInput, SignalChain
from dsp.features import Fault, SuddenEvent
from dsp.options import SignalOptions
from dsp.vibration import VibrationInput

RATE_HZ, VIBRATION_HZ = 2000, 16000
LEVEL_N = np.array([400.0, 1000.0, 300.0])
IN_NEWTONS = Calibration(((1, 0, 0), (0, 1, 0), (0, 0, 1)), ())


def times_s(length_s, rate_hz=RATE_HZ):
    return np.arange(round(length_s * rate_hz)) / rate_hz


def shaped(length_s, corners, seed=0):
    """Forces that follow {time: share of the usual level} in straight lines, with noise."""
    at_s = times_s(length_s)
    shares = np.array([np.broadcast_to(share, 3) for share in corners.values()])
    share = np.column_stack([np.interp(at_s, list(corners), axis) for axis in shares.T])
    noise = np.random.default_rng(seed).normal(size=(2, len(at_s), 3))
    return LEVEL_N * share * (1 + 0.03 * noise[0]) + 1.5 * noise[1]


def one_cut(*changes, length_s=10):
    """In the cut from 1 s to a second before the end; `changes` are (time, share) corners."""
    last = changes[-1][1] if changes else 1
    return shaped(length_s, {1: 0, 1.2: 1, **dict(changes), length_s - 1.1: last, length_s - 1: 0})


def hiss(length_s):
    return np.random.default_rng(1).normal(size=(round(length_s * VIBRATION_HZ), 1))


def make_chain(vibration=False, rate_hz=RATE_HZ, options=None, **force):
    source = VibrationInput(VIBRATION_HZ, ["feed accelerometer"], 1.0, (-500, 500))
    force = ForceInput(rate_hz, 1.0, (-5000, 5000), IN_NEWTONS, **force)
    return SignalChain(force, source if vibration else None, SignalOptions(**(options or {})))


def run(forces_n, vibration=None, chain=None):
    chain = chain or make_chain(vibration is not None)
    if vibration is not None:
        chain.push_vibration(vibration)
    return chain.push_force(np.clip(forces_n, -5000, 5000))


def only(kind, features):
    return [feature for feature in features if isinstance(feature, kind)]


def sudden_codes(features):
    return list(dict.fromkeys(event.code for event in only(SuddenEvent, features)))


def fault_changes(features):
    return [(fault.code, fault.reason is not None) for fault in only(Fault, features)]
