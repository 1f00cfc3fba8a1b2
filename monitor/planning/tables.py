"""A user's table of lives, or of wear against time, as the life models take it."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from drivers.tables import LIVES, Row, read_table, require
from drivers.units import words
from models.life.factors import Factor
from models.life.table import MAX_ROWS, LifeTable
from monitor.errors import InputError

# A wear curve often starts with a row at time zero, and Taylor's own table has no feed.
_CHANGES: dict[str, dict[str, Any]] = {
    "life_min": {"positive": False, "minimum": 0.0},
    "feed_mm_rev": {"required": False},
}
_COLUMNS = tuple(replace(column, **_CHANGES.get(column.name, {})) for column in LIVES)
_WEAR = "flank_wear_mm"


def load_lives(
    path: Path, limit_mm: float | None = None, nominal_speed: bool = False
) -> tuple[LifeTable, list[str]]:
    """The table, and notes on what was passed over."""
    table = read_table(path, _COLUMNS)
    if "feed_mm_rev" not in table and any({"feed", "f"} & set(words(h)) for h in table.unread):
        read_table(path, require(_COLUMNS, "feed_mm_rev"))  # to say why that feed cannot be read
    speed = "nominal_speed_m_min" if nominal_speed else "speed_m_min"
    if speed not in table:
        raise InputError(f"{path} has no column {speed}; leave out --nominal-speed")
    columns: dict[Factor, str] = {"speed": speed, "feed": "feed_mm_rev", "depth": "depth_mm"}
    columns = {factor: name for factor, name in columns.items() if name in table}

    rows, notes = table.rows, []
    wears = {row[_WEAR] for row in rows if not row["censored"]} - {None}
    timed = table.headings["life_min"] == table.headings.get("time_min")
    if len(wears) > 1 and (timed or _repeats_tools(rows)):
        columns["wear"] = _WEAR
        rows = [row for row in rows if row[_WEAR] and row["life_min"]]
        if len(rows) < len(table.rows):
            notes.append(f"{len(table.rows) - len(rows)} rows with no wear or no time are left out")
    elif len(wears) > 1:
        notes.append(
            f"the column {table.headings[_WEAR]!r} is passed over, since each row is a whole life; "
            "if the rows are times to that wear, head them time_min"
        )
    elif wears and (wear_mm := wears.pop()):
        if limit_mm is not None and abs(limit_mm / wear_mm - 1) > 0.01:
            raise InputError(f"{path} has lives to {wear_mm:g} mm, and --limit is {limit_mm:g}")
        limit_mm = wear_mm

    if not 0 < len(rows) <= MAX_ROWS:
        raise InputError(f"{path} has {len(rows)} usable rows, and a fit takes 1 to {MAX_ROWS}")
    for row in rows:
        for name in (*columns.values(), "life_min"):
            if not (row[name] or 0) > 1e-6:
                raise InputError(f"{table.place(row)}: {table.headings[name]} must be above 0")
    if "wear" not in columns and timed and _repeats_tools(rows):
        notes.append("tools repeat, yet each row is taken as a whole life: is the wear missing?")
    lives = LifeTable.of(
        {factor: [row[name] for row in rows] for factor, name in columns.items()},
        [row["life_min"] for row in rows],
        [bool(row["censored"]) for row in rows],
        _tool_names(rows, columns),
        limit_mm,
    )
    return lives, notes


def _repeats_tools(rows: list[Row]) -> bool:
    names = [row["tool"] for row in rows if row["tool"]]
    return len(set(names)) < len(names)


def _tool_names(rows: list[Row], columns: dict[Factor, str]) -> list[str]:
    """Readings of one tool share a name, so that a comparison leaves them out together.

    Where no name repeats, different wears at the same conditions are taken as one tool's.
    """
    names = [row["tool"] or str(number) for number, row in enumerate(rows, 1)]
    if "wear" not in columns or _repeats_tools(rows):
        return names
    first: dict[tuple[float, ...], str] = {}
    repeats: Counter[tuple[float, ...]] = Counter()
    for index, row in enumerate(rows):
        *conditions, _ = reading = tuple(row[name] for name in columns.values())
        repeats[reading] += 1
        names[index] = first.setdefault((*conditions, repeats[reading]), names[index])
    return names
