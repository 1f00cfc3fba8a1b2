"""Keeps the journal from a thread of its own, so that no fault of the disk reaches acquisition."""

import contextlib
import json
import logging
import sqlite3
import threading
import time
from collections import deque
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from monitor.core.messages import Message, to_json
from monitor.settings.schema import JournalSettings
from monitor.store.journal import FILE_NAME, Journal
from monitor.store.spare_state import SpareState, edge_serial

_log = logging.getLogger(__name__)

_WAITING_MESSAGES = 10_000  # about three hours of cutting, held while the disk is full
_RETRY_S = 1.0
_SYNC_S = 10.0
_PRUNE_S = 10.0
_STUCK_S = 10.0
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def _is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", None)
    if code is None:  # text in the file that is no UTF-8, or no JSON
        return not isinstance(error, OSError)
    return code & 0xFF in _DAMAGE


class JournalKeeper:
    def __init__(self, folder: Path, settings: JournalSettings) -> None:
        self.state: dict[str, Any] | None = None  # as found at the start
        self._set_aside_as: Path | None = None
        self._path, self._settings = folder / FILE_NAME, settings
        self._journal: Journal | None = None
        self._problem: str | None = None
        self._changed = threading.Condition()
        self._messages: deque[tuple[Message, str]] = deque(maxlen=_WAITING_MESSAGES)
        self._state: dict[str, Any] | None = None
        self._programs: dict[str, Any] | None = None
        self._asked = self._done = 0
        self._urgent = self._closing = False
        self._busy_since_s: float | None = None
        self._synced_s = self._pruned_s = -_PRUNE_S
        self._clock_lead_s = time.time() - time.monotonic()
        self._spare = SpareState(folder)
        self._thread = threading.Thread(target=self._work, name="journal", daemon=True)
        try:
            self._journal = Journal(self._path)
            self.state = self._journal.read_state()
        except (sqlite3.Error, json.JSONDecodeError, UnicodeDecodeError) as error:
            self._note_failure(error)
        self._state_is_spare = not self.state
        spare = self._spare.read()
        self.state = self.state or spare
        # The spare copy is not part of a restore, and so knows the ids that were issued since.
        self._is_behind = isinstance(self.state, dict) and 0 < edge_serial(
            self.state
        ) < edge_serial(spare)
        if self.state and self._is_behind:
            self.state["turret"]["serial"] = edge_serial(spare)

    @property
    def problem(self) -> str | None:
        since_s = self._busy_since_s
        if since_s is not None and time.monotonic() - since_s > _STUCK_S:
            return "the disk does not answer"
        return self._problem

    def take_set_aside(self) -> Path | None:
        """Where a damaged file went, told once."""
        path, self._set_aside_as = self._set_aside_as, None
        return path

    def take_is_behind(self) -> bool:
        """Whether edges were fitted that the journal does not know of. Told once."""
        is_behind, self._is_behind = self._is_behind, False
        return is_behind

    def start(self) -> None:
        self._thread.start()

    def discard_unreadable_state(self, error: Exception) -> None:
        """`state` is then the spare copy, or None if that has been tried too."""
        if self._state_is_spare:
            _log.error("the spare copy of the state is unreadable: %r", error)
            self.state = None
            return
        self.state, self._state_is_spare = self._spare.read(), True
        self._note_failure(ValueError(f"its state is unreadable: {error!r}"))

    def save(self, messages: list[tuple[Message, str]], state: dict[str, Any], urgent: bool) -> int:
        """Gives a ticket for `wait`. An urgent save is also synced to the disk."""
        with self._changed:
            self._messages.extend(messages)
            self._state = {key: value for key, value in state.items() if key != "programs"}
            self._programs = state.get("programs")
            self._urgent |= urgent
            self._asked += 1
            self._changed.notify_all()
            return self._asked

    def wait(self, ticket: int, timeout_s: float) -> bool:
        """Whether that save has been committed."""
        with self._changed:
            self._changed.wait_for(lambda: self._done >= ticket or self._problem, timeout_s)
            return self._done >= ticket

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        if self._thread.is_alive():
            self._thread.join(5)
        if self._journal and not self._thread.is_alive():
            self._journal.close()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._asked > self._done or self._closing)
                closing = self._closing
            self._busy_since_s = time.monotonic()
            try:
                self._commit()
                failed = False
            except (sqlite3.Error, OSError) as error:
                self._note_failure(error)
                failed = True
            self._busy_since_s = None
            if closing:
                return
            if failed:
                with self._changed:
                    self._changed.wait_for(lambda: self._closing, _RETRY_S)

    def _commit(self) -> None:
        journal = self._journal = self._journal or Journal(self._path)
        with self._changed:
            messages, state, ticket = list(self._messages), self._state, self._asked
            urgent, self._urgent, programs = self._urgent, False, self._programs
            self._messages.clear()
        try:
            journal.write(messages, to_json(state) if state else None, programs)
        except sqlite3.Error:
            with self._changed:
                self._messages = deque([*messages, *self._messages], _WAITING_MESSAGES)
            with contextlib.suppress(sqlite3.Error):
                journal.sync()  # lets the log start again from its beginning, which needs no space
            raise
        with self._changed:
            self._done, self._problem = ticket, None
            self._changed.notify_all()
        now_s = time.monotonic()
        due = urgent or self._closing or now_s - self._synced_s > _SYNC_S
        if due:
            journal.sync()
            self._synced_s = now_s
        if self._state:
            self._spare.write(self._state, due)
        if now_s - self._pruned_s > _PRUNE_S:
            # A wall clock that has leapt ahead must not age the rows.
            today_s = min(time.time(), now_s + self._clock_lead_s)
            before_us = round(1e6 * (today_s - self._settings.keep_days * 86400))
            if not journal.prune(before_us, self._settings.max_mb * 1e6):
                self._pruned_s = now_s

    def _note_failure(self, error: Exception) -> None:
        if self._problem != str(error):
            _log.error("%s: %s", self._path, error)
        with self._changed:
            self._problem = str(error)
            self._changed.notify_all()
        if _is_damage(error):
            with contextlib.suppress(OSError):  # then the next try meets the same damage
                self._set_aside()

    def _set_aside(self) -> None:
        stamp = datetime.now(UTC).strftime("%Y%m%dT%H%M%S.%f")
        aside = self._path.with_name(f"journal-damaged-{stamp}.sqlite")
        # Moved while still open: closing first would fold the log into the damaged file.
        for suffix in ("-wal", "-shm", ""):
            part = Path(f"{self._path}{suffix}")
            if part.exists():
                part.rename(f"{aside}{suffix}")
        if self._journal:
            self._journal.close()
        self._journal, self._set_aside_as = None, aside
        _log.error("the damaged journal is kept as %s", aside)
