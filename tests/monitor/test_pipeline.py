import json

import numpy as np
import pytest

from drivers.serial_adc import converter_stream
from drivers.simulator.signals import RigLayout
from monitor.core.messages import to_json
from monitor.demo import measured_passes
from monitor.errors import InputError
from tests.support.bench import (
    CONDITIONS,
    FORCE_KEYS,
    FORCE_N,
    NO_VIBRATION,
    Bench,
    breaking,
    conditions_of,
    healthy,
    joined,
)
from tests.support.commands import long_case

TEACH_IN = {"profile": "none"}


def forces(message):
    return [message[key] for key in FORCE_KEYS]


def worn(rise, duration_s=40):
    return healthy(duration_s, force_n=tuple(force * (1 + rise) for force in FORCE_N))


@pytest.mark.parametrize("tool", ["2", "15", long_case("16"), long_case("18")])
@pytest.mark.quick_cases(1)
def test_measured_forces_and_amplitudes_come_back_through_the_chain(tool):
    passes = measured_passes(tool)[:3]
    cuts = Bench(conditions=conditions_of(passes[0])).play(*passes).messages("cut")
    for cut, row in zip(cuts, passes, strict=True):
        assert forces(cut) == pytest.approx(row.force_n, rel=0.01, abs=5)
        assert cut["amplitude_mv"] == pytest.approx(row.amplitude_mv, rel=0.05)


def test_without_heat_compensation_the_feed_force_is_visibly_wrong():
    cut = Bench(NO_VIBRATION, sensors={"heat": "off"}).play(healthy(120)).messages("cut")[0]
    assert cut["feed_force_n"] < FORCE_N[0] - 10


def test_with_no_thermocouple_heat_is_estimated_from_the_conditions():
    layout = RigLayout(converter_stream("slow", 1666, ("feed", "cutting", "radial"), 12, 5), None)
    heavy = {"speed_m_min": 200, "feed_mm_rev": 0.6, "depth_mm": 3, "diameter_mm": 200}
    estimated, ignored = (
        Bench(layout, conditions=heavy, sensors={"heat": heat}).play(healthy()).messages("cut")[0]
        for heat in ("auto", "off")
    )
    # (3.18) gives 4.3 °C, for which (3.19) gives -14.5 mV, against 0.3 mV in the air.
    assert estimated["feed_force_n"] - ignored["feed_force_n"] == pytest.approx(14.9, abs=0.3)


def test_rates_bits_ranges_and_the_order_of_channels_are_settings():
    layout = RigLayout(
        converter_stream("a", 5000, ("radial", "unused", "temperature", "feed", "cutting"), 16, 10),
        converter_stream("b", 10000, ("vibration_cutting", "vibration_feed"), 14, 0.2),
    )
    (cut,) = Bench(layout).play(healthy()).messages("cut")
    assert forces(cut) == pytest.approx(FORCE_N, rel=0.01)
    assert cut["amplitude_mv"] == pytest.approx(5, rel=0.05)


def test_amplitude_is_on_the_scale_of_5_mv_per_g():
    bench = Bench(sensors={"accelerometer_mv_per_g": 100}).play(healthy())
    assert bench.messages("cut")[0]["amplitude_mv"] == pytest.approx(0.25, rel=0.05)


def test_a_missing_or_doubled_role_is_named():
    with pytest.raises(InputError, match="none shows the cut"):
        Bench(RigLayout(converter_stream("slow", 1666, ("temperature",), 12, 5), None))
    with pytest.raises(InputError, match="feed is listed more than once"):
        Bench(RigLayout(converter_stream("slow", 1666, ("feed", "feed"), 12, 5), None))


def test_it_cannot_see_before_the_first_signal_or_after_the_last():
    bench = Bench()
    assert bench.status()["state"] == bench.wear()["state"] == "cannot_see"
    assert bench.play().status()["state"] == "ok"
    bench.pipeline.end_signal()
    assert bench.status()["state"] == "cannot_see"


