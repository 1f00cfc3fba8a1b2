"""Chipping, the ends of a cut and the released guards, on ticks that have no noise."""

import math

import numpy as np
import pytest

from dsp.breakage import BreakageDetector
from dsp.chipping import ChippingDetector
from dsp.cuts import CutTracker
from dsp.features import Cut, LoadReading, Tick
from dsp.options import CutOptions, SignalOptions, SuddenOptions
from dsp.spectrum import PowerSpectrum
from dsp.sudden import SuddenEvents
from tests.support.signals import LEVEL_N, only

TICK_S = 0.05


def ticks(shares, level_n=LEVEL_N):
    """Each share of the usual level is one number, or one for each force."""
    forces = [tuple((level_n * share).tolist()) for share in shares]
    return [
        Tick(i * TICK_S, (i + 1) * TICK_S, one, math.hypot(one[0], one[2]), abs(one[1]), True)
        for i, one in enumerate(forces)
    ]


def stepped(to, ramp=()):
    return ticks([1] * 30 + list(ramp) + [to] * 40)


def chips(played, burst=None, **options):
    """`burst` is a time, and the swing then over the usual one."""
    detector, found = ChippingDetector(SuddenOptions(**options)), []
    for index, tick in enumerate(played):
        if index % 4 == 0:
            is_burst = burst and math.isclose(tick.start_s, burst[0])
            detector.push_vibration(2.0 * (burst[1] if is_burst else 1), tick.start_s)
        found += detector.push(tick)
    return found


@pytest.mark.parametrize("sign", [1, -1])
def test_a_chip_is_named_once_within_a_second_with_the_size_of_its_step(sign):
    (chip,) = chips(ticks([1] * 30 + [(1.2, 1, 1.3)] * 40, sign * LEVEL_N))
    assert chip.reason == "Feed force stepped up by 20% and radial force by 30%."
    assert chip.code == "chipping" and 1.5 + 0.6 < chip.at_s <= 1.5 + 1.0


@pytest.mark.parametrize("rise", [0.05, 0.15, 0.4])
def test_feed_and_radial_force_must_both_rise_by_the_setting(rise):
    over, under = 1 + 1.05 * rise, 1 + 0.95 * rise
    steps = [(over, 1, over), (under, 1, over), (over, 1, under)]
    assert [len(chips(stepped(to), chipping_rise=rise)) for to in steps] == [1, 0, 0]


@pytest.mark.parametrize(("cutting", "count"), [(0.9, 1), (1.19, 1), (1.21, 0)])
def test_with_the_cutting_force_up_by_over_half_as_much_it_is_a_deeper_cut(cutting, count):
    assert len(chips(stepped((1.4, cutting, 1.4)))) == count


@pytest.mark.parametrize(("dip", "count"), [(1.085, 1), (1.065, 0)])
def test_thrust_must_stay_up_by_half_the_setting_in_every_tick_after_the_step(dip, count):
    after = [(share, 1, share) for share in [1.3, 1.3, 1.3, 1.3, dip] * 8]
    assert len(chips(ticks([1] * 30 + after))) == count


@pytest.mark.parametrize(("peak", "count"), [(1.2, 1), (1.22, 0)])
def test_a_step_must_clear_the_swings_before_it_by_half_the_setting(peak, count):
    before = [(share, 1, share) for share in [1, 1, 1, 1, peak] * 6]
    assert len(chips(ticks(before + [(1.3, 1, 1.3)] * 40))) == count  # 1.3 / 1.075 is 1.209


@pytest.mark.parametrize(("ramp_ticks", "count"), [(5, 1), (40, 0)])
def test_thrust_that_climbs_for_two_seconds_is_no_chip(ramp_ticks, count):
    ramp = np.linspace((1, 1, 1), (1.6, 1, 1.6), ramp_ticks)
    assert len(chips(stepped((1.6, 1, 1.6), ramp))) == count


