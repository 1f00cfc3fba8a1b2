"""InfluxDB ends up with every row, whatever befalls it. The server is a real 1.x."""

import contextlib
import json
import re
import shutil
import threading
import time

import pytest

from monitor.cli.history import history
from monitor.core.messages import format_time
from monitor.errors import InputError
from monitor.settings.network import InfluxSettings
from monitor.store.forwarder import Forwarder
from monitor.store.influx import Influx, InfluxError, to_line
from monitor.store.reader import Selection
from tests.support.commands import ROOT, lathewatch
from tests.support.history import START_US, edge_life, store, wear_rows
from tests.support.influx_front import InfluxFront


@pytest.fixture
def front(influxd):
    with contextlib.closing(InfluxFront(influxd)) as server:
        yield server


def numbers(influxd):
    return [row["seq"] for row in influxd.rows("SELECT seq FROM wear")]


def up_to(count):
    return list(range(1, count + 1))


def one_run(url, folder):
    """As the daemon runs it, from its cursor file. Gives the health that it reports last."""
    stop, reports = threading.Event(), []

    def report(ok, detail):
        reports.append((ok, detail))
        stop.set()

    forwarder = Forwarder(InfluxSettings(url=url), folder)
    stop.wait = lambda _: stop.set()
    forwarder.run(stop, report)
    return reports[-1]


@pytest.mark.parametrize(
    "losses",
    [
        ["DROP DATABASE lathewatch"],
        ["DROP DATABASE lathewatch", "CREATE DATABASE lathewatch"],
        [f"DELETE FROM wear WHERE time > {1000 * START_US}"],  # as from an old back-up
    ],
)
def test_a_loss_is_noticed_and_filled_even_if_newer_rows_came_first(tmp_path, influxd, losses):
    store(tmp_path, wear_rows(2100))
    assert one_run(influxd.url, tmp_path) == (True, "up to date")
    for statement in losses:
        influxd.rows(statement)
    store(tmp_path, wear_rows(1, first=2100))
    Influx(InfluxSettings(url=influxd.url)).write(["other value=1"])
    assert one_run(influxd.url, tmp_path) == (True, "up to date")
    assert numbers(influxd) == up_to(2101)


def test_one_forwarder_fills_each_of_several_losses_and_resends_nothing_else(tmp_path, influxd):
    store(tmp_path, wear_rows(30))
    forwarder = Forwarder(InfluxSettings(url=influxd.url), tmp_path)
    for _ in range(3):
        assert (forwarder.drain(), forwarder.drain(), numbers(influxd)) == (30, 0, up_to(30))
        influxd.rows("DROP DATABASE lathewatch")


def test_a_cursor_from_the_first_release_is_kept_and_checked(tmp_path, influxd):
    store(tmp_path, wear_rows(30))
    one_run(influxd.url, tmp_path)
    cursor = json.loads((path := tmp_path / "influx-cursor.json").read_text())
    path.write_text(
        json.dumps({key: cursor[key] for key in ("version", "target", "journal", "row")})
    )
    settings = InfluxSettings(url=influxd.url)
    assert Forwarder(settings, tmp_path).drain() == 0
    influxd.rows("DROP DATABASE lathewatch")
    assert Forwarder(settings, tmp_path).drain() == 30


def test_the_stored_sample_of_a_cursor_resumes_and_finds_a_loss(tmp_path, influxd):
    samples, settings = ROOT / "tests/samples", InfluxSettings(url=influxd.url)
    shutil.copy(samples / "journal_v1_jobs.sqlite", tmp_path / "journal.sqlite")
    rows = Forwarder(settings, tmp_path).drain()
    cursor = (samples / "influx_cursor_v1.json").read_text()
    cursor = cursor.replace("http://127.0.0.1:8086", influxd.url)
    (tmp_path / "influx-cursor.json").write_text(cursor)
    assert Forwarder(settings, tmp_path).drain() == 0
    influxd.rows("DROP DATABASE lathewatch")
    assert Forwarder(settings, tmp_path).drain() == rows > 0


def test_a_restored_journal_is_not_skipped_by_a_cursor_that_was_left(tmp_path, influxd):
    store(tmp_path, wear_rows(10))
    shutil.copy(tmp_path / "journal.sqlite", tmp_path / "copy")
    store(tmp_path, wear_rows(10, first=10))
    one_run(influxd.url, tmp_path)
    shutil.copy(tmp_path / "copy", tmp_path / "journal.sqlite")
    store(tmp_path, wear_rows(3, first=20))
    one_run(influxd.url, tmp_path)
    assert numbers(influxd) == up_to(23)


