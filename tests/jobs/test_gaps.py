"""Whatever hides a stretch of a part: lost samples, a restart, a control that hangs."""

import json
from dataclasses import replace
from functools import cache
from itertools import chain, islice

import numpy as np
import pytest

from drivers.simulator.lathe import Mishap
from drivers.source import Block
from monitor.core.messages import to_json
from tests.support.shop import BORE, RATE_HZ, ROUGH, JobBench

PART = [replace(ROUGH, moves=ROUGH.moves[3:]), BORE]
# Tenths into the part: in the run-up, a short pass, a last pass, the tool change, an only pass.
PLACES = (9, 21, 37, 57, 77, 89)


@cache
def learnt(sensor, link, late_s):
    return to_json(JobBench(sensor, link, late_s).make(PART, parts=4).pipeline.dump())


def resumed(sensor, link, seed, late_s=0):
    bench = JobBench(sensor, link, late_s, seed)
    return bench.start_from(json.loads(learnt(sensor, link, late_s))).stand(3.2)


def over_new(bench):
    return [ratio for m in bench.messages("wear") for ratio in m["force_over_new"] or () if ratio]


def assert_no_wear(bench):
    assert over_new(bench) == pytest.approx([1] * len(over_new(bench)), abs=0.08)


def part_with_gap(sensor, link, at, tenths, restarted=False):
    bench = resumed(sensor, link, at)
    nothing = np.zeros((0, len(bench.stream.roles)))
    lost = 0 if restarted else tenths * RATE_HZ // 10
    for number, tenth in enumerate(bench.lathe.part(PART)):
        if not at <= number < at + tenths:
            bench.run([tenth])
            continue
        bench.tell(tenth.report)
        if number == at + tenths - 1:
            bench.pipeline.feed([Block("rig", nothing, lost, restarted)])
    return bench.stand(3.2)


@pytest.mark.parametrize(("tenths", "restarted"), [(4, False), (12, False), (20, True)])
@pytest.mark.parametrize("link", ["wired", "full"])
@pytest.mark.quick_cases(3)
def test_a_gap_is_no_short_pass_no_faster_feed_and_no_wear(link, tenths, restarted):
    for at in PLACES:
        bench = part_with_gap("forces", link, at, tenths, restarted)
        assert_no_wear(bench)
        assert bench.raised() == ["lost_frames"], at


def test_a_control_that_only_seemed_slow_in_a_gap_makes_no_short_pass_too_heavy():
    assert part_with_gap("power", "full", at=9, tenths=4).raised() == ["lost_frames"]


@pytest.mark.parametrize(("late_s", "at"), [(0, 77), (1, 59), (0, 59), (0, 14), (0, 95), (1, 86)])
@pytest.mark.quick_cases(2)
def test_a_power_meter_that_drops_to_nothing_is_a_sensor_fault_and_no_cut_or_wear(late_s, at):
    bench, noise = resumed("power", "full", at, late_s).make(PART), np.random.default_rng(0)
    tenths = chain(bench.lathe.part(PART), bench.lathe.stand(6))
    bench.run(islice(tenths, at)).tamper = lambda values: noise.normal(0, 0.01, values.shape)
    status = bench.run(tenths).status()  # the spindle has stopped by now
    assert status["state"] == "cannot_see"
    assert "reads next to nothing" in status["reason"]
    bench.tamper = lambda values: values
    assert bench.make(PART, parts=2).status()["state"] == "ok"
    assert_no_wear(bench)
    assert bench.make(PART, mishap=Mishap("snap", call=1)).raised() == [
        "flat_channel",
        "cut_missing",
    ]


def test_one_that_drops_out_only_in_a_tool_change_leaves_no_false_idle_level():
    bench, noise = resumed("power", "full", 0).make(PART), np.random.default_rng(0)
    tenths = bench.lathe.part(PART)
    bench.run(islice(tenths, 62)).tamper = lambda values: noise.normal(0, 0.01, values.shape)
    bench.run(islice(tenths, 11)).tamper = lambda values: values
    assert_no_wear(bench.run(tenths).stand(3.2))
    assert bench.raised() == []


@pytest.mark.parametrize("at", [80, 85, 92])
@pytest.mark.quick_cases(1)
def test_nor_is_a_meter_that_shows_nothing_in_the_air_accused_after_a_start_in_mid_cut(at):
    bench = JobBench("power", seed=at)
    bench.tamper = lambda values: np.maximum(values - 0.9, 0)
    tenths = bench.lathe.part(PART)
    assert bench.run(islice(tenths, at)).restart().run(tenths).make(PART, parts=2).raised() == []


def test_a_start_just_before_the_spindle_runs_up_misses_no_cut():
    state = to_json(JobBench("power", "wired").make(parts=3).pipeline.dump())
    for at in range(6, 11):
        bench = JobBench("power", "wired", seed=65).start_from(json.loads(state)).stand(3.2)
        tenths = bench.lathe.part([ROUGH])
        assert bench.run(islice(tenths, at)).restart().run(islice(tenths, 40)).raised() == [], at


def test_the_next_part_is_guarded_again():
    bench = part_with_gap("power", "wired", at=77, tenths=20, restarted=True)
    assert bench.raised() == ["lost_frames"]
    assert bench.make(PART, mishap=Mishap("snap", call=1)).raised()[1:] == ["cut_missing"]


