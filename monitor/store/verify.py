"""Compares the journal with InfluxDB, row by row, and sends what is missing or differs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice

from monitor.core.messages import Message, parse_time_us
from monitor.store.delivery import Delivery
from monitor.store.influx import Influx, InfluxError
from monitor.store.reader import Selection

__all__ = ["Tally", "verify"]

_PAGE_ROWS = 2000


@dataclass
class Tally:
    rows: int = 0  # in the journal
    missing: int = 0  # or different, in InfluxDB
    filled: int = 0  # sent, and then found there
    expired: int = 0  # older than the database keeps


def verify(influx: Influx, selection: Selection, journal_rows: Iterable[Message]) -> Tally:
    """`journal_rows` are those of the selection, oldest first."""
    tally, delivery, rows = Tally(), Delivery(influx), iter(journal_rows)
    while page := list(islice(rows, _PAGE_ROWS)):
        tally.rows += len(page)
        if missing := _missing(influx, selection, page):
            delivery.send(missing)
            tally.missing += len(missing)
            tally.filled += len(missing) - len(_missing(influx, selection, missing))
    tally.expired = delivery.expired
    return tally


def _missing(influx: Influx, selection: Selection, rows: list[Message]) -> list[Message]:
    wanted: dict[int, list[Message]] = {}
    for row in rows:
        wanted.setdefault(parse_time_us(row["time"]), []).append(row)
    window = replace(selection, since_us=min(wanted), until_us=max(wanted) + 1)
    try:
        for stored in influx.messages(window):
            if same_time := wanted.get(parse_time_us(stored["time"])):
                same_time[:] = [row for row in same_time if not _is_stored_as(row, stored)]
    except InfluxError as error:
        if not error.lacks_database:
            raise
    return [row for same_time in wanted.values() for row in same_time]


def _is_stored_as(row: Message, stored: Message) -> bool:
    return all(
        stored.get(key) == value or (value == "" and stored.get(key) is None)
        for key, value in row.items()
        if key != "time" and isinstance(value, str | int | float)
    )