def test_no_message_says_ok_while_a_sensor_is_at_fault():
    bench = Bench(NO_VIBRATION)
    chunk = joined(bench.signals.play([healthy(30)]))
    chunk.slow[6 * 1666 :, 1] = 500
    bench.feed([chunk])
    (alarm,) = bench.messages("alarm")
    later = [wear for wear in bench.messages("wear") if wear["seq"] > alarm["seq"]]
    assert {wear["state"] for wear in later} == {"cannot_see"}
    bench.command("ack")
    bench.command("shelve", alarm="flat_channel", minutes=5)
    assert (bench.status()["state"], bench.status()["reason"]) == ("cannot_see", alarm["reason"])


@pytest.mark.parametrize("value", [float("nan"), float("inf"), 1e300])
def test_samples_that_are_no_numbers_count_as_lost(value):
    bench = Bench()
    chunks = [[part.astype(float) for part in chunk] for chunk in bench.signals.play([healthy()])]
    chunks[10][0][5, 1] = chunks[11][1][5, 0] = value
    assert bench.feed(chunks).raised() == ["lost_frames", "lost_frames"]
    assert forces(bench.messages("cut")[0]) == pytest.approx(FORCE_N, rel=0.01)
    to_json(bench.messages())


def test_an_open_thermocouple_costs_only_the_heat_correction():
    bench = Bench(NO_VIBRATION)
    chunk = joined(bench.signals.play([healthy(10), healthy(10)]))
    chunk.slow[5 * 1666 :, 3] = 2047
    assert bench.feed([chunk]).raised() == ["thermocouple"]
    status = bench.status()
    assert (status["state"], status["time_min"]) == ("ok", pytest.approx(20 / 60, abs=0.01))
    chunk = joined(bench.signals.play([breaking()]))
    chunk.slow[:, 3] = 2047
    assert bench.feed([chunk]).stops


def test_passes_that_neither_last_nor_repeat_are_not_ok_for_ever():
    random, bench = np.random.default_rng(0), Bench(NO_VIBRATION)
    for share in np.exp(random.uniform(-1.5, 1, 480)):
        bench.feed(bench.signals.air(0.6))
        bench.feed(bench.signals.cut(worn(share - 1, 0.75)))
    assert not bench.status()["guards"]["wear"]["armed"]
    assert (bench.raised(), bench.status()["state"]) == (["no_steady_cut"], "cannot_see")
    assert bench.play(healthy()).status()["can_see"]


def test_a_wearing_edge_warns_and_then_calls_for_a_change_once():
    bench = Bench(NO_VIBRATION, wear=TEACH_IN).play(worn(0, 150), *map(worn, (0.1, 0.25)))
    bench.play(*map(worn, (0.4, 0.4, 0.55, 0.6, 0.48, 0.6)))
    assert bench.raised() == ["wear_warning", "tool_change"]
    assert bench.alarms() == {"tool_change": "unacknowledged"}
    assert (bench.status()["state"], bench.wear()["wear_mm"]) == ("change", None)
    bench.pipeline.set_fault("no_data", "device", "No data.")
    assert (bench.status()["state"], bench.status()["can_see"]) == ("change", False)


def test_a_new_edge_starts_clean_and_the_old_one_is_accounted_for():
    bench = Bench(NO_VIBRATION).play(breaking())
    assert bench.command("new_edge", replaces="T1-1", note="bad\nbatch")["edge"] == "T1-2"
    (ended,) = [edge for edge in bench.messages("edge") if edge["event"] == "finished"]
    assert (ended["reason"], ended["censored"], ended["note"]) == ("broken", False, "bad batch")
    assert ended["time_min"] == pytest.approx(0.1, abs=0.003)
    assert (bench.status()["state"], bench.status()["time_min"], bench.alarms()) == ("ok", 0, {})
    with pytest.raises(InputError, match="replaced already"):
        bench.command("new_edge", replaces="T1-1")


@pytest.mark.parametrize(
    ("fields", "censored"),
    [
        ({}, True),
        ({"reason": "worn"}, False),
        ({"reason": "worn", "old_wear_mm": 0.1}, True),
        ({"reason": "precaution", "old_wear_mm": 0.3}, False),
        ({"reason": "chipped", "old_wear_mm": 0.1}, False),
    ],
)
def test_whether_a_life_is_censored(fields, censored):
    bench = Bench(NO_VIBRATION).play(healthy())
    bench.command("new_edge", **fields)
    assert bench.messages("edge")[1]["censored"] is censored


