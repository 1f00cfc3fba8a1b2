"""Notices that InfluxDB has lost what it was sent: a dropped database, a new server, a restore.

One row that it confirmed is looked for again. Only when that is found does the newest confirmed
row take its place, so rows written after a loss cannot hide it.
"""

from typing import Any

from monitor.core.messages import Message, parse_time_us
from monitor.store.influx import Influx, InfluxError
from monitor.store.reader import Selection

__all__ = ["ReadBack"]


class ReadBack:
    def __init__(self, influx: Influx, stored: dict[str, Any]) -> None:
        self.warning: str | None = None  # why a loss would now go unnoticed
        self.is_failing = False  # rows were sent a second time, and still are not there
        self._influx = influx
        self._sought: Message | None = stored.get("sought") and _key(stored["sought"])
        self._newest: Message | None = stored.get("newest") and _key(stored["newest"])
        self._resent = bool(stored.get("resent"))  # and nothing has been found since
        self._owed = bool(stored.get("owed"))  # another sending, once rows can be found again

    def dump(self) -> dict[str, Any]:
        rows = {"sought": self._sought, "newest": self._newest}
        return rows | {"resent": self._resent, "owed": self._owed}

    def confirmed(self, message: Message) -> None:
        self._newest = _key(message)
        self._sought = self._sought or self._newest

    def forget(self) -> None:
        self._sought = self._newest = None

    def finds_a_gap(self) -> bool:
        """True if the journal must be sent again. Raises InfluxError if the server is away."""
        if self._sought is None:
            return False
        time_us = parse_time_us(self._sought["time"])
        selection = Selection(self._sought["kind"], None, time_us, time_us + 1)
        self.warning = None
        try:
            rows = list(self._influx.messages(selection))
        except InfluxError as error:
            if error.is_passing:
                raise
            # Version 2 says "not found" of a bucket that InfluxQL may not read, too.
            if self._resent or not error.lacks_database:
                self.warning = f"they cannot be read back, so a loss would go unnoticed ({error})"
                return False
            rows = []
        found = any(row.get("machine") == self._sought["machine"] for row in rows)
        # Sending again and again would not help a server that keeps nothing.
        self.is_failing = not found and self._resent
        if self.is_failing or (found and not self._owed):
            self._sought, self._resent, self._owed = self._newest, not found, not found
            return False
        self._resent, self._owed = not found, False
        self.forget()
        return True


def _key(message: Message) -> Message:
    parse_time_us(message["time"])
    return {key: str(message[key]) for key in ("kind", "machine", "time")}
