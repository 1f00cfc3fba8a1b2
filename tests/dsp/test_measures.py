"""The figures that the signal path reports, against made-up signals whose truth is known."""

import math

import numpy as np
import pytest

from dsp.calibration import Calibration
from dsp.diagnosis import examine, unloaded_part
from dsp.features import Cut, Fault, LoadFrame, Reading, Spectrum
from dsp.health import StreamHealth
from dsp.hum import HumCanceller, may_be_hum
from dsp.options import HealthOptions
from dsp.tap import analyse_taps, find_taps
from tests.support.signals import LEVEL_N, VIBRATION_HZ, hiss, make_chain, only, run, times_s

RATE_HZ = 500


def steps(*spells, rate_hz=RATE_HZ):
    """Each spell is its length and its forces, or their share of the usual level."""
    levels_n = [share * LEVEL_N if np.isscalar(share) else share for _, share in spells]
    counts = [round(length_s * rate_hz) for length_s, _ in spells]
    return np.random.default_rng(0).normal(np.repeat(levels_n, counts, axis=0), 0.3)


def found_in(forces_n, **cuts):
    return run(forces_n, chain=make_chain(False, RATE_HZ, {"cuts": cuts}))


def spans_s(features, kind=Cut):
    return [pytest.approx((one.start_s, one.end_s), abs=0.06) for one in only(kind, features)]


def test_the_threshold_is_on_the_resultant_and_a_cut_is_let_go_lower_than_it_is_taken():
    def cut(*shares):
        spells = [(1, share * np.array([48, 64, 60])) for share in (0, *shares, 0)]
        return spans_s(found_in(steps(*spells), threshold_n=100))

    assert (cut(0.95), cut(1.05)) == ([], [(1, 2)])
    assert (cut(1.05, 0.8), cut(1.05, 0.6)) == ([(1, 3)], [(1, 2)])


@pytest.mark.parametrize("min_air_s", [0.3, 1.0])
def test_a_gap_shorter_than_the_set_time_is_part_of_the_cut(min_air_s):
    def cuts(gap_s):
        forces_n = steps((1, 0), (1, 1), (gap_s, 0), (1, 1), (2, 0))
        return only(Cut, found_in(forces_n, min_air_s=min_air_s))

    [one], [_, second] = cuts(min_air_s - 0.1), cuts(min_air_s + 0.15)
    assert (one.cutting_s, second.cutting_s) == pytest.approx((1.9 + min_air_s, 2), abs=0.15)


def test_a_tool_that_rubs_after_its_exit_has_left_but_a_light_cut_later_on_is_a_cut():
    rubbing = steps((1, 0), (2, 1), (1.5, 0.07), (2, 0), (1, 0.07), (1, 0))
    assert spans_s(found_in(rubbing)) == [(1, 3), (6.5, 7.5)]
    assert spans_s(found_in(steps((1, 0), (2, 1), (1, 0.12), (1, 0)))) == [(1, 4)]


def test_thrust_alone_is_a_drills_cut_and_a_turning_tools_drift():
    drill = steps((1, 0), (1, (900, 20, 0)), (1, (120, 0, 0)), (1, 0))
    assert spans_s(found_in(drill)) == [(1, 3)]
    assert spans_s(found_in(steps((1, 0), (1, 1), (1, (120, 0, 0)), (1, 0)))) == [(1, 2)]


@pytest.mark.parametrize("settle_s", [0.4, 2.0])
def test_readings_are_a_second_each_from_the_end_of_the_entry_with_no_gap(settle_s):
    forces_n = steps((1, 0), (settle_s + 4.6, 1), (1, 0))
    readings = only(Reading, found_in(forces_n, settle_s=settle_s))
    assert readings[0].start_s == pytest.approx(1 + settle_s, abs=0.06)
    assert [one.start_s for one in readings[1:]] == [one.end_s for one in readings[:-1]]
    assert [one.end_s - one.start_s for one in readings] == pytest.approx([1] * 4 + [0.5], abs=0.1)
    for reading in readings:
        assert reading.force_n == pytest.approx(LEVEL_N, abs=0.2)
        assert reading.cutting_s == pytest.approx(reading.end_s - 1, abs=0.15)


