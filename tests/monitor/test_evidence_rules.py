"""Which forces count as evidence of an edge's wear, and which cutting time as that edge's."""

import math
from dataclasses import replace

import numpy as np
import pytest

from monitor.errors import InputError
from tests.support.bench import CONDITIONS, FORCE_KEYS, FORCE_N
from tests.support.plain_rig import TEACH_IN, PlainRig

HEAVIER_N = np.multiply(FORCE_N, 1.3)


def seconds(rig, position="T1"):
    return 60 * rig.edge(position)["time_min"]


def test_while_the_cnc_is_unknown_time_counts_and_forces_do_not():
    rig = PlainRig(wear=TEACH_IN).cut(12)
    known = len(rig.messages("wear"))
    rig.pipeline.set_fault("cnc_unknown", None, "No link.")
    rig.hold(0.5, FORCE_N).hold(20, 2 * HEAVIER_N, FORCE_N).cut(5, 2 * HEAVIER_N)
    assert {m["cutting_force_n"] for m in rig.messages("wear")[known:]} == {None}
    status = rig.status()
    assert (status["state"], status["conditions_known"]) == ("cannot_see", False)
    assert status["conditions"] == dict.fromkeys(CONDITIONS) | {"depth_mm": 2.25}
    assert seconds(rig) == pytest.approx(37.5, abs=0.2)
    rig.pipeline.set_fault("cnc_unknown", None, None)
    assert rig.cut().wear()["force_rise"] == pytest.approx(0, abs=0.01)
    assert (rig.status()["state"], rig.status()["conditions_known"]) == ("ok", True)


@pytest.mark.parametrize(("off_s", "trusted"), [(20, True), (8 * 3600, False), (-8 * 3600, False)])
def test_a_stored_zero_is_trusted_after_a_prompt_restart_only(off_s, trusted):
    rig = PlainRig(idle=(30, -40, 50)).hold(2, FORCE_N).restart(off_s).hold(2, FORCE_N)
    assert (rig.status()["state"], "no_zero" not in rig.alarms()) == (
        "ok" if trusted else "cannot_see",
        trusted,
    )
    status = rig.air(1.5).hold(1, FORCE_N).status()
    assert [status[key] for key in FORCE_KEYS] == pytest.approx(FORCE_N, abs=3)


def test_a_zero_grows_no_younger_by_being_stored_again_with_no_signal():
    rig = PlainRig()
    rig.pipeline.dump()
    rig.clock_s += 8 * 3600
    assert "no_zero" in rig.restart().hold(2, FORCE_N).alarms()


@pytest.mark.parametrize(("silent_s", "trusted"), [(30, True), (3600, False)])
def test_a_long_silence_loses_the_zero_and_short_ones_do_not_add_up(silent_s, trusted):
    rig = PlainRig()
    for _ in range(30):
        rig.air(0.1)
        for _ in range(10):
            rig.pipeline.advance_timers(silent_s / 10)
    assert rig.status()["can_see"] is trusted


def test_the_zero_command_takes_a_steady_level_and_refuses_a_moving_one():
    rig = PlainRig(idle=400.0)
    assert rig.status()["state"] == "cannot_see"
    with pytest.raises(InputError, match="not steady"):
        rig.hold(1, 300, 0).command("zero")
    rig.air().command("zero")
    cut = rig.air().cut().last("cut")
    assert [cut[key] for key in FORCE_KEYS] == pytest.approx(FORCE_N, abs=1)


@pytest.mark.parametrize("signs", [(1, 1, 1), (-1, -1, 1), (1, 1, -1)])
def test_a_cut_and_the_status_report_what_was_cut(signs):
    force_n = np.multiply((300, 1200, 400), signs)
    rig = PlainRig().cut(2).hold(2, force_n)
    status = rig.status()
    assert (status["load"], status["load_unit"]) == (pytest.approx(1300, abs=3), "N")
    assert (status["in_cut"], status["hum_hz"], status["hum_n"]) == (True, None, None)
    cut = rig.cut(3, force_n).last("cut")
    assert (cut["start_s"], cut["end_s"]) == pytest.approx((4.5, 9.5), abs=0.06)
    assert [cut[key] for key in FORCE_KEYS] == pytest.approx(force_n, abs=1)
    assert cut["force_ratio"] == pytest.approx(1 / 3, abs=0.002)
    assert (cut["cut"], cut["steady"], cut["speed_m_min"]) == (2, True, 104)
    assert 4.3 < cut["guarded_s"] < 5
    status = rig.status()
    assert (status["cuts"], status["last_cut_s"], status["in_cut"]) == (2, 5, False)
    assert 0.75 < status["guarded_share"] < 1
    assert rig.wear()["time_min"] == status["time_min"] == pytest.approx(7 / 60, abs=0.002)


