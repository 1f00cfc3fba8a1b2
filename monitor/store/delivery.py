"""Hands journal rows to InfluxDB, and counts those that it will never take."""

import logging
import re
from collections.abc import Iterable

from monitor.core.messages import Message
from monitor.store.influx import Influx, InfluxError, to_line

__all__ = ["Delivery"]

_log = logging.getLogger(__name__)

_DROPPED = re.compile(r"partial write.*dropped=(\d+)", re.S)
_TOO_OLD = re.compile(r"points (beyond|outside) retention")


class Delivery:
    def __init__(self, influx: Influx) -> None:
        self.rejected = 0
        self.expired = 0  # of those: older than the database keeps
        self._influx = influx

    def send(self, messages: Iterable[Message]) -> bool:
        """Whether all were stored. Raises InfluxError if the fault is the server's."""
        before, lines = self.rejected, []
        for message in messages:
            try:
                lines.append(to_line(message))
            except (ValueError, KeyError, TypeError) as error:
                self.reject(f"a journal row is damaged: {error}")
        self._write([line for line in lines if line])
        return self.rejected == before

    def reject(self, why: str, count: int = 1) -> None:
        before, self.rejected = self.rejected, self.rejected + count
        if before < 10 or before // 1000 < self.rejected // 1000:
            rows = "one row stays" if count == 1 else f"{count} rows stay"
            _log.warning("%s in the journal only: %s", rows, why)

    def _write(self, lines: list[str]) -> None:
        if not lines:
            return
        try:
            self._influx.write(lines)
        except InfluxError as error:
            dropped = int(found[1]) if (found := _DROPPED.search(error.answer)) else 0
            if dropped and _TOO_OLD.search(error.answer):  # and the others are stored
                self.expired += dropped
                self.reject(str(error), dropped)
            elif not error.blames_points:
                raise
            elif len(lines) in (1, dropped):
                self.reject(str(error), len(lines))
            else:  # version 2 refuses a whole batch for one bad point, so halve it to find that
                self._write(lines[: len(lines) // 2])
                self._write(lines[len(lines) // 2 :])
