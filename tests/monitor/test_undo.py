"""Each slip, undone, must leave what would have been without it. The signals are simulated."""

import contextlib
import json

import pytest

from monitor.core.commands import parse_command
from monitor.core.messages import JOURNAL_KINDS, to_json
from monitor.errors import InputError, UnconfirmedError
from monitor.screen import history
from monitor.settings.network import InfluxSettings
from monitor.store.forwarder import Forwarder
from monitor.store.reader import JournalReader, Selection
from tests.support.bench import NO_VIBRATION, Bench, breaking, healthy
from tests.support.history import store
from tests.support.two_tools import make_parts

SLIPS = {
    "reading": {"command": "measure", "wear_mm": 1.8},
    "new_edge": {"command": "new_edge", "reason": "worn", "old_wear_mm": 0.3},
    "position": {"command": "select_edge", "position": "T11"},
    "unused position": {"command": "new_edge", "position": "T11"},
}


def lathe(**settings):
    return Bench(NO_VIBRATION, **settings)


def restarted(bench):
    return lathe(state=json.loads(to_json(bench.pipeline.dump())))


def stored(*benches):
    return [one for bench in benches for one in bench.messages() if one["kind"] in JOURNAL_KINDS]


@pytest.fixture(scope="module")
def without_slip():
    return lathe().play(healthy(20), healthy(8), healthy(8))


@pytest.mark.parametrize("slip", SLIPS)
def test_an_undone_slip_leaves_no_trace_though_cutting_went_on(slip, without_slip, tmp_path):
    first = lathe().play(healthy(20))
    first.command(**SLIPS[slip])
    bench = restarted(first.play(healthy(8)))
    bench.command("undo")
    bench.play(healthy(8))

    status, right = bench.status(), without_slip.status()
    assert [(one["edge"], one["state"]) for one in status["edges"]] == [("T1-1", "ok")]
    assert (status["cuts"], status["alarms"], status["undoable"]) == (3, [], [])
    assert status["time_min"] == pytest.approx(right["time_min"], abs=0.002)
    assert bench.wear()["wear_mm"] == pytest.approx(without_slip.wear()["wear_mm"], abs=0.003)
    assert not any(life["edges"] for life in bench.pipeline.dump()["lives"].values())

    store(tmp_path, stored(first, bench))
    journal = JournalReader(tmp_path)

    def rows(kind, *keys):
        return [tuple(row[key] for key in keys) for row in journal.messages(Selection(kind))]

    assert rows("edge", "edge", "event") == [("T1-1", "fitted")]
    assert rows("measurement") == []
    assert rows("cut", "edge", "cut") == [("T1-1", 1), ("T1-1", 2), ("T1-1", 3)]
    minutes = [cut["time_min"] for cut in without_slip.messages("cut")]
    assert [at for (at,) in rows("cut", "time_min")] == pytest.approx(minutes, abs=0.002)
    assert {edge for (edge,) in rows("wear", "edge")} == {"T1-1"}
    assert max(journal.curve("T1-1")["wear_mm"]) < 0.15
    assert "1.8" not in "".join(history.csv_pieces(journal, Selection("measurement")))
    if slip == "reading":
        assert rows("alarm") == []


def test_influxdb_ends_as_the_journal_does(influxd, tmp_path):
    forwarder, bench = Forwarder(InfluxSettings(url=influxd.url), tmp_path), lathe()

    def forward(sent):
        rows = stored(bench)
        store(tmp_path, rows[sent:])
        forwarder.drain()
        return len(rows)

    bench.play(healthy()).command("measure", wear_mm=1.8)
    bench.command("new_edge")
    sent = forward(0)
    bench.play(healthy())
    sent = forward(sent)
    assert len(influxd.rows("SELECT * FROM edge")) == 3
    for entry in (2, 1):
        bench.command("undo", entry=entry)
    forward(sent)
    for kind in ("edge", "cut", "wear", "measurement", "alarm", "undo"):
        there = sorted(row["edge"] for row in influxd.rows(f'SELECT * FROM "{kind}"'))
        here = sorted(row["edge"] for row in JournalReader(tmp_path).messages(Selection(kind)))
        assert there == here, kind
        assert set(there) <= {"T1-1"}
    assert influxd.rows("SELECT max(wear_mm) FROM wear")[0]["max"] < 0.15


