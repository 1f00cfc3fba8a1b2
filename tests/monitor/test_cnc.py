import random
import threading
from dataclasses import replace
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from pydantic import ValidationError

from drivers.control import ControlReading, ControlReport
from drivers.mtconnect.shdr_protocol import ShdrCondition
from drivers.source import Block, Stream
from dsp.calibration import Calibration
from monitor.cnc.cross_check import CrossCheck
from monitor.cnc.follow import follow_cnc
from monitor.cnc.shdr_feed import items_of
from monitor.core.pipeline import Pipeline
from monitor.daemon.cnc_link import CncLink
from monitor.daemon.health import Health
from monitor.settings.links import CncSettings
from monitor.settings.schema import Settings
from tests.support.commands import ROOT
from tests.support.mtconnect import Agent, device_stream, document, reply


def follow(script):
    """What is reported of an agent that gives these values in turn. None is a failed request."""
    stop, reports, script = threading.Event(), [], list(script)

    def answer(handler):
        values = script.pop(0)
        if not script:
            stop.set()
        reply(handler, b"" if values is None else document(device_stream(**values)))

    with Agent() as agent:
        agent.answer = answer
        follow_cnc(CncSettings(url=agent.url, poll_s=0.02), reports.append, stop)
    return [(reading.tool, reading.feeding, reading.feed_mm_rev) for reading in reports]


def test_a_feed_passed_through_on_the_way_to_a_rapid_is_never_reported():
    reports = follow([{}, {}, {"feed": 9}, {"feed": 200}, {"tool": 4}, {"tool": 4}])
    assert reports == [
        ("3", False, None),
        ("3", True, 0.25),
        ("3", False, None),
        ("3", False, None),
        ("4", False, None),
        ("4", True, 0.25),
    ]


def test_one_failed_poll_is_passed_over_and_two_are_unknown():
    idle = {"rpm": 0}
    assert follow([idle, None, idle, None, None]) == [*[("3", False, None)] * 2, (None, None, None)]


def test_a_bad_address_is_a_settings_error():
    with pytest.raises(ValidationError, match="such as http://HOST:5000"):
        CncSettings(url="lathe:5000")


def snapshot(can_see, *alarms):
    status = {"state": "ok", "reason": "", "edge": "1-1", "position": "1", "can_see": can_see}
    return {"status": {**status, "alarms": alarms}, "wear": {"wear_mm": 0.1, "remaining_min": 2.5}}


def alarm(code, edge, priority="medium", active=True):
    return {"id": code, "edge": edge, "priority": priority, "active": active, "reason": "why"}


def test_life_is_in_seconds_and_only_active_alarms_are_conditions():
    items = items_of(
        snapshot(True, alarm("tool_change", "1-1", "high"), alarm("clipping", None, active=False))
    )
    assert (items.values["lw_wear"], items.values["lw_remaining"]) == (0.1, 150)
    assert items.conditions == {
        "lw_tool": {"tool_change": ShdrCondition("FAULT", "why")},
        "lw_system": {},
    }


def test_a_blind_monitor_serves_no_wear_and_does_not_call_the_tool_normal():
    items = items_of(snapshot(False, alarm("no_data", None)))
    assert (items.values["lw_wear"], items.values["lw_remaining"]) == (None, None)
    assert items.conditions == {
        "lw_tool": None,
        "lw_system": {"no_data": ShdrCondition("WARNING", "why")},
    }


def test_the_sample_device_file_declares_just_what_is_served():
    declared = ElementTree.parse(ROOT / "deploy/mtconnect/Devices.xml").findall(".//{*}DataItem")
    items = items_of(snapshot(True))
    assert {one.get("id"): one.get("category") == "CONDITION" for one in declared} == {
        **dict.fromkeys(items.values, False),
        **dict.fromkeys(items.conditions, True),
    }


def contradicted(script):
    """For each (report, in the cut), a second apart."""
    check = CrossCheck()
    return [bool(check.problem(*step, at_s)) for at_s, step in enumerate(script)]


FROZEN = ControlReport("3", running=False, spindle_rpm=0, delay_s=1.0)
RUNNING = ControlReport("3", running=True, spindle_rpm=600, delay_s=1.0)


def test_short_cuts_under_a_frozen_control_add_up_and_it_is_disbelieved_until_it_moves():
    cuts = [(FROZEN, False), (FROZEN, True), (FROZEN, True)] * 2 + [(FROZEN, False)] * 2
    assert contradicted([*cuts, (RUNNING, True)]) == [False] * 5 + [True] * 3 + [False]


def test_a_late_start_and_the_end_of_a_cut_in_a_feed_hold_are_no_contradiction():
    part = [(FROZEN, False), (FROZEN, True), (RUNNING, True), (FROZEN, True), (FROZEN, False)]
    assert not any(contradicted(part * 5))
    assert not any(contradicted([(ControlReport("3"), True)] * 20))


def faults_on_a_meter(script):
    """Whether `cnc_unknown` stands after each (seconds, kW, report)."""
    settings, meter = Settings(wear={"profile": "none"}), Stream("meter", 10, ("spindle_power",))
    pipeline, noise, faults = Pipeline(settings, [meter], Calibration()), random.Random(0), []
    hub = SimpleNamespace(follow=pipeline.follow, set_fault=pipeline.set_fault)
    link = CncLink(hub, Health({}))
    for seconds, power_kw, report in script:
        for _ in range(round(10 * seconds)):
            pipeline.feed([Block("meter", np.array([[power_kw * noise.gauss(1, 0.01)]]))])
            link.take(ControlReading(report), pipeline)
        alarms = pipeline.snapshot({})["status"]["alarms"]
        faults.append(any(one["code"] == "cnc_unknown" and one["active"] for one in alarms))
    return faults


def cycle(running, stopped):
    cut = [(1, 6.0, running), (5, 0.8, running), (8, 3.0, running), (3, 0.8, running)]
    return [(6, 0.05, stopped), *cut]


LAMP_ON, LAMP_OFF = ControlReport("3", running=True), ControlReport("3", running=False)


@pytest.mark.parametrize(
    "script",
    [
        cycle(FROZEN, FROZEN),
        cycle(RUNNING, FROZEN) + cycle(FROZEN, FROZEN),
        cycle(LAMP_ON, LAMP_OFF) + cycle(LAMP_OFF, LAMP_OFF),
    ],
    ids=["from the start", "later", "a dead cycle lamp"],
)
def test_a_power_meter_too_notices_a_frozen_control(script):
    faults = faults_on_a_meter(script)
    assert (any(faults[:-4]), faults[-2:]) == (False, [True, True])


@pytest.mark.parametrize(
    ("running", "stopped", "by_hand"),
    [(RUNNING, FROZEN, replace(FROZEN, spindle_rpm=3000)), (LAMP_ON, LAMP_OFF, LAMP_OFF)],
)
def test_a_spindle_that_is_run_by_hand_or_a_pump_is_no_cut(running, stopped, by_hand):
    setting_up = [(1.5, 6.0, by_hand), (20, 1.2, by_hand), (20, 0.7, stopped)] * 4
    assert not any(faults_on_a_meter(cycle(running, stopped) + setting_up))
