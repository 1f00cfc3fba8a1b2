"""What an `undo` message does to the journal: the rows since the entry are taken out and corrected.

The corrected rows are stored again after the `undo` row. So a copy of the journal, such as
InfluxDB, follows by deleting the same span when it meets that row, and taking the rows after it.
"""

import json
import sqlite3

from monitor.core.messages import Message, parse_time_us

__all__ = ["take_back"]

# Of a row that rests on the entry only what was estimated goes; what was measured stays.
_ESTIMATED = (
    *("wear_mm", "wear_low_mm", "wear_high_mm", "state", "reason", "parts_left"),
    *("remaining_min", "remaining_low_min", "remaining_high_min"),
)
_SPAN = "edge IN (?, ?) AND time_us >= ? AND time_us < ?"


def take_back(db: sqlite3.Connection, undo: Message) -> list[Message]:
    """Deletes the rows and curve points that it concerns, and gives the rows to store again."""
    times_us = parse_time_us(undo["since"]), parse_time_us(undo["time"])
    span, rows = (undo["edge"], undo["dropped_edge"], *times_us), f"{_SPAN} AND kind != 'undo'"
    bodies = db.execute(f"SELECT body FROM messages WHERE {rows} ORDER BY id", span).fetchall()
    db.execute(f"DELETE FROM messages WHERE {rows}", span)
    db.execute(f"DELETE FROM curves WHERE {_SPAN}", span)
    return [row for (body,) in bodies if (row := _corrected(json.loads(body), undo))]


def _corrected(row: Message, undo: Message) -> Message | None:
    # An alarm that the entry raised goes with it. One that it ended was real, and stays.
    made = row["raised_time"] if row["kind"] == "alarm" else row["time"]
    if undo["since"] <= made <= undo["until"]:
        return None
    if row["edge"] == undo["dropped_edge"]:
        return _moved(row, undo)
    return _without_estimate(row) if undo["what"] == "reading" and row["kind"] == "wear" else row


def _moved(row: Message, undo: Message) -> Message:
    """To the edge that really did that cutting, after what that one had cut already."""
    moved = _without_estimate(row) if row["kind"] == "wear" else dict(row)
    names = {"edge": undo["edge"], "tool": undo["edge"], "position": undo["position"]}
    moved |= {key: name for key, name in names.items() if key in row}
    if row["kind"] == "alarm":
        moved["id"] = f"{row['code']}:{undo['edge']}"
    if "time_min" in row:
        moved["time_min"] = round(row["time_min"] + undo["earlier_min"], 4)
    if row["kind"] == "cut":
        moved["cut"] += undo["earlier_cuts"]
    if row.get("force_rise") is not None:
        moved["force_rise"] = None  # it was counted from a worn edge's forces
    return moved


def _without_estimate(wear: Message) -> Message:
    return wear | {key: None for key in _ESTIMATED if key in wear}
