"""A breakage at any moment ends in a stop, or falls in a time that was announced as unguarded."""

import json
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.simulator.lathe import Mishap
from drivers.simulator.programs import Move
from drivers.source import Block
from models.job.memory import Program
from monitor.core.messages import to_json
from tests.support.bench import NO_VIBRATION, Bench, healthy, joined
from tests.support.commands import ROOT
from tests.support.shop import BORE, BUSH, FINISH, ROUGH, JobBench

BROKEN = np.array([1.7, 1.05, 1.7])


@pytest.fixture(scope="module", params=[("full", 1), ("wired", 0)], ids=str)
def learnt(request):
    bench = JobBench("forces", *request.param).make(parts=3)
    return request.param, json.loads(to_json(bench.pipeline.dump()))


def resumed(learnt, seed=0):
    bench = JobBench("forces", *learnt[0], seed=seed)
    bench.start_from(learnt[1])
    return bench.stand(3.2)


def test_a_healthy_job_is_guarded_after_its_third_part(learnt):
    bench = resumed(learnt).make(parts=2)
    cuts = bench.messages("cut")
    share = sum(cut["guarded_s"] for cut in cuts) / sum(c["end_s"] - c["start_s"] for c in cuts)
    assert (share >= 0.97, bench.status()["guarded_share"] >= 0.97) == (True, True)
    assert bench.raised() == []


@pytest.mark.parametrize("link", ["full", "wired"])
@pytest.mark.quick_cases(1)
def test_so_it_is_on_spindle_power_and_a_snap_at_any_moment_is_seen_or_announced(link, long_run):
    first = JobBench("power", link, stop={"also_on": ["cut_missing"]}).make(parts=3)
    state = json.loads(to_json(first.pipeline.dump()))
    bench = first.start_from(state).stand(3.2).make()
    assert (bench.status()["guarded_share"] >= 0.97, bench.raised()) == (True, [])
    stopped = 0
    for seed in range(trials := 200 if long_run else 14):
        random = np.random.default_rng(seed)
        bench = JobBench("power", link, seed=seed, stop={"also_on": ["cut_missing"]})
        call = random.integers(2)
        snap = Mishap("snap", call, random.integers(len(BUSH[call].moves)), random.uniform(0, 0.6))
        armed, lathe = True, bench.start_from(state).stand(3.2).lathe
        for tenth in lathe.part(BUSH[: call + 1], snap):
            bench.run([tenth])
            if lathe.mishap_s is None and random.random() < 0.02:
                disturb(bench, random)
            assert lathe.mishap_s or not bench.stops, seed
            if lathe.mishap_s:
                armed &= bench.status()["guards"]["cut_missing"]["armed"]
        stopped += bool(bench.stops)
        if armed and not bench.stops:
            # With no position, the last of a tool's passes cannot be timed if it is this short.
            assert (link, snap.call, snap.move) == ("wired", 0, 4), seed
            assert bench.stand(3.2).make([ROUGH]).stops, seed
    assert stopped >= 0.4 * trials  # the rest follow a restart or a gap in the signal
    print(f"{stopped} of {trials} were stopped")


@pytest.mark.parametrize("override", [0.7, 0.85, 1.0])
def test_a_breakage_as_a_taper_begins_is_stopped_with_the_feed_turned_down(learnt, override):
    """The breakage detector has no baseline yet, and the remembered thrust climbs steeply."""
    bench = resumed(learnt)
    bench.lathe.override = override
    bench.make(mishap=Mishap("break", move=4, share=0.02))
    assert bench.stops[0] - bench.lathe.mishap_s < 0.6 + learnt[0][1]


@pytest.mark.parametrize("new_edge", [False, True])
@pytest.mark.parametrize("late_s", [0, 2.5])
def test_a_breakage_before_the_control_has_named_the_tool_ends_up_on_that_tool(late_s, new_edge):
    bench = JobBench(late_s=late_s).make([ROUGH, BORE])
    if new_edge:
        bench.lathe.fit_edge(BORE.tool)
    bench.make([ROUGH, BORE], mishap=Mishap("break", call=1, share=0.25))
    assert bench.stops[0] - bench.lathe.mishap_s < 0.15
    assert (bench.edge("T1")["state"], bench.edge("T2")["state"]) == ("ok", "broken")
    status = bench.status()
    assert {alarm["edge"] for alarm in status["alarms"]} == {bench.edge("T2")["edge"]}
    assert status["stop"]


def test_a_breakage_in_the_last_pass_before_a_late_tool_change_stays_with_its_tool():
    bench = JobBench(late_s=1).make([ROUGH, BORE], mishap=Mishap("break", move=4, share=0.8))
    assert (bench.edge("T1")["state"], bench.edge("T2")["state"]) == ("broken", "ok")


def test_the_guarded_time_does_not_depend_on_how_the_samples_arrive():
    def guarded_s(pieces):
        bench = Bench(NO_VIBRATION)
        slow = joined(bench.signals.play([healthy(5.0)])).slow
        bench.feed((piece, None) for piece in np.array_split(slow, pieces))
        return bench.messages("cut")[0]["guarded_s"]

    assert guarded_s(1) == guarded_s(11) == guarded_s(500) < 4.8


def test_each_muted_guard_gives_its_own_reason():
    bench = Bench(NO_VIBRATION)
    chunks = list(bench.signals.play([healthy(5.0)]))
    bench.feed(chunks[:10]).command("conditions", feed_mm_rev=0.3)
    bench.pipeline.feed([Block("slow", chunks[10].slow[:8], lost_before=500)])
    why = {name: guard["why"] for name, guard in bench.status()["guards"].items()}
    assert ("lost" in why["breakage"], "conditions" in why["chipping"]) == (True, True)


