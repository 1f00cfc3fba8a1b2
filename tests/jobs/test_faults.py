"""Missing and heavy cuts, and all that must not pass for one, on the simulated lathe."""

from dataclasses import replace

import pytest

from benchmarks import random_jobs
from drivers.simulator.lathe import Mishap
from drivers.simulator.programs import Move
from models.job.comparison import Comparison
from models.job.frame import JobFrame, Sensor
from models.job.memory import CallMemory
from monitor.errors import InputError
from monitor.terminal.words import state_words
from tests.support.bench import NO_VIBRATION, Bench, breaking
from tests.support.shop import BORE, BUSH, FINISH, ROUGH, JobBench

RIGS = [
    ("forces", "full", 1),
    ("forces", "no position", 0),
    ("forces", "wired", 0),
    ("cutting", "canned", 0),
    ("power", "full", 1),
    ("current", "wired", 0),
]


@pytest.mark.parametrize(("sensor", "link", "late_s"), RIGS)
@pytest.mark.quick_cases(1)
def test_a_shift_of_ordinary_parts_and_faults(sensor, link, late_s):
    bench = JobBench(sensor, link, late_s).make(parts=3)
    for bench.lathe.override in (0.7, 1.25):
        bench.make()
    bench.lathe.override = 1
    bench.make(mishap=Mishap("hold", move=2)).make(mishap=Mishap("abort", move=2))
    bench.run(bench.lathe.part([ROUGH])).stand(20).make([BORE, FINISH])  # a pause to gauge
    assert bench.raised() == []
    assert bench.parts() == [True] * 6 + [False, True]

    faults = [
        (Mishap("snap", move=2), "cut_missing", 0.6),
        (Mishap("wrong blank", move=1), "cut_too_heavy", 0.6),
        (Mishap("no tool", call=1), "cut_missing", 1 if link in ("full", "canned") else 2.5),
    ]
    for count, (mishap, code, within_s) in enumerate(faults):
        bench.make(mishap=mishap)
        assert bench.raised()[count:] == [code]
        assert 0 < bench.alarm_s(code) - bench.lathe.mishap_s < within_s + 1.6 * late_s
        assert (bench.status()["state"], bench.alarms()) == ("warn", {code: "returned"})
        bench.command("ack")
        bench.lathe.fit_edge(BUSH[mishap.call].tool)
    assert (bench.make().parts()[8:], bench.stops) == ([False] * 3 + [True], [])
    assert (bench.status()["state"], len(bench.raised())) == ("ok", 3)


def test_either_alarm_stops_the_lathe_if_that_is_set():
    bench = JobBench(stop={"also_on": ["cut_missing"]}).make(parts=3)
    assert bench.make(mishap=Mishap("wrong blank", move=1)).stops == []
    assert bench.make(mishap=Mishap("snap", call=1)).stops == [
        pytest.approx(bench.alarm_s("cut_missing"))
    ]
    assert bench.restart().status()["stop"]
    stops = {alarm["code"]: alarm["stops"] for alarm in bench.status()["alarms"]}
    assert stops == {"cut_too_heavy": False, "cut_missing": True}
    with pytest.raises(InputError, match="cannot be shelved"):
        bench.command("shelve", alarm="cut_missing", minutes=5)
    bench.command("ack")
    assert not bench.status()["stop"]


def test_the_first_part_is_guarded_by_the_breakage_detector_and_by_overload():
    assert "breakage" in JobBench().make(mishap=Mishap("break", move=2)).raised()
    bench = JobBench("power", signal={"spindle": {"overload": 7}}).make()
    assert bench.raised() == []  # though every run-up takes more
    bench = JobBench("power", signal={"spindle": {"overload": 7}})
    assert bench.make(mishap=Mishap("wrong blank", move=2)).raised() == ["overload"]


@pytest.mark.parametrize(("link", "late_s"), [("full", 1), ("wired", 0)])
def test_a_step_that_every_part_has_is_no_breakage(link, late_s):
    ring = replace(BORE, moves=(Move((28, 0), (28, -14), (1.5, 1.5), "hard ring"),))
    program, bench = [ROUGH, ring], JobBench(link=link, late_s=late_s)
    for _ in range(2):
        assert bench.make(program).status()["stop"]
        bench.command("reset")
    bench.stops.clear()
    assert bench.make(program, parts=3).stops == []
    bench.make(program, mishap=Mishap("break", call=1, share=0.2))
    assert bench.stops
    assert bench.alarm_s("breakage") - bench.lathe.mishap_s < 0.05


