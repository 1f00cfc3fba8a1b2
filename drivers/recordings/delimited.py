"""Plain CSV and its kin: any separator, with or without a header, units or a time column."""

import math
import re
from collections import Counter
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from drivers.errors import DriverError
from drivers.recordings import labels
from drivers.recordings.clock import is_ramp, runs_forward
from drivers.recordings.recording import Channel, Values
from drivers.recordings.text import Head, Layout, TextRecording
from drivers.recordings.text_rows import Dialect, number, time_of_day_s
from drivers.tables.cells import is_blank

_SEPARATORS = ("\t", ";", "|", ",", None)
_SAMPLE_LINES = 200
_MAX_COLUMNS = 1000
_SETTING = re.compile(
    r"[\W_]*(.*?[^\W\d][\])]?)[\s:=,;\"]+(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?) ?([\w/µ]*)"
)


class DelimitedRecording(TextRecording):
    format = "CSV"

    def __init__(self, path: Path, head: Head) -> None:
        super().__init__(path, head, find_layout(path, head.lines))


def find_layout(path: Path, lines: list[str], rate_hz: float | None = None) -> Layout:
    """Works from the data upward, since anything at all may stand above the column names."""
    filled = [line for line in lines if line.strip(' \t,;|"')]
    sample = [line for line in filled if re.match(r"[^\w#]*\d", line)] or filled[1:]
    sample = sample[-_SAMPLE_LINES:]
    dialect = max(map(Dialect, _SEPARATORS), key=lambda dialect: _fitness(dialect, sample))
    rows = [dialect.split(line) for line in sample]
    if max(map(len, rows), default=0) > _MAX_COLUMNS:
        raise DriverError(
            f"{path}: a recording may have at most {_MAX_COLUMNS} columns. "
            "Write a line for each sample, and a column for each channel."
        )
    by_column = list(zip_longest(*rows, fillvalue=""))
    kinds = [_kind(cells) for cells in by_column]
    _refuse_units_in_cells(path, by_column)
    _refuse_two_marks(path, rows[-20:])
    first = next((i for i, line in enumerate(lines) if _is_data(dialect.split(line), kinds)), None)
    if first is None:
        raise DriverError(
            f"{path}: found no rows of numbers. A recording has a line for each sample, and a "
            "column for each channel."
        )
    while first and _is_spoilt_data(dialect.split(lines[first - 1]), kinds):
        first -= 1
    headings, units = _header(lines[:first], dialect, kinds)
    if not headings and _is_numbered_header(
        dialect.split(lines[first]), lines[first + 1 : first + 2], dialect
    ):
        first, headings = first + 1, []
    named = len(_trimmed(headings))
    used = Counter(len(_trimmed(row)) for row in rows).most_common(1)[0][0]
    if dialect.separator == "," and 0 < named < used and not any("." in line for line in sample):
        dialect, kinds = replace(dialect, paired_width=named), ["number"] * named
    elif any("," in cell and number(cell) is not None for row in rows for cell in row):
        dialect = replace(dialect, decimal_comma=True)
    if "stamp" in kinds:
        dialect = replace(dialect, stamp_column=kinds.index("stamp"))
    rate_hz = rate_hz or _stated_rate_hz(lines[:first])
    channels = {}
    for column in (column for column, kind in enumerate(kinds) if kind == "number"):
        name, unit = labels.split_unit("".join(headings[column : column + 1]))
        below = "".join(units[column : column + 1]).strip("[]()- ")
        channels[column] = Channel(name, below or unit, rate_hz)
    starts_with_text = re.match(r'[\s"]*[^\W\d]', lines[first]) and kinds[0] != "number"
    layout = Layout(dialect, first, channels, starts_with_text=bool(starts_with_text))
    layout = _without_clocks(layout, lines)
    if not layout.channels:
        raise DriverError(f"{path}: there is a time column, but no channel beside it.")
    return layout


def _refuse_units_in_cells(path: Path, by_column: list[tuple[str, ...]]) -> None:
    """Such a column would be passed over as text."""
    for position, cells in enumerate(by_column, start=1):
        found = [re.fullmatch(r"[-+]?[\d.,]+ ?(\D+)", cell) for cell in cells]
        typed = [match[0] for match in found if match and labels.is_unit(match[1])]
        if 2 * len(set(typed)) > len(cells) > 2:
            raise DriverError(
                f"{path}: column {position} has a unit beside each number, as in {typed[0]!r}. "
                "Move the unit to the heading."
            )


