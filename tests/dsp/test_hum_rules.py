"""The hum canceller alone, on sums of sines whose size is known."""

import math

import numpy as np
import pytest

from dsp.hum import HumCanceller, may_be_hum

RATE_HZ = 2000


def sines(amplitudes, seconds=2.0, rate_hz=RATE_HZ, shares=(0.0, 1.0, 0.0)):
    """{hertz: amplitude}, on three channels in these shares."""
    at_s = np.arange(round(seconds * rate_hz)) / rate_hz
    wave = sum(size * np.sin(2 * np.pi * hz * at_s + hz) for hz, size in amplitudes.items())
    return np.outer(wave, shares)


def cleaned(canceller, counts, block=10_000):
    parts = []
    while len(counts):
        size = min(block, canceller.samples_to_fit)
        parts.append(canceller.clean(counts[:size]))
        counts = counts[size:]
    return np.concatenate(parts)


def after(counts, least=1.0, in_air=False, rate_hz=RATE_HZ):
    canceller = HumCanceller(rate_hz, least, None)
    canceller.in_air = in_air
    cleaned(canceller, counts)
    return canceller


@pytest.mark.parametrize(("hz", "mains_hz"), [(49.55, 50), (50.2, 50), (59.9, 60), (60.55, 60)])
def test_hum_is_measured_on_the_worst_channel_and_taken_off_all_three(hz, mains_hz):
    hum = sines({hz: 12, 3 * hz: 4, 7 * hz: 3}, shares=(0.5, -0.3, 1.0))
    level = np.array([400.0, 1000.0, -300.0])
    canceller = HumCanceller(RATE_HZ, 1.0, None)
    left = cleaned(canceller, level + hum) - level
    assert canceller.mains_hz == mains_hz
    assert canceller.amplitude == pytest.approx(math.hypot(12, 4, 3), rel=0.005)
    assert np.abs(left[-RATE_HZ // 2 :]).max() < 0.1


@pytest.mark.parametrize("least", [0.1, 1.0, 30.0])
@pytest.mark.parametrize(("share", "found"), [(0.9, None), (1.1, 50)])
def test_hum_under_the_least_amplitude_is_left_alone(least, share, found):
    for other in (0.0, 5 * least):  # a tone elsewhere changes nothing
        canceller = after(sines({50: share * least, 333: other}), least)
        assert canceller.mains_hz == found
        assert canceller.amplitude == pytest.approx(share * least if found else 0, rel=0.01)


@pytest.mark.parametrize("sd", [0.01, 10.0, 10_000.0])
def test_noise_of_any_size_is_no_hum_and_hum_as_large_is_found_in_it(sd):
    for seed in range(3):
        noise = np.random.default_rng(seed).normal(0, sd, (RATE_HZ, 3))
        assert after(noise, sd / 100, in_air=True).mains_hz is None
        assert after(noise + sines({60: 2 * sd}, 1.0), sd / 100).mains_hz == 60


@pytest.mark.parametrize("hz", [47.0, 53.0, 57.0, 63.0])
def test_a_tone_beside_the_mains_frequency_passes_untouched(hz):
    tone = sines({hz: 20})
    assert np.array_equal(cleaned(HumCanceller(RATE_HZ, 1.0, None), tone), tone)


@pytest.mark.parametrize(("hz", "mains_hz"), [(100, 50), (150, 50), (120, 60), (180, 60)])
def test_a_harmonic_alone_is_hum_in_the_air_and_may_be_chatter_in_a_cut(hz, mains_hz):
    assert after(sines({hz: 20}), in_air=True).mains_hz == mains_hz
    assert after(sines({hz: 20})).mains_hz is None


def test_in_a_cut_a_line_with_a_strong_neighbour_above_it_is_one_of_the_spindles_orders():
    assert after(sines({50: 20, 75: 14})).mains_hz is None
    assert after(sines({50: 20, 75: 6})).mains_hz == 50
    assert after(sines({50: 20, 75: 14}), in_air=True).mains_hz == 50


@pytest.mark.parametrize("quiet_s", [1.1, 2.5, 3.3, 4.0])
def test_hum_that_begins_later_is_found_within_seconds_and_dropped_once_it_ends(quiet_s):
    canceller = after(sines({50: 0}, quiet_s))
    cleaned(canceller, sines({50: 20}, 3.6))
    assert canceller.mains_hz == 50
    cleaned(canceller, sines({50: 0}, 1.3))
    assert (canceller.mains_hz, canceller.amplitude) == (None, 0)


def test_a_step_passes_at_once_whatever_the_size_of_the_blocks():
    step = np.zeros((2 * RATE_HZ, 3))
    step[3700:] = 500
    whole, pieces = (
        cleaned(HumCanceller(RATE_HZ, 1.0, None), step + sines({50: 20}), block)
        for block in (10_000, 37)
    )
    assert np.abs(whole - step)[3000:].max() < 0.1
    assert np.allclose(pieces, whole)


def test_hum_stays_in_phase_over_lost_samples_and_is_sought_afresh_after_a_restart():
    hum = sines({50: 20}, 3.0)
    canceller = after(hum[:3100])
    canceller.skip(13, restarted=False)
    assert np.abs(cleaned(canceller, hum[3113:])).max() < 1
    canceller.skip(0, restarted=True)
    assert canceller.mains_hz is None
    cleaned(canceller, sines({60: 20}, 0.6))
    assert canceller.mains_hz == 60


def test_a_sample_at_its_rail_stays_there_and_a_fourth_channel_is_not_touched():
    counts = np.column_stack([sines({50: 20}), np.full(2 * RATE_HZ, 7.0)])
    counts[-30:-20, 1], counts[-10:, 1] = -100, 100
    left = cleaned(HumCanceller(RATE_HZ, 1.0, (-100, 100)), counts)
    assert (left[-30:-20, 1] == -100).all() and (left[-10:, 1] == 100).all()
    assert np.abs(left[-20:-10, 1]).max() < 0.1 and (left[:, 3] == 7).all()


@pytest.mark.parametrize(("rate_hz", "found"), [(140, None), (150, 50), (400, 50)])
def test_hum_is_sought_from_150_samples_a_second(rate_hz, found):
    canceller = after(sines({50: 20}, rate_hz=rate_hz), rate_hz=rate_hz)
    assert canceller.mains_hz == found
    assert canceller.amplitude == pytest.approx(20 if found else 0, rel=0.01)


@pytest.mark.parametrize("hz", [50, 60, 100, 120, 150, 180, 420])
def test_a_frequency_may_be_hum_within_the_grids_one_per_cent_of_a_harmonic(hz):
    said = [may_be_hum(share * hz) for share in (0.985, 0.99, 1.0, 1.01, 1.015)]
    assert said == [False, True, True, True, False]
