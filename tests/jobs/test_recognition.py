"""Programs, parts and passes, on the simulated lathe."""

from dataclasses import replace

import numpy as np
import pytest

from drivers.simulator.lathe import Mishap
from drivers.simulator.programs import Move
from models.job.follower import Follower
from tests.support.bench import NO_VIBRATION, Bench, healthy
from tests.support.shop import BORE, BUSH, FINISH, ROUGH, JobBench


@pytest.mark.parametrize("link", ["full", "canned", "no position", "wired", "tool only"])
@pytest.mark.quick_cases(2)
def test_parts_are_counted_from_the_first_whatever_the_link(link):
    bench = JobBench(link=link).make(parts=5)
    bench.pipeline.end_signal()
    assert (bench.parts(), bench.raised()) == ([True] * 5, [])
    job = bench.status()["job"]
    assert (job["state"], job["tools"]) == ("watching", ["T1", "T2", "T3"])
    assert [part["part"] for part in bench.messages("part")] == [1, 2, 3, 4, 5]
    for edge in bench.status()["edges"]:
        true_min = bench.lathe.minutes[int(edge["position"][1:])]
        assert edge["time_min"] == pytest.approx(true_min, rel=0.12)


def test_a_bar_fed_lathe_never_stops_and_its_counter_never_moves():
    bench = JobBench(link="wired").make(parts=5, pause_s=0)
    assert bench.parts() == [True] * 4
    bench.make(mishap=Mishap("no tool", call=1), pause_s=0)
    assert bench.raised() == ["cut_missing"]


def test_two_tools_that_are_each_called_twice_are_one_part():
    back = replace(ROUGH, moves=ROUGH.moves[:3])
    program = [ROUGH, BORE, back, BORE, FINISH]
    bench = JobBench(link="wired").make(program, parts=4)
    assert bench.status()["job"]["tools"] == ["T1", "T2", "T1", "T2", "T3"]
    bench.make(program, mishap=Mishap("snap", call=2, move=2))
    assert (bench.parts(), bench.raised()) == ([True] * 4 + [False], ["cut_missing"])


def test_a_part_may_begin_and_end_with_the_same_tool():
    program = [ROUGH, BORE, replace(ROUGH, moves=ROUGH.moves[3:])]
    bench = JobBench(link="wired").make(program, parts=4)
    assert (bench.parts(), bench.raised()) == ([True] * 4, [])


def test_one_tool_with_a_cycle_lamp():
    bench = JobBench(link="wired").make([ROUGH], parts=4)
    bench.make([ROUGH], mishap=Mishap("snap", move=2))
    assert (bench.parts(), bench.raised()) == ([True] * 4 + [False], ["cut_missing"])


def test_indexing_by_hand_and_trying_a_tool_are_no_parts():
    bench = JobBench().make(parts=3)
    for tool in ("2", "5", "1"):
        bench.run(
            t._replace(report=replace(t.report, tool=tool, edge=None)) for t in bench.lathe.stand(3)
        )
    bench.make([BORE]).make(parts=2)
    assert (bench.parts(), bench.raised()) == ([True] * 5, [])


@pytest.mark.parametrize("link", ["full", "wired"])
def test_a_faulty_first_part_is_not_learnt(link):
    bench = JobBench(link=link).make(mishap=Mishap("wrong blank", move=1)).make(parts=3)
    assert bench.raised() == []
    assert bench.make(mishap=Mishap("wrong blank", move=1)).raised() == ["cut_too_heavy"]


@pytest.mark.parametrize("link", ["full", "wired"])
@pytest.mark.quick_cases(1)
def test_a_missing_tool_never_becomes_the_rule(link):
    bench = JobBench(link=link).make(parts=3).make(parts=5, mishap=Mishap("no tool", call=1))
    assert bench.raised() == ["cut_missing"] * 5


def test_two_wrong_blanks_teach_nothing_and_a_third_is_the_new_rule():
    heavy, bench = Mishap("wrong blank", move=1), JobBench().make(parts=3)
    bench.make(parts=2, mishap=heavy).make().make(parts=3, mishap=heavy)
    assert bench.raised() == ["cut_too_heavy"] * 5
    assert bench.make(mishap=heavy).raised() == ["cut_too_heavy"] * 5


EDITED = [
    replace(ROUGH, moves=(*ROUGH.moves[:2], Move((51, 0), (51, -20), (3.5, 3.5)), ROUGH.moves[4])),
    BORE,
    FINISH,
]


@pytest.mark.parametrize(("link", "most_alarms"), [("full", 0), ("wired", 2)])
@pytest.mark.quick_cases(1)
def test_an_edited_program_is_noticed_and_learnt_again(link, most_alarms):
    bench = JobBench(link=link).make(parts=3).make(EDITED)
    assert "T1 differed" in bench.status()["job"]["detail"]
    in_first = len(bench.raised())
    assert len(bench.make(EDITED, parts=3).raised()) == in_first <= most_alarms
    assert bench.over_new("T1") == pytest.approx([1, 1, 1], abs=0.05)
    assert bench.make(EDITED, mishap=Mishap("snap", move=2)).raised()[in_first:] == ["cut_missing"]


def test_the_last_call_is_learnt_again_when_an_edit_has_cut_it_short():
    shorter = [replace(ROUGH, moves=ROUGH.moves[:3])]
    bench = JobBench(link="wired").make([ROUGH], parts=3).make(shorter, parts=5)
    assert (bench.parts()[-1], bench.raised()) == (True, [])
    assert bench.make(shorter, mishap=Mishap("snap", move=1)).raised() == ["cut_missing"]


