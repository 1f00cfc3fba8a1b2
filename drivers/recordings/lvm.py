"""LabVIEW's .lvm: a file header, and then segments that may each have a header of their own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from drivers.errors import DriverError
from drivers.recordings.delimited import find_layout
from drivers.recordings.labels import rate_of_step
from drivers.recordings.recording import Chunk, RecordedChannel, Recording
from drivers.recordings.text import Head, Layout, TextBetweenRows, TextRecording
from drivers.recordings.text_rows import Dialect, number

_X = "X_Value"
_SPECIAL = {"***Start_Special***": True, "***End_Special***": False}


def is_lvm(head: Head) -> bool:
    return any(line.lstrip('"').startswith("LabVIEW Measurement") for line in head.lines[:3])


def _unescape(text: str) -> str:
    """LabVIEW writes a separator or a line end within text as \\ and two hex digits."""
    return re.sub(r"\\(2C|09|0A|0D|5C)", lambda found: chr(int(found[1], 16)), text, flags=re.I)


def _read_tags(lines: list[str], dialect: Dialect) -> tuple[dict[str, list[str]], int]:
    """The headers down to the first segment's column names, and the line after those."""
    tags: dict[str, list[str]] = {}
    special = False
    for index, line in enumerate(lines):
        cells = dialect.split(line)
        if cells[0] in _SPECIAL or special:
            special = _SPECIAL.get(cells[0], special)
        elif cells[0] == _X:
            return tags | {_X: cells}, index + 1
        elif number(cells[0] or "".join(cells[1:2])) is not None:
            return tags, index
        else:
            tags[cells[0]] = cells
    return tags, len(lines)


def _layout(path: Path, lines: list[str]) -> tuple[Layout, dict[str, list[str]]]:
    # The character after the tag is the separator, even if a spreadsheet has since changed it.
    found = re.search(r'^"?(?:Separator|Writer_Version)"?([\t,;])', "\n".join(lines[:20]), re.M)
    dialect = Dialect(found[1] if found else "\t")
    tags, first = _read_tags(lines, dialect)
    data = [dialect.split(line) for line in lines[first : first + 50] if re.match(r"\W*\d", line)]
    if not data:
        raise DriverError(f"{path}: there are no samples below the header. Record it again.")
    commas = any("," in cell and number(cell) is not None for row in data for cell in row)
    dialect = replace(
        dialect, decimal_comma=commas or tags.get("Decimal_Separator", [])[1:2] == [","]
    )
    multi = tags.get("X_Columns", [])[1:2] == ["Multi"]
    names = tags.get(_X) or [
        _X if column == 0 or (multi and column % 2 == 0) else ""
        for column, cell in enumerate(data[0])
        if column == 0 or number(cell) is not None
    ]
    while _X in tags and not names[-1]:
        names = names[:-1]
    names = names[:-1] if names[-1].startswith("Comment") else names

    def tag(name: str, column: int) -> str:
        return _unescape("".join(tags.get(name, [])[column : column + 1]))

    channels = {
        column: RecordedChannel(
            _unescape(name),
            tag("Y_Unit_Label", column) or None,
            rate_of_step(number(tag("Delta_X", column)) or 0.0),
        )
        for column, name in enumerate(names)
        if name != _X
    }
    if not channels:
        raise DriverError(f"{path}, line {first}: no channel is named. Record it again.")
    if (dimension := tag("X_Dimension", min(channels))) not in ("", "Time"):
        raise DriverError(f"{path}: its X is {dimension}, not time. Save the raw signal.")
    starts_s = {column: number(tag("X0", column)) or 0.0 for column in channels}
    notes = tuple(
        f"{channel.name!r} starts {late_s:g} s after the first channel, yet is read as if with it."
        for column, channel in channels.items()
        if (late_s := starts_s[column] - min(starts_s.values())) * (channel.rate_hz or 0) > 1
    )
    return Layout(dialect, first, channels, 0 if data[0][0] else None, 1.0, notes=notes), tags


class _Segments(TextBetweenRows):
    """Later segments carry on the first, if they hold the same channels at the same rate."""

    def __init__(self, recording: Recording, dialect: Dialect, tags: dict[str, list[str]]) -> None:
        super().__init__(recording, [])
        self._dialect, self._tags = dialect, tags

    def judge(self, line: str, line_number: int) -> Literal["skip", "restart", "stop"]:
        cells = self._dialect.split(line)
        self.skipping = _SPECIAL.get(cells[0], self.skipping)
        if not self.skipping and cells[0] in (_X, "Delta_X") and cells[0] in self._tags:
            first = self._tags[cells[0]]
            if [cell for cell in cells if cell] != [cell for cell in first if cell]:
                what = "other channels" if cells[0] == _X else "another rate"
                self._recording.warn(
                    f"the segment at line {line_number} has {what}, so reading stops there. "
                    "To read the rest, save it as a file of its own."
                )
                return "stop"
        # A second file header means that another recording was appended.
        return "restart" if cells[0] == "LabVIEW Measurement" else "skip"


class LvmRecording(TextRecording):
    format = "LabVIEW"

    def __init__(self, path: Path, head: Head) -> None:
        self._tags: dict[str, list[str]] = {}
        if is_lvm(head):
            layout, self._tags = _layout(path, head.lines)
        else:  # written with "no headers"
            layout = find_layout(path, head.lines)
            layout = replace(layout, seconds_per_unit=layout.seconds_per_unit or 1.0)
        super().__init__(path, head, layout)

    def _text_between_rows(self) -> TextBetweenRows:
        return _Segments(self, self._layout.dialect, self._tags)

    def read(self, indices: Sequence[int]) -> Iterator[Chunk]:
        # A slower channel leaves its cells empty until the next block. Nothing is lost there.
        stated = [self._layout.channels[column].rate_hz or 0.0 for column in self._columns]
        slower = all(stated[index] < max(stated) for index in indices)
        for chunk in super().read(indices):
            if slower:
                kept = chunk.values[~np.isnan(chunk.values).all(axis=1)]
                chunk = chunk._replace(values=kept, lost_before=0)
            yield chunk
