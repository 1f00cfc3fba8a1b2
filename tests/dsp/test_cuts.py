import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp.features import Cut, LoadReading, Spectrum
from tests.support.signals import (
    LEVEL_N,
    RATE_HZ,
    VIBRATION_HZ,
    fault_changes,
    hiss,
    make_chain,
    one_cut,
    only,
    run,
    shaped,
    times_s,
)


@pytest.mark.parametrize("ramp_s", [0.02, 0.3, 0.9])
def test_steady_forces_leave_out_entry_and_exit(ramp_s):
    features = run(shaped(8, {1: 0, 1 + ramp_s: 1, 6 - ramp_s: 1, 6: 0}))
    (cut,) = only(Cut, features)
    assert (cut.start_s, cut.end_s) == pytest.approx((1, 6), abs=0.12)
    for steady in (cut, *only(LoadReading, features)):
        assert steady.force_n == pytest.approx(LEVEL_N, rel=0.01)


def test_only_time_in_the_cut_counts_and_a_knock_is_no_cut():
    chain = make_chain()
    knock = {6: 0, 6.01: 1, 6.06: 1, 6.07: 0}
    corners = {1: 0, 1.01: 1, 4: 1, 4.01: 0, **knock, 9: 0, 9.01: 1, 11: 1, 11.01: 0}
    assert len(only(Cut, run(shaped(14, corners), chain=chain))) == 2
    assert chain.cuts.cutting_s == pytest.approx(5, abs=0.15)


def test_an_interrupted_cut_is_one_cut():
    forces_n = one_cut()
    forces_n[times_s(10) % 0.5 > 0.35] *= 0.01
    assert len(only(Cut, run(forces_n))) == 1


def test_the_zero_is_learnt_again_between_cuts():
    corners = {1: 0, 1.2: 1, 9: 1, 9.2: 0, 12: 0, 12.2: 1, 15: 1, 15.2: 0}
    drift_n = np.interp(times_s(17), [2, 8], [40, 70])[:, None] * [1, -1, 0.5]
    assert only(Cut, run(shaped(17, corners) + drift_n))[1].force_n == pytest.approx(LEVEL_N, abs=2)


def test_a_gentle_entry_is_not_zeroed_away():
    features = run(shaped(70, {2: 0, 52: 1, 68: 1, 68.2: 0}))
    assert only(LoadReading, features)[-2].force_n == pytest.approx(LEVEL_N, abs=6)


def test_reversed_polarity_is_still_a_cut():
    assert only(Cut, run(-one_cut()))[0].force_n == pytest.approx(-LEVEL_N, rel=0.01)


def test_a_start_in_mid_cut_is_blind_until_the_air_comes():
    chain = make_chain()
    features = run(shaped(12, {0: 1, 4: 1, 4.2: 0, 7: 0, 7.2: 1, 10: 1, 10.2: 0}), chain=chain)
    assert fault_changes(features) == [("no_zero", True), ("no_zero", False)]
    assert min(reading.start_s for reading in only(LoadReading, features)) > 7
    assert only(Cut, features)[-1].force_n == pytest.approx(LEVEL_N, rel=0.01)


def test_a_restart_in_mid_cut_goes_on_from_the_stored_zero():
    chain = make_chain(last_zero_n=(30, 30, 30), last_zero_is_good=True)
    features = run(shaped(4, {0: 1}) + 30, chain=chain)
    assert fault_changes(features) == []
    assert only(LoadReading, features)[0].force_n == pytest.approx(LEVEL_N, rel=0.01)


def test_a_zero_taken_in_a_light_cut_is_mended_in_the_air():
    features = run(shaped(12, {0: 0.11, 3: 0.11, 3.1: 0, 7: 0, 7.2: 1, 10: 1, 10.2: 0}))
    assert only(Cut, features)[-1].force_n == pytest.approx(LEVEL_N, rel=0.01)


def test_an_unbalanced_bridge_needs_a_tare():
    chain = make_chain()
    assert fault_changes(run(shaped(3, {0: 0}) + 900, chain=chain)) == [("no_zero", True)]
    assert chain.cuts.cutting_s == 0
    assert chain.zero.tare()
    chain.close_cut()
    assert only(Cut, run(one_cut() + 900, chain=chain))[0].force_n == pytest.approx(LEVEL_N, abs=3)


def test_a_cut_that_never_ends_means_a_lost_zero():
    chain = make_chain(options={"cuts": {"max_cut_min": 0.1}})
    assert fault_changes(run(shaped(9, {1: 0, 1.1: 0.3}), chain=chain)) == [("no_zero", True)]


@pytest.mark.parametrize("rate_hz", [10, 80, 500])
def test_slow_amplifiers_give_the_same_cut(rate_hz):
    (cut,) = only(Cut, run(one_cut()[:: RATE_HZ // rate_hz], chain=make_chain(rate_hz=rate_hz)))
    assert cut.force_n == pytest.approx(LEVEL_N, rel=0.015)


def comparable(features):
    return [
        f._replace(rms_mv=f.rms_mv.tobytes()) if isinstance(f, Spectrum) else f for f in features
    ]


@pytest.mark.parametrize("size", [1, 7, 24, 25])
def test_single_frames_of_whole_counts_give_the_same_as_one_block(size):
    counts = one_cut((2.5, 1), (2.502, (2, 1, 2)), length_s=5).astype(np.int16)
    chain = make_chain()
    frames = (counts[first : first + size] for first in range(0, len(counts), size))
    assert [feature for frame in frames for feature in chain.push_force(frame)] == run(counts)


@settings(max_examples=20)
@given(st.lists(st.integers(0, 8 * RATE_HZ), max_size=40), st.booleans())
def test_the_split_into_blocks_does_not_matter(cuts, with_vibration):
    forces_n = one_cut((4, 1), (4.002, (2, 1, 2)), length_s=8)
    vibration = hiss(8)
    chain, parts = make_chain(with_vibration), []
    fast_blocks = np.split(vibration, [cut * VIBRATION_HZ // RATE_HZ for cut in sorted(cuts)])
    for slow, fast in zip(np.split(forces_n, sorted(cuts)), fast_blocks, strict=True):
        parts += run(slow, fast if with_vibration else None, chain)
    assert len(only(LoadReading, parts)) > 4
    assert comparable(parts) == comparable(run(forces_n, vibration if with_vibration else None))
