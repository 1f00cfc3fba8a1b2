"""A spindle signal's idle level, its changes of speed and its overload. Made-up power, in kW."""

import numpy as np
import pytest

from drivers.control import ControlReport
from dsp.channels import SPINDLE
from dsp.features import Cut, Fault, LoadFrame, SpeedChange, SuddenEvent
from dsp.loads.spindle import SpindleInput, SpindleLoad
from dsp.options import SignalOptions
from dsp.path import SignalPath
from dsp.timeline import Timeline
from tests.support.signals import only, times_s

RATE_HZ = 100


def line(corners, length_s):
    return np.interp(times_s(length_s, RATE_HZ), list(corners), list(corners.values()))


def play(power_kw, rpm=None, stopped_s=None, noise=0.003, rails=None, late_s=0.0, **options):
    """The control reports ten times a second, if it tells anything."""
    timeline = Timeline(ControlReport())
    source = SpindleInput(SPINDLE[0], RATE_HZ, 1.0, rails)
    options = SignalOptions(spindle=options)
    path = SignalPath(SpindleLoad(source, options, timeline), None, options)
    path.start_frames()
    values, found = np.random.default_rng(0).normal(power_kw, noise)[:, None], []
    for first in range(0, len(values), 10):
        if rpm is not None:
            then = max(first - round(late_s * RATE_HZ), 0)
            running = stopped_s is None or path.now_s < stopped_s
            report = ControlReport(spindle_rpm=float(rpm[then]), running=running)
            timeline.add(report, path.now_s, late_s, report != timeline.latest)
        found += path.push(np.clip(values[first : first + 10], *(rails or (None, None))))
    return path, found + path.close_cut()


def cuts(found):
    return [(cut.start_s, cut.end_s, cut.force_n[1]) for cut in only(Cut, found)]


def about(*wanted):
    return [pytest.approx(one, abs=0.11) for one in wanted]


def pulse(start_s, end_s, height, length_s):
    return line({start_s - 0.01: 0, start_s: height, end_s - 0.01: height, end_s: 0}, length_s)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_cut_is_the_power_above_an_idle_level_that_sinks_as_the_spindle_warms(sign):
    power_kw = line({0: 1.0, 30: 0.7}, 30) + pulse(3, 5, 2, 30) + pulse(25, 28, 0.3, 30)
    path, found = play(sign * power_kw)
    assert cuts(found) == about((3, 5, 2), (25, 28, 0.3))
    assert path.load.idle == pytest.approx(0.7, abs=0.01)
    frame = next(frame for frame in only(LoadFrame, found) if frame.start_s > 3.5)
    assert (*frame.load, frame.idle) == pytest.approx((0, 2, 0, 0.97), abs=0.02)
    assert (frame.end_s - frame.start_s, frame.meter_update_s) == pytest.approx((0.1, 0))


def test_a_slow_rise_is_drift_and_a_gentle_entry_is_a_cut():
    assert cuts(play(line({0: 0.5, 40: 0.6}, 40))[1]) == []
    [(start_s, end_s, _)] = cuts(play(line({2: 0.5, 12: 0.9, 13: 0.9, 13.01: 0.5}, 15))[1])
    assert 3 < start_s < 4 and end_s == pytest.approx(13, abs=0.1)


@pytest.mark.parametrize(
    ("idle_kw", "noise", "options", "threshold_kw"),
    [(0.5, 0.001, {}, 0.05), (8, 0.001, {}, 0.4), (0.5, 0.001, {"threshold": 0.3}, 0.3)],
)
def test_the_least_cut_is_50_w_a_twentieth_of_idle_or_what_was_set(
    idle_kw, noise, options, threshold_kw
):
    power_kw = idle_kw + threshold_kw * (pulse(2, 4, 0.85, 9) + pulse(6, 8, 1.15, 9))
    assert cuts(play(power_kw, noise=noise, **options)[1]) == about((6, 8, 1.15 * threshold_kw))


def test_the_threshold_follows_the_noise_up_and_down_and_noise_is_no_cut():
    thresholds_kw = []
    for noise in ([0.1, 0.1], [0.02, 0.1], [0.1, 0.02]):
        path, found = play(np.full(3000, 2.0), noise=np.interp(range(3000), (200, 1200), noise))
        assert cuts(found) == []
        thresholds_kw.append(path.load.threshold)
    assert thresholds_kw == pytest.approx([0.38, 0.38, 0.1], rel=0.3)