def _refuse_two_marks(path: Path, rows: list[list[str]]) -> None:
    """Beside 0.5, 1,230 may be more than a thousand."""
    cells = [cell for row in rows for cell in row]
    grouped = next(filter(re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}([.,]\d+)?").fullmatch, cells), None)
    if grouped:
        other = "," if "," not in grouped[:5] else "."
        if any(other in cell and (cell == grouped or number(cell) is not None) for cell in cells):
            raise DriverError(
                f"{path}: it has both points and commas in its numbers, so {grouped!r} is "
                "ambiguous. Save it with one decimal mark and no thousands separators."
            )


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def _cell_kind(cell: str) -> str:
    if number(cell) is not None:
        return "number"
    # A stamp is short, and has nothing after it but a zone: this is no whole line of cells.
    is_stamp = re.fullmatch(r"[\w/.\- ]{0,24}?[\d:]{4,}([.,]\d+)? ?([AP]M|Z|UTC|[-+][\d:]+)?", cell)
    return "stamp" if is_stamp and not math.isnan(time_of_day_s(cell)) else "text"


def _fitness(dialect: Dialect, sample: list[str]) -> tuple[bool, float]:
    """Whether it splits most lines into numbers, and the share of cells that make sense."""
    rows = [dialect.split(line)[:_MAX_COLUMNS] for line in sample[-20:]]
    kinds = Counter(_cell_kind(cell) for row in rows for cell in row if cell)
    splits = 2 * sum(len(row) > 1 for row in rows) > len(rows) and kinds["number"] > 0
    if splits and dialect.separator not in (",", None):
        return True, 2.0  # these never stand inside a number or a date
    return splits, (kinds["number"] + kinds["stamp"]) / (kinds.total() or 1)


def _kind(cells: tuple[str, ...]) -> str:
    kinds = Counter(
        _cell_kind(cell) for cell in cells if not is_blank(cell) or number(cell) is not None
    )
    return kinds.most_common(1)[0][0] if kinds else "empty"


def _is_data(cells: list[str], kinds: list[str]) -> bool:
    pairs = [
        (c, k)
        for c, k in zip_longest(cells[: len(kinds)], kinds, fillvalue="")
        if k in ("number", "stamp")
    ]
    fitting = [_cell_kind(cell) == kind for cell, kind in pairs]
    if "number" not in kinds or (cells[:1] and cells[0].endswith(":")):
        return False
    if not fitting[0] and pairs[0][0][:1].isalpha() and all(c.isdigit() for c, _ in pairs[1:]):
        return is_blank(pairs[0][0])  # "Time, 1, 2" names its channels by number
    only_gaps = len(cells) > 1 and all(
        fit or is_blank(c) for fit, (c, _) in zip(fitting, pairs, strict=True)
    )
    return 2 * sum(fitting) > len(pairs) or (
        only_gaps and fitting[0] and len(cells) >= len(kinds) / 2
    )


def _is_spoilt_data(cells: list[str], kinds: list[str]) -> bool:
    """A row that starts as the data do is no header, however many of its cells are not numbers."""
    return len(cells) == len(kinds) > 1 and _cell_kind(cells[0]) == kinds[0] != "text"


def _is_numbered_header(cells: list[str], below: list[str], dialect: Dialect) -> bool:
    """0,1,2 over rows of fractions, as pandas heads columns that have no names."""
    names = [cell for cell in cells if cell]
    counted = len(names) > 1 and names == [str(n) for n in range(len(names))]
    return counted and any("." in cell for line in below for cell in dialect.split(line))


def _header(above: list[str], dialect: Dialect, kinds: list[str]) -> tuple[list[str], list[str]]:
    """The row of names and the row of units. Either may be empty."""
    rows = [_heading_cells(line, dialect) for line in above[-8:] if re.search(r"[^\W_]", line)]
    # Halves of numbers with decimal commas count double in `kinds`.
    least = kinds.count("number") / (2 if dialect.separator == "," else 1)
    rows = [row for row in rows[-3:] if len(row) >= least]
    for names, units in zip(rows[-2::-1], rows[::-1], strict=False):
        given = [unit for unit in units if unit]
        if 2 * sum(map(labels.is_unit, given)) > len(given) and not _is_setting(names):
            return names, units
    return (rows[-1] if rows and not _is_setting(rows[-1]) else []), []


def _is_setting(cells: list[str]) -> bool:
    given = [cell for cell in cells if cell] or [""]
    return given[0].endswith(":") or bool(
        len(given) <= 3 and re.search(r"[:=] ?\d", " ".join(given))
    )


def _heading_cells(line: str, dialect: Dialect) -> list[str]:
    line = line.lstrip("#% ") if line.startswith(("#", "%")) else line
    if dialect.separator is None:  # "Fx [N]" is one heading
        return (
            re.findall(r'(?:"[^"]*"|\S+)(?: [\[(][^\])]*[\])])?', line)
            if line.strip()[0] not in "[("
            else line.split()
        )
    return dialect.split(line)


def _stated_rate_hz(above: list[str]) -> float | None:
    for line in above:
        if found := _SETTING.match(line[:200]):
            rate_hz = labels.stated_rate_hz(f"{found[1]} {found[3]}", number(found[2]) or 0.0)
            if rate_hz:
                return rate_hz
    return None


def _without_clocks(layout: Layout, lines: list[str]) -> Layout:
    """Takes the time columns and the row counters out of the channels."""
    columns = list(layout.channels)
    data = [line for line in lines[layout.first_line :][:3000] if line.strip(' \t,;|"')]
    values: Values = np.array([layout.dialect.parse_line(line, columns)[0] for line in data])
    channels = {}
    clocks: list[tuple[int, float | None]] = []
    for (column, channel), series in zip(layout.channels.items(), values.T, strict=True):
        series = series[np.isfinite(series)]
        in_seconds = labels.seconds_per_unit(channel.name, channel.unit)
        leading = column == columns[0] and len(columns) > 1
        if labels.is_counter(channel.name) and leading and np.all(np.diff(series) == 1):
            continue
        named = in_seconds if channel.unit else labels.is_time(channel.name)
        # Beside a clock, a T that creeps upward is a temperature.
        doubtful = clocks and channel.name == "T"
        if named and not doubtful and (runs_forward(series) or (leading and len(set(series)) == 1)):
            clocks.append((column, in_seconds))
        elif leading and not channel.unit and channel.name in ("", "x", "X") and is_ramp(series):
            clocks.append((column, None))
        else:
            channels[column] = channel
    if layout.dialect.stamp_column is not None:
        clocks.append((layout.dialect.stamp_column, 1.0))
    time_column, scale = min(clocks, key=lambda clock: clock[1] is None, default=(None, None))
    return replace(layout, channels=channels, time_column=time_column, seconds_per_unit=scale)
