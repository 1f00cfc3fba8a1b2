"""Opens a table: a workbook's sheets, or text split at each separator that it may have."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from drivers.errors import DriverError
from drivers.tables.encoding import detect_encoding
from drivers.tables.limits import MAX_BYTES, MAX_COLUMNS, MAX_ROWS
from drivers.tables.lines import Grid, Line

__all__ = ["MAX_BYTES", "MAX_COLUMNS", "MAX_ROWS", "Grid", "Line", "read_grids"]


def read_grids(path: Path) -> list[Grid]:
    """The candidates, the likeliest first."""
    try:
        too_big = path.stat().st_size > MAX_BYTES
        with path.open("rb") as file:
            data = b"" if too_big else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise DriverError(f"{path}: {error.strerror}. Name a CSV or xlsx file.") from error
    if too_big or len(data) > MAX_BYTES:
        raise DriverError(
            f"{path}: a table may have at most {MAX_BYTES // 10**6} MB. Split it, or, if it holds "
            "raw samples, use `lathewatch replay`."
        )
    if data.startswith(b"PK\x03\x04"):
        from drivers.tables.workbook import read_sheets

        return read_sheets(path, data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise DriverError(
            f"{path}: this is an old .xls workbook, or one with a password. "
            "Save it as .xlsx without a password, or as CSV."
        )
    return _text_grids(path, data)


def _text_grids(path: Path, data: bytes) -> list[Grid]:
    encoding = detect_encoding(data)
    if encoding is None:
        raise DriverError(f"{path}: this is neither text nor a workbook. Save it as CSV or xlsx.")
    text = data.decode(encoding.name, errors="replace").replace("\ufeff", "").rstrip("\0\x1a")
    if not text.strip():
        raise DriverError(f"{path}: the file is empty. Export the table again.")
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS + 1:
        raise DriverError(f"{path}: a table may have at most {MAX_ROWS:,} rows. Split it.")
    start = text[:20_000]
    separators = sorted((s for s in ",;\t|" if s in start), key=start.count, reverse=True)
    code_page = encoding.name if encoding.guessed else None
    return [
        Grid(str(path), partial(_split, path, text, separator), separator, code_page)
        for separator in [*separators, " "]
    ]


def _split(path: Path, text: str, separator: str) -> Iterator[Line]:
    source = io.StringIO(text, newline=None)
    # Comments and Markdown's fences and rules go before the split: they may hold a lone quote.
    aside = re.compile(r"\s*(```|#\s[^,;\t|]*$|\|[-:| ]+$)").match
    lines = ("\n" if aside(line) else line for line in source)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallowed_rows(cells, separator):
                raise csv.Error("a quotation mark is never closed")
            stripped = [cell.strip() for cell in cells]
            if len(stripped) > MAX_COLUMNS and any(stripped[MAX_COLUMNS:]):
                raise DriverError(
                    f"{path}, line {number}: a table may have at most {MAX_COLUMNS} columns. "
                    "Put each record on a line of its own."
                )
            if any(stripped):
                yield number, stripped
            number = reader.line_num + 1
    except csv.Error as error:
        raise DriverError(
            f'{path}, line {number}: {error}. Look for a stray " on this line.'
        ) from error


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    """Whether a quoted cell holds what look like further rows, rather than a note's lines."""
    row_like = re.compile(rf"(?:{re.escape(separator)} ?-?\d[^{re.escape(separator)}]*){{3}}")
    return any(row_like.search(line) for cell in cells for line in cell.split("\n")[1:])
