"""What each kind of sensor gives, and what it says that it cannot."""

import json
from dataclasses import replace

import numpy as np
import pytest

from drivers.serial_adc import converter_stream
from drivers.simulator.lathe import Mishap
from drivers.simulator.signals import RigLayout
from drivers.source import Block
from dsp.calibration import Calibration
from monitor.core.pipeline import Pipeline
from tests.support.bench import Bench, healthy
from tests.support.commands import lathewatch, outside_data
from tests.support.shop import BUSH, ROUGH, JobBench


@pytest.mark.parametrize(
    ("sensor", "off"),
    [
        ("forces", {"chatter"}),
        ("two forces", {"chatter", "chipping"}),
        ("cutting", {"chatter", "chipping", "breakage"}),
        ("power", {"chatter", "chipping", "breakage", "overload"}),
    ],
)
def test_each_guard_that_the_rig_cannot_have_says_so(sensor, off):
    bench = JobBench(sensor)
    assert bench.status()["guards"]["cut_missing"] == {
        "armed": False,
        "why": "no part has been learnt yet",
    }
    guards = bench.make([ROUGH], parts=3).status()["guards"]
    assert {name for name, guard in guards.items() if not guard["armed"]} == off
    assert all(guards[name]["why"] for name in off)
    assert off <= {m["guard"] for m in bench.messages("guard") if not m["armed"]}


@pytest.mark.parametrize(("link", "late_s"), [("full", 1), ("wired", 0)])
def test_idle_power_and_acceleration_are_no_cut(link, late_s):
    bench = JobBench("power", link, late_s).make(parts=2)
    bores = [cut for cut in bench.messages("cut") if cut["position"] == "T2"]
    # 720 N at 110 m/min, through a drive of 82%.
    assert [cut["spindle_power_kw"] for cut in bores] == pytest.approx([1.61] * 2, rel=0.07)
    assert bores[0]["cutting_force_n"] is None
    minutes = sum(edge["time_min"] for edge in bench.status()["edges"])
    assert minutes == pytest.approx(sum(bench.lathe.minutes.values()), rel=0.15)


def test_a_meter_that_is_renewed_once_a_second():
    slow = [
        replace(call, speed_m_min=90, feed_mm_rev=0.07, moves=call.moves[-1:]) for call in BUSH[:2]
    ]
    bench, held = JobBench("power", "wired"), []

    def hold(values):
        held[:] = [values[0], 10] if not held or held[1] == 1 else [held[0], held[1] - 1]
        return np.full_like(values, held[0])

    bench.tamper = hold
    assert bench.make(slow, parts=4).raised() == []
    assert bench.make(slow, mishap=Mishap("snap", call=1, share=0.2)).raised() == ["cut_missing"]


def test_an_accelerometer_alone_gives_contact_time_and_chatter():
    bench = Bench()
    stream = bench.layout.fast
    bench.pipeline = Pipeline(bench.settings, [stream], Calibration())
    for _, fast in bench.signals.play([healthy(6), healthy(9)]):
        bench.pipeline.feed([Block(stream.name, fast)])
    status = bench.status()
    assert [round(cut["end_s"] - cut["start_s"]) for cut in bench.messages("cut")] == [6, 9]
    assert (status["time_min"], bench.raised()) == (pytest.approx(0.25, abs=0.01), [])
    assert [name for name, guard in status["guards"].items() if guard["armed"]] == ["chatter"]
    for index, (_, fast) in enumerate(bench.signals.cut(healthy(4))):
        times_s = np.arange(index * len(fast), (index + 1) * len(fast)) / stream.rate_hz
        tone = 9000 * np.sin(2 * np.pi * 780 * times_s)[:, None]
        bench.pipeline.feed([Block(stream.name, fast + tone)])
    assert bench.raised() == ["chatter"]


def test_one_bridge_of_the_dynamometer_is_a_rig():
    layout = RigLayout(converter_stream("slow", 1666, ("cutting",), 12, 5), None)
    (cut,) = Bench(layout).play(healthy()).messages("cut")
    assert (cut["cutting_force_n"], cut["feed_force_n"]) == (pytest.approx(1244, rel=0.02), None)


def test_a_stuck_bridge_leaves_the_others_counting_time_and_watching_for_overload():
    bench = Bench(RigLayout(fast=None), signal={"sudden": {"overload_n": 2000}}).play()
    for one in (healthy(), healthy(force_n=(400, 2300, 400))):
        for chunk in bench.signals.play([one]):
            chunk.slow[:, 2] = 2047
            bench.feed([chunk])
    status = bench.status()
    assert (bench.raised(), status["time_min"]) == (
        ["clipping", "overload"],
        pytest.approx(0.2, abs=0.01),
    )
    assert (status["guards"]["overload"]["armed"], status["state"]) == (True, "cannot_see")


@pytest.mark.parametrize(("day", "parts"), [("five_tools", 21), ("seven_tools", 27)])
@pytest.mark.long
def test_a_real_day_on_the_controls_own_load(day, parts, tmp_path):
    source = outside_data(f"nist/{day}.csv")
    rows = np.loadtxt(source, delimiter=",", skiprows=1)
    feeds = (rows[:, 3] == 1) & (rows[:, 7] > 0) & (rows[:, 7] < 500) & (rows[:, 6] > 100)
    start = np.flatnonzero(np.convolve(feeds, np.ones(40), "valid") == 40)[-200]
    rows[start : start + 40, 1] += 45
    header = source.read_text().partition("\n")[0]
    np.savetxt(tmp_path / "day.csv", rows, "%g", ",", header=header, comments="")
    lines = lathewatch("replay", tmp_path / "day.csv", "--json").stdout.splitlines()
    messages = [json.loads(line) for line in lines]
    (alarm,) = [m for m in messages if m["kind"] == "alarm" and m["state"] == "unacknowledged"]
    assert (alarm["code"], alarm["at_s"]) == ("cut_too_heavy", pytest.approx(start / 5 + 4, abs=4))
    assert sum(m["kind"] == "part" for m in messages) == pytest.approx(parts, abs=1)
