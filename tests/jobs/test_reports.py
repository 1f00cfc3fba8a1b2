"""What the pipeline says of a job, in figures. The part is made up: two tools, a cut each."""

import numpy as np
import pytest

from tests.support.plain_rig import TEACH_IN, PlainRig

LOADS_N = {"1": np.array([300, 1200, 400]), "2": np.array([200, 600, 300])}
CUT_S = {"1": 2.0, "2": 1.0}
PART_S = 5.0
IN_CYCLE = {"running": True, "program": "O7", "spindle_rpm": 400.0, "feed_mm_rev": 0.2}
KEYS = ("times_s", "load", "usual", "low", "high")


def make(rig, parts=1, factor=1.0, **told):
    """`factor` is on the first tool's forces."""
    for _ in range(parts):
        for tool, load_n in LOADS_N.items():
            rig.tell(tool=tool, **IN_CYCLE, **told)
            rig.air(0.5).hold(CUT_S[tool], load_n * (factor if tool == "1" else 1)).air(0.5)
    return rig


def lathe(**settings):
    return PlainRig(rate_hz=40, **settings)


def test_parts_are_numbered_and_timed_and_the_job_goes_from_learning_to_watching():
    rig = lathe(wear=TEACH_IN)
    assert (rig.status()["job"]["state"], rig.status()["job"]["parts"]) == ("none", 0)
    assert make(rig).status()["job"]["state"] == "learning"
    job, parts = make(rig, 4).status()["job"], rig.messages("part")
    assert [(p["part"], p["program"], p["complete"]) for p in parts] == [
        (number, "O7", True) for number in range(1, len(parts) + 1)
    ]
    assert np.diff([part["end_s"] for part in parts]) == pytest.approx(PART_S, abs=0.11)
    assert (job["state"], job["program"], job["tools"]) == ("watching", "O7", ["T1", "T2"])
    assert job["parts"] == len(parts) == rig.edge()["parts"] == rig.edge("T2")["parts"] >= 4
    assert job["detail"] == f"Limits are from {job['parts_learnt']} parts."
    assert job["parts_needed"] == 2 <= job["parts_learnt"] <= 5


def test_the_load_is_drawn_with_no_gap_inside_its_band():
    rig = make(lathe(wear=TEACH_IN), 5)
    drawn = {key: np.concatenate([m[key] for m in rig.messages("load")]) for key in KEYS}
    assert np.diff(drawn["times_s"]) == pytest.approx(0.1)
    assert len(rig.last("load")["load"]) == 5 and rig.last("load")["unit"] == "N"
    at = np.searchsorted(drawn["times_s"], 1.5 + 4 * PART_S + 1.5)
    load, usual, low, high = (drawn[key][at] for key in KEYS[1:])
    assert (load, usual) == pytest.approx((1300, 1300), abs=5) and 0 < low < usual < high


def test_parts_left_are_the_life_left_over_a_parts_cutting_time_and_due_by_the_clock():
    rig = make(lathe(), 5)
    rig.pipeline.post_due()
    edge = rig.edge()
    assert edge["parts_left"] == pytest.approx(60 * edge["remaining_min"] / CUT_S["1"], rel=0.11)
    assert edge["finishes_next_part"] is True and edge["counted_by"] == "signal"
    due = rig.last("due")
    assert due["due_in_min"] == pytest.approx(due["parts_left"] * PART_S / 60, rel=0.1)
    rig.command("measure", position="T1", wear_mm=0.3)
    assert (rig.edge()["parts_left"], rig.edge()["finishes_next_part"]) == (0, False)
    assert make(rig, 2).last("part")["will_not_finish"] == ["T1"]
    rig.command("new_edge", position="T1")
    assert rig.edge()["parts_left"] > 0
    rig.command("relearn")
    assert rig.edge()["parts_left"] is None


@pytest.mark.parametrize(("factor", "code"), [(2.0, "cut_too_heavy"), (0.0, "cut_missing")])
def test_a_part_is_not_judged_by_its_forces_while_the_cnc_is_unknown(factor, code):
    assert make(make(lathe(wear=TEACH_IN), 4), 1, factor).raised() == [code]
    rig = make(lathe(wear=TEACH_IN), 4)
    rig.pipeline.set_fault("cnc_unknown", None, "No link.")
    assert make(rig, 1, factor).raised() == ["cnc_unknown"]


def test_a_broken_edge_has_no_part_left():
    rig = make(lathe(), 4).tell(tool="1", running=True).break_edge()
    assert (rig.edge()["state"], rig.edge()["parts_left"]) == ("broken", 0)


def test_a_load_waits_for_a_late_control_to_say_whose_it_is():
    rig = lathe(wear=TEACH_IN).tell(tool="1", delay_s=2.0).air(3).hold(2, LOADS_N["2"])
    rig.tell(tool="2", delay_s=2.0).air(3)
    loaded = [m["position"] for m in rig.messages("load") if max(m["load"]) > 100]
    assert set(loaded) == {"T2"}


def test_a_control_that_tells_one_axis_only_is_followed_all_the_same():
    rig = lathe(wear=TEACH_IN)
    for factor in (1, 1, 1, 1, 2):
        make(rig, factor=factor, z_mm=-4.0)
    assert rig.raised() == ["cut_too_heavy"]


def test_a_deviation_warns_and_ends_with_the_next_good_part():
    rig = make(make(lathe(wear=TEACH_IN), 4), 1, 2.0)
    assert (rig.status()["state"], rig.status()["state_position"], rig.stops) == ("warn", "T1", [])
    assert make(rig).alarms() == {"cut_too_heavy": "returned"}
