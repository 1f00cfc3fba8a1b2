"""What the history view asks of the journal. Only an export reads the rows of every second."""

import bisect
import io
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from monitor.core.messages import Message, parse_time_us
from monitor.files import write_csv
from monitor.store.columns import EXPORT_COLUMNS
from monitor.store.reader import JournalReader, Selection

_EDGE_KEYS = (
    *("edge", "position", "fitted_time", "time", "time_min", "cuts", "wear_mm", "limit_mm"),
    *("reason", "note", "censored", "speed_m_min", "feed_mm_rev", "depth_mm"),
    *("parts", "life_used"),
)
_ALARM_KEYS = ("id", "code", "edge", "priority", "state", "raised_time", "acknowledged_time")
_MAX_READINGS = 200
_PAGE_ROWS = 500


def _newest_first(journal: JournalReader, selection: Selection) -> Iterator[Message]:
    """In bounded memory. No two rows have the same time, so that can mark the place."""
    while rows := journal.latest(selection, _PAGE_ROWS):
        yield from rows
        selection = replace(selection, until_us=parse_time_us(rows[-1]["time"]))


def past_edges(journal: JournalReader, selection: Selection, limit: int) -> Message:
    """Newest first."""
    finished = (row for row in _newest_first(journal, selection) if row["event"] == "finished")
    edges = [{key: row.get(key) for key in _EDGE_KEYS} for row in islice(finished, limit + 1)]
    return {"edges": edges[:limit], "more": len(edges) > limit}


def alarm_log(journal: JournalReader, selection: Selection, limit: int) -> Message:
    """One entry for each time that an alarm was raised, newest first."""
    entries: dict[tuple[str, str], Message] = {}
    open_times: list[str] = []
    whole = 0
    for row in _newest_first(journal, selection):
        raising = row["id"], row["raised_time"]
        if raising not in entries:
            last_word = {key: row[key] for key in _ALARM_KEYS}
            entries[raising] = last_word | {
                "ended_time": None,
                "was_shelved": False,
                "false_alarm": False,
                "can_be_false": row.get("can_be_false", False),  # older rows do not say
            }
            bisect.insort(open_times, row["raised_time"])
        entry = entries[raising]
        entry["reason"] = row["reason"]  # the earliest row says why it was raised
        entry["was_shelved"] |= row["state"] == "shelved"
        entry["false_alarm"] |= bool(row.get("false_alarm"))
        if not row["active"]:
            entry["ended_time"] = row["time"]
        # An entry is whole once the rows have gone back past its raising.
        while open_times and open_times[-1] > row["time"]:
            open_times.pop()
            whole += 1
        if whole > limit:
            break
    newest = sorted(entries.values(), key=lambda entry: entry["raised_time"], reverse=True)
    return {"alarms": newest[:limit], "more": len(newest) > limit}


def curves(journal: JournalReader, edges: list[str]) -> Message:
    def readings(edge: str) -> list[tuple[float, float]]:
        rows = journal.latest(Selection("measurement", edge), _MAX_READINGS)
        return [(row["time_min"], row["wear_mm"]) for row in reversed(rows)]

    return {"curves": {edge: journal.curve(edge) | {"readings": readings(edge)} for edge in edges}}


def csv_pieces(journal: JournalReader, selection: Selection) -> Iterator[str]:
    """In bounded memory. The first piece has read the journal, so a failure comes before it."""

    def piece(rows: list[Message]) -> str:
        text = io.StringIO()
        write_csv(text, EXPORT_COLUMNS[selection.kind], rows)
        return text.getvalue()

    rows = journal.messages(selection)
    yield "\ufeff" + piece(list(islice(rows, _PAGE_ROWS)))  # Excel needs the mark to read UTF-8
    while batch := list(islice(rows, _PAGE_ROWS)):
        yield piece(batch).partition("\n")[2]
