"""Each guard just below and just above its limit, under either sign of wiring. Made-up forces."""

import numpy as np
import pytest

from dsp.features import SuddenEvent
from tests.support.signals import (
    LEVEL_N,
    VIBRATION_HZ,
    hiss,
    make_chain,
    only,
    run,
    sudden_codes,
    times_s,
)

RATE_HZ = 500
WIRINGS = [(1, 1, 1), (1, -1, 1), (-1, -1, -1)]


def forces(corners, level_n=LEVEL_N, rate_hz=RATE_HZ):
    """In the air until 1 s, then through {time: shares of the level}, with hardly any noise."""
    corners = {0: 0, 1: 0, 1.1: 1} | corners
    shares = np.array([np.broadcast_to(share, 3) for share in corners.values()])
    at_s = times_s(max(corners), rate_hz)
    share = np.column_stack([np.interp(at_s, list(corners), axis) for axis in shares.T])
    return np.random.default_rng(0).normal(share * level_n, 0.5)


def step(shares, level_n=LEVEL_N):
    return forces({3: 1, 3.0001: shares, 5: shares}, level_n)


def events(forces_n, rate_hz=RATE_HZ, **sudden):
    return only(SuddenEvent, run(forces_n, chain=make_chain(False, rate_hz, {"sudden": sudden})))


def codes(forces_n, **more):
    return sudden_codes(events(forces_n, **more))


@pytest.mark.parametrize("signs", WIRINGS)
@pytest.mark.parametrize("rise", [0.3, 0.8])
def test_breakage_is_a_step_of_the_set_size_in_thrust_over_cutting_force(rise, signs):
    below, above = (step((1 + k * rise, 1, 1 + k * rise)) * signs for k in (0.9, 1.1))
    assert "breakage" not in codes(below, breakage_rise=rise)
    [event] = events(above, breakage_rise=rise)
    assert (event.code, event.at_s) == ("breakage", pytest.approx(3.014, abs=0.003))
    words = event.reason.split()
    assert [int(words[i]) for i in (-4, -2)] == pytest.approx([500, 500 + 550 * rise], abs=2)


@pytest.mark.parametrize("signs", WIRINGS)
@pytest.mark.parametrize(
    ("shares", "level_n", "found"),
    [
        ((1.9, 1.6, 1.9), LEVEL_N, []),  # a deeper cut
        ((1.1, 0.6, 1.1), LEVEL_N, []),  # the ratio rises, and the thrust hardly
        ((1.3, 0.6, 1.3), LEVEL_N, ["breakage"]),
        ((1.5, 0.1, 1.5), LEVEL_N, ["breakage"]),  # the edge has snapped off, and rubs
        ((3.0, 1.5, 1.2), LEVEL_N, []),  # a shoulder spares the radial force
        ((3.0, 1.5, 1.3), LEVEL_N, ["breakage"]),
        ((3.0, 1.2, 1.0), LEVEL_N, ["breakage"]),
        ((2.4, 1.5, 1.0), (400, 1000, 50), []),  # with hardly a radial force, the feed force tells
        ((2.6, 1.5, 1.0), (400, 1000, 50), ["breakage"]),
        ((2.4, 1.5, 2.0), (400, 1000, 50), ["breakage"]),
        ((1.4, 1.0, 1.4), (40, 200, 30), []),  # 20 N is within a light cut's scatter
        ((1.6, 1.0, 1.6), (40, 200, 30), ["breakage"]),
    ],
)
def test_what_is_a_breakage_and_what_is_the_work(shares, level_n, found, signs):
    assert [code for code in codes(step(shares, level_n) * signs) if code != "chipping"] == found


def test_a_spike_shorter_than_10_ms_is_neither_breakage_nor_overload():
    spiked = step(1)
    spiked[1500:1504] = (4800, 1200, 4800)
    assert codes(spiked) == []
    spiked[1504:1506] = (4800, 1200, 4800)
    assert codes(spiked) == ["breakage", "overload"]


@pytest.mark.parametrize("signs", WIRINGS)
@pytest.mark.parametrize("gap_share", [0.0, 0.3])
def test_the_impact_after_a_keyway_is_no_breakage_unless_it_lasts(gap_share, signs):
    def re_entry(length_s):
        hit, end_s = (1.8, 1.1, 1.8), 3.04 + length_s
        gap = {3: 1, 3.0001: gap_share, 3.04: gap_share, 3.0401: hit}
        return forces(gap | {end_s: hit, end_s + 0.0001: 1, 4: 1}) * signs

    assert (codes(re_entry(0.02)), codes(re_entry(0.05))) == ([], ["breakage"])


