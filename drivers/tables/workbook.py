"""The sheets of an xlsx workbook, as grids of text."""

import datetime
import io
import re
import warnings
import zipfile
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries

from drivers.errors import DriverError
from drivers.tables.limits import MAX_COLUMNS, MAX_ROWS, XmlBudget
from drivers.tables.lines import Grid, Line
from drivers.units import squash

MAX_UNPACKED_BYTES = 100_000_000
_MAX_PARTS = 2000
_LAST_ROW = 2**20  # of any sheet
_MAX_CELLS = 20_000_000  # with the empty ones to the left of a filled one

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNCOMPUTED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_sheets(path: Path, data: bytes) -> list[Grid]:
    """The visible sheets, starting with the one that was open when the workbook was saved."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise DriverError(
                    f"{path}: the workbook unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB. "
                    "Save the one sheet as CSV."
                )
            if len(archive.infolist()) > _MAX_PARTS:
                raise ValueError(f"it has more than {_MAX_PARTS} parts")
            budget = XmlBudget()
            for member in archive.infolist():
                try:
                    budget.spend(archive.read(member))
                except ValueError as error:
                    raise DriverError(f"{path}: {error}. Save a smaller sheet as CSV.") from None
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            sheets.sort(key=lambda sheet: sheet is not book.active)
            return [_grid(f"{path}, sheet {s.title!r}", s, archive) for s in sheets]
    except DriverError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise DriverError(
            f"{path}: this is a damaged workbook, or no xlsx at all ({error}). "
            "Save it again as .xlsx or CSV."
        ) from error


def _grid(label: str, sheet: Any, archive: zipfile.ZipFile) -> Grid:
    sheet.reset_dimensions()  # some programs state a wrong size
    rows: dict[int, list[str]] = {}
    seen = 0
    for number, row in enumerate(sheet.iter_rows(), start=1):
        cells = [_shown(cell) for cell in row[:MAX_COLUMNS]]
        if any(cells):
            rows[number] = cells
        seen += len(row)
        if len(rows) > MAX_ROWS or number > _LAST_ROW or seen > _MAX_CELLS:
            raise DriverError(
                f"{label}: a table may have at most {MAX_ROWS:,} rows and {_MAX_CELLS:,} cells. "
                "Split it."
            )
        if any(cell.value is not None for cell in row[MAX_COLUMNS:]):
            raise DriverError(
                f"{label}, row {number}: a table may have at most {MAX_COLUMNS} columns. "
                "Put each record in a row of its own."
            )
    # The streaming reader shows neither merged cells nor formulas that were never computed.
    xml = archive.read(sheet._worksheet_path)
    for reference in _UNCOMPUTED.findall(xml):
        _fill(rows, reference, "=formula")
    covered = 0
    for reference in _MERGED.findall(xml):
        if (covered := covered + _fill(rows, reference, None)) > _MAX_CELLS / 4:
            raise ValueError("its merged cells overlap")
    lines: list[Line] = list(rows.items())
    return Grid(label, partial(iter, lines))


def _fill(rows: dict[int, list[str]], reference: bytes, text: str | None) -> int:
    """Put text down a range's first column, by default that of its first cell. Gives its height."""
    left, top, _, bottom = (bound or 1 for bound in range_boundaries(reference.decode()))
    if left > MAX_COLUMNS:
        return 0
    if text is None:
        text = "".join(rows.get(top, [])[left - 1 : left])
    numbers = range(top, min(bottom, top + len(rows)) + 1)
    for number in numbers:
        if number in rows:
            rows[number] += [""] * (left - len(rows[number]))
            rows[number][left - 1] = text
    return len(numbers)


def _shown(cell: Any) -> str:
    """With the unit that its number format puts after it, since the user sees that as typed."""
    is_number = isinstance(cell.value, int | float) and not isinstance(cell.value, bool)
    return _text(cell.value) + (_unit_in_format(cell.number_format) if is_number else "")


@lru_cache(maxsize=256)
def _unit_in_format(number_format: str) -> str:
    """The text after the last digit, whether it is quoted or escaped a letter at a time."""
    tail = ""
    for quoted, escaped, code in re.findall(
        r'"([^"]*)"|\\(.)|(\[.*?\]|[_*].|General|.)', number_format
    ):
        if code == ";":
            break
        if code in ("0", "#", "?", "General"):
            tail = ""
        elif len(code) < 2 and code != "%":
            tail += quoted + escaped + code
    return f" {tail.strip(' ,.')}" if squash(tail) else ""


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return _unambiguous(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value).strip()


def _unambiguous(value: float) -> str:
    """1.234 stored as a number must not be taken for 1234 beside text with decimal commas."""
    text = repr(value).removesuffix(".0")
    return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
