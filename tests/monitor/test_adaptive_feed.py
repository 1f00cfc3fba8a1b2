"""The loop on a simulated cut, at speeds and lags that the LinuxCNC test does not reach."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.cnc.adaptive_feed import AdaptiveFeed

STEP_S = 0.02


def cut(stock, rpm=1000, exponent=0.75, lag_s=0.0, floor=0.3, obeys=True):
    """The load over its limit, and the scale. `stock` is that load at full feed, step by step."""
    loop, noise = AdaptiveFeed(floor, lag_s), np.random.default_rng(1)
    revolution, late = round(60 / rpm / STEP_S), 3 + round(lag_s / STEP_S)
    scales, loads = [1.0] * revolution, [0.0] * late
    for number, depth in enumerate(stock):
        applied = scales[-revolution:] if obeys else [1.0]
        loads.append(depth * np.mean(applied) ** exponent)
        runout = 0.03 * np.sin(2 * np.pi * number / revolution)
        read = loads[-late] * (1 + runout + 0.01 * noise.standard_normal())
        scales.append(loop.step(number * STEP_S, read, rpm, applied[-1]))
    return np.array(loads[late:]), np.array(scales[revolution:])


def steady(load, seconds):
    return [load] * round(seconds / STEP_S)


@pytest.mark.parametrize(
    ("rpm", "exponent", "lag_s", "settles_s"),
    [(1000, 0.75, 0, 0.7), (250, 0.75, 0, 1.2), (1000, 0.55, 0, 1), (1000, 0.85, 0.5, 1.2)],
)
def test_half_as_much_stock_again_settles_without_hunting(rpm, exponent, lag_s, settles_s):
    loads, scales = cut(steady(0.97, 2) + steady(1.455, 6), rpm, exponent, lag_s)
    heavy = loads[round(2 / STEP_S) :]
    assert scales[: round(2 / STEP_S)].min() > 0.99
    assert np.abs(heavy[round(settles_s / STEP_S) :] - 1).max() < 0.05
    assert heavy.min() > 0.96


def test_the_feed_comes_back_slowly_and_does_not_overshoot():
    loads, scales = cut(steady(1.6, 3) + steady(1.1, 4) + steady(0.0, 2))
    assert np.diff(scales).max() <= 0.2 * STEP_S + 1e-9
    assert loads[round(3 / STEP_S) :].max() < 1.02
    assert loads[round(6.9 / STEP_S)] > 0.97
    assert scales[-1] == 1


def test_in_test_mode_it_shows_what_it_would_ask_and_does_not_wind_down():
    _, scales = cut(steady(1.2, 10), obeys=False)
    assert scales[-1] == pytest.approx(0.8, abs=0.03)


@given(st.lists(st.tuples(st.floats(0, 2), st.floats(-10, 1e6), st.floats(0, 1e4)), max_size=30))
def test_the_scale_stays_between_its_floor_and_one(steps):
    loop = AdaptiveFeed(0.4)
    times_s = itertools.accumulate(elapsed_s for elapsed_s, _, _ in steps)
    for at_s, (_, load, rpm) in zip(times_s, steps, strict=True):
        assert 0.4 <= loop.step(at_s, load, rpm, loop.scale) <= 1
