"""What the history view asks of the journal. Only an export reads the rows of every second."""

import io
from collections.abc import Iterator
from itertools import islice

from monitor.core.messages import Message
from monitor.files import write_csv
from monitor.store.columns import EXPORT_COLUMNS
from monitor.store.reader import JournalReader, Selection

_EDGE_KEYS = (
    *("edge", "position", "fitted_time", "time", "time_min", "cuts", "wear_mm", "limit_mm"),
    *("reason", "note", "censored", "speed_m_min", "feed_mm_rev", "depth_mm"),
)
_ALARM_KEYS = ("id", "code", "edge", "priority", "state", "raised_time", "acknowledged_time")
_ROWS_AN_ALARM = 6  # raised, acknowledged and over, with room for shelving
_MAX_READINGS = 200
_CSV_ROWS = 500


def past_edges(journal: JournalReader, selection: Selection, limit: int) -> Message:
    """Newest first."""
    wanted = 3 * (limit + 1)  # each has a row for its fitting too, as do those still mounted
    rows = journal.latest(selection, wanted)
    finished = [row for row in rows if row["event"] == "finished"]
    return {
        "edges": [{key: row.get(key) for key in _EDGE_KEYS} for row in finished[:limit]],
        "more": len(finished) > limit or len(rows) == wanted,
    }


def alarm_log(journal: JournalReader, selection: Selection, limit: int) -> Message:
    """One entry for each time that an alarm was raised, newest first."""
    wanted = _ROWS_AN_ALARM * (limit + 1)
    rows = journal.latest(selection, wanted)
    entries: dict[tuple[str, str], Message] = {}
    for row in reversed(rows):
        # The first row's reason is why it was raised; later rows carry later words.
        first = {"reason": row["reason"], "ended_time": None, "was_shelved": False}
        entry = entries.setdefault((row["id"], row["raised_time"]), first)
        entry |= {key: row[key] for key in _ALARM_KEYS}
        entry["was_shelved"] |= row["state"] == "shelved"
        if not row["active"]:
            entry["ended_time"] = entry["ended_time"] or row["time"]
    newest = sorted(entries.values(), key=lambda entry: entry["raised_time"], reverse=True)
    return {"alarms": newest[:limit], "more": len(newest) > limit or len(rows) == wanted}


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
    yield "\ufeff" + piece(list(islice(rows, _CSV_ROWS)))  # Excel needs the mark to read UTF-8
    while batch := list(islice(rows, _CSV_ROWS)):
        yield piece(batch).partition("\n")[2]
