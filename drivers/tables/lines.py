"""A file's cells as text, before any meaning is given to them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

__all__ = ["Grid", "Line"]

Line = tuple[int, list[str]]  # the number that an editor or spreadsheet shows, and the cells


@dataclass(frozen=True)
class Grid:
    """One way to see a file as cells: a sheet of a workbook, or text split at one separator."""

    label: str  # the file, and the sheet if there is one
    lines: Callable[[], Iterator[Line]]  # from the top, without the empty ones
    separator: str | None = None  # None in a workbook
    code_page: str | None = None  # set if the encoding is a guess

    def place(self, line: int) -> str:
        return f"{self.label}, {'line' if self.separator else 'row'} {line}"
