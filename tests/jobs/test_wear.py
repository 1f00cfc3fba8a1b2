"""Each edge's rise over a new edge's, on the simulated lathe."""

from dataclasses import replace

import pytest

from drivers.simulator.lathe import Mishap
from drivers.simulator.programs import Move
from models.job.rise import EdgeRise
from models.wear.profile import bundled_profile
from tests.support.shop import BORE, BUSH, FINISH, ROUGH, JobBench

STRONG = {"sudden": {"overload_n": 9000}}
T1_MIN = 0.155  # in a part


def wearing(bench, per_part, tools=(1,)):
    """Feed, cutting and radial force grow by these shares with each part."""

    def rise(tool, minutes):
        parts = minutes / (T1_MIN if tool == 1 else 0.04) * (tool in tools)
        return [1 + share * parts for share in per_part]

    bench.lathe.over_new = rise
    return bench


@pytest.mark.parametrize(
    "conditions", [{}, {"speed_m_min": 145, "feed_mm_rev": 0.3, "depth_mm": 2.5}]
)
@pytest.mark.parametrize("sensor", ["forces", "power"])
@pytest.mark.quick_cases(1)
def test_one_tool_with_no_link_at_all(sensor, conditions):
    bench = JobBench(sensor, "none", conditions=conditions).make([ROUGH], parts=12)
    assert (bench.raised(), bench.status()["state"]) == ([], "ok")
    assert len(bench.parts()) in (11, 12)
    bench = wearing(JobBench(sensor, "none", conditions=conditions, signal=STRONG), [0.7 / 12] * 3)
    assert bench.make([ROUGH], parts=12).raised() == ["wear_warning", "tool_change"]


@pytest.mark.parametrize(
    ("sensor", "link"), [("forces", "wired"), ("power", "full"), ("feed", "full")]
)
@pytest.mark.quick_cases(2)
def test_the_rise_is_found_whatever_the_depth_the_override_and_the_hardness(sensor, link):
    bench = wearing(JobBench(sensor, link), (0.02, 0.01, 0.03)).make(parts=4)
    bench.lathe.hardness = 1.3
    bench.make(parts=3)
    bench.lathe.override = 0.8
    bench.make()
    parts = bench.lathe.minutes[1] / T1_MIN - 1
    for axis, (found, share) in enumerate(
        zip(bench.over_new("T1"), (0.02, 0.01, 0.03), strict=True)
    ):
        if found is not None:
            assert found == pytest.approx(1 + share * parts, rel=0.05), axis
    assert next(filter(None, bench.over_new("T2"))) == pytest.approx(1, abs=0.05)
    assert bench.raised() == []


@pytest.mark.long
def test_tools_that_all_wear_alike_do_not_pass_for_harder_blanks():
    bench = wearing(JobBench("feed"), [0.06] * 3, tools=(1, 2, 3)).make(parts=22)
    assert "tool_change" in bench.raised()


def test_a_new_edge_is_measured_from_its_own_first_part():
    bench = wearing(JobBench(), (0.08, 0.02, 0.09)).make(parts=9)
    assert bench.edge("T1")["state"] == "change"
    bench.lathe.fit_edge(1)
    bench.make(parts=2)
    assert (bench.status()["state"], bench.edge("T1")["parts"]) == ("ok", 2)
    assert bench.over_new("T1") == pytest.approx([1.09, 1.02, 1.1], abs=0.05)


@pytest.mark.parametrize(
    ("sensor", "link", "program"),
    [("forces", "full", BUSH), ("power", "wired", BUSH), ("forces", "none", [ROUGH])],
)
@pytest.mark.quick_cases(1)
def test_a_wrong_press_of_new_edge_does_not_hide_a_worn_tool(sensor, link, program):
    bench = wearing(JobBench(sensor, link), [0.085] * 3).make(program, parts=9)
    assert bench.edge("T1")["state"] == "change"
    bench.command("new_edge", position="T1")
    bench.make(program, parts=2)
    assert (bench.edge("T1")["state"], "edge_not_new" in bench.alarms()) == ("change", True)
    bench.command("false_alarm", alarm="edge_not_new")
    assert bench.make(program, parts=2).edge("T1")["state"] == "ok"


