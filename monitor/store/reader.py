"""Reads the journal, from any process, while the daemon writes it."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from monitor.core.messages import Message
from monitor.errors import InputError
from monitor.store.journal import CURVE_COLUMNS, FILE_NAME, check_version

_PAGE_ROWS = 2000
_LATEST_US = 2**63 - 1


@dataclass(frozen=True)
class Selection:
    kind: str
    edge: str | None = None
    since_us: int | None = None
    until_us: int | None = None  # not included


class JournalReader:
    """Opens the file for each read: that follows a replaced journal, and never pins its log."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME

    def messages(self, selection: Selection) -> Iterator[Message]:
        """Oldest first, in bounded memory."""
        after = (-_LATEST_US, 0)
        while True:
            where, values = _where(selection, max(after[0], selection.since_us or -_LATEST_US))
            rows = self._query(
                f"SELECT time_us, id, body FROM messages WHERE {where} AND (time_us, id) > (?, ?) "
                f"ORDER BY time_us, id LIMIT {_PAGE_ROWS}",
                (*values, *after),
            )
            yield from (json.loads(row[2]) for row in rows)
            if len(rows) < _PAGE_ROWS:
                return
            after = rows[-1][:2]

    def latest(self, selection: Selection, count: int) -> list[Message]:
        """Newest first."""
        where, values = _where(selection, selection.since_us or -_LATEST_US)
        query = f"SELECT body FROM messages WHERE {where} ORDER BY time_us DESC LIMIT ?"
        return [json.loads(row[0]) for row in self._query(query, (*values, count))]

    def newest_of(self, kinds: Sequence[str]) -> tuple[str | None, ...]:
        """The text of each kind's newest row: a cheap way to see that something has changed."""
        one = "(SELECT body FROM messages WHERE kind = ? ORDER BY time_us DESC LIMIT 1)"
        return tuple(self._query(f"SELECT {', '.join([one] * len(kinds))}", tuple(kinds))[0])

    def curve(self, edge: str) -> dict[str, list[float | None]]:
        """An edge's thinned wear curve, a list for each column."""
        names = ("time_min", *CURVE_COLUMNS)
        query = f"SELECT {', '.join(names)} FROM curves WHERE edge = ? ORDER BY time_min"
        rows = self._query(query, (edge,))
        return {name: [row[index] for row in rows] for index, name in enumerate(names)}

    def after(self, identity: str, row_id: int, count: int) -> tuple[str, list[tuple[int, str]]]:
        """The journal's identity, and rows in the order stored.

        From the first, if this is another journal, or an older copy that never reached that row.
        """
        with self._connection() as db:
            own = db.execute("SELECT value FROM state WHERE key = 'identity'").fetchone()[0]
            last = db.execute("SELECT seq FROM sqlite_sequence WHERE name = 'messages'").fetchone()
            start = row_id if own == identity and last and row_id <= last[0] else 0
            query = "SELECT id, body FROM messages WHERE id > ? ORDER BY id LIMIT ?"
            return own, db.execute(query, (start, count)).fetchall()

    def _query(self, query: str, values: tuple[Any, ...]) -> list[Any]:
        with self._connection() as db:
            return db.execute(query, values).fetchall()

    @contextlib.contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        if not self._path.is_file():
            raise InputError(
                f"there is no journal at {self._path}: name its folder with --data-dir, or -c"
            )
        try:
            uri = f"{self._path.absolute().as_uri()}?mode=ro"
            with contextlib.closing(sqlite3.connect(uri, uri=True, timeout=2)) as db:
                check_version(db, self._path)
                yield db
        except sqlite3.Error as error:
            raise InputError(f"cannot read {self._path}: {error}") from None


def _where(selection: Selection, since_us: int) -> tuple[str, tuple[Any, ...]]:
    until_us = _LATEST_US if selection.until_us is None else selection.until_us
    where, values = (
        "kind = ? AND time_us >= ? AND time_us < ?",
        (selection.kind, since_us, until_us),
    )
    return (
        (f"{where} AND edge = ?", (*values, selection.edge)) if selection.edge else (where, values)
    )
