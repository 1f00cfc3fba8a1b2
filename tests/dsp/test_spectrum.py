import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from dsp.errors import SignalError
from dsp.mode import ModeTracker, check_rate
from dsp.options import ModeOptions
from dsp.spectrum import SpectrumAverager

RATE_HZ = 25600
TIMES_S = np.arange(RATE_HZ) / RATE_HZ


def sine(frequency_hz, rms):
    return rms * np.sqrt(2) * np.sin(2 * np.pi * frequency_hz * TIMES_S)


def power_of(signal):
    spans = SpectrumAverager(RATE_HZ, 1).push(signal[:, None])
    return np.mean([span.power[0] for span in spans], axis=0)


def test_the_spectrum_is_scipys_welch():
    samples = np.random.default_rng(0).normal(7, 3, (6144, 2))
    (span,) = SpectrumAverager(RATE_HZ, 2, 0.5).push(samples)
    _, density = scipy.signal.welch(0.5 * samples.T, RATE_HZ, nperseg=2048)
    np.testing.assert_allclose(span.power[:, 2:], density[:, 2:] * 12.5, rtol=1e-4)


@given(st.floats(1205, 1445), st.floats(0.1, 100))
def test_a_known_sine_reads_its_rms_anywhere_in_the_band(frequency_hz, rms):
    louder_elsewhere = sine(1850, 20 * rms) + sine(6200, 50 * rms)
    power = power_of(sine(frequency_hz, rms) + louder_elsewhere)
    mode = ModeTracker(12.5, ModeOptions()).measure(power, follow=True)
    assert mode.amplitude == pytest.approx(rms, rel=0.002)
    assert mode.frequency_hz == pytest.approx(frequency_hz, abs=0.5)


def test_the_noise_floor_is_not_counted_as_amplitude():
    noise = np.random.default_rng(0).normal(0, 8, RATE_HZ)  # 0.75 of it lies around the peak
    mode = ModeTracker(12.5, ModeOptions()).measure(power_of(sine(1350, 2) + noise), follow=True)
    assert mode.amplitude == pytest.approx(2, rel=0.04)


def test_the_mode_is_followed_and_a_slightly_stronger_line_does_not_steal_it():
    tracker = ModeTracker(12.5, ModeOptions())
    for frequency_hz in (1350, 1310, 1280, 1250):
        tracker.measure(power_of(sine(frequency_hz, 1)), follow=True)
    mode = tracker.measure(power_of(sine(1250, 1) + sine(1400, 1.2)), follow=True)
    assert mode.frequency_hz == pytest.approx(1250, abs=1)


@given(st.lists(st.integers(0, RATE_HZ), max_size=12))
def test_the_split_into_blocks_does_not_matter(cuts):
    samples = np.random.default_rng(0).integers(-999, 999, (RATE_HZ, 2), dtype=np.int16)
    averager = SpectrumAverager(RATE_HZ, 2)
    parts = [span for block in np.split(samples, sorted(cuts)) for span in averager.push(block)]
    whole = SpectrumAverager(RATE_HZ, 2).push(samples)
    assert [(s.start_s, s.power.tobytes()) for s in parts] == [
        (s.start_s, s.power.tobytes()) for s in whole
    ]


def test_the_force_converters_rate_is_refused_for_the_band():
    with pytest.raises(SignalError, match=r"1666 Hz cannot show .* 3334 Hz or more"):
        check_rate(1666, ModeOptions())
