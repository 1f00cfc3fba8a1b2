"""How the zero is found, followed and mended, on levels that have no noise."""

import numpy as np
import pytest

from dsp.options import CutOptions
from dsp.zero import ZeroTracker

AIR_N = np.array([12.0, -20.0, 7.0])


class Rig:
    """The cut threshold is 50 N, and the largest first zero 150 N."""

    def __init__(self, stored_n=None, still_good=False):
        self.zero, self.at_s = ZeroTracker(CutOptions(), stored_n, still_good), 0.0

    def hold(self, ticks, level_n, cutting=False, swing_n=0.0):
        """Whether any of these ticks replaced the zero."""
        replaced = False
        for index in range(ticks):
            self.at_s += 0.05
            now_n = np.add(level_n, np.multiply(swing_n, index % 2 - 0.5))
            replaced |= self.zero.push(tuple(now_n.tolist()), self.at_s, cutting)
        return replaced


def zeroed():
    rig = Rig()
    rig.hold(20, AIR_N)
    return rig


@pytest.mark.parametrize("stored_n", [None, (500.0, -400.0, 300.0)])
@pytest.mark.parametrize("direction", [*np.eye(3), *-np.eye(3)])
def test_the_first_zero_must_lie_within_the_setting_of_the_stored_one(stored_n, direction):
    rig, start_n = Rig(stored_n), np.array(stored_n or (0, 0, 0))
    assert not rig.hold(10, start_n + 150.5 * direction) and not rig.zero.known
    rig.zero.discard_recent()
    assert not rig.hold(3, start_n + 149.5 * direction)
    assert rig.hold(1, start_n + 149.5 * direction) and rig.zero.known
    assert rig.zero.zero_n == pytest.approx(start_n + 149.5 * direction)


@pytest.mark.parametrize("axis", np.eye(3))
def test_a_first_zero_may_swing_by_a_quarter_of_the_threshold_and_a_tare_by_half(axis):
    for swing_n, by_itself, by_tare in ((12, True, True), (13, False, True), (26, False, False)):
        rig = Rig()
        assert rig.hold(10, AIR_N, swing_n=swing_n * axis) == by_itself
        assert rig.zero.tare() == rig.zero.known == by_tare
        assert rig.zero.zero_n == pytest.approx(AIR_N if by_tare else (0, 0, 0))


@pytest.mark.parametrize("axis", np.eye(3))
@pytest.mark.parametrize(("swing_n", "learnt"), [(4.8, True), (5.2, False)])
def test_still_air_after_a_cut_gives_a_new_zero_at_once(axis, swing_n, learnt):
    rig = zeroed()
    rig.hold(20, AIR_N + 1000, cutting=True)
    rig.hold(12, AIR_N + 15, swing_n=swing_n * axis)
    assert rig.zero.zero_n == pytest.approx(AIR_N)
    rig.hold(6, AIR_N + 15, swing_n=swing_n * axis)
    assert rig.zero.zero_n == pytest.approx(AIR_N + 15 * learnt)


def test_within_one_pause_the_zero_follows_by_a_newton_a_second_on_each_axis():
    rig, moved_n = zeroed(), np.array([20.0, -20.0, 3.0])
    rig.hold(20, AIR_N + moved_n)
    before_n = np.array(rig.zero.zero_n)
    rig.hold(100, AIR_N + moved_n)
    assert (rig.zero.zero_n - before_n)[:2] == pytest.approx([5, -5])
    assert rig.zero.zero_n[2] == pytest.approx(AIR_N[2] + 3)


def zeroed_in_a_rub(rub_n, wiring):
    rig = zeroed()
    rig.hold(20, AIR_N + wiring * np.array([400, 1000, 300]), cutting=True)
    rig.hold(20, AIR_N + wiring * np.array([0, rub_n, 0]))
    return rig


@pytest.mark.parametrize("wiring", [1, -1])
@pytest.mark.parametrize(
    ("rub_n", "left_n", "mended"), [(40, 19, True), (40, 21, False), (26, 0, True), (24, 0, False)]
)
def test_a_zero_taken_in_a_rub_is_replaced_once_the_level_is_over_half_way_back(
    wiring, rub_n, left_n, mended
):
    rig = zeroed_in_a_rub(rub_n, wiring)
    rig.zero.discard_recent()
    level_n = AIR_N + wiring * np.array([0, left_n, 0])
    assert not rig.hold(9, level_n, cutting=True)
    assert rig.hold(1, level_n, cutting=True) == mended
    assert rig.zero.zero_n[1] == pytest.approx(AIR_N[1] + wiring * (left_n if mended else rub_n))


@pytest.mark.parametrize("wiring", [1, -1])
def test_a_light_cut_that_happens_to_reach_an_older_zero_is_not_taken_for_air(wiring):
    rig = zeroed_in_a_rub(-60, wiring)  # the bridge has drifted against the cutting force
    assert not rig.hold(30, AIR_N, cutting=True)
    assert rig.zero.zero_n[1] == pytest.approx(AIR_N[1] - 60 * wiring)


@pytest.mark.parametrize(("silent_s", "known"), [(599, True), (601, False)])
def test_a_zero_keeps_through_ten_minutes_with_no_signal(silent_s, known):
    rig = zeroed()
    rig.at_s += silent_s
    rig.hold(10, AIR_N + 1000, cutting=True)
    assert rig.zero.known == known


def test_a_lost_zero_is_sought_near_the_last_one():
    rig = Rig()
    rig.hold(4, (140, 0, 0))
    rig.zero.invalidate()
    assert not rig.hold(10, (-20, 0, 0))
    assert rig.hold(4, (280, 0, 0)) and rig.zero.zero_n == (280, 0, 0)
