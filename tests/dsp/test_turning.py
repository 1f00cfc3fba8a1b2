"""Made-up signals shaped like the awkward moments of everyday turning."""

import numpy as np
import pytest

from dsp.features import Cut, LoadReading, SuddenEvent
from tests.support.signals import (
    LEVEL_N,
    RATE_HZ,
    VIBRATION_HZ,
    hiss,
    make_chain,
    one_cut,
    only,
    run,
    shaped,
    sudden_codes,
    times_s,
)

PHASES_S = (0, 0.013, 0.027, 0.041)  # against the 50 ms ticks
RUB = (0.3, 0.04, 0.4)


def lagging(lag_s):
    forces_n = one_cut()
    forces_n[:, [0, 2]] *= 1 - np.exp(-np.maximum(times_s(10) - 1, 0) / lag_s)[:, None]
    return forces_n


def lead_angle(entry_s):
    """The feed force comes last, as the straight part of the edge engages."""
    depths = np.linspace(0, 1, 30)
    corners = {1 + entry_s * depth: (depth**2, depth, depth**1.5) for depth in depths}
    return shaped(10, corners | {9: 1, 9.1: 0})


def to_centre(last_s):
    """The speed falls to nothing, and the edge pushes more than it cuts."""
    shares = np.linspace(0, 1, 20)
    corners = {6 + last_s * s: (1 + s * s, 1 - 0.2 * s * s, 1 + s * s) for s in shares}
    return one_cut(*corners.items(), (6.02 + last_s, 0))


def touch_first(touch_s, air_s):
    """The high spot of a rough bar, or a knock from the turret, just before the entry."""
    entry_s = 1 + touch_s + air_s
    touch = {1: 0, 1.005: 0.3, 1 + touch_s: 0.3, 1.005 + touch_s: 0}
    forces_n = shaped(5, touch | {entry_s: 0, entry_s + 0.02: 1, 4: 1, 4.1: 0})
    forces_n[RATE_HZ:, 1] += 8  # a little drift
    return forces_n


QUIET = {
    **{f"thrust lags {s}": lagging(s) for s in (0.1, 0.3, 0.6, 1.5)},
    **{f"lead angle {s}": lead_angle(s) for s in (0.3, 0.6, 1.2, 3, 6)},
    **{f"to centre {s}": to_centre(s) for s in (0.8, 1.5, 2.5)},
    **{f"touch {s}": touch_first(s, 0.28) for s in (0.03, 0.08, 0.15)},
    "shoulder": one_cut((6, 1), (6.15, (2.6, 2.2, 1.5)), (6.3, (2.6, 2.2, 1.5)), (6.4, 0)),
    "dwell, then a dragging retract": one_cut(
        (4, 1), (4.1, RUB), (6, RUB), (6.02, (0.7, 0.05, 0.8)), (6.2, (0.7, 0.05, 0.8)), (6.3, 0)
    ),
    "dwell, then thrust comes back first": one_cut(
        (4, 1), (4.1, RUB), (6, RUB), (6.04, (0.8, 0.05, 0.8)), (6.15, 1)
    ),
}


