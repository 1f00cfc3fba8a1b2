"""What is written down, learnt and asked when an edge comes out or is measured."""

import pytest

from monitor.core.commands import Measure, NewEdge
from monitor.core.due import next_due
from monitor.core.messages import Outbox, format_time, parse_time_us, rounded, to_json
from monitor.errors import InputError, UnconfirmedError
from tests.support.bench import CONDITIONS
from tests.support.plain_rig import TEACH_IN, PlainRig


def life_after(end_of_an_edge, **settings):
    """The life that is expected of the next edge, over that of the first."""
    rig = PlainRig(rate_hz=40, **settings)
    first_min = rig.wear()["remaining_min"]
    end_of_an_edge(rig)
    return rig.wear()["remaining_min"] / first_min


def worn_out_early(rig):
    rig.cut(40).command("new_edge", reason="worn")


def test_an_edge_that_started_worn_teaches_no_life():
    def second_hand(rig):
        rig.command("new_edge", start_wear_mm=0.2)
        worn_out_early(rig)

    assert life_after(worn_out_early) < 0.9
    assert life_after(second_hand) == 1


def test_no_life_is_learnt_with_learning_off_or_from_cutting_under_unknown_conditions():
    assert life_after(worn_out_early, wear={"learn_life": False}) == 1
    rig, fresh = PlainRig(rate_hz=40, conditions={}).cut(30), PlainRig()
    rig.command("conditions", **fresh.status()["conditions"])
    rig.cut(10).command("new_edge", reason="worn")
    assert rig.wear()["remaining_min"] == fresh.wear()["remaining_min"]


def test_the_account_of_a_finished_edge():
    rig = PlainRig().cut(10).cut(20)
    before = rig.wear()
    rig.command("new_edge", reason="precaution", note="end of the batch")
    finished, fitted = rig.messages("edge")[-2:]
    assert (finished["event"], finished["edge"], finished["cuts"]) == ("finished", "T1-1", 2)
    assert (finished["censored"], finished["note"]) == (True, "end of the batch")
    assert finished["wear_mm"] == before["wear_mm"]
    assert finished["life_used"] == pytest.approx(0.5 / (0.5 + before["remaining_min"]), abs=0.002)
    assert (fitted["edge"], fitted["time_min"], fitted["cuts"], fitted["parts"]) == (
        "T1-2",
        0,
        0,
        0,
    )


@pytest.mark.parametrize(("cut_since", "wear_mm"), [(False, 0.2), (True, None)])
def test_a_teach_in_edge_ends_with_its_reading_only_if_it_has_not_cut_since(cut_since, wear_mm):
    rig = PlainRig(wear=TEACH_IN).cut()
    rig.command("measure", wear_mm=0.2)
    (rig.cut() if cut_since else rig).command("new_edge")
    assert rig.messages("edge")[-2]["wear_mm"] == wear_mm


def test_a_reading_outranks_the_operators_reason_only_while_it_is_current():
    rig = PlainRig().cut()
    rig.command("measure", wear_mm=0.1)
    rig.cut().command("new_edge", reason="worn")
    rig.cut().command("new_edge", reason="worn", old_wear_mm=0.1)
    rig.cut().command("new_edge", reason="precaution", old_wear_mm=0.25)
    assert [m["censored"] for m in rig.messages("edge") if "censored" in m] == [False, True, False]


def test_an_id_that_was_replaced_is_refused_and_no_id_is_issued_twice():
    rig = PlainRig()
    rig.command("new_edge", replaces="T1-1")
    for again in ({"replaces": "T1-1"}, {"position": "T1-1"}):
        with pytest.raises(InputError, match="replaced already"):
            rig.command("new_edge", **again)
    rig.pipeline.reserve_ids(40)
    rig.pipeline.reserve_ids(7)
    assert rig.restart().command("new_edge")["edge"] == "T1-41"
    assert rig.command("new_edge", position="T1-99")["position"] == "T1-99"