def test_each_position_keeps_its_own_edge_conditions_and_profile():
    positions = {"T2": {"conditions": {"depth_mm": 0.5}, "wear": TEACH_IN}}
    bench = Bench(NO_VIBRATION, positions=positions).play(breaking(12))
    bench.command("select_edge", position="T2")
    bench.play(healthy(6))
    status = bench.status()
    assert [(e["edge"], round(e["time_min"], 1)) for e in status["edges"]] == [
        ("T1-1", 0.2),
        ("T2-2", 0.1),
    ]
    assert (status["conditions"]["depth_mm"], bench.wear()["method"]) == (0.5, "teach-in")
    assert (status["state"], status["state_position"]) == ("broken", "T1")
    assert bench.command("select_edge", position="T1-1")["position"] == "T1"
    assert bench.status()["conditions"] == CONDITIONS


def test_a_tool_taken_off_the_turret_takes_its_alarms_with_it():
    bench = Bench(NO_VIBRATION).play(breaking())
    with pytest.raises(InputError, match="T1 is in use"):
        bench.command("remove_edge", position="T1")
    bench.command("select_edge", position="T2")
    bench.command("remove_edge", position="T1")
    status = bench.status()
    assert (status["state"], status["stop"], status["alarms"]) == ("ok", False, [])
    assert [edge["edge"] for edge in status["edges"]] == ["T2-2"]
    assert bench.messages("edge")[-1]["reason"] == "broken"


def test_a_new_edge_in_mid_cut_splits_the_pass():
    bench = Bench(NO_VIBRATION)
    chunks = list(bench.signals.play([healthy(20)]))
    bench.feed(chunks[:30]).command("new_edge")
    cuts = bench.feed(chunks[30:]).messages("cut")
    lengths_s = [(cut["edge"], round(cut["end_s"] - cut["start_s"])) for cut in cuts]
    assert lengths_s == [("T1-1", 12), ("T1-2", 8)]


def test_the_state_restores_through_json():
    bench = Bench(NO_VIBRATION).play(healthy(20), breaking())
    bench.command("conditions", feed_mm_rev=0.25)
    bench.command("ack", alarms=["tool_change"])
    state = json.loads(to_json(bench.pipeline.dump()))
    again = Bench(NO_VIBRATION, state=state)
    assert again.alarms() == {"breakage": "unacknowledged", "tool_change": "acknowledged"}
    assert again.pipeline.wants_stop
    ignored = dict.fromkeys(("seq", "time", "at_s"))
    assert again.wear() | ignored == bench.wear() | ignored
    edited = Bench(NO_VIBRATION, state=state, conditions=CONDITIONS | {"feed_mm_rev": 0.1})
    assert edited.status()["conditions"]["feed_mm_rev"] == 0.1


def test_a_fault_from_before_a_restart_returns_once_it_is_not_seen_again():
    bench = Bench()
    bench.pipeline.set_fault("clipping", "force", "Clipped.")
    again = Bench(state=bench.pipeline.dump())
    assert again.alarms() == {"clipping": "unacknowledged"}
    again.play(healthy()).pipeline.advance_timers(0.2)
    assert (again.alarms(), again.status()["state"]) == ({"clipping": "returned"}, "ok")


def test_a_wall_clock_that_jumps_changes_no_cutting_time_and_repeats_no_time():
    now_ns = [1_800_000_000 * 10**9]
    bench = Bench(NO_VIBRATION, clock_ns=lambda: now_ns[0])
    for jump_s in (0, 86400, -90000, -0.5):
        now_ns[0] += round(jump_s * 1e9)
        bench.play(healthy(6))
    times = [message["time"] for message in bench.messages()]
    assert len(set(times)) == len(times)
    assert (bench.status()["time_min"], bench.raised()) == (pytest.approx(0.4, abs=0.01), [])
