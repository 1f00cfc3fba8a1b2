"""Copies the journal's rows to InfluxDB, from where it last got to.

A row is sent until it is confirmed. Sending one twice does no harm, since InfluxDB overwrites a
point of the same time and tags; so each row is there exactly once.
"""

import contextlib
import json
import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path

from monitor.errors import InputError
from monitor.files import write_atomically
from monitor.settings.network import InfluxSettings
from monitor.store.influx import Influx, InfluxError, to_line
from monitor.store.reader import JournalReader

_log = logging.getLogger(__name__)

_CURSOR_FILE = "influx-cursor.json"
_BATCH_ROWS = 2000
_PAUSE_S = 1.0
_LONGEST_PAUSE_S = 10.0
_PING_S = 10.0
_SAVE_S = 30.0


class Forwarder:
    def __init__(self, settings: InfluxSettings, data_dir: Path) -> None:
        self.rejected = 0
        self._influx = Influx(settings)
        self._journal = JournalReader(data_dir)
        self._path = data_dir / _CURSOR_FILE
        self._target = f"{settings.url} {settings.database}"
        self._identity, self._row_id = "", 0
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):  # then start over
            stored = json.loads(self._path.read_text(encoding="utf-8"))
            if stored["target"] == self._target:
                self._identity, self._row_id = stored["journal"], int(stored["row"])

    def drain(self) -> int:
        """Sends all that is waiting and gives the count, or raises InputError."""
        sent = 0
        while True:
            identity, rows = self._journal.after(self._identity, self._row_id, _BATCH_ROWS)
            if not rows:
                return sent
            self._send([line for _, body in rows if (line := self._line(body))])
            self._identity, self._row_id = identity, rows[-1][0]
            sent += len(rows)
            if len(rows) < _BATCH_ROWS:
                return sent

    def run(self, stop: threading.Event, report: Callable[[bool, str], None]) -> None:
        """Until `stop`, and then one last time."""
        pause_s, heard_s, saved_s = _PAUSE_S, -_PING_S, 0.0
        problem = None
        while True:
            last_round, now_s = stop.is_set(), time.monotonic()
            try:
                if self.drain() or (now_s - heard_s > _PING_S and self._influx.version()):
                    heard_s = now_s
                if problem:
                    _log.info("InfluxDB is up to date again")
                problem, pause_s = None, _PAUSE_S
            except InputError as error:
                if str(error) != problem:
                    _log.warning("%s; rows wait in the journal", error)
                asked_s = min(error.retry_s, 300) if isinstance(error, InfluxError) else 0
                problem, heard_s = str(error), -_PING_S
                pause_s = max(min(1.5 * pause_s, _LONGEST_PAUSE_S), asked_s)
            if last_round or now_s - saved_s > _SAVE_S:
                self._save_cursor()
                saved_s = now_s
            if last_round:
                self._influx.close()
                return
            refused = f"; it rejected {self.rejected} rows" if self.rejected else ""
            report(problem is None, problem or f"up to date{refused}")
            stop.wait(pause_s)

    def _line(self, body: str) -> str | None:
        try:
            return to_line(json.loads(body))
        except (ValueError, KeyError, TypeError) as error:
            self._reject(f"a journal row is damaged: {error}")
            return None

    def _send(self, lines: list[str]) -> None:
        if not lines:
            return
        try:
            self._influx.write(lines)
        except InfluxError as error:
            if not error.blames_points:
                raise
            if len(lines) == 1:
                self._reject(str(error))
                return
            # Version 2 refuses a whole batch for one bad point, so halve it until that is alone.
            self._send(lines[: len(lines) // 2])
            self._send(lines[len(lines) // 2 :])

    def _reject(self, why: str) -> None:
        self.rejected += 1
        if self.rejected <= 10 or self.rejected % 1000 == 0:
            _log.warning("one row stays in the journal only: %s", why)

    def _save_cursor(self) -> None:
        cursor = {"version": 1, "target": self._target, "journal": self._identity}
        with contextlib.suppress(OSError):  # an old cursor only means sending some rows again
            write_atomically(self._path, json.dumps(cursor | {"row": self._row_id}))
