"""What the screen's server works out for itself, with no browser. The rows are made up."""

import contextlib
import shutil

import pytest

from monitor.core.messages import format_time
from monitor.errors import InputError
from monitor.screen.pin import PinError, PinLock
from monitor.screen.report import shift_report
from monitor.screen.traces import LoadTraces, read_trace
from monitor.settings.network import ScreenSettings
from monitor.store.reader import JournalReader
from tests.support.commands import ROOT
from tests.support.history import START_US, edge_life, store
from tests.support.stage import alarm, loads

HOUR_US = 3600 * 10**6


def row(kind, hour, **fields):
    return {"kind": kind, "time": format_time(START_US + round(hour * HOUR_US)), **fields}


def test_a_shift_is_summed_and_set_against_a_fixed_count(tmp_path):
    lives = [("T1", 20, "worn"), ("T1", 30, "worn"), ("T1", 40, "worn"), ("T2", 90, "chipped")]
    for hour, (position, parts, reason) in enumerate(lives):
        rows = edge_life(f"{position}-{hour}", START_US + hour * HOUR_US, 60, reason)
        store(tmp_path, [one | {"parts": parts} for one in rows])
    heavy = alarm("cut_too_heavy", raised_time=row("", 8.9)["time"])
    store(
        tmp_path,
        [
            *(row("part", hour, program="7", complete=hour != 3) for hour in (0.5, 2, 3, 4, 9)),
            row("cut", 2, start_s=0, end_s=90, guarded_s=90),
            row("cut", 3, start_s=100, end_s=130, guarded_s=0),
            row("cut", 4, start_s=0, end_s=60),  # from a release that did not say
            row("alarm", 8.9, **heavy),
            row("alarm", 9.1, **heavy, false_alarm=True),  # the next shift had a look
        ],
    )

    def report(**fixed_parts):
        shift = START_US + HOUR_US, START_US + 9 * HOUR_US
        return shift_report(JournalReader(tmp_path), *shift, fixed_parts)

    found = report()
    assert found["parts"] == [{"program": "7", "complete": 2, "incomplete": 1}]
    assert (found["cutting_min"], found["guarded_share"]) == (3.0, 0.75)
    assert [edge["edge"] for edge in found["edges"]] == ["T1-1", "T1-2", "T2-3"]
    assert found["edges"][0]["life_used"] == 1.0
    counts = {one["code"]: (one["true"], one["false"]) for one in found["alarms"]}
    assert counts == {"wear_warning": (3, 0), "tool_change": (3, 0), "cut_too_heavy": (0, 1)}
    # 70 parts at the shortest life, 20, would have taken 3.5 edges. T2 has no life to go by.
    assert [(tool["fixed"], tool["saved"]) for tool in found["tools"]] == [(20, 1.5), (None, None)]
    assert [tool["saved"] for tool in report(T1=10, T2=180)["tools"]] == [5.0, -0.5]


def test_a_trace_has_the_load_before_and_after_its_alarm(tmp_path):
    raised = alarm("cut_missing", at_s=30.0, time="2026-03-01T06:00:00Z")
    with contextlib.closing(LoadTraces(tmp_path)) as traces:
        for load in loads(0, 60):
            traces.take_load(load, 0)
            if load["times_s"][0] == 30:
                traces.take_alarm(raised)
        traces.take_alarm(raised | {"at_s": 59.0, "time": "2026-03-01T06:00:29Z"})  # off the shelf
    trace = read_trace(tmp_path, raised["raised_time"])
    assert trace["loads"] == loads(20, 36)[:-1]
    assert read_trace(tmp_path, "../journal") is None

    (path,) = (tmp_path / "alarm-traces").iterdir()
    shutil.copy(ROOT / "tests/samples/alarm_trace_v1.json", path)
    assert read_trace(tmp_path, raised["raised_time"])["loads"] == loads(1, 2)


def test_the_pin_is_needed_and_wrong_ones_earn_a_pause():
    with pytest.raises(InputError, match=r"set pin .* under \[screen\]"):
        PinLock(None).check("1234")
    now_s = [0.0]
    lock = PinLock(ScreenSettings(pin=4711).pin, lambda: now_s[0])
    lock.check("4711")
    for wrong in (None, "", "471", "47110", "0000", "4712", "ü"):
        with pytest.raises(PinError):
            lock.check(wrong)
    with pytest.raises(InputError, match="try again in 60 s"):
        lock.check("4711")
    now_s[0] = 61.0
    lock.check("4711")
