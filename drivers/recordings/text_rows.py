"""Lines of text to numbers: by numpy where they are clean, and one at a time where they are not."""

import contextlib
import csv
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from drivers.recordings.recording import Values
from drivers.tables.cells import is_blank

_TIME_OF_DAY = re.compile(
    r"(?<![\d:+])(?:(\d{1,3}):)?(\d\d?):(\d\d(?:[.,]\d+|:\d{3})?)(?![\d:]) ?([AP]M)?", re.I
)
BLANKS = ' \t,;|"'  # a line of only these holds no cell
_GROUP_MARK = re.compile(r"(?<=\d)[ '’\xa0\u2009\u202f](?=\d{3}(?!\d))")  # as in 1 200,5
_WHOLE = re.compile(r"[-+]?(0|[1-9]\d*)")
_FRACTION = re.compile(r"\d+([eE][-+]?\d+)?")


def number(cell: str) -> float | None:
    """None for text and for an empty cell. NaN and Inf are numbers, as loggers write them."""
    try:
        return None if "_" in cell else float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        if re.match(r"[-+−]?[1-9]\d{0,2}\D", cell) and _GROUP_MARK.search(cell):
            return number(_GROUP_MARK.sub("", cell))
        negative = re.fullmatch(r"\((\d+[.,]\d+)\)|(\d+[.,]\d+)-", cell)  # as accountants write it
        return -float((negative[1] or negative[2]).replace(",", ".")) if negative else None


def trimmed(cells: list[str]) -> list[str]:
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def time_of_day_s(cell: str) -> float:
    """The date is left out: 01/02 may be either of two days, and a rate needs neither."""
    found = _TIME_OF_DAY.search(cell)
    if not found:
        return math.nan
    hours = int(found[1] or 0)
    if found[4]:
        hours = hours % 12 + (12 if found[4].upper() == "PM" else 0)
    return 3600 * hours + 60 * int(found[2]) + float(re.sub("[,:]", ".", found[3]))


@dataclass(frozen=True)
class Dialect:
    separator: str | None  # None for runs of blanks
    decimal_comma: bool = False
    # Set where the comma is both separator and decimal mark: how many numbers a line holds.
    paired_width: int | None = None
    stamp_column: int | None = None  # a column of times of day
    # For the columns in which a control may write words.
    decoders: Mapping[int, Callable[[str], float]] = field(default_factory=dict, hash=False)

    def split(self, line: str) -> list[str]:
        if self.separator is None:
            return line.split()
        if '"' in line:
            cells = next(
                csv.reader([line[:100_000]], delimiter=self.separator, skipinitialspace=True)
            )
        else:
            cells = line.split(self.separator)
        return [cell.strip() for cell in cells]

    def parse_clean(self, lines: list[str], columns: Sequence[int]) -> Values | None:
        """None unless every line has a number, or nothing, in every one of these columns."""
        if self.paired_width:
            return None
        if self.decimal_comma:
            if self.separator == ",":
                return None
            lines = "\n".join(lines).replace(",", ".").split("\n")
        values = replace(self, decoders={})._load(lines, columns)
        if values is None and self.decoders:
            values = self._load(lines, columns)
        # Empty cells and thousands marks are common enough to deserve a second quick try.
        if values is None and self.separator:
            text = "\n".join(line for line in lines if line.strip(" \t,;|"))
            if text and '"' not in text:
                mark = re.escape(self.separator)
                text = re.sub(rf"(?m)(?:^|(?<={mark}))(?={mark}|$)", "nan", text)
                text = text if self.decoders else _GROUP_MARK.sub("", text)
                values = self._load(text.split("\n"), columns)
        return values

    def _load(self, lines: list[str], columns: Sequence[int]) -> Values | None:
        readers = dict(self.decoders)
        if self.stamp_column is not None:
            readers[self.stamp_column] = time_of_day_s
        converters: dict[int | str, Callable[[str], float]] = {
            column: readers[column] for column in columns if column in readers
        }
        try:
            return np.loadtxt(
                lines,
                delimiter=self.separator,
                usecols=columns,
                converters=converters or None,
                comments=None,
                quotechar='"' if '"' in lines[0] else None,
                ndmin=2,
            )
        except ValueError:
            return None

    def parse_line(self, line: str, columns: Sequence[int]) -> tuple[list[float], str | None]:
        """The values, with NaN for what is missing, and the first cell that is not a number."""
        cells = self.split(line)
        if self.paired_width:
            paired = pair_up(cells, self.paired_width)
            if paired is None:
                return [math.nan] * len(columns), line
            cells = paired
        values, bad = [], None
        for column in columns:
            cell = cells[column] if column < len(cells) else ""
            value = time_of_day_s(cell) if column == self.stamp_column else number(cell)
            if value is None and column in self.decoders:
                with contextlib.suppress(ValueError):
                    value = self.decoders[column](cell)
            if value is None and bad is None and not is_blank(cell):
                bad = cell
            values.append(math.nan if value is None else value)
        return values, bad


def pair_up(cells: list[str], width: int) -> list[str] | None:
    """Rejoin numbers that were split at their decimal commas, if only one way gives `width`.

    DynoWare writes such lines on a computer whose decimal mark is the comma. A whole number
    has no second half, so the halves cannot simply be taken in twos.
    """
    while cells and not cells[-1]:
        cells = cells[:-1]
    if len(cells) == 2 * width:
        return [f"{whole}.{part}" for whole, part in zip(cells[::2], cells[1::2], strict=True)]
    if not width <= len(cells) < min(2 * width, 200):
        return None

    @cache
    def ways(at: int, left: int) -> list[list[str]]:
        if at >= len(cells) or not left:
            return [[]] if at == len(cells) and not left else []
        if not _WHOLE.fullmatch(cells[at]):
            return []
        found = [[cells[at], *rest] for rest in ways(at + 1, left - 1)]
        if at + 1 < len(cells) and _FRACTION.fullmatch(cells[at + 1]):
            found += [[f"{cells[at]}.{cells[at + 1]}", *rest] for rest in ways(at + 2, left - 1)]
        return found[:50]

    found = ways(0, width)
    if len(found) > 1:  # whoever drops the fraction of 12,0 also drops the last zero of 12,50
        found = [way for way in found if not any(re.search(r"\.\d*0$", cell) for cell in way[1:])]
    if len(found) > 1:  # and the time is the least likely to be whole
        found = [way for way in found if "." in way[0]]
    return found[0] if len(found) == 1 else None