@pytest.mark.parametrize("told", [False, True])
def test_a_run_up_is_no_cut_and_leaves_a_new_idle_level(told):
    power_kw = line({3: 0.4, 4: 0.8}, 12) + pulse(3, 4, 3, 12) + pulse(4.5, 8, 1, 12)
    _, found = play(power_kw, line({3: 500, 4: 1500}, 12) if told else None)
    assert cuts(found) == about((4.5, 8, 1))
    changes = only(SpeedChange, found)
    assert 2.8 < min(one.start_s for one in changes) < 3.1
    assert 3.9 < max(one.end_s for one in changes) < 4.5
    changing_s = [frame.end_s for frame in only(LoadFrame, found) if frame.speed_changing]
    assert changing_s[:1] + changing_s[-1:] == pytest.approx([3.2, 4.2] * told, abs=0.11)


@pytest.mark.parametrize(("first_ramp_s", "is_cut"), [(0.4, True), (2.5, False)])
def test_a_parting_cut_at_a_rising_speed_is_told_from_a_run_up_by_how_fast_this_drive_ramps(
    first_ramp_s, is_cut
):
    idle_kw = line({2: 0.3, 2 + first_ramp_s: 0.7, 7: 0.7, 9.5: 0.95}, 14)
    power_kw = idle_kw + pulse(2, 2 + first_ramp_s, 2, 14) + pulse(7, 9.5, 1.5, 14)
    assert [cut[0] for cut in cuts(play(power_kw)[1])] == about(*[7] * is_cut)


def test_a_change_of_speed_between_two_reports_is_no_cut_though_it_is_small():
    power_kw = 0.5 + pulse(3, 3.6, 2, 8)
    _, found = play(power_kw, np.repeat(line({3.09: 1000, 3.6: 1500}, 8)[::10], 10))
    assert cuts(found) == []
    assert only(SpeedChange, play(power_kw, line({3.1: 1000, 3.11: 1120}, 8))[1])
    assert cuts(play(power_kw, line({3.1: 1000, 3.11: 1040}, 8))[1]) == about((3, 3.6, 2))


@pytest.mark.parametrize("length_s", [0.8, 4.0])
def test_a_cut_is_kept_though_the_speed_changes_before_the_idle_level_has_settled(length_s):
    end_s = 3 + length_s
    power_kw = 0.5 + pulse(3, end_s, 4, 12) + pulse(end_s + 0.1, end_s + 0.25, 3, 12)
    rpm = line({end_s + 0.25: 1000, end_s + 0.26: 1120}, 12)
    _, found = play(power_kw + line({end_s + 0.1: 0, end_s + 0.25: 0.1}, 12), rpm)
    assert cuts(found) == about((3, end_s, 4))


def test_a_cut_straight_after_a_run_up_is_not_taken_for_idle_at_a_speed_seen_before():
    rpm = line({2: 1500, 2.5: 500, 5: 500, 6: 1500}, 13)
    _, found = play(0.2 + 4e-4 * rpm + pulse(5, 6, 6, 13) + pulse(6, 10, 1, 13), rpm)
    [(start_s, end_s, _)] = cuts(found)
    assert (start_s, end_s) == pytest.approx((6.2, 10), abs=0.2)


def test_a_short_cut_that_returns_to_the_same_idle_level_is_no_run_up_but_a_blip_is():
    _, found = play(0.5 + pulse(2, 2.25, 2, 9) + pulse(4, 4.6, 2, 9))
    assert cuts(found) == about((4, 4.6, 2))


def test_a_step_down_within_a_long_cut_is_idle_only_if_the_speed_is_unknown():
    power_kw = 0.5 + pulse(2, 7, 3, 12) + pulse(7, 10, 0.6, 12)
    [(start_s, end_s, _)] = cuts(play(power_kw, np.full(1200, 800))[1])
    assert (start_s, end_s) == pytest.approx((2, 10), abs=0.1)


def test_a_speed_that_is_turned_up_within_a_cut_does_not_end_it():
    _, found = play(0.5 + pulse(2, 8, 2, 10), line({5: 800, 5.1: 1000}, 10))
    assert cuts(found) == about((2, 8, 2)) and only(SpeedChange, found) == []


def test_whatever_level_lasts_once_the_cycle_has_stopped_is_idle():
    path, found = play(line({2: 0.5, 2.01: 1.5}, 9), np.full(900, 800), stopped_s=5)
    assert cuts(found) == about((2, 6.5, 1))
    assert path.load.idle == pytest.approx(1.5, abs=0.01)


def test_the_ramp_of_a_facing_cut_is_taken_off_by_the_inertia_and_friction_seen_before():
    rpm = line({2: 500, 3: 1500, 5: 1500, 5.5: 600, 9: 600, 13: 1400}, 14)
    accelerating_kw = np.maximum(1.5e-6 * np.gradient(rpm**2, 1 / RATE_HZ), 0)
    _, found = play(0.2 + 4e-4 * rpm + accelerating_kw + pulse(7, 13, 1, 14), rpm)
    loads_kw = [frame.load[1] for frame in only(LoadFrame, found) if 9.5 < frame.start_s < 12.8]
    assert loads_kw == pytest.approx([1] * len(loads_kw), abs=0.08) and len(loads_kw) > 30


