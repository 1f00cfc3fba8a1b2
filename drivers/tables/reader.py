"""Reads a table's rows into checked values, in the units that the command wants."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from drivers.errors import DriverError
from drivers.tables.body import Body
from drivers.tables.column import Column
from drivers.tables.grid import Grid, read_grids
from drivers.tables.header import Header, check_header, find_header
from drivers.tables.headings import Vocabulary

_log = logging.getLogger(__name__)


class Row(dict[str, Any]):
    """A value for every column of the set, by name: a float, str or bool, or None."""

    line: int  # as an editor or spreadsheet numbers it


@dataclass(frozen=True)
class Table:
    rows: list[Row]  # never empty
    headings: dict[str, str]  # for each column that was found, the heading that the file gives it
    _grid: Grid = field(repr=False)
    unread: tuple[str, ...] = ()  # the other headings

    def __contains__(self, name: str) -> bool:
        return name in self.headings

    def values(self, name: str) -> list[Any]:
        return [row[name] for row in self.rows]

    def place(self, row: Row) -> str:
        """Such as "cuts.csv, line 7"."""
        return self._grid.place(row.line)


def read_table(path: Path | str, columns: Sequence[Column]) -> Table:
    """The rows of a CSV or xlsx file. Columns that are not asked for are passed over.

    A file may have 50 MB, 500,000 rows and 1000 columns.
    """
    vocabularies = [Vocabulary(column) for column in columns]
    header = _choose_header(Path(path), vocabularies)
    warnings = check_header(header, vocabularies)
    body = Body(header)
    values = {name: body.read(found) for name, found in header.found.items()}
    headings = {name: found.heading for name, found in header.found.items()}
    for column in columns:
        if column.name in values:
            continue
        if found := header.found.get(column.stand_in or ""):
            values[column.name] = body.read(found, column)
            headings[column.name] = found.heading
        else:
            values[column.name] = [None] * len(body.lines)
    warnings += body.warnings_about_columns(warnings)
    names = [column.name for column in columns]
    by_row = zip(*(values[name] for name in names), strict=True)
    rows = [Row(zip(names, row, strict=True)) for row in by_row]
    for row, (line, _) in zip(rows, body.lines, strict=True):
        row.line = line
    for warning in dict.fromkeys([*warnings, *body.warnings]):
        _log.warning("%s", warning)
    return Table(rows, headings, header.grid, tuple(header.unused()))


def _choose_header(path: Path, vocabularies: list[Vocabulary]) -> Header:
    headers, errors = [], []
    for grid in read_grids(path):
        try:
            header = find_header(grid, vocabularies)
        except DriverError as error:  # perhaps only because this is the wrong separator
            errors.append(error)
            continue
        if header and grid.separator and header.is_complete(vocabularies):
            return header
        headers += [header] if header else []
    complete = [header for header in headers if header.is_complete(vocabularies)]
    for other in complete[1:]:
        _log.warning(
            "%s is read, and %s is not. To read both, put their rows on one sheet.",
            complete[0].grid.label,
            other.grid.label.removeprefix(f"{path}, "),
        )
    if complete:
        return complete[0]
    if errors and not any(header.found for header in headers):
        raise errors[0]
    if not headers:
        raise DriverError(f"{path}: every cell is empty. Export the table again.")
    return max(headers, key=lambda header: len(header.found))