def test_the_status_counts_cutting_time_between_readings_too():
    assert seconds(PlainRig().hold(0.8, FORCE_N)) == pytest.approx(0.8, abs=0.06)


def test_each_reading_is_dated_by_its_own_cutting_time():
    rig = PlainRig().cut(8)
    for wear in rig.messages("wear")[:-1]:
        assert 60 * wear["time_min"] == pytest.approx(wear["at_s"] - 1.5, abs=0.06)
        assert wear["thesis_time_mm"] > 0


def test_the_life_left_covers_another_pass_until_it_is_shorter_than_one():
    rig = PlainRig(conditions=CONDITIONS | {"speed_m_min": 190.0})
    assert rig.status()["covers_next_pass"] is None
    rig.cut(30)
    seen = set()
    for wear_mm in np.arange(0.08, 0.24, 0.01):
        rig.command("measure", wear_mm=float(wear_mm))
        if rig.status()["state"] != "change":
            enough = rig.wear()["remaining_low_min"] >= 0.5
            assert rig.status()["covers_next_pass"] is enough
            seen.add(enough)
    assert seen == {True, False}


def test_a_cut_in_which_the_conditions_changed_is_not_steady_and_the_next_is():
    rig = PlainRig().hold(3, FORCE_N)
    rig.command("conditions", feed_mm_rev=0.201)
    rig.cut().hold(3, FORCE_N).command("conditions", feed_mm_rev=0.28)
    rig.cut(3, HEAVIER_N).cut(3, HEAVIER_N)
    assert [cut["steady"] for cut in rig.messages("cut")] == [True, False, True]
    assert rig.raised() == [] and abs(rig.wear()["force_rise"]) < 0.02


def test_a_step_after_a_change_of_conditions_is_no_chipping_for_the_grace_time_only():
    stepped_n = np.multiply(FORCE_N, (1.22, 1, 1.22))
    for wait_s, raised in ((1, []), (5, ["chipping"])):
        rig = PlainRig(wear=TEACH_IN).hold(3, FORCE_N)
        rig.command("conditions", speed_m_min=130.0)
        assert rig.hold(wait_s, FORCE_N).hold(3, stepped_n).raised() == raised


def test_the_controls_speed_and_feed_become_the_conditions_unless_it_is_not_feeding():
    rig = PlainRig().tell(spindle_rpm=500.0, feed_mm_rev=0.3, diameter_mm=80.0)
    told = {"speed_m_min": 125.7, "feed_mm_rev": 0.3, "depth_mm": 2.25, "diameter_mm": 80.0}
    assert rig.status()["conditions"] == told
    rig.tell(spindle_rpm=502.0, feed_mm_rev=0.301)  # jitter
    rig.tell(spindle_rpm=900.0, feed_mm_rev=0.3, rapid=True)
    rig.tell(spindle_rpm=900.0, feed_mm_rev=0.6)  # on its way to a rapid move
    assert rig.status()["conditions"] == told
    rig.tell(spindle_rpm=900.0, feed_mm_rev=0.6)
    assert rig.status()["conditions"] == told | {"speed_m_min": 226.2, "feed_mm_rev": 0.6}


@pytest.mark.parametrize("told", ["by the control", "by the conditions"])
@pytest.mark.parametrize(("tone_hz", "raised"), [(120, []), (130, ["chatter"])])
def test_a_tone_at_six_times_1200_rpm_is_a_spline_and_one_beside_it_is_chatter(
    told, tone_hz, raised
):
    rig = PlainRig(rate_hz=1000, wear=TEACH_IN)
    if told == "by the control":
        rig.tell(spindle_rpm=1200.0)
    else:
        rig.command("conditions", speed_m_min=1200 * math.pi * 0.1)
    rig.idle = np.outer(np.sin(2 * np.pi * tone_hz * np.arange(2000) / 1000), (0, 900, 0))
    assert rig.hold(2, FORCE_N).raised() == raised


@pytest.mark.parametrize(("late_s", "old_s", "new_s"), [(1.0, 3, 2.6), (0.2, 3.6, 2)])
def test_a_cut_that_began_while_the_tool_change_was_on_its_way_is_the_new_tools(
    late_s, old_s, new_s
):
    rig = PlainRig().tell(tool="1").cut(3).hold(0.6, FORCE_N)
    rig.tell(tool="2", delay_s=late_s).cut(2)
    assert (seconds(rig), seconds(rig, "T2")) == pytest.approx((old_s, new_s), abs=0.11)


def test_with_tools_told_and_no_depth_a_heavier_pass_of_the_first_part_is_no_wear():
    rig = PlainRig(wear=TEACH_IN, conditions={}).tell(tool="1").cut(12)
    assert {wear["force_rise"] for wear in rig.messages("wear")} == {None}
    assert rig.cut(12, 1.5 * HEAVIER_N).raised() == [] and rig.wear()["force_rise"] is None


