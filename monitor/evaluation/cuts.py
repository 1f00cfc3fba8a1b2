"""A cuts table as the estimators take it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from drivers.errors import DriverError
from drivers.tables import CUTS, Row, Table, read_table, require
from drivers.tables.shop import FEED_FORCE, SPINDLE_SIGNALS
from models.conditions import Conditions
from models.wear.interface import Observation
from models.wear.signals import CHANNELS
from models.wear.training import ToolRecord
from monitor.errors import InputError

_CONDITIONS = ("speed_m_min", "feed_mm_rev", "depth_mm")
_FORCES = ("feed_force_n", "cutting_force_n", "radial_force_n")
_SPINDLE = tuple(column.name for column in SPINDLE_SIGNALS)
# An empty condition means that it was not noted: the estimator keeps the last one.
_COLUMNS = tuple(
    replace(c, allow_empty=True) if c.name in _CONDITIONS else c for c in (*CUTS, *SPINDLE_SIGNALS)
)


class CutRow(NamedTuple):
    tool: str
    observation: Observation
    wear_mm: float | None


def read_cuts(path: Path, *, need_wear: bool) -> list[CutRow]:
    """In the file's order. Tools may be interleaved, but each one's time must not go back."""
    table = _read(path, need_wear)
    _check_times(table)
    cuts, known = [], dict[str, list[float | None]]()
    for row in table.rows:
        last = known.get(row["tool"], [None] * 3)
        values = [row[name] or old for name, old in zip(_CONDITIONS, last, strict=True)]
        known[row["tool"]] = values
        speed, feed, depth = values
        conditions = Conditions(speed, feed, depth) if speed and feed and depth else None
        signals = {name: row[name] for name in CHANNELS}
        # A drive gives these a sign, which is only the direction in which the spindle turns.
        signals |= {name: row[name] and abs(row[name]) for name in _SPINDLE}
        observation = Observation(row["time_min"], conditions, **signals)
        cuts.append(CutRow(row["tool"], observation, row["wear_mm"]))
    return _without_empty_duplicates(cuts)


def by_tool(cuts: Sequence[CutRow]) -> list[ToolRecord]:
    groups: dict[str, list[CutRow]] = {}
    for cut in cuts:
        groups.setdefault(cut.tool, []).append(cut)
    return [
        ToolRecord(
            name,
            [cut.observation for cut in group],
            [(cut.observation.time_min, cut.wear_mm) for cut in group if cut.wear_mm is not None],
        )
        for name, group in groups.items()
    ]


def _read(path: Path, need_wear: bool) -> Table:
    """Any signal may be absent, but forces that are headed by axis must not pass for absent."""
    columns = require(_COLUMNS, "wear_mm") if need_wear else _COLUMNS
    if path.is_file():  # a pipe can be read only once
        try:
            return read_table(path, columns)
        except DriverError as error:
            if FEED_FORCE.advice in str(error) or "no column" not in str(error):
                raise
    return read_table(
        path, [replace(c, required=False) if c.name in _FORCES else c for c in columns]
    )


def _without_empty_duplicates(cuts: Sequence[CutRow]) -> list[CutRow]:
    """A reading on a row of its own, just above its cut, takes that cut's signals.

    Otherwise the row with no signals would use up the cut's time.
    """
    filled = list(cuts)
    for i, (cut, after) in enumerate(pairwise(cuts)):
        same = (cut.tool, cut.observation.time_min) == (after.tool, after.observation.time_min)
        if same and all(getattr(cut.observation, name) is None for name in CHANNELS):
            filled[i] = cut._replace(observation=after.observation)
    return filled


def _check_times(table: Table) -> None:
    cure = (
        "time_min is the edge's total cutting time at the end of each cut. Sort the rows by it, "
        "and give each new edge a name of its own"
    )
    last: dict[str, Row] = {}
    repeats = []
    for row in table.rows:
        before, last[row["tool"]] = last.get(row["tool"]), row
        if before is None:
            continue
        if row["time_min"] < before["time_min"]:
            raise InputError(
                f"{table.place(row)}: tool {row['tool']}'s time goes back from "
                f"{before['time_min']:g} to {row['time_min']:g} min. {cure}."
            )
        cuts = all(any(r[name] is not None for name in CHANNELS) for r in (before, row))
        if cuts and row["time_min"] == before["time_min"]:
            repeats.append(row)
    if len(repeats) > max(0.6 * (len(table.rows) - len(last)), 1):
        raise InputError(f"{table.place(repeats[0])}: most cuts take no time. {cure}.")


# Released names.
Cut = CutRow