@pytest.mark.parametrize("good_parts", [0, 4])
@pytest.mark.parametrize("link", ["full", "wired"])
@pytest.mark.quick_cases(1)
def test_edges_that_keep_breaking_at_one_place_never_become_the_rule(link, good_parts):
    bench = JobBench(link=link).make([BORE, ROUGH], good_parts)
    for broken in range(1, 8):
        bench.make([BORE, ROUGH], mishap=Mishap("break", 1, 2))
        assert bench.edge("T1")["state"] == "broken", broken
        bench.lathe.fit_edge(1)


def test_short_passes_that_each_break_an_edge_each_stop_the_lathe():
    bench = Bench(NO_VIBRATION)
    bench.feed(bench.signals.air(3))
    for _ in range(30):
        bench.feed(bench.signals.cut(breaking(1.4))).feed(bench.signals.air(0.5))
        bench.command("new_edge")
    assert len(bench.stops) == 30


def test_a_false_alarm_widens_that_pass_and_no_other():
    heavier = replace(ROUGH.moves[2], depth_mm=(4.3, 4.3))
    program = [replace(ROUGH, moves=(*ROUGH.moves[:2], heavier, *ROUGH.moves[3:])), BORE, FINISH]
    bench = JobBench(signal={"sudden": {"overload_n": 9000}}).make(parts=4).make(program)
    bench.command("false_alarm", alarm="cut_too_heavy")
    assert (bench.messages("alarm")[-1]["false_alarm"], bench.status()["state"]) == (True, "ok")
    assert bench.restart().stand(2).make().make(program).raised() == ["cut_too_heavy"]
    assert len(bench.make(mishap=Mishap("wrong blank", move=1)).raised()) == 2
    with pytest.raises(InputError, match="can be false"):
        bench.command("false_alarm", alarm="no_data")


@pytest.mark.parametrize(
    ("call", "faster", "most_alarms"), [(1, 0.6, 0), (1, 1.2, 0), (2, 0.6, 0), (2, 1.36, 3)]
)
@pytest.mark.quick_cases(1)
def test_a_spindle_speed_that_the_wires_do_not_tell_is_no_missing_cut_and_is_learnt(
    call, faster, most_alarms
):
    program = list(BUSH)
    program[call] = replace(BUSH[call], speed_m_min=faster * BUSH[call].speed_m_min)
    bench = JobBench("power", "wired").make(parts=4).make(program, parts=3)
    assert "cut_missing" not in (raised := bench.raised()) and len(raised) <= most_alarms
    assert bench.make(program, parts=2).raised() == raised
    assert bench.make(program, mishap=Mishap("no tool", call=2)).raised()[-1] == "cut_missing"


def test_the_idle_power_of_a_fast_tool_does_not_pass_for_the_cut_of_the_slow_one_after_it():
    fast = replace(FINISH, speed_m_min=560, moves=(Move((52, 0), (52, -20), (0.6, 0.6)),))
    light = replace(BORE, speed_m_min=60, moves=(Move((28, 0), (28, -3), (1.5, 1.5)),))
    bench = JobBench("power", "wired")
    bench.make([fast, light], parts=4).make([fast, light], mishap=Mishap("no tool", call=1))
    assert bench.raised() == ["cut_missing"]


def test_a_look_that_is_needed_comes_before_a_change_that_is_near():
    bench = JobBench().make(parts=3)
    bench.lathe.over_new = lambda tool, minutes: (1.4,) * 3 if tool == 3 else (1.0,) * 3
    bench.make(parts=3).command("ack")
    assert state_words(bench.status()) == "change soon"
    status = bench.make(mishap=Mishap("snap", call=1)).status()
    assert (state_words(status), status["state_position"]) == ("check tool", "T2")
    assert [edge["to_check"] for edge in status["edges"]] == [None, "cut_missing", None]


def test_an_acknowledged_alarm_can_be_called_false_once_and_not_for_the_next_edge():
    bench = JobBench().make(parts=3)
    for position, call in (("T2", 1), ("T3", 2)):
        bench.make(mishap=Mishap("no tool", call=call)).command("ack")
        assert bench.status()["ended_alarms"][0]["edge"] == bench.edge(position)["edge"]
    bench.command("new_edge", position="T3")
    bench.command("false_alarm", alarm="cut_missing")
    last = bench.messages("alarm")[-1]
    assert (last["id"], last["false_alarm"]) == ("cut_missing:T2-2", True)
    with pytest.raises(InputError, match="can be false"):
        bench.command("false_alarm", alarm="cut_missing")


@pytest.mark.long
def test_limits_narrow_as_parts_come():
    bench, shares = JobBench().make(parts=2), []
    for _ in range(2):
        since = len(bench.messages("load"))
        bores = [m for m in bench.make().messages("load")[since:] if m["position"] == "T2"]
        pairs = [pair for m in bores for pair in zip(m["high"], m["usual"], m["low"], strict=True)]
        shares.append(min(high / usual for high, usual, low in pairs if low))
        bench.make(parts=5)
    assert 1.4 < shares[1] < shares[0] - 0.05