def test_the_controls_edge_counter_fits_a_new_edge_once():
    rig = PlainRig().cut().tell(tool="1", edge="7").tell(tool="1", edge="7")
    assert rig.edge()["edge"] == "T1-1"
    assert rig.restart().air(1.5).tell(tool="1", edge="8").edge()["edge"] == "T1-2"
    rig.cut().command("new_edge")
    assert rig.tell(tool="1", edge="9").edge()["edge"] == "T1-3"
    assert rig.cut(0.5).tell(tool="1", edge="10").edge()["edge"] == "T1-4"


def test_short_passes_count_as_time_and_the_status_says_that_wear_has_no_evidence():
    rig = PlainRig(rate_hz=40, wear=TEACH_IN).tell(tool="1")
    for _ in range(20):
        rig.hold(0.4, FORCE_N).air(0.4)
    assert rig.status()["guards"]["wear"]["armed"]
    assert [60 * m["time_min"] for m in rig.messages("wear")] == pytest.approx([5], abs=0.5)
    for _ in range(70):
        rig.hold(0.4, FORCE_N).air(0.4)
    assert "no steady load" in rig.status()["guards"]["wear"]["why"]
    assert rig.raised() == [] and rig.cut().status()["guards"]["wear"]["armed"]


def test_a_guard_that_stays_off_is_announced_once_and_so_is_its_return():
    rig = PlainRig(rate_hz=250).cut(3)

    def told():
        return [(m["armed"], m["why"]) for m in rig.messages("guard") if m["guard"] == "breakage"]

    assert told() == []
    light = rig.cut(4, (20, 100, 20)).last("cut")
    assert told() == [(False, "the cut is too light")] and light["guarded_s"] < 0.11
    assert rig.status()["guarded_share"] == pytest.approx(2.7 / 7, abs=0.04)
    cut = rig.cut(3).last("cut")
    assert 0.1 < cut["end_s"] - cut["start_s"] - cut["guarded_s"] < 0.45  # the entry
    assert told()[1:] == [(True, None)]


@pytest.mark.parametrize(("role", "field", "scale"), [
    ("spindle_power", "spindle_power_kw", "kw_per_volt"),
    ("spindle_current", "spindle_current_a", "amperes_per_volt"),
    ("spindle_load", "spindle_load_pct", "percent_per_volt"),
])  # fmt: skip
def test_a_spindle_signal_is_reported_in_its_own_unit_above_idle(role, field, scale):
    rig = PlainRig((role,), noise=0.002, idle=1.0, sensors={scale: 10.0}, wear=TEACH_IN)
    status = rig.hold(5, 3.0).status()
    assert status["in_cut"] and status[field] == pytest.approx(30, abs=0.1)
    assert rig.pipeline.spindle_idle[0] == pytest.approx(10, abs=0.1)
    assert not rig.air(0.5).status()["in_cut"]
    cut = rig.air(4).last("cut")
    assert (cut[field], cut["cutting_force_n"]) == (pytest.approx(30, abs=0.1), None)
    assert (cut["start_s"], cut["end_s"]) == pytest.approx((1.5, 6.5), abs=0.06)
    assert [key for key in cut if key.startswith("spindle")] == [field]


def test_an_accelerometer_alone_gives_decibels_above_the_air_whatever_its_offset():
    rig = PlainRig(("vibration_feed",), rate_hz=4000, noise=0.01, idle=2.0, wear=TEACH_IN)
    rig.idle = 2 + 0.1 * 2**0.5 * np.sin(np.arange(4000))[:, None]
    status = rig.hold(1, 0).status()
    assert (status["load"], status["load_unit"]) == (pytest.approx(20, abs=1), "dB")
    assert status["in_cut"] and not status["guards"]["wear"]["armed"]


def test_a_thermocouple_is_read_by_its_scale_offset_and_reference():
    sensors = {"celsius_per_volt": 50.0, "celsius_at_zero_volts": 5.0, "reference_c": 18.0}
    roles = ("temperature", "radial", "cutting")
    rig = PlainRig(roles, noise=(0, 1, 1), idle=(0.6, 0, 0), sensors=sensors)
    status = rig.hold(1, (0, 300, 800)).status()
    assert status["rise_c"] == 5 + 0.6 * 50 - 18
    assert [status[key] for key in FORCE_KEYS] == pytest.approx([None, 800, 300], abs=2)


def test_a_spindle_signal_is_scaled_by_its_converter_and_its_transducer():
    rig = PlainRig(("spindle_power",), noise=0.5, idle=100, sensors={"kw_per_volt": 3.0})
    rig.stream = replace(rig.stream, volts_per_count=0.002)
    status = rig.restart().air(2).hold(1, 500).status()
    assert (status["load"], status["load_unit"]) == (pytest.approx(3, abs=0.02), "kW")
