"""The rows below a header: which of them hold data, and each column's checked values."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import islice, zip_longest
from statistics import median
from typing import Any

from drivers.errors import DriverError
from drivers.tables import cells as cell_values
from drivers.tables.cells import CellError
from drivers.tables.column import Column
from drivers.tables.header import Found, Header
from drivers.tables.inches import Bare, is_us_size, question_bare_columns
from drivers.tables.lines import Line
from drivers.units import scaled, squash, words

_SUMMARIES = {"total", "totals", "sum", "mean", "average", "summe", "mittelwert"}
# Columns whose headings have only these words are plainly no measurement, and need no warning.
_BOOKKEEPING = re.compile(
    "notes?|comments?|remarks?|bemerkung|date|datum|operator|cut|pass|run|order|row|no|nr|id|index"
)
_HOURS_UNLIKE_A_CUT = 3


class Body:
    def __init__(self, header: Header) -> None:
        self._header = header
        self._grid = header.grid
        self.warnings: list[str] = []
        self._bare: dict[int, Bare] = {}
        self._us_headings: list[str] = []
        self.lines = [
            line
            for line in self._grid.lines()
            if line[0] > header.last_line and self._holds_data(line)
        ]
        if not self.lines:
            raise DriverError(f"{self._grid.place(header.line)}: no rows below this header.")
        self._check_widths()

    def _holds_data(self, line: Line) -> bool:
        number, cells = line
        if cells[0].isdigit() and len(cells) > 1:
            return True
        if cells in (self._header.cells, self._header.units):  # files joined end to end
            return False
        filled = [cell for cell in cells if cell]
        if not any(self._cell(cells, found) for found in self._header.found.values()):
            return False
        is_note = len(filled) == 1 < len(self._header.found) and not filled[0][0].isdigit()
        if is_note or squash(filled[0]) in _SUMMARIES or filled[0].startswith("# "):
            self.warnings.append(f"{self._grid.place(number)}: passed over {filled[0][:40]!r}.")
            return False
        return True

    def _check_widths(self) -> None:
        """A cell too many moves its neighbours into the wrong columns."""
        if self._grid.separator is None:
            return
        width = len(self._header.cells)
        usual = Counter(len(cells) for _, cells in self.lines).most_common(1)[0][0]
        for number, cells in self.lines:
            if len(cells) > width and (
                any(cells[width:]) or (len(cells) > usual and self._grid.separator == ",")
            ):
                raise DriverError(
                    f"{self._grid.place(number)}: {len(cells)} cells under a header of {width}. "
                    "If numbers have decimal commas, separate the cells with semicolons; "
                    "put quotes round text that holds a separator."
                )
        last = max(found.index for found in self._header.found.values())
        if short := next((n for n, cells in self.lines if len(cells) <= last), None):
            self.warnings.append(
                f"{self._grid.place(short)}, and any like it, has fewer cells than the header. "
                "Those at its end are taken as empty. Put - in any other that is."
            )

    def warnings_about_columns(self, said: list[str]) -> list[str]:
        """Once the columns are read: the units that were assumed, and the columns left unread."""
        place = self._grid.place(self._header.line)
        warnings = question_bare_columns(place, list(self._bare.values()), self._us_headings)
        used = {found.index for found in self._header.found.values()}
        filled = {i for _, cells in self.lines for i, cell in enumerate(cells) if cell} - used
        headings = dict(enumerate(self._header.headings()))
        unread = [
            repr(heading[:40]) if heading else f"column {index + 1}"
            for index in sorted(filled)
            if not any(repr(headings.get(index)) in warning for warning in said)
            if not (heading := headings.get(index, ""))
            or not all(map(_BOOKKEEPING.fullmatch, words(heading)))
        ]
        if unread:
            more = f" and {len(unread) - 12} more" if len(unread) > 12 else ""
            warnings.append(f"{place}: not read: {', '.join(unread[:12])}{more}.")
        return warnings

    @staticmethod
    def _cell(cells: list[str], found: Found) -> str:
        return cells[found.index] if found.index < len(cells) else ""

    def _cells(self, found: Found) -> list[str]:
        return (
            list(self._columns[found.index])
            if found.index < len(self._columns)
            else [""] * len(self.lines)
        )

    @cached_property
    def _columns(self) -> list[tuple[str, ...]]:
        width = 1 + max(found.index for found in self._header.found.values())
        rows = (cells for _, cells in self.lines)
        return list(islice(zip_longest(*rows, fillvalue=""), width))

    @cached_property
    def _marks(self) -> set[str]:
        numeric = [f for f in self._header.found.values() if f.vocabulary.column.kind == "number"]
        return cell_values.decimal_marks(cell for found in numeric for cell in self._cells(found))

    def read(self, found: Found, column: Column | None = None) -> list[Any]:
        """One column's values, held to its own rules or to those of `column`."""
        column = column or found.vocabulary.column
        cells = self._cells(found)
        values: list[Any] = []
        read = {"number": self._numbers, "text": self._texts, "flag": self._flags}[column.kind]
        try:
            for value in read(found, cells):
                _check(value, column)
                values.append(value)
        except CellError as error:
            cell = cells[len(values)]
            raise DriverError(
                f"{self._grid.place(self.lines[len(values)][0])}, column {found.heading!r}: "
                f"{repr(cell[:40]) if cell else 'the cell'} {error}."
            ) from None
        return values

    def _numbers(self, found: Found, cells: list[str]) -> Iterator[float | None]:
        vocabulary, scale = found.vocabulary, found.match.scale or 1.0
        plain = cell_values.plain_numbers(cells)
        # Where the comma is the decimal mark, 1.250 is no plain number.
        if plain is not None and not (self._has_commas and "," in self._marks):
            yield from (value if value is None else scaled(value, scale) for value in plain)
            self._note_unit(found, found.match.scale, max(filter(None, plain), default=0.0))
            return
        marks = cell_values.decimal_marks(cells) or self._marks
        largest: dict[float | None, float] = {}  # by unit
        for cell in cells:
            if cell_values.is_blank(cell):
                yield None
                continue
            value, unit = cell_values.parse_number(cell, marks)
            own_scale = vocabulary.scale(unit) if unit else found.match.scale
            if unit and own_scale is None:
                raise CellError("is not a number in a known unit. Type the value alone")
            largest[own_scale] = max(value, largest.get(own_scale, 0.0))
            yield scaled(value, own_scale or 1.0)
        for own_scale, value in largest.items():
            self._note_unit(found, own_scale, value)
        self._question_clock_times(found, cells)

    def _question_clock_times(self, found: Found, cells: list[str]) -> None:
        """A spreadsheet takes 15:06 as hours and minutes, which leaves every second at zero."""
        clocks = [re.fullmatch(r"(\d+):\d\d:00([.,]0*)?", cell) for cell in cells if ":" in cell]
        hours = [int(clock[1]) for clock in clocks if clock]
        if not hours or len(hours) < len(clocks) or found.match.scale == 60 or not median(hours):
            return
        warning = (
            f"{self._grid.place(self._header.line)}: the times under {found.heading!r} are hours "
            "and minutes, with no seconds. Excel stores 15:06 so, even if minutes and seconds were "
            f"meant. For those, type 0:15:06 or 15.1; for hours, head the column with (h)."
        )
        if median(hours) >= _HOURS_UNLIKE_A_CUT:
            raise DriverError(warning)
        self.warnings.append(warning)

    @cached_property
    def _has_commas(self) -> bool:
        return any("," in "".join(self._cells(found)) for found in self._header.found.values())

    def _note_unit(self, found: Found, scale: float | None, largest: float) -> None:
        column = found.vocabulary.column
        if scale is not None:
            self._us_headings += [found.heading] * is_us_size(column, scale)
        elif "s" not in column.units:
            if largest:
                self._bare[found.index] = Bare(column, found.heading, largest)
        else:  # neither its size nor its neighbours give away a time in the wrong unit
            self.warnings.append(
                f"{self._grid.place(self._header.line)}: {found.heading!r} names no unit, and is "
                f"read as {column.unit}. For seconds, head it '{found.heading} (s)'."
            )

    def _texts(self, found: Found, cells: list[str]) -> Iterator[str | None]:
        if self._grid.code_page and not "".join(cells).isascii():
            self.warnings.append(
                f"{self._grid.label}: not UTF-8, so read as {self._grid.code_page}. "
                f"If the names under {found.heading!r} look wrong, save the file as CSV UTF-8."
            )
        return (cell_values.parse_text(cell) or None for cell in cells)

    def _flags(self, found: Found, cells: list[str]) -> Iterator[bool | None]:
        column = found.vocabulary.column
        named = {squash(name): True for name in (column.name, *column.aliases)}
        named |= {squash(name): False for name in column.opposites}
        # In a column of ticks, an empty cell is the other answer.
        ticks = {cell.casefold() for cell in cells} - {""}
        only_ticks = len(ticks) == 1 and cell_values.is_yes(*ticks)
        for cell in cells:
            if squash(cell) in named:
                yield named[squash(cell)]
            elif cell_values.is_blank(cell):
                yield found.match.opposite if only_ticks else None
            else:
                yield cell_values.parse_flag(cell) != found.match.opposite


def _check(value: Any, column: Column) -> None:
    if value is None:
        if not column.allow_empty:
            raise CellError("has no value. Fill it in, or delete the row")
        return
    if column.positive and value <= 0:
        raise CellError("must be above 0. Correct it, or delete the row")
    if column.minimum is not None and value < column.minimum:
        raise CellError(f"is below {column.minimum:g} {column.unit}".strip() + ". Correct it")
    if column.maximum is not None and value > column.maximum:
        cure = ", or name its unit in the heading" if column.units else ""
        raise CellError(
            f"is above {column.maximum:g} {column.unit}".strip() + f". Correct it{cure}"
        )