@pytest.mark.parametrize(("least_n", "count"), [(520, 1), (480, 0)])
def test_a_step_into_an_interrupted_cut_is_no_chip(least_n, count):
    played = stepped((1.3, 1, 1.3))
    played[30:] = [tick._replace(least_cutting_n=least_n) for tick in played[30:]]
    assert len(chips(played)) == count


@pytest.mark.parametrize(
    ("swing", "share", "burst_s", "drop"),
    [
        (3.1, 0.87, 2.0, "13%"),
        (3.1, 0.55, 2.0, "45%"),
        (2.9, 0.87, 2.0, None),
        (3.1, 0.89, 2.0, None),
        (3.1, 0.45, 2.0, None),  # the tool has left the cut
        (3.1, 0.87, 3.0, None),
    ],
)
def test_a_burst_of_vibration_is_a_chip_if_the_force_drops_with_it(swing, share, burst_s, drop):
    found = chips(ticks([1] * 40 + [share] * 2 + [1] * 50), (burst_s, swing))
    words = f"A burst of vibration came with a {drop} drop in force."
    assert [chip.reason for chip in found] == ([words] if drop else [])


def tracked(shares, level_n=LEVEL_N, **options):
    tracker = CutTracker(CutOptions(**options))
    return [one for tick in ticks([*shares, *[0] * 30], level_n) for one in tracker.push(tick)]


@pytest.mark.parametrize(
    "leaving",
    [[], [0.9, 0.7, 0.4], np.linspace(0.97, 0.6, 12), [0.4] * 8, [1.2] * 6, [1.3] * 5 + [0.6]],
    ids=["at once", "quick", "taper", "ledge", "shoulder", "shoulder and ramp"],
)
def test_neither_entry_nor_exit_gets_into_a_cuts_forces(leaving):
    shares = [0] * 10 + [0.2, 0.5, 0.8] + [1] * 70 + list(leaving)
    found = tracked(shares)
    (cut,), readings = only(Cut, found), only(LoadReading, found)
    assert cut.steady and len(readings) == 3
    assert np.allclose([one.force_n for one in (cut, *readings)], LEVEL_N)
    assert (cut.start_s, cut.end_s) == pytest.approx((0.5, len(shares) * TICK_S))
    assert cut.cutting_s == pytest.approx(cut.end_s - cut.start_s)


@pytest.mark.parametrize("scale", [0.2, 1, 3])
@pytest.mark.parametrize(("fall", "kept"), [(0.005, True), (0.015, False)])
def test_a_force_that_sags_by_under_one_per_cent_a_tick_is_not_yet_the_exit(scale, fall, kept):
    found = tracked([1] * 74 + [(1 - fall) ** k for k in range(1, 13)], scale * LEVEL_N)
    # The last tick before the exit is left out too.
    last_s = (85 if kept else 74) * TICK_S
    assert only(LoadReading, found)[-1].end_s == pytest.approx(last_s)


@pytest.mark.parametrize("threshold_n", [20, 200])
def test_a_cut_begins_over_the_threshold_and_lasts_down_to_seven_tenths_of_it(threshold_n):
    def lengths_s(shares):
        found = tracked(shares, np.array([0.0, threshold_n, 0.0]), threshold_n=threshold_n)
        return [round(cut.end_s - cut.start_s, 6) for cut in only(Cut, found)]

    assert lengths_s([0.98] * 20) == []
    assert lengths_s([1.02] * 20 + [0.72] * 20) == [2.0]
    assert lengths_s([1.02] * 20 + [0.68] * 20) == [1.0]
    assert (lengths_s([2] * 3), lengths_s([2] * 5)) == ([], [0.25])  # a knock is no cut