def disturb(bench, random):
    match random.integers(7):
        case 0:
            bench.restart()
        case 1:
            bench.command("conditions", feed_mm_rev=random.uniform(0.1, 0.4), depth_mm=2.0)
        case 2:
            bench.command("new_edge")
        case 3:
            bench.command("measure", wear_mm=0.1)
        case 4:
            bench.lathe.override = random.uniform(0.7, 1.2)
        case 5:
            shape = int(random.integers(2, 60)), len(bench.stream.roles)
            bench.pipeline.feed([Block("rig", np.full(shape, np.nan))])
        case 6:
            bench.command("ack")


def test_a_breakage_at_a_random_moment_stops_the_lathe_or_was_announced(learnt, long_run):
    stopped = 0
    for seed in range(trials := 400 if long_run else 12):
        random, bench = np.random.default_rng(seed), resumed(learnt, seed)
        tenths, after = bench.lathe.part(BUSH), random.integers(15, 220)
        for index, tenth in enumerate(tenths):
            if index >= after and tenth.force_n[:, 1].min() > 100:
                break
            bench.run([tenth])
            if random.random() < (0.15 if index > after - 10 else 0.01):
                disturb(bench, random)
        assert bench.stops == [], seed
        armed, cutting = True, 0
        for each in chain([tenth], islice(tenths, 20)):
            bench.run([each._replace(force_n=each.force_n * BROKEN)])
            armed &= bench.status()["guards"]["breakage"]["armed"]
            cutting += each.force_n[:, 1].max() > 100
        # A pass that ends at once leaves too little to see.
        assert bench.stops or not armed or cutting < 4, seed
        stopped += bool(bench.stops)
    assert stopped >= 0.5 * trials  # many follow a restart, which loses the place in the part
    print(f"{stopped} of {trials} were stopped")


def without_signs(messages):
    def plain(key, value):
        return abs(value) if key.endswith("_force_n") and value else value

    ignored = ("time", "raised_time", "fitted_time")
    return [{k: plain(k, v) for k, v in m.items() if k not in ignored} for m in messages]


def signed_run(signs, offset_n):
    """The monitor starts in a light cut, and takes that for its zero."""
    bench = JobBench(link="none")
    bench.signs, bench.tamper = np.array(signs), lambda values: values + offset_n * np.array(signs)
    bench.start_from(None)
    light = (t._replace(force_n=t.force_n + np.array([40, 110, 45])) for t in bench.lathe.stand(3))
    bench.run(light).stand(6).make([ROUGH, BORE])
    return bench


@settings(max_examples=8)
@given(st.tuples(*[st.sampled_from((1, -1))] * 3), st.sampled_from((0, 12)))
def test_every_result_is_the_same_under_any_sign_of_wiring(signs, offset_n):
    usual, bench = signed_run((1, 1, 1), offset_n), signed_run(signs, offset_n)
    assert without_signs(bench.messages()) == without_signs(usual.messages())
    assert bench.status()["time_min"] == pytest.approx(sum(bench.lathe.minutes.values()), abs=0.03)


@pytest.mark.parametrize("memory", ["", "_memory_v2", "_memory_v3"])
def test_the_stored_sample_of_a_job_still_guards_it(memory):
    """Never regenerate them."""
    bench = JobBench(link="wired")
    state = json.loads((ROOT / f"tests/samples/job_state_v2{memory}.json").read_text())
    (stored,) = state["programs"].values()
    batch = stored["hardness"]["batch"] if stored["version"] > 2 else stored["hardness"]
    assert Program.restore(stored).hardness.batch == batch != 0
    bench.start_from(state)
    assert bench.stand(3.2).make([ROUGH, BORE]).status()["job"]["parts"] == 4
    assert bench.make([ROUGH, BORE], mishap=Mishap("snap", call=1)).raised() == ["cut_missing"]


def bores(*lengths_mm):
    moves = tuple(Move((28, 0), (28, -length_mm), (1.5, 1.5)) for length_mm in lengths_mm)
    return [replace(BORE, moves=moves), FINISH]


@pytest.mark.parametrize("sensor", ["power", "forces"])
def test_a_snap_is_missed_though_the_pass_ends_while_a_late_control_is_waited_for(sensor):
    bench = JobBench(sensor, late_s=1).make(bores(7.5), parts=3)
    bench.make(bores(7.5), mishap=Mishap("snap", share=0.55))
    assert bench.raised() == ["cut_missing"]
    assert bench.alarm_s("cut_missing") - bench.lathe.mishap_s < 2.1
    assert bench.messages("alarm")[0]["reason"].startswith("Pass 1 of T2 ended short")


@pytest.mark.parametrize("share", [0.4, 0.55, 0.7, 0.85])
def test_a_hold_near_the_end_of_a_pass_is_not(share):
    bench = JobBench("power", late_s=1).make(bores(7.5), parts=3)
    assert bench.make(bores(7.5), mishap=Mishap("hold", share=share)).raised() == []


@pytest.mark.parametrize(
    ("late_s", "length_mm", "least", "most"),
    [(0, 3.4, 0.85, 1.0), (1, 3.4, 0.0, 0.0), (1, 20, 0.7, 0.85)],
)
def test_what_a_late_control_leaves_no_time_to_judge_is_not_shown_as_guarded(
    late_s, length_mm, least, most
):
    bench = JobBench("power", late_s=late_s).make(bores(length_mm), parts=4)
    cut = [m for m in bench.messages("cut") if m["position"] == "T2"][-1]
    assert least <= round(cut["guarded_s"] / (cut["end_s"] - cut["start_s"]), 1) <= most
