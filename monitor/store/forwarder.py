"""Copies the journal's rows to InfluxDB, from where it last got to.

A row is sent until it is confirmed. Sending one twice does no harm, since InfluxDB overwrites a
point of the same time and tags; so each row is there exactly once. If rows that were confirmed
are gone, the whole journal is sent again.
"""

import contextlib
import json
import logging
import threading
import time
from collections.abc import Callable
from itertools import islice, product
from pathlib import Path
from typing import Any

from monitor.core.messages import JOURNAL_KINDS, Message, parse_time_us
from monitor.errors import InputError
from monitor.files import write_atomically
from monitor.settings.network import InfluxSettings
from monitor.store.delivery import Delivery
from monitor.store.influx import Influx, InfluxError
from monitor.store.read_back import ReadBack
from monitor.store.reader import JournalReader, Selection

_log = logging.getLogger(__name__)

_CURSOR_FILE = "influx-cursor.json"
_BATCH_ROWS = 2000
_PAUSE_S = 1.0
_LONGEST_PAUSE_S = 10.0
_CHECK_S = 10.0
_SAVE_S = 30.0


class Forwarder:
    def __init__(self, settings: InfluxSettings, data_dir: Path) -> None:
        self._influx = Influx(settings)
        self._delivery = Delivery(self._influx)
        self._read_back = ReadBack(self._influx, {})
        self._journal = JournalReader(data_dir)
        self._path = data_dir / _CURSOR_FILE
        self._target = f"{settings.url} {settings.database}"
        self._identity, self._row_id = "", 0
        self._undeleted: str | None = None
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            self._resume(json.loads(self._path.read_text(encoding="utf-8")))  # or else start over

    @property
    def rejected(self) -> int:
        return self._delivery.rejected

    def drain(self) -> int:
        """Sends all that is waiting or was lost and gives the count, or raises InputError."""
        self._look_for_a_gap()
        return self._send_waiting()

    def run(self, stop: threading.Event, report: Callable[[bool, str], None]) -> None:
        """Until `stop`, and then one last time."""
        pause_s, checked_s, saved_s = _PAUSE_S, -_CHECK_S, 0.0
        problem = None
        while True:
            last_round, now_s = stop.is_set(), time.monotonic()
            try:
                if now_s - checked_s > _CHECK_S or last_round:
                    self._check_and_send(report)
                    checked_s = now_s
                else:
                    self._send_waiting()
                if problem:
                    _log.info("InfluxDB is up to date again")
                problem, pause_s = None, _PAUSE_S
            except InputError as error:
                if str(error) != problem:
                    _log.warning("%s; rows wait in the journal", error)
                asked_s = min(error.retry_s, 300) if isinstance(error, InfluxError) else 0
                problem, checked_s = str(error), -_CHECK_S
                pause_s = max(min(1.5 * pause_s, _LONGEST_PAUSE_S), asked_s)
            if last_round or now_s - saved_s > _SAVE_S:
                self._save_cursor()
                saved_s = now_s
            if last_round:
                self._influx.close()
                return
            report(*((False, problem) if problem else self._health()))
            stop.wait(pause_s)

    def _check_and_send(self, report: Callable[[bool, str], None]) -> None:
        try:
            if self._look_for_a_gap():
                report(False, "it has lost rows; the journal is being sent again")
        finally:  # a server that cannot be asked may still take rows
            sent = self._send_waiting()
        if not sent:
            self._influx.version()

    def _health(self) -> tuple[bool, str]:
        if self._read_back.is_failing:
            return False, "it confirms rows, yet does not have them: run `history --verify`"
        warning, expired = self._read_back.warning, self._delivery.expired
        parts = [f"rows are sent, but {warning}" if warning else "up to date"]
        if self.rejected:
            too_old = f", {expired} of them older than it keeps" if expired else ""
            parts.append(f"it rejected {self.rejected} rows{too_old}")
        return True, "; ".join(filter(None, [*parts, self._undeleted]))

    def _resume(self, stored: dict[str, Any]) -> None:
        if stored["target"] != self._target:
            return
        identity, row_id = stored["journal"], int(stored["row"])
        self._read_back = ReadBack(self._influx, stored.get("read_back", {}))
        if "read_back" not in stored:  # from the first release: look for the row that it ends on
            for _, body in self._journal.after(identity, row_id - 1, 1)[1]:
                self._read_back.confirmed(json.loads(body))
        self._identity, self._row_id = identity, row_id

    def _look_for_a_gap(self) -> bool:
        if not self._read_back.finds_a_gap():
            return False
        _log.warning("InfluxDB has lost rows that it had confirmed; sending the journal again")
        self._row_id, self._delivery = 0, Delivery(self._influx)
        self._save_cursor()
        return True

    def _send_waiting(self) -> int:
        sent = 0
        while True:
            identity, rows = self._journal.after(self._identity, self._row_id, _BATCH_ROWS)
            if not rows:
                return sent
            messages: list[Message] = []
            for _, body in rows:
                try:
                    messages.append(dict(json.loads(body)))
                except (ValueError, TypeError) as error:
                    self._delivery.reject(f"a journal row is damaged: {error}")
            undoings = [message for message in messages if message.get("kind") == "undo"]
            if undoings:  # the row that is looked for may be about to go
                if self._look_for_a_gap():
                    continue
                self._read_back.forget()
            all_stored = self._delivery.send(messages)
            for undoing in undoings:
                self._take_back(undoing)
            if all_stored and messages:
                self._read_back.confirmed(messages[-1])
            self._identity, self._row_id = identity, rows[-1][0]
            sent += len(rows)
            if len(rows) < _BATCH_ROWS:
                return sent

    def _take_back(self, undoing: Message) -> None:
        """Makes InfluxDB hold just what the journal now does, over the span that was undone."""
        span = parse_time_us(undoing["since"]), parse_time_us(undoing["time"])
        edges = filter(None, dict.fromkeys((undoing.get("edge"), undoing.get("dropped_edge"))))
        for edge, kind in product(edges, set(JOURNAL_KINDS) - {"undo"}):
            selection = Selection(kind, edge, *span)
            try:
                self._influx.delete(undoing["machine"], selection)
            except InfluxError as error:
                if error.is_passing:
                    raise
                self._undeleted = "it cannot delete, so it still holds rows that were undone"
                _log.warning("%s: %s", self._undeleted, error)
                return
            kept = self._journal.messages(selection)
            while page := list(islice(kept, _BATCH_ROWS)):
                self._delivery.send(page)

    def _save_cursor(self) -> None:
        cursor = {"version": 1, "target": self._target, "journal": self._identity}
        cursor |= {"row": self._row_id, "read_back": self._read_back.dump()}
        with contextlib.suppress(OSError):  # an old cursor only means sending some rows again
            write_atomically(self._path, json.dumps(cursor))
