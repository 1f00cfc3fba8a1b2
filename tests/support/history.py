"""Made-up rows for a journal."""

import contextlib

from monitor.core.messages import format_time, to_json
from monitor.store.journal import FILE_NAME, Journal

START_US = 1_780_000_000 * 10**6


def wear_rows(count, edge="T1-1", first=0, machine="lathe"):
    """One a second."""
    return [
        {
            "schema": 1,
            "kind": "wear",
            "machine": machine,
            "seq": second + 1,
            "time": format_time(START_US + second * 10**6),
            "edge": edge,
            "time_min": round(second / 60, 4),
            "wear_mm": round(second * 1e-5, 5),
            "remaining_min": None,
            "state": "ok",
        }
        for second in range(first, first + count)
    ]


def store(folder, messages):
    with contextlib.closing(Journal(folder / FILE_NAME)) as journal:
        journal.write([(message, to_json(message)) for message in messages], None)