def test_a_cut_too_short_to_settle_gives_its_mean_and_says_that_it_is_not_steady():
    features = found_in(steps((0.96, 0), (0.144, 0.5), (0.144, 1), (1, 0)))
    [cut] = only(Cut, features)
    assert cut.force_n == pytest.approx(0.75 * LEVEL_N, abs=1) and not cut.steady
    assert only(Reading, features) == []


def test_frames_tile_the_stream_with_the_mean_size_of_each_force():
    chain = make_chain(rate_hz=1000)
    length_s = chain.start_frames()
    frames = only(LoadFrame, run(steps((1, 0), (1, (-300, -900, 200)), rate_hz=1000), chain=chain))
    assert 0.08 < length_s < 0.12
    assert [one.end_s for one in frames] == pytest.approx(length_s * np.arange(1, len(frames) + 1))
    assert frames[-1].load == pytest.approx((300, 900, 200), abs=0.2)
    assert (frames[0].trusted, frames[-1].trusted, frames[-1].idle) == (False, True, 0)


@pytest.mark.parametrize(
    ("lost_s", "restarted", "count"), [(4, False, 1), (6, False, 2), (0, True, 2)]
)
def test_a_cut_goes_on_over_a_gap_of_a_few_seconds_but_not_over_a_restart(lost_s, restarted, count):
    chain = make_chain(rate_hz=RATE_HZ)
    found = chain.push_force(steps((1, 0), (2, 1)))
    found += chain.push_force(steps((2, 1), (1, 0)), lost_s * RATE_HZ, restarted)
    assert len(only(Cut, found)) == count and chain.now_s == pytest.approx(6 + lost_s, abs=0.01)
    assert chain.cuts.cutting_s == pytest.approx(4 + lost_s * (count == 1), abs=0.1)


@pytest.mark.parametrize(("offset_n", "known"), [(140, True), (160, False)])
def test_the_first_zero_must_lie_within_the_set_offset(offset_n, known):
    chain = make_chain(rate_hz=RATE_HZ)
    run(steps((1.5, offset_n * np.array([0.6, 0, -0.8]))), chain=chain)
    assert chain.ready is known


@pytest.mark.parametrize("sign", [1, -1])
def test_the_zero_follows_a_slow_drift_in_the_air(sign):
    chain, drift_n = make_chain(rate_hz=RATE_HZ), sign * np.array([16.0, -8, 12])
    run(steps((20, 0)) + np.linspace(0, drift_n, 20 * RATE_HZ), chain=chain)
    assert chain.zero.zero_n == pytest.approx(drift_n, abs=0.7)


def test_the_tail_of_a_cut_and_the_start_of_the_next_stay_out_of_the_zero():
    chain = make_chain(rate_hz=RATE_HZ)
    lap = [(1, 1), (0.3, 0.004), (0.35, 0), (0.15, 0.004)]
    run(steps((1, 0), *lap * 8, (1, 1)), chain=chain)
    assert chain.zero.zero_n == pytest.approx((0, 0, 0), abs=0.2)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_cut_that_has_shown_the_wiring_lets_a_zero_taken_in_a_rub_be_mended_in_noisy_air(sign):
    chain = make_chain(rate_hz=RATE_HZ)
    air_n = steps((3, 0)) + 4 * np.sin(2 * np.pi * 3 * times_s(3, RATE_HZ))[:, None]
    run(sign * np.vstack([steps((1, 0.11), (1, 1)), air_n]), chain=chain)
    assert chain.zero.zero_n == pytest.approx((0, 0, 0), abs=2)
    assert chain.cuts.cutting_s < 2 and not chain.cuts.in_cut


