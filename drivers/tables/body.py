"""The rows below a header: which of them hold data, and each column's checked values."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import islice, zip_longest
from typing import Any

from drivers.errors import DriverError
from drivers.tables import cells as cell_values
from drivers.tables.cells import CellError
from drivers.tables.column import Column
from drivers.tables.grid import Line
from drivers.tables.header import Found, Header
from drivers.tables.headings import squash

_SUMMARIES = {"total", "totals", "sum", "mean", "average", "summe", "mittelwert"}


class Body:
    def __init__(self, header: Header) -> None:
        self._header = header
        self._grid = header.grid
        self.warnings: list[str] = []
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
            yield from (value if value is None else _scaled(value, scale) for value in plain)
            self._note_assumed_unit(found)
            return
        marks = cell_values.decimal_marks(cells) or self._marks
        for cell in cells:
            if cell_values.is_blank(cell):
                yield None
                continue
            value, unit = cell_values.parse_number(cell, marks)
            own_scale = vocabulary.scale(unit) if unit else scale
            if own_scale is None:
                raise CellError("is not a number in a known unit. Type the value alone")
            if not unit:
                self._note_assumed_unit(found)
            yield _scaled(value, own_scale)

    @cached_property
    def _has_commas(self) -> bool:
        return any("," in "".join(self._cells(found)) for found in self._header.found.values())

    def _note_assumed_unit(self, found: Found) -> None:
        # Bounds give away a length or a speed in the wrong unit. Nothing gives away a time.
        column = found.vocabulary.column
        if found.match.scale is None and "s" in column.units:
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


def _scaled(value: float, scale: float) -> float:
    """Rounded, so that 250 µm is exactly the 0.25 mm of a limit."""
    return value if scale == 1.0 else float(f"{value * scale:.14g}")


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
