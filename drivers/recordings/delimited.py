"""Plain CSV and its kin: any separator, with or without a header, units or a time column."""

import math
import re
from collections import Counter
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from drivers.errors import DriverError
from drivers.recordings import labels
from drivers.recordings.serial_log import find_rewrite
from drivers.recordings.text import Head, Layout, TextRecording
from drivers.recordings.text_columns import with_channels
from drivers.recordings.text_header import find_heading
from drivers.recordings.text_rows import BLANKS, Dialect, number, time_of_day_s, trimmed
from drivers.tables.cells import is_blank

_SEPARATORS = ("\t", ";", "|", ",", None)
_SAMPLE_LINES = 200
_MAX_COLUMNS = 1000
_A_RECORDING = "A recording has a line for each sample, and a column for each channel."
_DOCUMENTS = {
    r'\s*(\{\s*"|\[\s*[\[{"]|\[\s*[-\d][-+\d.eE]*\s*[,\n])': "JSON",
    r"\s*<[?!a-zA-Z]": "XML or HTML",
    r"\s*-1\s*\n\s*\d+b?\s": "a universal file (UFF)",
    r"%PDF|\{\\rtf": "a document",
}


class DelimitedRecording(TextRecording):
    format = "CSV"

    def __init__(self, path: Path, head: Head) -> None:
        if not (rewrite := find_rewrite(head.lines)):
            super().__init__(path, head, find_layout(path, head.lines))
            return
        lines = list(map(rewrite.line, head.lines))
        if rewrite.heading is None:
            layout = find_layout(path, lines)
        else:
            first = next(at for at, line in enumerate(lines) if line and not line.startswith("* "))
            layout = find_layout(path, [rewrite.heading, *lines[first:]])
            torn = [at for at in range(first) if re.search(r"\d", lines[at])]
            notes = [_left_out(at, head.lines[at]) for at in torn[-1:]]
            layout = replace(layout, first_line=first, notes=(*notes, *layout.notes))
        super().__init__(path, replace(head, lines=lines), replace(layout, rewrite=rewrite.line))