def test_only_that_life_is_unlearnt_and_a_removed_edge_comes_back():
    bench = lathe()
    for position in ("T1", "T2", "T3"):
        bench.command("select_edge", position=position)
        bench.play(healthy(3 * int(position[1])))
    bench.command("remove_edge", position="T1", reason="worn")
    bench.command("new_edge", position="T2", reason="worn")
    (both,) = bench.pipeline.dump()["lives"].values()
    removal = next(one for one in bench.status()["undoable"] if one["what"] == "remove_edge")
    assert bench.command("undo", entry=removal["id"])["edge"] == "T1-1"
    (left,) = bench.pipeline.dump()["lives"].values()
    assert (left["edges"], left["kept"]) == (1, both["kept"][1:])
    assert bench.status()["position"] == "T3"


def test_a_mistyped_positions_cutting_goes_to_the_tool_that_is_named():
    bench = lathe()
    for position in ("T2", "T1", "T22"):
        bench.command("select_edge", position=position)
    bench.play(healthy())
    with pytest.raises(InputError, match="another position than T22"):
        bench.command("undo", cut_by="T22")
    bench.command("undo", cut_by="T2")
    assert (bench.status()["edge"], bench.status()["cuts"]) == ("T2-2", 1)
    with pytest.raises(InputError, match="latest entry cannot be undone"):
        bench.command("undo")  # pressed twice


@pytest.mark.parametrize(("rise", "parts_meanwhile"), [(0.06, 0), (0.06, 2), (0.2, 2)])
def test_in_a_job_the_old_edge_keeps_its_rise(rise, parts_meanwhile):
    bench = make_parts(lathe(conditions={}), 3)
    for step in (1, 2, 3, 3):
        make_parts(bench, 1, rise * step / 3)
    bench.command("new_edge", position="T1")
    make_parts(bench, parts_meanwhile, rise).command("undo")
    make_parts(bench, 2, rise)
    wear = [one for one in bench.messages("wear") if one["position"] == "T1"][-1]
    assert wear["edge"] == "T1-1"
    assert wear["force_over_new"][1] == pytest.approx(1 + rise, abs=0.015)
    assert "edge_not_new" not in bench.alarms()


def test_no_undo_loses_a_stop():
    bench = lathe().play(breaking())
    bench.command("new_edge")
    assert not bench.pipeline.wants_stop
    bench.command("undo")
    assert bench.pipeline.wants_stop and bench.status()["state"] == "broken"

    bench.command("new_edge")
    bench.play(healthy(), breaking())
    with pytest.raises(InputError, match="calls for a stop"):
        bench.command("undo")


@pytest.mark.parametrize(
    ("estimated_mm", "command", "words"),
    [
        (0.14, {"command": "measure", "wear_mm": 1.8}, "1.8 mm is far above the estimate of 0.14"),
        (0.22, {"command": "measure", "wear_mm": 0.022}, "far below"),
        (0.14, {"command": "new_edge", "old_wear_mm": 1.8}, "far above"),
        (0.14, {"command": "new_edge", "start_wear_mm": 1.0}, "far above a limit of 0.25 mm"),
        (0.14, {"command": "measure", "wear_mm": 1.8, "confirmed": True}, None),
        (0.14, {"command": "new_edge", "old_wear_mm": 1.8, "reason": "broken"}, None),
        (0.14, {"command": "measure", "wear_mm": 0.6}, None),
        (0.09, {"command": "measure", "wear_mm": 0.0}, None),
    ],
)
def test_only_an_unlikely_reading_is_questioned(estimated_mm, command, words):
    bench = lathe()
    bench.command("measure", wear_mm=estimated_mm)
    with pytest.raises(UnconfirmedError, match=words) if words else contextlib.nullcontext():
        bench.pipeline.check_plausible(parse_command(to_json(command)))