def at_rate(forces_n, rate_hz, phase_s):
    forces_n = forces_n[round(phase_s * RATE_HZ) :: RATE_HZ // rate_hz]
    return run(forces_n, chain=make_chain(rate_hz=rate_hz))


@pytest.mark.parametrize("name", QUIET)
def test_it_raises_nothing(name):
    for rate_hz in (80, RATE_HZ):
        for phase_s in PHASES_S:
            assert sudden_codes(at_rate(QUIET[name], rate_hz, phase_s)) == [], (rate_hz, phase_s)


def test_a_cut_that_becomes_interrupted_at_high_speed_is_no_chipping():
    at_s = times_s(10)[:, None]
    turn_s = at_s % 0.02
    share = (turn_s < 0.015) * (1 + np.exp(-turn_s / 0.008) * [1.5, 0.4, 1.5])
    assert sudden_codes(run(one_cut() * np.where(at_s > 5, share, 1))) == []


BREAKS = {
    "in 30 ms": one_cut((5, 1), (5.03, (1.6, 1, 1.6))),
    "the cutting force collapses": one_cut((5, 1), (5.002, (1.6, 0.1, 1.6))),
    "it collapses first": one_cut((5, 1), (5.002, (0.5, 0.1, 0.5)), (5.03, (1.8, 0.2, 1.8))),
    "after a dwell": one_cut((3, 1), (3.1, RUB), (4.4, RUB), (4.5, 1), (5, 1), (5.002, (2, 1, 2))),
    "in a lighter part": one_cut((3, 1), (3.1, 0.3), (5, 0.3), (5.002, (0.6, 0.3, 0.6))),
    "on a slow entry": shaped(7, {1: 0, 5: 1, 5.002: (1.7, 1, 1.7)}),
}


@pytest.mark.parametrize("name", BREAKS)
def test_a_breakage_is_caught(name):
    for rate_hz, within_s in ((80, 0.15), (RATE_HZ, 0.07)):
        for phase_s in PHASES_S:
            events = only(SuddenEvent, at_rate(BREAKS[name], rate_hz, phase_s))
            assert [event.code for event in events] == ["breakage"], (rate_hz, phase_s)
            assert 0 < events[0].at_s + phase_s - 5 < within_s


def test_a_breakage_just_after_a_lost_frame_is_caught():
    chain, forces_n = make_chain(), one_cut((5, 1), (5.002, (1.6, 1, 1.6)))
    run(forces_n[: 5 * RATE_HZ - 20], chain=chain)
    assert sudden_codes(chain.push_force(forces_n[5 * RATE_HZ :], lost=20)) == ["breakage"]


@pytest.mark.parametrize(("excess", "codes"), [(1, []), (10, ["chatter"])])
def test_ringing_is_chatter_only_if_it_outgrows_the_load(excess, codes):
    forces_n = shaped(10, {1: 0, 1.1: 0.15, 5: 0.15, 5.3: 1, 9: 1, 9.1: 0})
    at_s = times_s(10, VIBRATION_HZ)
    load = np.interp(at_s, [1, 1.1, 5, 5.3, 9, 9.1], [0, 0.15, 0.15, excess, excess, 0])
    ringing = 20 * load * np.sin(2 * np.pi * 1350 * at_s)
    assert sudden_codes(run(forces_n, hiss(10) + ringing[:, None])) == codes


@pytest.mark.parametrize(("share", "drift_n"), [(0.3, -65), (1, -120), (1, 120)])
def test_heat_drift_in_a_long_cut_does_not_turn_the_air_into_cutting(share, drift_n):
    corners = {1: 0, 1.1: share, 20: share, 20.1: 0, 30: 0, 30.1: share, 34: share, 34.1: 0}
    forces_n, chain = shaped(36, corners), make_chain()
    forces_n[:, 0] += np.interp(times_s(36), [1, 20], [0, drift_n])
    cuts = only(Cut, run(forces_n, chain=chain))
    assert chain.cuts.cutting_s == pytest.approx(23, abs=0.3)
    assert cuts[1].force_n == pytest.approx(share * LEVEL_N, abs=4)


@pytest.mark.parametrize("offset_n", [0, 80, -80])
@pytest.mark.parametrize("rub", [(0.1, 0.02, 0.2), (0.2, 0.0, 0.35)])
def test_a_zero_taken_while_the_tool_rubs_is_mended_in_the_air(offset_n, rub):
    corners = {1: 0, 1.1: 1, 4: 1, 4.1: rub, 7: rub, 7.1: 0, 15: 0, 15.1: 1, 18: 1, 18.1: 0}
    chain = make_chain()
    features = run(shaped(20, corners) + offset_n, chain=chain)
    assert chain.cuts.cutting_s < 7
    assert only(LoadReading, features)[-1].force_n == pytest.approx(LEVEL_N, abs=5)


@pytest.mark.parametrize(
    "corners",
    [
        {1: 0, 21: 1, 25: 1, 25.1: 0},
        {1: 0, 1.1: 1, 5: 1, 5.2: 2, 5.8: 2, 5.9: 0},
        {1: 0, 1.1: 1, 2: 1, 2.1: 2, 2.3: 2, 2.4: 0},
    ],
    ids=["a long taper in", "up to a shoulder", "a short pass up to a shoulder"],
)
def test_steady_forces_hold_neither_a_long_entry_nor_a_shoulder(corners):
    features = run(shaped(max(corners) + 1, corners))
    assert only(LoadReading, features)
    for steady in only(LoadReading | Cut, features):
        assert steady.force_n == pytest.approx(LEVEL_N, rel=0.03)
