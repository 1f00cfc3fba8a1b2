import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.diagnosis import examine, measured_rate_hz

RATE_HZ = 1666
TIME_S = np.arange(3 * RATE_HZ) / RATE_HZ


def noise(seed=0):
    return np.random.default_rng(seed).normal(0, 2, len(TIME_S))


@given(st.integers(0, 10_000))
def test_noise_is_told_from_drift_and_never_taken_for_hum(seed):
    channel = examine(100 + 5 * TIME_S + noise(seed), RATE_HZ, (-2048, 2047))
    assert channel.noise_rms == pytest.approx(2, rel=0.05)
    assert channel.drift_per_s == pytest.approx(5, abs=0.2)
    assert (channel.hum, channel.flat, channel.clipped_share) == (None, False, 0)


@given(st.sampled_from([50, 60]), st.floats(0.995, 1.005))
def test_hum_is_measured_with_its_harmonics(mains_hz, wander):
    turn = 2 * np.pi * mains_hz * wander * TIME_S
    hum = examine(noise() + 2**0.5 * (4 * np.sin(turn) + 3 * np.sin(3 * turn)), RATE_HZ, None).hum
    assert hum == (mains_hz, pytest.approx(5, rel=0.03))


def test_another_tone_is_not_hum():
    assert examine(noise() + 9 * np.sin(2 * np.pi * 77 * TIME_S), RATE_HZ, None).hum is None


def test_flat_and_clipped_channels():
    assert examine(np.full(20, 7.0), 10, None).flat
    assert examine(np.array([0.0, 5, -5, 1]), 2, (-5, 5)).clipped_share == 0.5


@given(st.floats(80, 50_000), st.integers(0, 1000))
def test_the_rate_is_found_through_jitter_and_stalls(rate_hz, seed):
    samples = np.arange(1, 301) * rate_hz / 100
    delays_s = np.random.default_rng(seed).exponential(0.01, 300)
    delays_s[[0, 280]] = 0.3
    arrived_s = np.maximum.accumulate(samples / rate_hz + delays_s)
    assert measured_rate_hz(arrived_s, samples) == pytest.approx(rate_hz, rel=0.003)


def test_a_few_blocks_give_no_rate():
    assert measured_rate_hz(np.array([0.0, 1]), np.array([5.0, 10])) is None
