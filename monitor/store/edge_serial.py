"""The highest edge number that InfluxDB holds, so that a new or restored journal reuses none."""

import contextlib

from monitor.settings.network import InfluxSettings
from monitor.store.influx import Influx, InfluxError
from monitor.store.reader import Selection

__all__ = ["highest_serial"]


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
