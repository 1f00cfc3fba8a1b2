"""Chatter, the wear mode, taps and the condition of a calibration, against values by hand."""

import math

import numpy as np
import pytest

from dsp.calibration_fit import fit_matrix
from dsp.chatter import ChatterDetector, ChatterGuard
from dsp.errors import SignalError
from dsp.features import Tick
from dsp.guard import TickContext
from dsp.mode import ModeTracker, check_rate
from dsp.options import ModeOptions, SignalOptions, SuddenOptions
from dsp.spectrum import PowerSpectrum
from dsp.tap import analyse_taps
from tests.support.taps import tapped

STEP_HZ = 10.0


def spectrum(peaks, floor=1.0, step_hz=STEP_HZ):
    """{hertz: power above the floor}"""
    power = np.full(round(2000 / step_hz), floor, np.float32)
    for hz, extra in peaks.items():
        power[round(hz / step_hz)] += extra
    return power


def chatter(loud, spindle_hz=None, **options):
    """Three quiet spectra, and then these. Each is a list of channels."""
    detector = ChatterDetector(STEP_HZ, SuddenOptions(**options))
    detector.spindle_hz = spindle_hz
    played = [[spectrum({})] * len(loud[0])] * 3 + loud
    return [one for at, power in enumerate(played) for one in detector.push(np.array(power), at)]