@pytest.mark.parametrize(
    ("paths", "status", "answer"),
    [
        (("/ping", "/write", "/query"), 200, b"<html>Please sign in</html>"),
        (("/write",), 200, b"<html>Please sign in</html>"),
        (("/write",), 202, b""),
        (("/write",), 422, b'{"error":"Adding a new database would exceed limit of 5 databases"}'),
        (("/write",), 400, b"partial write: max-series-per-database limit exceeded: dropped=20"),
    ],
    ids=range(5),
)
def test_rows_wait_unless_they_are_stored_or_at_fault(
    tmp_path, influxd, front, paths, status, answer
):
    store(tmp_path, wear_rows(20))
    forwarder = Forwarder(InfluxSettings(url=front.url), tmp_path)
    front.intercept = lambda path, _: (status, answer) if path in paths else None
    with pytest.raises(InfluxError):
        forwarder.drain()
    assert len(front.paths) <= 2
    front.intercept = lambda *_: None
    assert (forwarder.drain(), forwarder.rejected, numbers(influxd)) == (20, 0, up_to(20))


def test_a_server_that_keeps_nothing_is_reported_and_not_flooded(tmp_path, influxd, front):
    store(tmp_path, wear_rows(20))
    front.intercept = lambda path, _: (204, b"") if path == "/write" else None
    influxd.rows("CREATE DATABASE lathewatch")
    reports = [one_run(front.url, tmp_path) for _ in range(3)]
    assert front.paths.count("/write") == 2
    assert reports[-1] == (
        False,
        "it confirms rows, yet does not have them: run `history --verify`",
    )
    front.intercept = lambda *_: None
    store(tmp_path, wear_rows(1, first=20))
    for _ in range(2):
        one_run(front.url, tmp_path)
    assert numbers(influxd) == up_to(21)


def test_a_log_in_that_may_only_write_still_sends_and_says_what_it_cannot(tmp_path, influxd, front):
    front.intercept = lambda _, statement: (403, b"") if statement.startswith("SELECT") else None
    for first in (0, 5):
        store(tmp_path, wear_rows(5, first=first))
        ok, detail = one_run(front.url, tmp_path)
    assert (ok, numbers(influxd)) == (True, up_to(10))
    assert "a loss would go unnoticed" in detail


def test_rows_older_than_the_retention_cost_one_request(tmp_path, influxd, front, capsys):
    influxd.rows("CREATE DATABASE lathewatch WITH DURATION 1h")
    rows, now_us = wear_rows(2000), time.time_ns() // 1000
    for number, row in enumerate(rows):
        row["time"] = format_time(now_us - number - (86400 * 10**6 if number < 1990 else 0))
    store(tmp_path, rows)
    forwarder = Forwarder(InfluxSettings(url=front.url), tmp_path)
    assert (forwarder.drain(), forwarder.drain(), forwarder.rejected) == (2000, 0, 1990)
    assert (front.paths, len(numbers(influxd))) == (["/ping", "/write"], 10)
    history(verify=True, influx=front.url, data_dir=tmp_path)
    assert "1990 older than InfluxDB keeps" in capsys.readouterr().out