def test_the_turret_has_room_for_200_positions_and_they_can_still_be_renewed():
    rig = PlainRig(wear=TEACH_IN)
    for number in range(2, 201):
        rig.tell(tool=str(number))
    with pytest.raises(InputError, match="200 positions"):
        rig.tell(tool="201")
    assert rig.command("new_edge")["position"] == "T200"


def test_conditions_by_command_outlive_a_restart_unless_the_file_has_changed():
    rig = PlainRig()
    rig.command("conditions", depth_mm=1.5)
    assert rig.restart().status()["conditions"]["depth_mm"] == 1.5
    assert rig.restart(conditions={"depth_mm": 3.0}).status()["conditions"]["depth_mm"] == 3


def test_what_can_be_undone_is_listed_newest_first_with_the_edge_that_would_come_back():
    rig = PlainRig(wear=TEACH_IN).tell(tool="2").tell(tool="3").cut()
    rig.command("new_edge", position="T1")
    rig.command("remove_edge", position="T2")
    rig.command("measure", wear_mm=0.1)
    rig.command("select_edge", position="T9")
    assert [(e["what"], e["edge"], e["old_edge"]) for e in rig.status()["undoable"]] == [
        ("position", "T9-5", None),
        ("reading", "T3-3", None),
        ("remove_edge", None, "T2-2"),
        ("new_edge", "T1-4", "T1-1"),
    ]


def test_the_last_ten_entries_can_be_undone_in_turn_across_a_restart():
    rig = PlainRig(wear=TEACH_IN)
    for _ in range(12):
        rig.cut(1).command("new_edge")
    rig.restart()
    while undoable := rig.status()["undoable"]:
        rig.command("undo", entry=undoable[0]["id"])
    status = rig.status()
    assert (status["edge"], status["cuts"]) == ("T1-3", 10)
    assert status["time_min"] == pytest.approx(10 / 60, abs=0.005)


@pytest.mark.parametrize(
    ("estimate_mm", "command", "words"),
    [
        (0.05, Measure(wear_mm=0.7), None),
        (0.05, Measure(wear_mm=0.8), "far above the estimate"),
        (0.05, Measure(wear_mm=0.8, confirmed=True), None),
        (0.05, Measure(wear_mm=0.01), None),
        (0.24, Measure(wear_mm=0.9), None),
        (0.24, Measure(wear_mm=1.1), "far above the estimate"),
        (0.24, Measure(wear_mm=0.07), None),
        (0.24, Measure(wear_mm=0.05), "far below the estimate"),
        (0.24, NewEdge(old_wear_mm=2.4), "far above"),
        (0.24, NewEdge(old_wear_mm=2.4, reason="chipped"), None),
        (0.24, NewEdge(start_wear_mm=0.02), None),
        (0.24, NewEdge(start_wear_mm=0.8), "far above a limit of 0.25"),
    ],
)
def test_a_reading_is_questioned_when_it_is_several_times_off(estimate_mm, command, words):
    rig = PlainRig().cut(2)
    rig.command("measure", wear_mm=estimate_mm)
    try:
        question = rig.pipeline.check_plausible(command)
    except UnconfirmedError as error:
        question = str(error)
    assert words in question if words else question is None


def test_a_jobs_minutes_count_down_by_the_work_done_and_end():
    rig = PlainRig()
    rig.command("job", remaining_min=0.5)
    assert rig.cut(6).restart().air(1.5).status()["job_remaining_min"] == 0.4
    rig.command("conditions", feed_mm_rev=0.4)
    assert rig.cut(6).status()["job_remaining_min"] == 0.1
    assert rig.cut(7).status()["job_remaining_min"] is None


def test_advice_is_given_once_and_ends_with_its_cause_or_the_sight():
    rig = PlainRig(limits={"max_cutting_force_n": 1100}, wear=TEACH_IN).cut(6)
    [advice] = rig.messages("advice")
    assert advice["feed_override"] < 1100 / 1244 and advice["speed_override"] == 1
    rig.pipeline.set_fault("no_data", None, "Unplugged.")
    assert rig.status()["advice"] is None
    rig.pipeline.set_fault("no_data", None, None)
    assert rig.cut(1.4, (300, 800, 320)).status()["advice"]
    assert rig.cut(4, (300, 800, 320)).status()["advice"] is None
    ended = rig.last("advice")
    assert (ended["feed_override"], ended["speed_override"], ended["feasible"]) == (1, 1, True)


