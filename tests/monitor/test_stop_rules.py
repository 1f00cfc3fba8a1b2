"""What holds the stop, what lets it go, and what the operator is shown meanwhile."""

import numpy as np
import pytest

from drivers.source import Block
from monitor.errors import InputError
from tests.support.bench import FORCE_N
from tests.support.plain_rig import TEACH_IN, PlainRig

CRASH_N = (2000, 5000, 2000)


def test_a_broken_edge_holds_the_stop_whichever_tool_is_selected():
    rig = PlainRig().break_edge()
    rig.command("ack")
    rig.command("select_edge", position="T2")
    assert rig.pipeline.wants_stop
    status = rig.tell(tool="3").restart().air(1.5).status()
    assert (status["stop"], status["state"], status["state_position"]) == (True, "broken", "T1")
    assert status["reason"].startswith("T1: Feed and radial force")
    rig.command("new_edge")
    assert rig.pipeline.wants_stop
    rig.command("new_edge", position="T1")
    assert not rig.pipeline.wants_stop


def test_an_overload_holds_the_stop_whichever_tool_is_selected():
    rig = PlainRig().cut(1, CRASH_N).tell(tool="2")
    assert rig.pipeline.wants_stop and rig.restart().pipeline.wants_stop
    assert rig.command("ack") == {"acknowledged": 1}
    assert not rig.pipeline.wants_stop


@pytest.mark.parametrize("change", [{"limit_mm": 2.0}, {"caution": 0.1}, {"profile": "none"}])
@pytest.mark.parametrize("by", ["force", "microscope"])
def test_no_change_of_settings_mends_a_broken_edge(by, change):
    rig = PlainRig()
    rig.break_edge() if by == "force" else rig.cut().command("measure", wear_mm=0.7)
    assert rig.status()["state"] == "broken"
    rig.command("setup", **change)
    assert rig.status()["state"] == "broken"
    assert rig.restart(wear=change).air(1.5).status()["state"] == "broken"


def test_a_broken_edge_has_no_life_left():
    rig = PlainRig().break_edge()
    wear = rig.wear()
    assert [wear[f"remaining{end}_min"] for end in ("", "_low", "_high")] == [0, 0, 0]
    assert rig.status()["covers_next_pass"] is False
    assert rig.alarms() == {"breakage": "unacknowledged", "tool_change": "unacknowledged"}


def test_a_reset_lifts_a_breakage_but_not_what_the_microscope_saw():
    rig = PlainRig()
    with pytest.raises(InputError, match="no breakage"):
        rig.command("reset")
    rig.break_edge().command("reset")
    assert (rig.status()["state"], rig.pipeline.wants_stop, rig.alarms()) == ("ok", False, {})
    rig.command("measure", wear_mm=0.7)
    with pytest.raises(InputError, match="fit a new one"):
        rig.command("reset")


def test_a_breakage_called_false_leaves_nothing_standing_and_is_journalled_as_false():
    rig = PlainRig().break_edge()
    with pytest.raises(InputError, match="that can be false"):
        rig.command("false_alarm", alarm="tool_change")
    rig.command("false_alarm", alarm="breakage")
    assert (rig.status()["state"], rig.pipeline.wants_stop, rig.alarms()) == ("ok", False, {})
    ended = {m["code"]: m for m in rig.messages("alarm") if m["state"] == "normal"}
    assert {code: m.get("false_alarm") for code, m in ended.items()} == {
        "breakage": True,
        "tool_change": None,
    }
    assert not any(m["active"] for m in ended.values())


def test_only_the_block_that_calls_for_a_stop_says_so_and_it_calls_once():
    rig = PlainRig().hold(1.5, FORCE_N)

    def feed(force_n):
        return rig.pipeline.feed(
            [Block("rig", np.random.default_rng(0).normal(force_n, 1, (20, 3)))]
        )

    assert [feed(FORCE_N), feed((5000, 1300, 5000)), feed((0, 0, 0))] == [False, True, False]
    assert {"breakage", "overload"} <= set(rig.raised()) and len(rig.stops) == 1


def test_an_overload_ends_with_its_cut_and_calls_again_in_the_next():
    rig = PlainRig().hold(1, CRASH_N)
    rig.command("ack")
    assert rig.alarms() == {"overload": "acknowledged"}
    assert rig.air().alarms() == {}
    assert rig.cut(1, CRASH_N).alarms() == {"overload": "returned"}
    assert len(rig.stops) == 2 and rig.pipeline.wants_stop