def test_history_is_read_in_windows_where_a_query_may_open_few_files(tmp_path, front):
    rows = wear_rows(2000)  # one for each ten minutes, and so a file each, for two weeks
    times_ns = [1000 * START_US + number * 600 * 10**9 for number in range(len(rows))]
    for row, time_ns in zip(rows, times_ns, strict=True):
        row["time"] = format_time(time_ns // 1000)
    store(tmp_path, rows)
    settings = InfluxSettings(url=front.url)
    Forwarder(settings, tmp_path).drain()

    def limited(_, statement):
        since, until = map(int, re.findall(r"time [<>]=? (\d+)", statement))
        too_many = sum(since <= time_ns < until for time_ns in times_ns) > 432
        return (500, b"Query would exceed file limit of 432 parquet files.") if too_many else None

    front.intercept, front.paths = limited, []
    assert [row["seq"] for row in Influx(settings).messages(Selection("wear"))] == up_to(2000)
    assert len(front.paths) < 50


def test_verify_sends_what_is_missing_or_differs_and_nothing_else(tmp_path, influxd):
    store(tmp_path, edge_life("T1-1", START_US, 2500, note='a "b" \\ ü'))
    one_run(influxd.url, tmp_path)
    whole = [influxd.rows(f"SELECT * FROM {kind}") for kind in ("wear", "alarm", "edge")]
    start_ns = 1000 * START_US
    influxd.rows(
        f"DELETE FROM wear WHERE time > {start_ns + 10**12} AND time <= {start_ns + 11 * 10**11}"
    )
    influxd.rows("DROP MEASUREMENT alarm")
    changed = f"wear,edge=T1-1,machine=lathe,position=T1 wear_mm=9 {start_ns + 10**9}"
    Influx(InfluxSettings(url=influxd.url)).write([changed])
    said = lathewatch("history", "--verify", "--influx", influxd.url, "--data-dir", tmp_path).stdout
    assert "wear: 2500 in the journal, 101 missing, 101 sent and found" in said
    assert "alarm: 6 in the journal, 6 missing" in said
    assert "edge: 2 in the journal, 0 missing\n" in said
    assert [influxd.rows(f"SELECT * FROM {kind}") for kind in ("wear", "alarm", "edge")] == whole


def test_verify_fills_a_new_server_from_a_first_release_journal(tmp_path, influxd, front, capsys):
    shutil.copy(ROOT / "tests/samples/journal_v1.sqlite", tmp_path / "journal.sqlite")
    front.intercept = lambda path, _: (204, b"") if path == "/write" else None
    with pytest.raises(InputError, match="InfluxDB still lacks them"):
        history(verify=True, influx=front.url, data_dir=tmp_path)
    for _ in range(2):
        capsys.readouterr()
        history(verify=True, influx=influxd.url, data_dir=tmp_path)
    assert set(re.findall(r"(\d+) missing", capsys.readouterr().out)) == {"0"}
    assert numbers(influxd)


@pytest.mark.parametrize("can_delete", [True, False])
def test_what_is_undone_leaves_influxdb_too(tmp_path, influxd, front, can_delete):
    kept, mistaken = wear_rows(10), wear_rows(5, "T1-2", first=10)
    store(tmp_path, kept + mistaken)
    one_run(front.url, tmp_path)
    Influx(InfluxSettings(url=influxd.url)).write([to_line(mistaken[2] | {"machine": "other"})])
    undo = {"kind": "undo", "machine": "lathe", "what": "edge", "position": "T1", "earlier_min": 1}
    undo |= {"edge": "T1-1", "dropped_edge": "T1-2", "time": format_time(START_US + 15 * 10**6)}
    store(tmp_path, [undo | dict.fromkeys(("since", "until"), format_time(START_US + 8_500_000))])
    front.intercept = lambda _, q: (
        (400, b"no") if q.startswith("DELETE") and not can_delete else None
    )
    ok, detail = one_run(front.url, tmp_path)
    rows = influxd.rows("SELECT seq FROM wear WHERE machine = 'lathe'")
    assert len(influxd.rows("SELECT seq FROM wear WHERE edge = 'T1-1'")) == 15
    assert (ok, "cannot delete" in detail) == (True, not can_delete)
    assert (len(rows), len(numbers(influxd))) == ((15, 16) if can_delete else (20, 21))


def test_parts_reach_influxdb_and_history(tmp_path, influxd, capsys):
    part = {
        "kind": "part",
        "machine": "lathe",
        "start_s": 0.5,
        "end_s": 60.5,
        "will_not_finish": [],
    }
    parts = [
        part
        | {"time": row["time"], "part": row["seq"], "program": program, "complete": program != "7"}
        for row, program in zip(wear_rows(3), ("O1234", None, "7"), strict=True)
    ]
    store(tmp_path, parts)
    one_run(influxd.url, tmp_path)
    tables = []
    for url in (None, influxd.url):
        history(kind="part", as_csv=True, influx=url, data_dir=tmp_path)
        tables.append(capsys.readouterr().out)
    assert tables[0] == tables[1]
    assert ",lathe,O1234,1,0.5,60.5," in tables[0]
    history(verify=True, influx=influxd.url, data_dir=tmp_path)
    assert "part: 3 in the journal, 0 missing" in capsys.readouterr().out