def test_the_floor_of_the_advice_is_a_share_of_the_fastest_feed_at_this_depth():
    def advised_mm_rev(**earlier):
        limits = {"max_cutting_force_n": 300, "min_feed_override": 0.5}
        rig = PlainRig(limits=limits, wear=TEACH_IN, conditions=CONDITIONS | earlier).cut()
        rig.command("conditions", **CONDITIONS)
        return 0.2 * rig.cut().status()["advice"]["feed_override"]

    assert advised_mm_rev(feed_mm_rev=0.3) == pytest.approx(0.15, abs=0.003)
    assert advised_mm_rev(feed_mm_rev=0.3, depth_mm=1.0) == pytest.approx(0.1, abs=0.003)
    assert advised_mm_rev(feed_mm_rev=0.12) == pytest.approx(0.1, abs=0.003)


def edge(position, state="ok", remaining_min=None, parts_left=None, name=None):
    return locals()


@pytest.mark.parametrize(
    ("edges", "part_s", "tool", "due_in_min"),
    [
        ([edge("T1", remaining_min=9.9), edge("T2", remaining_min=7.9)], None, "T2", 7),
        ([edge("T1"), edge("T2", remaining_min=500, name="Bore")], None, "T2 Bore", 500),
        ([edge("T1", "ok", 2, 400), edge("T2", "ok", 9, 200)], 90, "T2", 300),
        ([edge("T1", "ok", 2, 40), edge("T2", "ok", 9, 20)], None, "T1", 2),
        ([edge("T1", "ok", 1), edge("T2", "warn", 5)], None, "T2", 5),
        ([edge("T1", "warn", 0), edge("T2", "change", 5)], None, "T2", 0),
        ([edge("T1", "change"), edge("T2", "broken")], None, "T2", 0),
        ([edge("T1")], 90, "T1", None),
    ],
)
def test_the_next_tool_due_is_the_gravest_and_then_the_soonest(edges, part_s, tool, due_in_min):
    due = next_due({"state": "ok", "edges": edges}, part_s)
    assert (due["next_tool"], due["due_in_min"]) == (tool, due_in_min)


def test_the_next_tool_due_is_told_only_when_it_changes():
    rig = PlainRig()
    for wear_mm in (0.05, 0.05, 0.3):
        rig.command("measure", wear_mm=wear_mm)
        rig.pipeline.post_due()
    assert [due["state"] for due in rig.messages("due")] == ["ok", "change"]


def test_messages_are_numbered_in_turn_and_dated_in_utc_with_no_time_twice():
    clock_s = iter([86_400.25, 86_400.25, 86_400.0, 90_000, 60])
    outbox = Outbox("lathe", lambda: round(next(clock_s) * 1e9))
    posted = [outbox.post("due", {}) for _ in range(5)]
    assert [(m["schema"], m["seq"]) for m in posted] == [(1, seq) for seq in range(1, 6)]
    assert [m["time"] for m in posted] == [
        "1970-01-02T00:00:00.250000Z",
        "1970-01-02T00:00:00.250001Z",
        "1970-01-02T00:00:00.250002Z",
        "1970-01-02T01:00:00.000000Z",
        "1970-01-01T00:01:00.000000Z",
    ]
    assert parse_time_us(format_time(123_456_789)) == 123_456_789


def test_what_json_cannot_hold_becomes_null():
    values = (float("nan"), float("inf"), None, 0.0, -1.26)
    assert [rounded(value, 1) for value in values] == [None, None, None, 0, -1.3]
    with pytest.raises(ValueError, match="JSON"):
        to_json({"wear_mm": float("nan")})