@pytest.mark.parametrize(("channels", "loud"), [(1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (3, 2)])
def test_chatter_on_any_one_channel_is_heard_in_the_sum_of_all(channels, loud):
    power = [spectrum({})] * channels
    power[loud] = spectrum({700: 99 * 5 * channels})  # a peak has five bins
    (event,) = chatter([power] * 3)
    assert (event.at_s, event.reason) == (5, "Vibration at 700 Hz has grown 10-fold in this cut.")


@pytest.mark.parametrize("growth", [6.0, 20.0])
@pytest.mark.parametrize(("share", "count"), [(0.98, 0), (1.02, 1)])
def test_a_peaks_amplitude_must_grow_by_the_setting(growth, share, count):
    power = spectrum({700: 5 * ((share * growth) ** 2 - 1)})
    assert len(chatter([[power]] * 3, chatter_growth=growth)) == count


def test_a_tone_that_is_spread_over_five_bins_is_one_peak_at_its_centre():
    power = spectrum({680: 1000, 690: 2000, 700: 3000, 710: 2000, 720: 2000})
    (event,) = chatter([[power]] * 3)
    assert " 702 Hz " in event.reason


@pytest.mark.parametrize(
    ("peaks", "count"),
    [
        ({700: 1000, 780: 390}, 1),
        ({700: 1000, 780: 440}, 0),  # under 70% of what lies near it
        ({700: 1000, 620: 440}, 0),
        ({700: 1000, 200: 700, 1200: 700, 1600: 700}, 1),
        ({700: 1000, 200: 750, 1200: 750, 1600: 750}, 0),  # under 30% of everything
        ({90: 1000}, 1),
        ({50: 1000}, 0),
    ],
)
def test_chatter_is_narrow_dominant_and_above_the_mains(peaks, count):
    assert len(chatter([[spectrum(peaks)]] * 3)) == count


@pytest.mark.parametrize(
    ("peaks", "count"),
    [
        ([(700, 1000), (720, 900), (700, 750)], 1),
        ([(700, 1000), (700, 900), (700, 650)], 0),
        ([(700, 1000), (700, 1000), (740, 1000)], 0),
        ([(700, 1000), (700, 1000), (700, 0), (700, 1000)], 0),
    ],
    ids=["holds", "dies away", "jumps", "pauses"],
)
def test_a_peak_must_hold_its_place_and_power_for_three_spectra(peaks, count):
    assert len(chatter([[spectrum({hz: power})] for hz, power in peaks])) == count


@pytest.mark.parametrize(
    ("spindle_hz", "count"), [(35, 0), (700 / 21, 1), (69.6, 0), (69.4, 1), (70.4, 0), (70.6, 1)]
)
def test_a_peak_within_half_a_bin_of_the_first_twenty_orders_is_the_spindle(spindle_hz, count):
    assert len(chatter([[spectrum({700: 1000})]] * 3, spindle_hz)) == count


@pytest.mark.parametrize("step_hz", [5.0, 10.0])
@pytest.mark.parametrize("hz", [1200, 1340, 1450])
def test_the_mode_is_the_centre_and_root_of_its_power_above_the_floor(step_hz, hz):
    peaks = {hz - 50: 10, hz - step_hz: 20, hz: 60, hz + step_hz: 20, hz + 30: 34}
    peaks |= {hz + 70: 9, hz - 70: 9, 1100: 900, 1560: 900}  # not its own, or outside the band
    mode = ModeTracker(step_hz, ModeOptions()).measure(spectrum(peaks, 7, step_hz), True)
    assert mode == pytest.approx((hz + (30 * 34 - 50 * 10) / 144, 12))


@pytest.mark.parametrize("elsewhere", [0.0, 40.0])
def test_the_modes_floor_is_read_beside_its_band_and_not_from_far_away(elsewhere):
    power = spectrum({1350: 144}, 7)
    power[:100] = power[165:] = elsewhere
    assert ModeTracker(STEP_HZ, ModeOptions()).measure(power, True) == pytest.approx((1350, 12))


@pytest.mark.parametrize(("rival", "hz"), [(190, 1350), (210, 1220)])
def test_another_peak_needs_twice_the_power_to_become_the_mode(rival, hz):
    mode = ModeTracker(STEP_HZ, ModeOptions()).measure(spectrum({1350: 100, 1220: rival}, 0), True)
    assert mode.frequency_hz == hz


@pytest.mark.parametrize(("follow", "hz"), [(True, 1220), (False, 1350)])
def test_the_mode_is_sought_where_it_was_last_followed(follow, hz):
    tracker = ModeTracker(STEP_HZ, ModeOptions())
    tracker.measure(spectrum({1220: 100}), follow)
    assert tracker.measure(spectrum({1220: 100, 1350: 100}), True).frequency_hz == hz


def test_the_rate_that_a_refusal_asks_for_is_the_least_that_shows_the_modes_band():
    with pytest.raises(SignalError, match="reaches 1450 Hz: sample at 3334 Hz"):  # 1500 / 0.45
        check_rate(3333, ModeOptions())
    check_rate(3334, ModeOptions())


@pytest.mark.parametrize("rate_hz", [8200, 16000])  # bins of 0.5 and 0.98 Hz
@pytest.mark.parametrize(("low_hz", "top_share"), [(185, 0.44), (215, 0.46)])
def test_a_tap_shows_modes_from_200_hz_to_45_per_cent_of_the_rate(rate_hz, low_hz, top_share):
    modes = [(low_hz, 0.03, 0.3), (1350, 0.01, 1.0), (top_share * rate_hz, 0.003, 1.0)]
    result = analyse_taps(tapped(modes, rate_hz), rate_hz)
    shown = modes[1:] if low_hz < 200 else modes[:2]
    assert result.taps == 3 and result.first == result.rings[0]
    hertz, dampings, _ = zip(*result.rings, strict=True)
    assert hertz == pytest.approx([mode[0] for mode in shown], abs=2)
    assert dampings == pytest.approx([mode[1] for mode in shown], rel=0.15)


def tied_loads(correlation):
    """The corners of a cube, sheared until feed and cutting load have this correlation."""
    corners = np.array([(a, b, c) for a in (-1, 1) for b in (-1, 1) for c in (-1, 1)], float)
    corners[:, 1] = correlation * corners[:, 0] + math.sqrt(1 - correlation**2) * corners[:, 1]
    return (corners + 2) * (200, 500, 100)


@pytest.mark.parametrize("condition", [1.0, 1.5, 3.0, 9.9, 10.1])
def test_loads_that_go_together_are_rated_by_how_they_magnify_an_error_up_to_ten(condition):
    # The correlation matrix has the eigenvalues 1 + r, 1 and 1 - r.
    loads_n = tied_loads((condition**2 - 1) / (condition**2 + 1))
    run = loads_n, loads_n / 1000, list("abcdefgh")
    if condition > 10:
        with pytest.raises(SignalError, match="the feed and cutting loads rise and fall together"):
            fit_matrix(*run)
    else:
        assert fit_matrix(*run).condition == pytest.approx(condition)


def test_the_baseline_is_the_mean_of_a_cuts_spectra_while_none_has_doubled():
    """With 1, 1, 1 and 1.9 it is 1.225, and a peak must have 16 times that power."""
    settling = [[spectrum({}, floor=1.9)]]
    for share, count in ((0.98, 0), (1.02, 1)):
        loud = [[spectrum({700: 5 * (share * 16 * 1.225 - 1)})]] * 3
        assert len(chatter(settling + loud)) == count


@pytest.mark.parametrize(("is_another_cut", "count"), [(False, 1), (True, 0)])
def test_each_cut_is_held_against_its_own_beginning(is_another_cut, count):
    guard, found = ChatterGuard(SignalOptions(), STEP_HZ, STEP_HZ), []
    for at_s, peaks in enumerate([{}] * 4 + [{700: 500}] * 3):
        tick = Tick(at_s, at_s + 1, (300.0, 1000.0, 400.0), 500.0, 1000.0, True)
        if is_another_cut and at_s == 4:
            guard.push(TickContext(tick, in_cut=False, settled=False))
        guard.push(TickContext(tick, in_cut=True, settled=True))
        power = PowerSpectrum(at_s, at_s + 1, np.array([spectrum(peaks)]), [0.0], [1.0])
        found += guard.push_spectrum(power, is_vibration=True)
    assert len(found) == count


@pytest.mark.parametrize(("spectra", "count"), [(2, 0), (3, 1)])
def test_a_tone_that_has_not_grown_must_last_three_spectra(spectra, count):
    guard, power = ChatterGuard(SignalOptions(), None, STEP_HZ), np.array([spectrum({730: 1e6})])
    played = [PowerSpectrum(at_s, at_s + 1, power, [0.0], [1.0]) for at_s in range(spectra)]
    assert sum(len(guard.push_spectrum(one, is_vibration=False)) for one in played) == count