def test_parts_that_are_given_up_are_no_new_program_while_one_tool_is_still_being_learnt():
    bench = JobBench(link="wired")
    for count in (5, 2, 4):  # the first tool's call is never like the one before
        bench.make([replace(ROUGH, moves=ROUGH.moves[:count]), BORE, FINISH])
    assert bench.status()["job"]["state"] == "learning"
    bench.make(parts=2, mishap=Mishap("abort", move=1))
    bench.make(parts=2, mishap=Mishap("abort", call=1)).make(mishap=Mishap("snap", call=2))
    assert bench.status()["job"]["tools"] == ["T1", "T2", "T3"]
    assert bench.raised() == ["cut_missing"]


def test_a_tool_added_to_the_program_is_learnt():
    bench = JobBench(link="wired").make([ROUGH, BORE], parts=3).make(parts=4)
    assert (bench.status()["job"]["tools"], bench.raised()) == (["T1", "T2", "T3"], [])


@pytest.mark.parametrize("named", [True, False])
def test_each_program_keeps_its_memory_through_another_job_and_a_restart(named):
    other = [BORE, FINISH]
    bench = JobBench(program="O100" if named else None).make(parts=3)
    bench.program_name = (named and "O200") or None
    bench.make(other, parts=4).restart().stand(2)
    assert bench.status()["job"]["tools"] == ["T2", "T3"]
    bench.program_name = (named and "O100") or None
    bench.make(mishap=Mishap("snap", call=1))
    assert bench.raised() == ["cut_missing"]


def test_a_restart_in_mid_part_raises_nothing_and_the_next_tool_is_watched():
    bench = JobBench(link="wired").make(parts=3)
    part = bench.lathe.part(BUSH, Mishap("snap", call=2))
    bench.run(next(part) for _ in range(70)).restart().run(next(part) for _ in range(15))
    assert not bench.status()["guards"]["cut_missing"]["armed"]
    assert bench.run(part).raised() == ["cut_missing"]


def test_relearn_forgets_the_program():
    bench = JobBench().make(parts=3)
    bench.command("relearn")
    assert bench.pipeline.dump()["programs"] == {}
    assert bench.make(mishap=Mishap("no tool", call=1)).raised() == []


def test_a_memory_from_another_sensor_or_a_damaged_one_is_learnt_again():
    state = JobBench().make(parts=3).pipeline.dump()
    (name,) = state["programs"]
    damaged = state | {"programs": {name: state["programs"][name] | {"steps": [{"tool": "T1"}]}}}
    for sensor, stored in (("power", state), ("forces", damaged)):
        bench = JobBench(sensor)
        bench.start_from(stored)
        assert bench.stand(2).make(parts=3).status()["job"]["state"] == "watching"
        assert bench.raised() == []


def test_the_last_part_is_counted_though_the_sensor_lags_the_control():
    """The load then outlasts the feed move, and the rapid move after it must get past that."""
    bench = JobBench()
    tenths = [tenth for _ in range(4) for tenth in bench.lathe.part([ROUGH, BORE])]
    tenths += bench.lathe.stand(4)
    bench.run(
        early._replace(report=late.report) for early, late in zip(tenths, tenths[6:], strict=False)
    )
    assert bench.parts() == [True] * 4


@pytest.mark.parametrize("share", [0.3, 0.6, 0.9])
def test_the_last_part_is_counted_though_the_link_stalled_to_the_end_of_its_last_pass(share):
    bench = JobBench().make([ROUGH, BORE], parts=3)
    tenths = list(bench.lathe.part([ROUGH, BORE]))
    boring = [i for i, t in enumerate(tenths) if t.report.tool == "2" and not t.report.rapid]
    stalled = boring[round(share * len(boring)) :]
    stale = tenths[stalled[0]].report
    bench.run(t._replace(report=stale) if i in stalled else t for i, t in enumerate(tenths))
    assert (len(bench.stand(1).parts()), bench.raised()) == (4, [])


def with_stalls(tenths, random):
    """Every few seconds the link repeats itself for up to 0.4 s, as on a busy computer."""
    left = 0
    for tenth in tenths:
        if left:
            left -= 1
        else:
            report, left = tenth.report, random.integers(1, 5) * (random.random() < 0.05)
        yield tenth._replace(report=report)


@pytest.mark.parametrize("link", ["full", "wired"])
@pytest.mark.quick_cases(1)
@pytest.mark.long
def test_a_link_that_stalls_at_random_costs_no_part_and_raises_nothing(link, long_run):
    for seed in range(40 if long_run else 2):
        random, bench = np.random.default_rng(seed), JobBench(link=link, seed=seed)
        for _ in range(6):
            bench.run(with_stalls(bench.lathe.part(BUSH), random)).stand(3.2)
        assert (len(bench.parts()), bench.raised()) == (6, []), seed


def test_passes_that_cannot_be_learnt_are_not_played_through_again_and_again(monkeypatch):
    pushed, push = [], Follower.push
    monkeypatch.setattr(Follower, "push", lambda *call: pushed.append(push(*call)))
    bench = Bench(NO_VIBRATION)
    bench.feed(bench.signals.air(3))
    for _ in range(90):
        bench.feed(bench.signals.cut(healthy(0.4))).feed(bench.signals.air(0.4))
    assert 0 < len(pushed) < 3 * 10 * bench.pipeline.now_s
