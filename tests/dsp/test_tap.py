import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp.errors import SignalError
from dsp.tap import analyse_taps
from tests.support.taps import tapped

RATE_HZ = 25600


@settings(max_examples=25)
@given(st.floats(400, 3500), st.floats(0.005, 0.04))
def test_the_first_mode_is_found_under_a_stronger_high_one(frequency_hz, damping):
    signal = 0.4 + tapped([(frequency_hz, damping, 0.5), (6200, 0.01, 1.5)])
    result = analyse_taps(signal, RATE_HZ)
    assert result.taps == 3
    assert result.first.frequency_hz == pytest.approx(frequency_hz, rel=0.01)
    assert result.first.damping_ratio == pytest.approx(damping, rel=0.25)
    assert len(result.rings) == 2


def test_a_steady_tone_and_the_other_directions_mode_are_passed_over():
    pump = 0.03 * np.sin(2 * np.pi * 600 * np.arange(2 * RATE_HZ) / RATE_HZ)
    feed = pump + tapped([(850, 0.01, 0.2), (1648, 0.007, 1.0)])
    cutting = tapped([(850, 0.01, 0.6), (1648, 0.007, 0.2)], seed=1)
    result = analyse_taps(feed, RATE_HZ, cutting)
    assert result.first.frequency_hz == pytest.approx(1648, abs=2)
    assert [round(ring.frequency_hz, -1) for ring in result.rings] == [850, 1650]


def test_taps_that_disagree_show_in_the_spread():
    signal = tapped([(1300, 0.01, 1)], at_s=[0.5]) + tapped([(1360, 0.01, 1)], at_s=[1.2])
    assert analyse_taps(signal, RATE_HZ).spread_hz == pytest.approx(60, abs=3)


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        (tapped([]), "no tap was heard"),
        (np.zeros(RATE_HZ), "no tap was heard"),
        (np.clip(tapped([(1350, 0.01, 9)]), -5, 5), "tap more lightly"),
        (tapped([]) + (np.arange(2 * RATE_HZ) == RATE_HZ), "did not ring"),
        (tapped([(60, 0.05, 1)]), "did not ring"),
    ],
)
def test_what_is_no_ring_is_refused(signal, message):
    with pytest.raises(SignalError, match=message):
        analyse_taps(signal, RATE_HZ, rails=(-5, 5))