def find_layout(path: Path, lines: list[str], rate_hz: float | None = None) -> Layout:
    """Works from the data upward, since anything at all may stand above the column names."""
    filled = [line for line in lines if line.strip(BLANKS)]
    for start, kind in _DOCUMENTS.items():
        if re.match(start, "\n".join(filled[:3])[:1000] + "\n"):
            raise DriverError(f"{path}: this is {kind}, not a table of samples. Export it as CSV.")
    sample = [line for line in filled if re.match(r"[^\w#]*\d", line)]
    if 10 * len(sample) < len(filled) - _SAMPLE_LINES or not sample:  # the rows start with words
        sample = filled[1:]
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
        raise DriverError(f"{path}: found no rows of numbers. {_A_RECORDING}")
    while first and _is_damaged_data(dialect.split(lines[first - 1]), kinds):
        first -= 1
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    may_be_paired = dialect.separator == "," and not any("." in line for line in sample)
    top, whole, notes = _past_a_torn_line(lines, first, dialect, usual)
    heading = find_heading(lines[:top], dialect, kinds, may_be_paired)
    heading = replace(heading, rate_hz=rate_hz or heading.rate_hz)
    named = len(trimmed(heading.names))
    used = Counter(len(trimmed(row)) for row in rows).most_common(1)[0][0]
    widths = None
    if may_be_paired and 0 < named < used:
        dialect, kinds = replace(dialect, paired_width=named), ["number"] * named
        notes = []  # valid lines differ in their count of cells here
    else:
        first = whole
        if not named and _is_numbered_header(
            dialect.split(lines[first]), lines[first + 1 : first + 2], dialect
        ):
            first += 1
        _refuse_other_text(path, lines[first:], dialect, kinds, bool(named))
        commas = any("," in cell and number(cell) is not None for row in rows for cell in row)
        dialect = replace(dialect, decimal_comma=commas)
        # Some writers leave off the empty cells at the end of a line.
        least = sorted(len(row) for row in rows)[len(rows) // 4]
        widths = least, max(usual, named)
        kinds[widths[1] :] = [kind.replace("number", "empty") for kind in kinds[widths[1] :]]
        if named and (named < used or (dialect.separator is None and named > used)):
            notes.append(
                f"the header has {named} names over {used} columns, so the names may be shifted. "
                "Check them, or choose channels by number."
            )
    if "stamp" in kinds:
        dialect = replace(dialect, stamp_column=kinds.index("stamp"))
    starts_with_text = bool(re.match(r'[\s"]*[^\W\d]', lines[first])) and kinds[0] != "number"
    layout = Layout(dialect, first, {}, None, None, starts_with_text, widths, notes=tuple(notes))
    data = [line for line in lines[first:][:3000] if line.strip(BLANKS)]
    layout = with_channels(layout, heading, kinds, [*filter(layout.fits, data)] or data)
    if not layout.channels:
        raise DriverError(f"{path}: there is a time column, but no channel beside it.")
    if 0 in layout.dialect.decoders:
        return replace(layout, starts_with_text=True)
    return layout


def _left_out(at: int, line: str) -> str:
    return f"line {at + 1} is not a whole sample, and is left out: {line[:40]!r}."


def _past_a_torn_line(
    lines: list[str], first: int, dialect: Dialect, usual: int
) -> tuple[int, int, list[str]]:
    """A log that starts in mid-line. Gives the end of the header, the first sample, and a note."""
    for at in (first, first - 1)[: 1 + bool(first)]:
        cells = dialect.split(lines[at])
        is_torn = len(cells) < usual and not re.search(r"[^\W\de]", lines[at]) and any(cells)
        below = lines[at + 1 : at + 2]
        if is_torn and below and len(dialect.split(below[0])) == usual:
            return at, at + 1, [_left_out(at, lines[at])]
    return first, first, []


def _refuse_other_text(
    path: Path, lines: list[str], dialect: Dialect, kinds: list[str], has_names: bool
) -> None:
    """Programs, logs and reports have numbers in them too, but not in steady columns."""
    rows = [dialect.split(line) for line in lines[:2000] if line.strip(BLANKS)]
    has_names = has_names and dialect.separator is not None  # any sentence splits at blanks
    widths = Counter(len(row) for row in rows if _is_data(row, kinds))
    steady = sum(count for _, count in widths.most_common(3 if has_names else 1))
    wordy = kinds.count("text") > kinds.count("number") and not has_names
    if wordy or steady < (0.55 if has_names else 0.75) * len(rows):
        raise DriverError(f"{path}: this is not a table of samples. {_A_RECORDING}")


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
    if dialect.separator is None and any(cell.count(",") > 2 for row in rows[-1:] for cell in row):
        splits = False  # those blanks are within cells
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
    if kinds[0] == "empty" and cells[:1] and cells[0][:1].isalpha():  # a setting for each channel
        return False
    if not fitting[0] and pairs[0][0][:1].isalpha() and all(c.isdigit() for c, _ in pairs[1:]):
        return is_blank(pairs[0][0])  # "Time, 1, 2" names its channels by number
    only_gaps = len(cells) > 1 and all(
        fit or is_blank(c) for fit, (c, _) in zip(fitting, pairs, strict=True)
    )
    return 2 * sum(fitting) > len(pairs) or (
        only_gaps and fitting[0] and len(cells) >= len(kinds) / 2
    )


def _is_damaged_data(cells: list[str], kinds: list[str]) -> bool:
    """A row that starts as the data do is no header, however many of its cells are not numbers."""
    return len(cells) == len(kinds) > 1 and _cell_kind(cells[0]) == kinds[0] != "text"


def _is_numbered_header(cells: list[str], below: list[str], dialect: Dialect) -> bool:
    """0,1,2 over rows of fractions, as pandas heads columns that have no names."""
    names = [cell for cell in cells if cell]
    counted = len(names) > 1 and names == [str(n) for n in range(len(names))]
    return counted and any("." in cell for line in below for cell in dialect.split(line))