def test_a_rig_that_lacks_a_bridge_takes_nothing_from_its_column():
    calibration = Calibration(((2, 3, 5), (7, 11, 13), (17, 19, 23)), ())
    volts = (1, 10, 100)
    assert calibration.newtons(volts) == (532, 1417, 2507)
    assert calibration.of_axes((0, 2)).newtons(volts) == (502, 0, 2317)
    assert calibration.of_axes((1,)).newtons(volts) == (0, 110, 0)
    assert calibration.of_axes((0, 1)).newtons(volts) == (32, 117, 0)


def test_a_cuts_amplitude_is_the_mean_of_its_readings_and_the_spectrum_shows_each_tone():
    at_s = times_s(9, VIBRATION_HZ)
    mode_mv = np.interp(at_s, [0, 5, 5.01], [4, 8, 3]) * np.sin(2 * np.pi * 1300 * at_s)
    vibration = 0.1 * hiss(9) + 2**0.5 * (mode_mv + 5 * np.sin(2 * np.pi * 4010 * at_s))[:, None]
    forces_n = steps((1, 0), (3.5, 1), (1, 0), (2.5, 1), (1, 0))
    features = run(forces_n, vibration, make_chain(True, RATE_HZ))
    assert [cut.amplitude_mv for cut in only(Cut, features)] == pytest.approx([6.35, 3], rel=0.02)
    for reading in only(Reading, features)[:3]:
        middle_s = (reading.start_s + reading.end_s) / 2
        assert reading.amplitude_mv == pytest.approx(4 + 0.8 * middle_s, abs=0.1)
        assert reading.mode_hz == pytest.approx(1300, abs=1)
    *_, before, last = only(Spectrum, features)
    assert 0.5 < last.at_s - before.at_s < 1.5
    assert last.rms_mv.shape[1] * last.step_hz == pytest.approx(8000)
    assert last.rms_mv[0, int(4010 / last.step_hz)] == pytest.approx(5, rel=0.1)
    assert (np.linalg.norm(last.rms_mv), last.amplitude_mv) == pytest.approx((34**0.5, 3), rel=0.01)


def hummed(mains_hz, amplitudes, rate_hz, length_s=4.0):
    at_s = times_s(length_s, rate_hz)
    hum = sum(a * np.sin(2 * np.pi * k * mains_hz * at_s + k) for k, a in amplitudes.items())
    return (
        100 + np.outer(hum, (1, -0.5, 0.2)) + np.random.default_rng(0).normal(0, 0.1, (len(hum), 3))
    )


def cleaned(canceller, counts):
    pieces = []
    while len(counts):
        piece, counts = np.split(counts, [canceller.samples_to_fit])
        pieces.append(canceller.clean(piece))
    return np.concatenate(pieces)


@pytest.mark.parametrize(
    ("mains_hz", "amplitudes", "rate_hz"),
    [
        (50.3, {1: 40, 3: 20, 7: 10}, 1000),
        (59.6, {1: 40, 2: 10}, 300),
        (60.0, {1: 8}, 160),
        (49.8, {2: 30, 4: 10}, 1000),
    ],
)
def test_hum_and_its_harmonics_come_off_to_a_few_per_cent(mains_hz, amplitudes, rate_hz):
    canceller, size = HumCanceller(rate_hz, 5, None), math.hypot(*amplitudes.values())
    canceller.in_air = True
    counts = hummed(mains_hz, amplitudes, rate_hz)
    assert (
        np.abs(cleaned(canceller, counts[: 3 * rate_hz])[-rate_hz:] - 100).max() < 0.5 + size / 50
    )
    assert canceller.mains_hz == round(mains_hz, -1)
    assert canceller.amplitude == pytest.approx(size, rel=0.01)
    canceller.skip(17, False)
    assert np.abs(cleaned(canceller, counts[3 * rate_hz + 17 :])[:50] - 100).max() < 0.5 + size / 50
    canceller.skip(0, True)
    assert (canceller.mains_hz, canceller.amplitude) == (None, 0)