def test_a_few_samples_lost_in_every_frame_do_not_pass_for_a_faster_feed():
    bench = JobBench(link="wired").make([BORE], parts=4)
    bench.tamper = lambda values: np.vstack([values[:-4], np.full((4, 3), np.nan)])
    assert bench.make([BORE], parts=2).over_new("T2") == pytest.approx([1, 1, 1], abs=0.06)


@pytest.mark.parametrize("at", [37, 77])
def test_nor_does_a_long_gap_that_comes_in_short_pieces(at):
    bench = resumed("forces", "wired", at)
    tenths = bench.lathe.part(PART)
    bench.run(islice(tenths, at)).tamper = lambda values: values * np.nan
    bench.run(islice(tenths, 12)).tamper = lambda values: values
    assert bench.run(tenths).stand(3.2).raised() == ["lost_frames"]
    assert_no_wear(bench)


@pytest.mark.parametrize("is_noticed", [False, True])
@pytest.mark.parametrize(("sensor", "late_s"), [("forces", 0), ("forces", 1), ("power", 0)])
@pytest.mark.quick_cases(2)
def test_a_control_that_hangs_shows_no_missing_cut(sensor, late_s, is_noticed, monkeypatch):
    for at in (14, 26, 37, 61, 85):
        bench = resumed(sensor, "full", at, late_s)
        tenths = bench.lathe.part(PART)
        bench.run(islice(tenths, at))
        with monkeypatch.context() as patch:
            patch.setattr(bench.pipeline, "follow", lambda report: None)
            bench.run(islice(tenths, 10))
            bench.pipeline.set_fault("cnc_unknown", None, "No answer." if is_noticed else None)
            bench.run(islice(tenths, 10))
        bench.pipeline.set_fault("cnc_unknown", None, None)
        assert bench.run(tenths).stand(3.2).raised() == ["cnc_unknown"] * is_noticed, at


def test_the_band_is_shown_as_off_while_the_position_hangs(monkeypatch):
    bench = resumed("forces", "full", 0)
    tenths = bench.lathe.part(PART)
    assert bench.run(islice(tenths, 37)).status()["guards"]["cut_missing"]["armed"]
    with monkeypatch.context() as patch:
        patch.setattr(bench.pipeline, "follow", lambda report: None)
        guard = bench.run(islice(tenths, 4)).status()["guards"]["cut_missing"]
    assert guard == {"armed": False, "why": "the control's X and Z do not move"}
    assert bench.run(islice(tenths, 2)).status()["guards"]["cut_missing"]["armed"]


def test_a_control_that_has_only_become_slower_is_not_taken_to_hang():
    bench = resumed("forces", "full", 0)
    tenths, armed = list(bench.lathe.part(PART)), []
    for number, tenth in enumerate(tenths):
        bench.run([tenth._replace(report=tenths[number // 4 * 4].report)])
        armed.append(bench.status()["guards"]["cut_too_heavy"]["armed"])
    assert (all(armed[78:92]), bench.stand(3.2).raised()) == (True, [])


def test_a_start_in_the_last_pass_does_not_take_it_for_a_short_one():
    bench = resumed("forces", "full", 0, late_s=1)
    tenths = bench.lathe.part(PART)
    assert bench.run(islice(tenths, 90)).restart().run(tenths).stand(3.2).raised() == []


@pytest.mark.parametrize("how", ["abort", "relearn"])
def test_a_last_pass_that_is_broken_off_is_no_faster_feed(how):
    bench = resumed("forces", "wired", 0)
    bench.run(bench.lathe.part(PART, Mishap("abort", call=1, share=0.85)))
    if how == "relearn":
        bench.command("relearn")
    assert_no_wear(bench.stand(3.2).make(PART))


@pytest.mark.parametrize(
    ("sensor", "link", "late_s", "at"),
    [("forces", "full", 1, 59), ("forces", "full", 1, 127), ("power", "full", 0, 59)],
)
@pytest.mark.quick_cases(1)
def test_a_start_in_the_first_part_leaves_no_memory_that_lacks_cuts(sensor, link, late_s, at):
    part = [replace(ROUGH, moves=ROUGH.moves[2:]), BORE]
    bench = JobBench(sensor, link, late_s, seed=at).make(part)
    tenths = bench.lathe.part(part)
    bench.run(islice(tenths, at)).restart().run(tenths).stand(3.2).make(part, parts=5)
    assert_no_wear(bench)
    assert bench.make(part, mishap=Mishap("snap", call=1, share=0.3)).raised() == ["cut_missing"]


def test_a_tool_that_is_reported_after_its_entry_has_no_faster_feed(monkeypatch):
    bench = resumed("forces", "wired", 0)
    tenths = list(bench.lathe.part(PART))
    entry = next(i for i, t in enumerate(tenths) if t.report.tool == "2" and t.force_n.max() > 100)
    bench.run(tenths[: entry - 14])
    with monkeypatch.context() as patch:
        patch.setattr(bench.pipeline, "follow", lambda report: None)
        bench.run(tenths[entry - 14 : entry + 5])
    assert_no_wear(bench.run(tenths[entry + 5 :]).stand(3.2))
