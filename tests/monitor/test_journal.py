import contextlib
import csv
import io
import sqlite3

import pytest

from monitor.core.messages import format_time, to_json
from monitor.errors import InputError
from monitor.store.journal import FILE_NAME, Journal
from monitor.store.reader import JournalReader, Selection
from tests.support.commands import lathewatch
from tests.support.history import START_US, store, wear_rows


def times_min(folder, *selection):
    return [
        row["time_min"] for row in JournalReader(folder).messages(Selection("wear", *selection))
    ]


def test_rows_come_back_in_order_by_edge_and_time_across_pages(tmp_path):
    rows = wear_rows(4500) + wear_rows(10, "T1-2", first=4500)
    store(tmp_path, rows)
    assert list(JournalReader(tmp_path).messages(Selection("wear"))) == rows
    assert len(times_min(tmp_path, "T1-2")) == 10
    assert times_min(tmp_path, None, START_US + 60_000_000, START_US + 62_000_000) == [1, 1.0167]


def test_a_long_life_has_a_short_curve_that_reaches_its_end(tmp_path):
    store(tmp_path, wear_rows(7200))
    curve = JournalReader(tmp_path).curve("T1-1")
    assert 200 < len(curve["time_min"]) < 500
    assert curve["time_min"][-1] > 118


def test_old_wear_rows_go_and_their_curve_stays(tmp_path):
    store(tmp_path, wear_rows(600))
    with contextlib.closing(Journal(tmp_path / FILE_NAME)) as journal:
        while journal.prune(START_US + 300_000_000, 1e9):
            pass
    assert times_min(tmp_path)[0] == 5
    assert JournalReader(tmp_path).curve("T1-1")["time_min"][0] == 0


def test_the_file_stays_at_its_size_limit_and_keeps_alarms_longest(tmp_path):
    alarm = {"kind": "alarm", "time": format_time(START_US - 1), "code": "breakage"}
    store(tmp_path, [alarm])
    with contextlib.closing(Journal(tmp_path / FILE_NAME)) as journal:
        for batch in range(40):
            journal.write([(row, to_json(row)) for row in wear_rows(300, first=300 * batch)], None)
            while journal.prune(0, 1e6):
                pass
    assert (tmp_path / FILE_NAME).stat().st_size < 1.2e6
    assert 1500 < len(times_min(tmp_path)) < 6000
    assert JournalReader(tmp_path).latest(Selection("alarm"), 5) == [alarm]


def test_a_full_journal_gives_up_wear_then_cuts_then_parts_then_alarms_and_readings_last(tmp_path):
    kinds = ["wear", "cut", "part", "alarm", "edge", "measurement"]
    # The most valuable are the oldest, so age cannot be what decides.
    rows = [row | {"kind": kinds[-1 - i // 20]} for i, row in enumerate(wear_rows(120))]
    store(tmp_path, rows)
    reader, gone = JournalReader(tmp_path), {}
    with contextlib.closing(Journal(tmp_path / FILE_NAME)) as journal:
        while journal.prune(0, 1):
            gone |= {kind: None for kind in kinds[::-1] if not reader.latest(Selection(kind), 1)}
    assert list(gone) == kinds


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        db.execute("PRAGMA user_version = 99")
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(InputError, match="newer lathewatch"):
        Journal(tmp_path / FILE_NAME)
    assert (tmp_path / FILE_NAME).read_bytes() == before


def test_history_prints_a_table_or_csv_in_which_text_stays_text(tmp_path):
    note = {"kind": "edge", "time": format_time(START_US), "note": '=SUM(A1), "x"'}
    store(tmp_path, [*wear_rows(120), note])

    def history(*flags, **options):
        return lathewatch("history", "--data-dir", tmp_path, *flags, **options)

    table = history("--since", format_time(START_US + 118_000_000)).stdout.splitlines()
    assert [line.split()[2] for line in table] == ["time_min", "1.9667", "1.9833"]
    (row,) = csv.DictReader(io.StringIO(history("--kind", "edge", "--csv").stdout))
    assert row["note"] == '\'=SUM(A1), "x"'
    assert "No wear rows" in history("--edge", "x' OR '1'='1").stderr
    assert "is no time" in history("--since", "01/02/2026", ok=False).stderr


def test_history_with_no_journal_says_so(tmp_path):
    assert "no journal at" in lathewatch("history", cwd=tmp_path, ok=False).stderr