def test_a_tool_too_light_to_see_is_counted_by_time_with_no_alarm():
    program = [ROUGH, replace(FINISH, newtons_per_mm=(10, 25, 15))]
    bench = JobBench().make(program, parts=4).make(program, mishap=Mishap("no tool", call=1))
    light = bench.edge("T3")
    assert (light["counted_by"], bench.edge("T1")["counted_by"]) == ("time", "signal")
    assert light["time_min"] == pytest.approx(bench.lathe.minutes[3], rel=0.2)
    assert (bench.raised(), bench.status()["state"]) == ([], "ok")
    assert "too light" in bench.status()["guards"]["wear"]["why"]


def test_a_long_run_up_does_not_use_up_the_approach():
    def frames(run_up):
        """The control shows one place for the run-up and for the approach."""
        moves = [(False, 0.0, 0.0)] * run_up + [(True, 0.0, 0.0)] * 4
        moves += [(True, -0.3 * i, 900.0) for i in range(30)] + [(False, -9.0, 0.0)] * 5
        return [
            JobFrame(
                i / 10,
                (i + 1) / 10,
                (0, size, 0),
                size,
                50,
                "T1",
                "T1-1",
                running=True,
                feeding=feeds,
                place_mm=(50, z_mm),
                update_s=0.1,
            )
            for i, (feeds, z_mm, size) in enumerate(moves)
        ]

    sensor = Sensor((None, "cutting", None), "N", 0.1)
    memory, late = CallMemory.of(frames(10), sensor, [0.0] * 3), frames(30)
    comparison = Comparison(memory, sensor, late[0], 0.3)
    for frame in late:
        comparison.push(frame)
    assert (comparison.deviation_codes, len(comparison.levels)) == (set(), 1)


BRIEF = replace(BORE, moves=(Move((28, 0), (28, -2.2), (1.5, 1.5)),))  # half a second


@pytest.mark.parametrize("link", ["full", "wired"])
@pytest.mark.parametrize("order", [(BRIEF, FINISH), (FINISH, BRIEF)])
def test_a_tool_whose_only_pass_is_too_short_to_be_missed_in_time_is_missed_as_it_ends(link, order):
    bench = JobBench(link=link).make(order, parts=3)
    assert bench.make(order, mishap=Mishap("abort", call=order.index(BRIEF))).raised() == []
    bench.make(order).make(order, mishap=Mishap("no tool", call=order.index(BRIEF)))
    assert bench.raised() == ["cut_missing"]
    assert bench.alarm_s("cut_missing") - bench.lathe.mishap_s < 3


@pytest.mark.parametrize("link", ["full", "wired"])
def test_an_edge_that_snaps_in_a_last_pass_of_a_second(link):
    program = [replace(BORE, moves=(Move((28, 0), (28, -3.8), (1.5, 1.5)),)), FINISH]
    bench = JobBench(link=link).make(program, parts=3)
    assert bench.make(program, mishap=Mishap("snap", share=0.5)).raised() == ["cut_missing"]


def test_a_tool_that_goes_home_after_its_part_was_given_up_misses_no_cut_and_says_why_not():
    program = [FINISH, replace(BORE, moves=(Move((28, -100), (28, -118), (1.5, 1.5)),))]
    bench = JobBench(link="wired").make(program, parts=3)
    part = bench.make(program, mishap=Mishap("abort", call=1, share=0.3)).lathe.part(program)
    bench.run(next(part) for _ in range(8))
    assert bench.status()["guards"]["cut_missing"]["why"] == "the tool has not cut since the stop"
    assert bench.run(part).stand(3.2).raised() == []


def test_a_tool_that_does_not_cut_again_after_a_hold_is_missed():
    bench = JobBench(link="wired").make([ROUGH, BORE], parts=3)
    for tenth in bench.lathe.part([ROUGH, BORE], Mishap("hold", move=1, share=0.2)):
        if tenth.report.running is False and bench.lathe.mishap_s:
            bench.lathe.over_new = lambda tool, minutes: [tool != 1] * 3
        bench.run([tenth])
    assert bench.raised() == ["cut_missing"]


@pytest.mark.long
def test_a_short_last_pass_that_was_taken_for_the_idle_level_is_not_missing():
    assert random_jobs.shift("power", "full", 0, seed=123)["with_a_false_alarm"] == 0


def test_the_last_tool_that_is_still_shown_while_the_next_part_is_clamped_misses_nothing():
    bench = JobBench(link="wired").make([FINISH, BRIEF], parts=3)
    clamping = bench.lathe.stand(2.8)
    bench.run(t._replace(report=replace(t.report, running=True)) for t in clamping)
    assert bench.make([FINISH, BRIEF], parts=2).raised() == []