@pytest.mark.parametrize(("sensor", "link"), [("forces", "full"), ("power", "wired")])
def test_more_stock_that_was_called_no_fault_is_no_wear_and_hides_none(sensor, link):
    deeper = replace(BORE, moves=(replace(BORE.moves[0], depth_mm=(2.55, 2.55)),))
    bench = JobBench(sensor, link).make([BORE, FINISH], parts=5).make([deeper, FINISH])
    bench.command("false_alarm", alarm="cut_too_heavy")
    since = len(bench.messages("wear"))
    bench.restart().stand(3.2).make([deeper, FINISH], parts=3)
    rises = [m["force_over_new"][1] for m in bench.messages("wear")[since:] if m["force_over_new"]]
    assert (max(rises), bench.raised()) == (pytest.approx(1, abs=0.08), ["cut_too_heavy"])

    before = bench.over_new("T2")[1]
    bench.lathe.over_new = lambda tool, minutes: (1.15 if tool == BORE.tool else 1.0,) * 3
    for call in (deeper, BORE):
        rise = bench.make([call, FINISH], parts=3).over_new("T2")[1]
        assert rise == pytest.approx(1.15 * before, abs=0.07)


def test_a_fault_is_no_wear():
    bench = JobBench().make(parts=3).make(parts=2, mishap=Mishap("wrong blank", move=2))
    assert bench.over_new("T1") == pytest.approx([1, 1, 1], abs=0.04)


@pytest.mark.long
def test_parts_left_count_down_and_the_last_is_announced_before_it_starts(tmp_path):
    (tmp_path / "own.json").write_text(bundled_profile().to_json().replace("oraby1989", "own"))
    own = {"T1": {"wear": {"profile": tmp_path / "own.json", "caution": 0.15}}}
    bench, left = wearing(JobBench(positions=own), (0.03, 0.006, 0.036)).make(parts=2), []
    while bench.make().edge("T1")["parts_left"]:
        left.append(bench.edge("T1")["parts_left"])
    wear = [m for m in bench.messages("wear") if m["position"] == "T1"][-1]
    assert (wear["method"], wear["depth_mm"]) == ("fused", pytest.approx(2.5, abs=0.3))
    assert left[-3:] == sorted(left[-3:], reverse=True)
    assert left[-1] <= 2
    assert (wear["state"], bench.messages("part")[-1]["will_not_finish"]) == ("warn", ["T1"])
    assert "will not finish the next part" in bench.status()["reason"]
    assert bench.edge("T2")["parts_left"] is None


def test_a_tool_with_one_short_pass_takes_the_override_from_the_tool_before_it():
    program = [ROUGH, replace(BORE, moves=(Move((28, 0), (28, -3.8), (1.5, 1.5)),))]
    bench = JobBench(link="wired").make(program, parts=4)
    for bench.lathe.override in (0.7, 1.2):
        assert bench.make(program).over_new("T2") == pytest.approx([1, 1, 1], abs=0.06)


def test_a_pass_that_takes_twice_as_long_at_the_same_load_is_no_evidence_of_wear():
    bench = JobBench(link="wired").make([BORE], parts=4)
    bench.make([replace(BORE, speed_m_min=BORE.speed_m_min / 2)], parts=2)
    assert (bench.over_new("T2"), bench.raised()) == (pytest.approx([1, 1, 1], abs=0.06), [])


@pytest.mark.parametrize(("sd", "least", "most"), [(0.02, 0.37, 0.4), (0.15, 0.05, 0.15)])
def test_a_pass_that_scatters_moves_the_rise_only_a_little(sd, least, most):
    rise = EdgeRise("T1-1", last_part=[None, 0.0, None])
    rise.add((None, 0.4, None), 1 / sd**2, 1.0)
    assert least < rise.less(0.0)[1] < most


def test_an_edge_whose_first_part_read_low_does_not_make_the_next_one_look_worn():
    bench = JobBench(link="wired").make([ROUGH], parts=4)
    for hardness in (0.86, 1):
        bench.lathe.fit_edge(1)
        bench.lathe.hardness = hardness
        bench.make([ROUGH])
        bench.lathe.hardness = 1
        bench.make([ROUGH])
    assert (bench.raised(), bench.over_new("T1")) == ([], pytest.approx([1, 1, 1], abs=0.06))


def test_with_a_depth_set_passes_of_several_depths_still_give_the_jobs_rise():
    conditions = {"speed_m_min": 145, "feed_mm_rev": 0.3, "depth_mm": 2.5}
    deep = Move((53, 0), (53, -14), (2.5, 2.5))
    part = [replace(ROUGH, moves=(deep, replace(deep, depth_mm=(1.2, 1.2)))), BORE]
    bench = JobBench(link="wired", conditions=conditions).make(part, parts=4)
    assert bench.over_new("T1") == pytest.approx([1, 1, 1], abs=0.06)