def test_an_acknowledged_overload_that_lasts_through_a_restart_does_not_call_again():
    rig = PlainRig().hold(1, CRASH_N)
    rig.command("ack")
    assert rig.restart().hold(1, CRASH_N).alarms() == {"overload": "acknowledged"}


def test_a_shelf_lasts_its_minutes_and_gives_no_sight_back():
    rig = PlainRig()
    rig.pipeline.set_fault("no_data", None, "Unplugged.")
    rig.command("ack")
    rig.command("shelve", alarm="no_data", minutes=3)
    rig.pipeline.advance_timers(179)
    [alarm] = rig.status()["alarms"]
    assert (alarm["state"], alarm["shelved_for_s"]) == ("shelved", 1)
    assert (rig.status()["state"], rig.status()["reason"]) == ("cannot_see", "Unplugged.")
    rig.pipeline.advance_timers(1)
    assert rig.alarms() == {"no_data": "unacknowledged"}


def test_priorities_put_the_tool_above_the_sensors_and_those_above_the_records():
    rig = PlainRig().break_edge()
    for code in ("no_data", "history_not_kept"):
        rig.pipeline.set_fault(code, None, "Why.")
    shown = {a["code"]: (a["priority"], a["can_be_false"]) for a in rig.status()["alarms"]}
    assert shown == {
        "breakage": ("high", True),
        "tool_change": ("high", False),
        "no_data": ("medium", False),
        "history_not_kept": ("low", False),
    }


@pytest.mark.parametrize(
    ("wear_mm", "seeing", "blind"),
    [(0.1, "ok", "cannot_see"), (0.28, "warn", "cannot_see"), (0.31, "change", "change")],
)
def test_only_a_call_for_a_change_shows_through_a_sensor_fault(wear_mm, seeing, blind):
    rig = PlainRig(wear=TEACH_IN | {"limit_mm": 0.3}).cut()
    rig.command("measure", wear_mm=wear_mm)
    assert (rig.status()["state"], rig.status()["can_see"]) == (seeing, True)
    rig.pipeline.set_fault("no_data", None, "Unplugged.")
    status = rig.status()
    assert (status["state"], rig.wear()["state"], status["can_see"]) == (blind, blind, False)
    assert status["cutting_force_n"] is None and status["load"] is None
    assert not any(guard["armed"] for guard in status["guards"].values())


def test_the_gravest_edge_is_shown_and_among_equals_the_one_in_use():
    rig = PlainRig(wear=TEACH_IN | {"limit_mm": 0.3}).tell(tool="2").tell(tool="3").tell(tool="2")
    assert rig.status()["state_position"] == "T2"
    for position, wear_mm, state in (("T3", 0.28, "warn"), ("T1", 0.35, "change")):
        rig.command("measure", position=position, wear_mm=wear_mm)
        assert (rig.status()["state"], rig.status()["state_position"]) == (state, position)
    rig.tell(tool="3").break_edge()
    assert (rig.status()["state"], rig.status()["state_position"]) == ("broken", "T3")


def test_chipping_warns_until_it_is_acknowledged():
    rig = PlainRig().hold(2.5, FORCE_N).hold(2, np.multiply(FORCE_N, (1.22, 1, 1.22)))
    assert rig.status()["state"] == "warn" and "stepped up by 22%" in rig.status()["reason"]
    rig.command("ack")
    assert rig.status()["state"] == "ok"


def test_it_is_starting_only_in_its_first_moments_and_with_no_fault():
    rig = PlainRig().restart()
    assert (rig.status()["state"], rig.status()["starting"]) == ("cannot_see", True)
    assert rig.air(1.5).status()["starting"] is False
    rig.pipeline.end_signal()
    assert (rig.status()["state"], rig.status()["starting"]) == ("cannot_see", False)
    rig.restart().pipeline.set_fault("no_data", None, "Unplugged.")
    assert rig.status()["starting"] is False


def test_a_state_from_a_newer_release_is_refused():
    rig = PlainRig()
    state = rig.pipeline.dump()
    rig.pipeline.dump = lambda: state | {"version": state["version"] + 1}
    with pytest.raises(InputError, match="newer lathewatch"):
        rig.restart()
