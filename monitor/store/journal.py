"""The journal's file: its tables, and the writes that keep them. docs/history.md has the format."""

import json
import secrets
import sqlite3
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from monitor.core.messages import Message, parse_time_us, to_json
from monitor.errors import InputError
from monitor.store.amend import take_back

FILE_NAME = "journal.sqlite"
VERSION = 1

_TABLES = """
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE messages (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    time_us INTEGER NOT NULL, kind TEXT NOT NULL, edge TEXT, body TEXT NOT NULL);
CREATE INDEX messages_by_time ON messages (kind, time_us);
CREATE INDEX messages_by_edge ON messages (edge, kind, time_us);
CREATE TABLE curves (
    edge TEXT NOT NULL, time_min REAL NOT NULL, time_us INTEGER NOT NULL,
    wear_mm REAL, wear_low_mm REAL, wear_high_mm REAL,
    force_ratio REAL, force_rise REAL, amplitude_mv REAL,
    PRIMARY KEY (edge, time_min)) WITHOUT ROWID;
CREATE INDEX curves_by_time ON curves (time_us);
"""
CURVE_COLUMNS = (
    "wear_mm",
    "wear_low_mm",
    "wear_high_mm",
    "force_ratio",
    "force_rise",
    "amplitude_mv",
)
# A curve gets a point every 2 s or 1% of its time, so that even a long life has a few hundred.
_CURVE_STEP_MIN, _CURVE_STEP_SHARE = 2 / 60, 0.01
_PROGRAM = "program:"
_PRUNE_ROWS = 2000
_KINDS_BY_WORTH = (
    "wear",
    "due",
    "order",
    "cut",
    "part",
    "alarm",
    "edge",
    "measurement",
    "setup",
    "undo",
)


def check_version(connection: sqlite3.Connection, path: Path) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise InputError(f"{path} was written by a newer lathewatch (format {version}): upgrade")
    return version