@pytest.mark.parametrize(
    ("level_n", "swing", "gaps", "why"),
    [
        (LEVEL_N, 0.2, False, None),
        (LEVEL_N, 0.5, False, "the force swings too much"),
        (LEVEL_N, 0, True, "the cut is interrupted"),
        ((48, 200, 36), 0, False, None),
        ((40, 200, 30), 0, False, "the cut is too light"),
    ],
)
def test_the_breakage_guard_says_why_it_is_off(level_n, swing, gaps, why):
    forces_n, chain = forces({3: 1}, level_n), make_chain(rate_hz=RATE_HZ)
    forces_n *= 1 + swing * np.sin(2 * np.pi * 21 * times_s(3, RATE_HZ))[:, None]
    if gaps:
        forces_n[np.arange(len(forces_n)) % 24 < 2] *= 0.1
    run(forces_n[:560], chain=chain)
    assert chain.why_off()["breakage"] == "the cut has only just begun"
    assert chain.why_off()["chipping"] == "the cut is not steady yet"
    run(forces_n[560:], chain=chain)
    assert (chain.why_off()["breakage"], chain.why_off()["overload"]) == (why, None)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("axis", range(3))
def test_overload_is_the_set_force_in_any_direction(axis, sign):
    def overloads(*peaks_n):
        level_n = np.where(np.arange(3) == axis, sign * 2000, 200)
        shares = {2 + i: peak_n / 2000 for i, peak_n in enumerate(np.repeat(peaks_n, 2))}
        found = events(forces(shares, level_n), overload_n=3000)
        return [event.reason for event in found if event.code == "overload"]

    assert overloads(2950) == []
    [reason] = overloads(3050, 2700, 3050)
    assert reason.startswith("Force reached 30") and reason.endswith("the limit is 3000 N.")
    assert len(overloads(3050, 2200, 3050)) == 2


@pytest.mark.parametrize("signs", WIRINGS)
@pytest.mark.parametrize(
    ("shares", "ramp_s", "reason"),
    [
        ((1.17, 1.0, 1.24), 0.01, "Feed force stepped up by 17% and radial force by 24%."),
        ((1.24, 1.08, 1.24), 0.01, "Feed force stepped up by 24% and radial force by 24%."),
        ((1.13, 1.0, 1.24), 0.01, None),
        ((1.24, 1.0, 1.13), 0.01, None),
        ((1.24, 1.13, 1.24), 0.01, None),  # a deeper cut
        ((1.6, 1.0, 1.6), 3.0, None),  # a taper
    ],
)
def test_chipping_is_an_abrupt_step_of_both_feed_and_radial_force(shares, ramp_s, reason, signs):
    found = events(forces({3: 1, 3 + ramp_s: shares, 7: shares}) * signs)
    assert [event.reason for event in found] == [reason] * bool(reason)
    assert all(3.5 < event.at_s < 4.2 for event in found)


@pytest.mark.parametrize(
    ("burst", "burst_s", "after", "found"),
    [
        (5, 4.0, (0.8, 0.8), ["A burst of vibration came with a 20% drop in force."]),
        (2, 4.0, (0.8, 0.8), []),
        (5, 4.0, (0.92, 0.92), []),
        (5, 2.6, (0.8, 0.8), []),
        (5, 4.0, (0.3, 0.3), []),  # a slot
        (5, 4.0, (0.85, 0.55), []),  # the tool is on its way out
    ],
)
def test_a_burst_is_chipping_when_the_force_drops_with_it_and_the_cut_goes_on(
    burst, burst_s, after, found
):
    forces_n = forces({4: 1, 4.01: after[0], 5.3: after[1]}) * (1, -1, 1)
    vibration = hiss(5.3) + 50
    ringing = slice(round(burst_s * VIBRATION_HZ), round((burst_s + 0.05) * VIBRATION_HZ))
    vibration[ringing] = 50 + burst * hiss(0.05)
    features = run(forces_n, vibration, make_chain(True, RATE_HZ))
    assert [event.reason for event in only(SuddenEvent, features)] == found