@pytest.mark.parametrize(
    ("mains_hz", "amplitudes", "rate_hz"),
    [(50, {1: 4}, 1000), (54, {1: 40}, 1000), (50, {3: 40}, 1000), (50, {1: 40}, 130)],
)
def test_faint_hum_another_tone_a_lone_harmonic_in_a_cut_and_a_slow_stream_are_left_alone(
    mains_hz, amplitudes, rate_hz
):
    counts = hummed(mains_hz, amplitudes, rate_hz)
    assert np.array_equal(cleaned(HumCanceller(rate_hz, 5, None), counts), counts)


def test_hum_that_begins_later_is_found_within_seconds_and_a_clipped_sample_stays_clipped():
    counts, canceller = hummed(50, {1: 40}, 1000, 12), HumCanceller(1000, 5, (-500, 500))
    counts[:6000], counts[-3] = 100, (500, -500, 100)
    after = cleaned(canceller, counts)
    assert np.abs(after[-1000:-3] - 100).max() < 1 and after[-3, :2].tolist() == [500, -500]


def keyway(spindle_hz, rate_hz=1000):
    in_contact = times_s(6, rate_hz) * spindle_hz % 1 > 0.12
    return hummed(50, {1: 0}, rate_hz, 6) + np.outer(in_contact, (200, 500, 200))


@pytest.mark.parametrize("spindle_hz", [10, 12.5, 50 / 3, 20, 25, 30])
def test_a_keyways_order_at_the_mains_frequency_is_no_hum(spindle_hz):
    counts = keyway(spindle_hz)
    assert np.array_equal(cleaned(HumCanceller(1000, 5, None), counts), counts)


def test_hum_that_outweighs_a_keyway_is_found_in_the_cut():
    canceller = HumCanceller(1000, 5, None)
    cleaned(canceller, keyway(14.3) + hummed(50, {1: 300}, 1000, 6))
    assert canceller.mains_hz == 50


def test_which_tones_may_be_hum():
    assert all(map(may_be_hum, (49.6, 60.5, 100.9, 178.5, 353)))
    assert not any(map(may_be_hum, (48, 55, 110, 173, 330)))


def fault_changes(extremes, cutting=True, **options):
    """Each stretch lasts 0.1 s, and gives the second channel's low and high."""
    health = StreamHealth("force", ["feed", "radial"], 1000, (-9, 9), HealthOptions(**options))
    return [
        (fault.code, round(fault.at_s, 1), fault.reason and fault.reason.split()[1])
        for i, (low, high) in enumerate(extremes)
        for fault in health.check([0.0, float(low)], [1.0, float(high)], (i + 1) / 10, cutting)
    ]


GOOD = [(0, 1)]


@pytest.mark.parametrize("clipped", [(-9, 0), (0, 9)])
def test_clipping_is_a_fault_the_third_time_in_close_succession_and_ends_two_seconds_on(clipped):
    assert fault_changes(([clipped] * 2 + GOOD * 12) * 3) == []
    began, ended = fault_changes(([clipped] + GOOD * 4) * 3 + GOOD * 30)
    assert began == ("clipping", 1.1, "radial")
    assert ended == ("clipping", pytest.approx(3.15, abs=0.06), None)


def test_a_channel_is_flat_after_half_a_second_at_one_value():
    assert fault_changes(GOOD + [(3, 3)] * 4 + GOOD + [(3, 3), (4, 4)] * 9) == []
    [fault] = fault_changes(GOOD * 20 + [(3, 3)] * 9)
    assert fault == ("flat_channel", pytest.approx(2.65, abs=0.06), "radial")


def test_losses_add_up_within_a_second_only():
    def reasons(every_s):
        health = StreamHealth("force", ["feed"], 1000, None, HealthOptions(tolerated_loss_ms=10))
        return [
            f.reason[:5] for i in range(3) for f in health.note_loss(0.004, False, 7 + i * every_s)
        ]

    assert (reasons(0.4), reasons(0.6)) == (["12 ms"], [])