class Journal:
    """The one writer. Any method may raise sqlite3.Error."""

    def __init__(self, path: Path) -> None:
        self._db = sqlite3.connect(path, timeout=1, check_same_thread=False)
        self._curve_min: dict[str, float] = {}
        self._programs: Mapping[str, Any] = {}  # as they are in the file
        try:
            is_new = check_version(self._db, path) == 0
            self._db.execute("PRAGMA journal_mode = WAL")
            # A commit survives a kill at once, and a power cut after the next `sync`.
            self._db.execute("PRAGMA synchronous = NORMAL")
            self._db.execute("PRAGMA journal_size_limit = 8000000")
            if is_new:
                self._create()
        except BaseException:
            self._db.close()
            raise

    def read_state(self) -> dict[str, Any] | None:
        # Touching the newest rows finds most damage, and takes no longer as the file grows.
        self._db.execute("SELECT body FROM messages ORDER BY id DESC LIMIT 50").fetchall()
        row = self._db.execute("SELECT value FROM state WHERE key = 'pipeline'").fetchone()
        rows = self._db.execute(
            "SELECT key, value FROM state WHERE key GLOB ? ORDER BY rowid", (f"{_PROGRAM}*",)
        )
        self._programs = {key.removeprefix(_PROGRAM): json.loads(value) for key, value in rows}
        state = json.loads(row[0]) if row else None
        return (
            state | {"programs": self._programs}
            if self._programs and isinstance(state, dict)
            else state
        )

    def write(
        self,
        messages: Sequence[tuple[Message, str]],
        state: str | None,
        programs: Mapping[str, Any] | None = None,
    ) -> None:
        """Messages with their JSON, and the state that they led to: all of it or none.

        The job's memory is large and changes once a part, so each program has a row of its own.
        """
        curve_min = dict(self._curve_min)
        with self._db:
            for message, body in messages:
                self._insert(message, body, curve_min)
                if message["kind"] == "undo":
                    curve_min.pop(message["edge"], None)
                    for row in take_back(self._db, message):
                        self._insert(row, to_json(row), curve_min)
            if state:
                self._db.execute("REPLACE INTO state VALUES ('pipeline', ?)", (state,))
            if programs is not None and programs is not self._programs:
                self._write_programs(programs)
        self._curve_min = curve_min
        self._programs = self._programs if programs is None else programs

    def sync(self) -> None:
        self._db.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def prune(self, before_us: int, max_bytes: float) -> bool:
        """Deletes one batch of what is too old or too much. True if there may be more."""
        with self._db:
            if self._delete_oldest("wear", before_us):
                return True
            if self._used_bytes() <= max_bytes:
                return False
            # Over the size limit, the least valuable rows go first.
            return (
                self._delete_oldest("wear")
                or self._delete_oldest_curve_points()
                or any(self._delete_oldest(kind) for kind in _KINDS_BY_WORTH)
            )

    def close(self) -> None:
        self._db.close()

    def _create(self) -> None:
        identity = f"INSERT INTO state VALUES ('identity', '{secrets.token_hex(8)}');"
        self._db.executescript(f"BEGIN; {_TABLES} {identity} PRAGMA user_version = {VERSION}; END")

    def _write_programs(self, programs: Mapping[str, Any]) -> None:
        for name in self._programs.keys() - programs.keys():
            self._db.execute("DELETE FROM state WHERE key = ?", (_PROGRAM + name,))
        for name, program in programs.items():
            if program is not self._programs.get(name):
                self._db.execute(
                    "REPLACE INTO state VALUES (?, ?)", (_PROGRAM + name, to_json(program))
                )

    def _insert(self, message: Message, body: str, curve_min: dict[str, float]) -> None:
        time_us, edge = parse_time_us(message["time"]), message.get("edge")
        self._db.execute(
            "INSERT INTO messages (time_us, kind, edge, body) VALUES (?, ?, ?, ?)",
            (time_us, message["kind"], edge, body),
        )
        if message["kind"] == "wear" and message.get("state", "") is not None:  # unless undone
            self._extend_curve(message, time_us, curve_min)
        elif message.get("event") == "finished":
            curve_min.pop(message["edge"], None)

    def _extend_curve(self, wear: Message, time_us: int, curve_min: dict[str, float]) -> None:
        edge, time_min = wear["edge"], wear["time_min"]
        last_min = curve_min.get(edge, -1.0)
        step_min = max(_CURVE_STEP_MIN, _CURVE_STEP_SHARE * time_min)
        if time_min == last_min or time_min - last_min >= step_min:
            curve_min[edge] = time_min
            values = (edge, time_min, time_us, *(wear.get(name) for name in CURVE_COLUMNS))
            self._db.execute("REPLACE INTO curves VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", values)

    def _used_bytes(self) -> int:
        pages, free, size = (
            int(self._db.execute(f"PRAGMA {name}").fetchone()[0])
            for name in ("page_count", "freelist_count", "page_size")
        )
        return (pages - free) * size

    def _delete_oldest(self, kind: str, before_us: int = 2**63 - 1) -> bool:
        oldest = "SELECT id FROM messages WHERE kind = ? AND time_us < ? ORDER BY time_us LIMIT ?"
        query = f"DELETE FROM messages WHERE id IN ({oldest})"
        return self._db.execute(query, (kind, before_us, self._batch_rows())).rowcount > 0

    def _delete_oldest_curve_points(self) -> bool:
        oldest = "SELECT edge, time_min FROM curves ORDER BY time_us LIMIT ?"
        query = f"DELETE FROM curves WHERE (edge, time_min) IN ({oldest})"
        return self._db.execute(query, (self._batch_rows(),)).rowcount > 0

    def _batch_rows(self) -> int:
        """A few per cent of a small file at most, so that it is trimmed and not emptied."""
        return min(_PRUNE_ROWS, max(10, self._used_bytes() // 20_000))
