"""On made-up signals; tests/monitor/test_real_cut.py has the measured one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.features import SuddenEvent
from tests.support.signals import (
    RATE_HZ,
    VIBRATION_HZ,
    hiss,
    make_chain,
    one_cut,
    only,
    run,
    sudden_codes,
    times_s,
)


def step(at_s, share):
    return (at_s, 1), (at_s + 0.0005, share)


def interrupted(forces_n, period_s, from_s=0.0):
    """A keyway: out of the metal for a quarter of each turn, with an impact on the way back."""
    at_s = times_s(len(forces_n) / RATE_HZ)
    turn_s = at_s % period_s
    impact = np.exp(-turn_s / 0.008)[:, None] * [1.5, 0.4, 1.5]
    share = (turn_s < 0.75 * period_s)[:, None] * (1 + impact) + 0.005
    first_gap_s = (from_s // period_s + 0.75) * period_s
    return forces_n * np.where((at_s >= first_gap_s)[:, None], share, 1)


def tone(frequency_hz, rms_by_time, rate_hz=VIBRATION_HZ):
    at_s = times_s(10, rate_hz)
    rms = np.exp(np.interp(at_s, list(rms_by_time), np.log(list(rms_by_time.values()))))
    return (np.sqrt(2) * rms * np.sin(2 * np.pi * frequency_hz * at_s))[:, None]


@given(st.floats(1.5, 8), st.floats(1.5, 12), st.floats(0.7, 1.1))
def test_a_step_in_thrust_is_breakage_within_20_ms(at_s, thrust, cutting):
    events = only(SuddenEvent, run(one_cut(*step(at_s, (thrust, cutting, thrust)))))
    assert [event.code for event in events if event.code != "overload"] == ["breakage"]
    assert 0 < events[0].at_s - at_s <= 0.02


@given(st.floats(2, 8))
def test_a_breakage_that_clips_is_still_caught(at_s):
    assert sudden_codes(run(one_cut(*step(at_s, (14, 1.8, 18))))) == ["breakage", "overload"]


def test_a_breakage_within_an_interrupted_cut_is_caught():
    forces_n = interrupted(one_cut(*step(5.03, (2.6, 1.1, 2.6))), 0.2)
    assert sudden_codes(run(forces_n)) == ["breakage"]


QUIET = {
    "plain": one_cut(),
    "deeper": one_cut((5, 1), (5.1, (2.2, 2, 1.4))),
    "faster feed": one_cut((5, 1), (5.05, (1.25, 1.66, 1.3))),
    "slower feed": one_cut((5, 1), (5.05, (0.8, 0.6, 0.8))),
    "feed hold": one_cut((4, 1), (4.1, 0), (6, 0), (6.1, 1)),
    "brief feed hold": one_cut((4, 1), (4.1, 0), (4.25, 0), (4.3, 1)),
    "rubbing feed hold": one_cut((4, 1), (4.1, (0.5, 0.1, 0.7)), (6, (0.4, 0.08, 0.6)), (6.1, 1)),
    "hard spot": one_cut(*step(5, (2, 1, 2)), (5.004, (2, 1, 2)), (5.005, 1)),
    "fast wear": one_cut((2, 1), (8, (1.6, 1.1, 1.6))),
    "run-out": one_cut() * (1 + 0.3 * np.sin(2 * np.pi * 1.5 * times_s(10)))[:, None],
    **{
        f"keyway {period_s} from {from_s}": interrupted(one_cut(), period_s, from_s)
        for period_s in (0.03, 0.06, 0.17, 0.5, 1.0)
        for from_s in (0, 5.01)
    },
}


@pytest.mark.parametrize("name", QUIET)
@pytest.mark.parametrize("with_vibration", [False, True])
def test_ordinary_turning_raises_nothing(name, with_vibration):
    forces_n = QUIET[name]
    # The holder rings with the load, and with every sudden change of it.
    shocks = np.abs(np.diff(forces_n[:, 1], prepend=0)) > 400
    ringing = 1 + np.abs(forces_n[:, 1]) / 200 + 60 * np.convolve(shocks, np.ones(8), "same")
    vibration = hiss(10) * np.repeat(ringing, VIBRATION_HZ // RATE_HZ)[:, None] / 4
    assert sudden_codes(run(forces_n, vibration if with_vibration else None)) == []


def test_an_announced_change_raises_nothing_and_the_guard_comes_back():
    forces_n = one_cut(*step(4, (2, 1, 2)), (8, (2, 1, 2)), (8.001, (4, 1, 4)))
    chain = make_chain()
    features = run(forces_n[: 3 * RATE_HZ], chain=chain) + chain.announce_change()
    (event,) = only(SuddenEvent, features + run(forces_n[3 * RATE_HZ :], chain=chain))
    assert event.at_s == pytest.approx(8.01, abs=0.01)


def test_an_entry_hidden_by_lost_samples_is_no_breakage():
    chain, forces_n = make_chain(), one_cut((3, 1), (5, (2, 1, 2)))
    features = chain.push_force(forces_n[: 3 * RATE_HZ])
    assert sudden_codes(features + chain.push_force(forces_n[5 * RATE_HZ :], 2 * RATE_HZ)) == []


def test_overload_needs_no_baseline_and_is_reported_once():
    chain = make_chain(options={"sudden": {"overload_n": 900}})
    (event,) = only(SuddenEvent, run(one_cut(), chain=chain))
    assert (event.code, event.at_s) == ("overload", pytest.approx(1.19, abs=0.02))


@given(st.floats(3, 7))
def test_a_smaller_lasting_step_is_chipping(at_s):
    (event,) = only(SuddenEvent, run(one_cut(*step(at_s, (1.2, 1.02, 1.22)))))
    assert (event.code, event.at_s) == ("chipping", pytest.approx(at_s + 1, abs=0.4))


@pytest.mark.parametrize(
    ("burst", "share", "codes"), [(8, 0.8, ["chipping"]), (8, 1.15, []), (8, 1, []), (1, 0.8, [])]
)
def test_a_burst_is_chipping_only_with_a_force_drop(burst, share, codes):
    vibration = hiss(10)
    vibration[5 * VIBRATION_HZ : 5 * VIBRATION_HZ + 400] *= burst
    assert sudden_codes(run(one_cut(*step(5, share)), vibration)) == codes


@pytest.mark.parametrize("grown_at_s", [4.2, 5, 8])
def test_a_growing_narrow_peak_is_chatter(grown_at_s):
    event = only(SuddenEvent, run(one_cut(), hiss(10) + tone(733, {4: 0.1, grown_at_s: 20})))[0]
    assert event.code == "chatter"
    assert "733 Hz" in event.reason
    assert event.at_s < grown_at_s + 1.2


def test_chatter_shows_in_the_forces_of_a_rig_with_no_accelerometer():
    forces_n = one_cut() * (1 + tone(420, {4: 0.001, 6: 0.15}, RATE_HZ))
    assert sudden_codes(run(forces_n)) == ["chatter"]


def test_a_spindle_order_a_steady_tone_and_broad_noise_are_no_chatter():
    chain = make_chain(vibration=True)
    chain.set_spindle(50)
    assert sudden_codes(run(one_cut(), hiss(10) + tone(400, {4: 0.1, 6: 20}), chain)) == []
    assert sudden_codes(run(one_cut(), hiss(10) + tone(733, {1: 0.01, 1.2: 20}))) == []
    growing = np.interp(times_s(10, VIBRATION_HZ), [4, 6], [1, 20])[:, None]
    assert sudden_codes(run(one_cut(), hiss(10) * growing)) == []