@pytest.mark.parametrize(("gap_ticks", "cuts"), [(9, 1), (11, 2)])
def test_a_gap_shorter_than_the_least_air_is_part_of_one_cut(gap_ticks, cuts):
    found = only(Cut, tracked([1] * 30 + [0] * gap_ticks + [1] * 30, min_air_s=0.5))
    assert len(found) == cuts
    assert found[-1].cutting_s == pytest.approx((60 + gap_ticks * (cuts == 1)) * TICK_S)


def released(played, guards=None, settled=True):
    guards = guards or SuddenEvents(SignalOptions(), 10.0)
    return [event.code for tick in played for event in guards.push(tick, True, settled)]


def test_the_released_guards_name_a_chip_unless_unsettled_hushed_or_told_to_forget():
    played = stepped((1.3, 1, 1.3))
    assert (released(played), released(played, settled=False)) == (["chipping"], [])
    for until_s, codes in ((0.3, ["chipping"]), (1.6, [])):
        guards = SuddenEvents(SignalOptions(), 10.0)
        guards.hush(until_s)
        assert released(played, guards) == codes
    guards = SuddenEvents(SignalOptions(), 10.0)
    released(played[:30], guards)
    guards.forget()
    assert released(played[30:], guards) == []


@pytest.mark.parametrize(("thrust_n", "why"), [(105, "the cut is too light"), (120, None)])
def test_the_released_breakage_guard_needs_a_step_of_half_the_cut_threshold(thrust_n, why):
    guards = SuddenEvents(SignalOptions(cuts={"threshold_n": 100}), 10.0)
    released(ticks([1] * 20, np.array([thrust_n, 400.0, 0.0])), guards)
    assert guards.breakage.why_insensitive == why  # 50 N is 45% of 111 N


@pytest.mark.parametrize(("spindle_hz", "codes"), [(None, ["chatter"]), (50.0, [])])
def test_the_released_guards_hear_chatter_off_the_spindles_orders(spindle_hz, codes):
    guards, found = SuddenEvents(SignalOptions(), 10.0), []
    guards.chatter.spindle_hz = spindle_hz
    released(ticks([1]), guards)
    for index, peak in enumerate([1, 1, 1, 500, 500, 500]):
        power = np.ones((1, 200), np.float32)
        power[0, 70] = peak
        found += guards.push_span(PowerSpectrum(index, index + 1, power, [-1.0], [1.0]), True)
    assert [event.code for event in found] == codes


def with_baseline(peak_thrust_n=500.0):
    """Of 500 N of thrust and 1000 N of cutting force."""
    detector = BreakageDetector(SuddenOptions(), least_step_n=25.0)
    for at in range(10):
        detector.learn(Tick(at, at + 1, (300.0, 1000.0, 400.0), peak_thrust_n, 1000.0, True))
    return detector


def is_step(detector, thrust_n):
    return [detector.is_alarming(thrust_n, 1000.0) for _ in range(3)][-1]


@pytest.mark.parametrize(("thrust_n", "alarms"), [(835, False), (845, True)])
def test_a_step_must_stand_a_twentieth_above_the_peaks_of_run_out(thrust_n, alarms):
    assert is_step(with_baseline(peak_thrust_n=800.0), thrust_n) == alarms


@pytest.mark.parametrize(("thrust_n", "is_learnt"), [(380, True), (400, False)])
def test_rubbing_at_twice_the_ratios_limit_does_not_become_the_baseline(thrust_n, is_learnt):
    """That limit is 0.65. Once it is learnt, the light cut has a higher one."""
    detector = with_baseline()
    for at in range(10, 40):
        detector.learn(Tick(at, at + 1, (0.0, 300.0, thrust_n), thrust_n, 300.0, True))
    assert is_step(detector, 900) != is_learnt


@pytest.mark.parametrize(("burst_s", "count"), [(1.2, 1), (0.8, 1), (0.6, 0)])
def test_a_burst_may_be_dated_a_little_before_its_drop(burst_s, count):
    assert len(chips(stepped(0.8), burst=(burst_s, 5))) == count