def ringing(amplitudes, tone_hz=700.0, load=None, spindle_hz=None, **sudden):
    """A tone that follows {time: amplitude}, beside two that keep it from being pure."""
    at_s, chain = times_s(5, VIBRATION_HZ), make_chain(True, RATE_HZ, {"sudden": sudden})
    amplitude = np.interp(at_s, list(amplitudes), list(amplitudes.values()))
    beside = 0.4 * max(amplitudes.values()) * np.sin(2 * np.pi * np.outer(at_s, (3e3, 4e3))).sum(1)
    vibration = hiss(5) + (amplitude * np.sin(2 * np.pi * tone_hz * at_s) + beside)[:, None]
    chain.set_spindle(spindle_hz)
    return only(SuddenEvent, run(forces(load or {5: 1}), vibration, chain))


@pytest.mark.parametrize("growth", [3.0, 6.0])
def test_chatter_is_a_peak_whose_amplitude_grows_by_the_set_factor(growth):
    assert ringing({3: 5, 3.01: 5 * 0.8 * growth}, chatter_growth=growth) == []
    first, *_ = ringing({3: 5, 3.01: 5 * 4 / 3 * growth}, chatter_growth=growth)
    words, fold = first.reason.removesuffix("-fold in this cut.").rsplit(" ", 1)
    assert words == "Vibration at 700 Hz has grown" and growth <= int(fold) <= 4 / 3 * growth
    assert 3.4 < first.at_s < 3.9


def test_growth_is_no_chatter_if_it_dies_away_or_the_load_grew_with_it():
    assert ringing({3: 5, 3.01: 120, 3.2: 50, 3.4: 25, 3.6: 5}) == []
    heavier = {2.9: 1, 3: 3, 5: 3}
    assert ringing({3: 5, 3.01: 50}, load=heavier) == []
    assert ringing({3: 5, 3.01: 80}, load=heavier)


@pytest.mark.parametrize(
    ("tone_hz", "spindle_hz", "is_chatter"),
    [
        (700, 50, False),
        (702.5, 50, False),
        (708, 50, True),
        (692, 50, True),
        (700, 35, False),
        (700, 700 / 23, True),
    ],
)
def test_growth_at_one_of_the_first_20_spindle_orders_is_no_chatter(
    tone_hz, spindle_hz, is_chatter
):
    assert bool(ringing({3: 5, 3.01: 50}, tone_hz, spindle_hz=spindle_hz)) is is_chatter


@pytest.mark.parametrize(
    ("rms_n", "tone_hz", "length_s", "reason"),
    [
        (330, 173, 2, "Force swings by 330 N RMS at 173 Hz."),
        (250, 173, 2, None),
        (330, 73, 2, None),
        (330, 173, 0.2, None),
    ],
)
def test_a_lasting_swing_of_a_quarter_of_the_force_is_chatter(rms_n, tone_hz, length_s, reason):
    forces_n, at_s = forces({3: 1}, rate_hz=1000), times_s(3, 1000)
    sounds = (at_s > 1) & (at_s < 1 + length_s)
    forces_n[:, 1] += sounds * rms_n * 2**0.5 * np.sin(2 * np.pi * tone_hz * at_s)
    assert next((event.reason for event in events(forces_n, 1000)[::-1]), None) == reason


@pytest.mark.parametrize(("rms_n", "found"), [(45, {"chatter"}), (15, set())])
def test_in_a_light_cut_that_swing_may_be_less_than_the_threshold(rms_n, found):
    forces_n, at_s = forces({3: 1}, (30, 100, 40), rate_hz=1000), times_s(3, 1000)
    forces_n[:, 1] += (at_s > 1.1) * rms_n * 2**0.5 * np.sin(2 * np.pi * 173 * at_s)
    assert set(sudden_codes(events(forces_n, 1000))) == found


def test_chatter_at_a_harmonic_of_the_mains_is_not_cancelled_as_hum():
    forces_n, at_s = forces({5: 1}, rate_hz=1000), times_s(5, 1000)
    forces_n[:, 1] += (at_s > 1.1) * 330 * 2**0.5 * np.sin(2 * np.pi * 150 * at_s)
    assert events(forces_n, 1000)[-1].at_s > 4.5