def test_overload_must_last_and_calls_again_only_after_the_load_has_eased():
    def overloads(load_kw, **more):
        return only(SuddenEvent, play(1 + load_kw, overload=4, overload_s=0.5, **more)[1])

    assert overloads(pulse(2, 5, 3.9, 7)) == overloads(pulse(2, 2.4, 6, 7)) == []
    assert overloads(pulse(2, 3, 6, 7), rpm=line({2: 300, 3: 2000}, 7)) == []
    [event] = overloads(pulse(2, 9, 4.2, 10) - pulse(4, 5, 0.6, 10))
    assert event.at_s == pytest.approx(2.52, abs=0.05)
    assert event.reason == "Spindle power reached 4.2 kW above idle; the limit is 4 kW."
    assert len(overloads(pulse(2, 9, 4.2, 10) - pulse(4, 5, 1.4, 10))) == 2


@pytest.mark.parametrize(("hold_s", "found_s"), [(0.5, 0.5), (1.0, 1.0), (0.1, 0), (3.0, 1.5)])
def test_a_slow_meter_is_known_by_how_long_it_holds_each_value(hold_s, found_s):
    values_kw = np.repeat(np.random.default_rng(0).normal(1, 0.005, 30), round(hold_s * RATE_HZ))
    assert play(values_kw, noise=0)[0].load.meter_update_s == pytest.approx(found_s, abs=0.01)


@pytest.mark.parametrize(
    ("power_kw", "noise", "faults"),
    [
        (line({2: 0.5, 2.4: 12, 3: 12, 3.1: 0.5}, 8), 0.003, []),  # a run-up may pass the range
        (line({2: 0.5, 2.4: 12}, 8), 0.003, ["clipping"]),
        (np.zeros(800), 0, []),  # the spindle stands
        (np.full(800, 2.0), 0, ["flat_channel"]),
    ],
)
def test_which_still_or_clipped_signals_are_faults(power_kw, noise, faults):
    _, found = play(power_kw, noise=noise, rails=(0, 10))
    assert [fault.code for fault in only(Fault, found)] == faults


@pytest.mark.parametrize("late_s", [None, 0.0, 1.0])
@pytest.mark.parametrize("rise_s", [0.01, 0.4])
def test_a_run_up_beyond_the_range_is_no_fault_however_sudden_it_is_or_late_the_control(
    rise_s, late_s
):
    power_kw = line({4: 0.3, 4 + rise_s: 12, 5: 12, 5.1: 0.9}, 14) + pulse(8, 10, 2, 14)
    rpm = None if late_s is None else line({4: 500, 5: 3000}, 14)
    _, found = play(power_kw, rpm, rails=(0, 10), late_s=late_s or 0.0)
    assert (only(Fault, found), cuts(found)) == ([], about((8, 10, 2)))


@pytest.mark.parametrize("late_s", [0.0, 1.0])
def test_a_signal_that_stays_at_its_rail_is_a_fault_once_it_can_be_no_run_up(late_s):
    power_kw, rpm = line({4: 0.5, 4.01: 12}, 10), np.full(1000, 900)
    (fault,) = only(Fault, play(power_kw, rpm, rails=(0, 10), late_s=late_s)[1])
    assert (fault.code, fault.at_s) == ("clipping", pytest.approx(7.1, abs=0.1))


def test_a_report_is_dated_back_by_its_delay_and_never_before_an_earlier_one():
    timeline = Timeline("unknown")
    for state, now_s, delay_s in (("a", 5, 2), ("b", 8, 2), ("c", 8.5, 4), ("d", 14, 3)):
        timeline.add(state, now_s, delay_s, False)
    states = [timeline.at(at_s) for at_s in (2.9, 3, 3.1, 5.9, 6.1, 10.9, 11.1)]
    assert states == ["unknown", "unknown", "a", "a", "c", "c", "d"]
    assert (timeline.latest, timeline.known_to_s(20), timeline.update_s) == ("d", 17, 0)


def test_the_controls_update_rate_is_found_through_stalls_and_standstills():
    timeline, now_s = Timeline(None), 0.0
    for gap_s in [30, 0.25, 0.25, 1.0, 30, 30, 0, 0.25, 0.75, 0.05] * 4:
        now_s += gap_s
        timeline.add(None, now_s, 0.0, True)
    assert timeline.update_s == pytest.approx(0.25)