def test_lost_vibration_is_reported_with_its_length():
    chain = make_chain(True, RATE_HZ)
    run(steps((1, 0)), hiss(1), chain)
    chain.push_vibration(hiss(0.9), lost=VIBRATION_HZ // 10)
    [fault] = only(Fault, chain.push_force(steps((1, 0))))
    assert fault.reason.startswith("100 ms of the vibration") and 1.05 < fault.at_s < 1.2


@pytest.mark.parametrize(
    ("spells", "shares"),
    [
        ([(3, 0), (1, 1), (1, 0)], (0, 0.58)),
        ([(1, 0), (1, 1), (2, 0), (1, 1)], (0.42, 0.78)),
        ([(1, 1), (4, 0)], (0.22, 1)),
        ([(0.8, 0), (4.2, 1)], (0, 1)),
        ([(4, 0), (1, 0.03)], (0, 1)),
        ([(0.15, 0)], (0, 1)),
    ],
)
def test_a_rig_is_judged_on_its_longest_spell_with_no_load(spells, shares):
    assert unloaded_part(steps(*spells) + 20, RATE_HZ, 50) == pytest.approx(shares)


def test_a_channel_at_rest_gives_its_mean_its_drift_and_the_hum_below_half_of_its_rate():
    at_s = times_s(4, 320)
    samples = hummed(60, {1: 4, 2: 3}, 320)[:, 0] - 7 * at_s
    at_rest = examine(samples, 320, (np.sort(samples)[63], np.sort(samples)[-128]))
    assert at_rest[:4] == pytest.approx((86, 12.5**0.5, -7, 0.15), rel=0.005)
    assert at_rest.hum == pytest.approx((60, 12.5**0.5), rel=0.005)


def tapped(modes_of_each_tap, rate_hz=8000):
    """A mode is its frequency, damping ratio and first amplitude. A tap comes each half second."""
    at_s = times_s(0.5, rate_hz)
    rings = [
        sum(
            a * np.exp(-2 * np.pi * f * z * at_s) * np.sin(2 * np.pi * f * at_s)
            for f, z, a in modes
        )
        for modes in modes_of_each_tap
    ]
    signal = np.concatenate([0 * at_s, *rings])
    return np.random.default_rng(0).normal(signal + 7, 0.001)


def test_a_tap_gives_each_modes_frequency_damping_and_strength_and_not_the_machines_rocking():
    signal = tapped(
        [[(120, 0.05, 0.5), (900, 0.01, 1), (1700, 0.005, 0.04), (2500, 0.005, 0.6)]] * 3
    )
    assert find_taps(signal, 8000) == pytest.approx([4000, 8000, 12000], abs=2)
    result = analyse_taps(signal, 8000)
    strength = 0.6 * (40 + 2 * np.pi * 9) / (40 + 2 * np.pi * 12.5)
    assert np.array(result.rings) == pytest.approx(
        np.array([(900, 0.01, 1), (2500, 0.005, strength)]), rel=0.08
    )
    assert (result.taps, result.first.frequency_hz) == (3, pytest.approx(900, abs=2))


def test_a_tap_counts_once_the_last_has_rung_out():
    signal = tapped([[(900, 0.03, 1)]])
    for gap_s, count in ((0.1, 1), (0.2, 2)):
        assert len(find_taps(signal + np.roll(signal, round(8000 * gap_s)), 8000)) == count


def test_taps_that_clip_or_are_cut_short_are_left_out():
    signal = tapped([[(hz, 0.01, size)] for hz, size in ((900, 1), (700, 3), (910, 1), (700, 1))])
    result = analyse_taps(signal[:-3500], 8000, rails=(5, 9))
    assert (result.taps, result.spread_hz) == (2, pytest.approx(10, abs=1.5))
