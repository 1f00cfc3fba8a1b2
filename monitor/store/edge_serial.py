"""The highest edge number that InfluxDB holds, so that a new or restored journal reuses none."""

import contextlib
import json
import sys

from monitor.settings.network import InfluxSettings
from monitor.settings.schema import Settings
from monitor.store.influx import Influx, InfluxError
from monitor.store.reader import Selection

__all__ = ["highest_serial"]

_START_WAITS_S = 1.0  # acquisition has not begun yet; the services ask again later


def highest_serial(settings: InfluxSettings, machine: str) -> int:
    """4 for T1-4, and 0 if there is none or it may not be read. Raises if the server is away."""
    highest = 0
    with contextlib.closing(Influx(settings, machine)) as influx:
        try:
            for row in influx.messages(Selection("edge")):
                serial = str(row.get("edge")).rpartition("-")[2]
                if serial.isdecimal() and len(serial) < 10:
                    highest = max(highest, int(serial))
        except InfluxError as error:
            if error.is_passing or error.status == 401:
                raise
    return highest


def _answer_daemon() -> None:
    """Settings on stdin, and the number on stdout: 0 if the server is away."""
    settings, serial = Settings.model_validate(json.load(sys.stdin)), 0
    timeout_s = min(settings.influx.timeout_s, _START_WAITS_S)
    with contextlib.suppress(InfluxError):
        influx = settings.influx.model_copy(update={"timeout_s": timeout_s})
        serial = highest_serial(influx, settings.machine)
    print(serial)


if __name__ == "__main__":
    _answer_daemon()
