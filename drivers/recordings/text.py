"""What the text formats share: a header of some kind, and then a line for each sample."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, repeat
from pathlib import Path
from typing import Literal

import numpy as np

from drivers.errors import DriverError
from drivers.recordings.clock import Clock, read_clock, split_at_gaps
from drivers.recordings.recording import Chunk, RecordedChannel, Recording, Values, unique_names
from drivers.recordings.text_rows import BLANKS, Dialect
from drivers.recordings.text_rows import number as as_number
from drivers.tables.encoding import detect_encoding

_HEAD_BYTES = 2**18
_PIECE_CHARACTERS = 2**20  # also the longest line
_CLOCK_ROWS = 200_000
_DAY_S = 86_400
_WORDS = re.compile(r'[\s"]*(?!(?i:nan|inf|n/?a\b))([^\W\d]|[*#`\[(])')


@dataclass(frozen=True)
class Head:
    """The start of a text file."""

    encoding: str
    lines: list[str]
    encoding_is_guessed: bool


def read_head(path: Path) -> Head | None:
    """None if the file is not text."""
    with path.open("rb") as file:
        data = file.read(_HEAD_BYTES)
    encoding = detect_encoding(data)
    if encoding is None:
        return None
    lines = re.split(
        r"\r\n|\r|\n", data.decode(encoding.name, errors="replace").replace("\0", "").rstrip("\x1a")
    )
    return Head(encoding.name, lines[:-1] if len(data) == _HEAD_BYTES else lines, encoding.guessed)


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    first_line: int  # of the data, counted from 0
    channels: dict[int, RecordedChannel]  # by column; a rate here is what the header states
    time_column: int | None = None
    seconds_per_unit: float | None = None
    starts_with_text: bool = False  # a line of data may start with a letter
    widths: tuple[int, int] | None = None  # the fewest and the most cells of a valid line
    rewrite: Callable[[str], str] | None = None  # makes a terminal's line a plain one
    notes: tuple[str, ...] = ()  # to warn of
    not_channels: tuple[str, ...] = ()

    def fits(self, line: str) -> bool:
        """Whether each cell is in its column. A line that lost a part, or gained one, is not."""
        if self.widths is None:
            return True
        least, most = self.widths
        cells = self.dialect.split(line)
        return len(cells) >= least and all(as_number(cell) is None for cell in cells[most:])

    def all_fit(self, lines: list[str]) -> bool:
        """The quick way: only lines with an unusual count of cells are split."""
        if self.widths is None:
            return True
        if separator := self.dialect.separator:
            marks = list(map(str.count, lines, repeat(separator)))
        else:
            marks = [len(line.split()) - 1 for line in lines]
        odd = {count for count in set(marks) if not self.widths[0] <= count + 1 <= self.widths[1]}
        return not odd or all(
            count not in odd or not line.strip(BLANKS) or self.fits(line)
            for line, count in zip(lines, marks, strict=True)
        )


class TextBetweenRows:
    """Judges the lines of words between the lines of data. One is made for each read."""

    skipping = False  # within a block that holds no samples, whatever its lines look like

    def __init__(self, recording: Recording, header: list[str]) -> None:
        self._recording, self._header = recording, set(header)
        self._warned = False

    def judge(self, line: str, line_number: int) -> Literal["skip", "restart", "stop"]:
        expected = line in self._header or line.lstrip().startswith(("# ", "```"))
        if not expected and not self._warned:
            self._warned = True
            self._recording.warn(
                f"line {line_number}, and any like it, is passed over: {line[:40]!r}."
            )
        return "skip"


class TextRecording(Recording):
    def __init__(self, path: Path, head: Head, layout: Layout, text: Path | None = None) -> None:
        """The lines are read from `text`, if they are not in the file that the user named."""
        super().__init__(path)
        self._text = text or path
        self._head, self._layout = head, layout
        self._header_lines = set(filter(None, head.lines[: layout.first_line]))
        self.not_channels = layout.not_channels
        for note in layout.notes:
            self.warn(note)
        self._columns = list(layout.channels)
        self._stated_hz = next(iter(layout.channels.values())).rate_hz
        self._clock = self._read_clock()
        self.start_s = self._clock.start_s
        names = unique_names([channel.name for channel in layout.channels.values()])
        if head.encoding_is_guessed and re.search(r"[^\0-\x7f]{2}", " ".join(names)):
            self.warn(
                f"not UTF-8, so read as {head.encoding}. If a name looks wrong, use its number."
            )
        self.channels = tuple(
            replace(channel, name=name, rate_hz=self._clock.rate_hz)
            if channel.rate_hz == self._stated_hz
            else replace(channel, name=name)
            for name, channel in zip(names, layout.channels.values(), strict=True)
        )

    def _text_between_rows(self) -> TextBetweenRows:
        return TextBetweenRows(self, self._head.lines[: self._layout.first_line])

    def _read_clock(self) -> Clock:
        if self._layout.time_column is None:
            return Clock(self._stated_hz)
        times = [np.empty(0)]
        for chunk in self._rows([self._layout.time_column], quiet=True):
            times.append(chunk.values[:, 0])
            if sum(map(len, times)) >= _CLOCK_ROWS:
                break
        scale = self._layout.seconds_per_unit
        return read_clock(np.concatenate(times), scale, self._stated_hz, self.warn)

    def read(self, indices: Sequence[int]) -> Iterator[Chunk]:
        columns = [self._columns[index] for index in indices]
        time_column = self._layout.time_column
        if time_column is None or self.channels[indices[0]].rate_hz != self._clock.rate_hz:
            return self._rows(columns)
        return split_at_gaps(self._rows([time_column, *columns]), self._clock)

    def _rows(self, columns: list[int], quiet: bool = False) -> Iterator[Chunk]:
        dialect, between_rows = self._layout.dialect, self._text_between_rows()
        restarted, latest_s = False, np.nan
        for first, lines, done in self._pieces():
            values = None if between_rows.skipping else self._clean(lines, columns)
            runs = [(False, lines)] if values is not None else groupby(lines, self._is_words)
            for is_words, group in runs:
                run = list(group)
                if is_words or between_rows.skipping:
                    for at, line in enumerate(run, start=first):
                        verdict = between_rows.judge(line, at)
                        if verdict == "stop":
                            return
                        restarted |= verdict == "restart"
                else:
                    values = self._clean(run, columns) if values is None else values
                    if values is None:
                        values, bad = _parse_slowly(self._layout, run, columns, first)
                        if bad and not quiet:
                            quiet = True
                            fault = "ambiguous" if dialect.paired_width else "unreadable"
                            self.why_missing = f"lines of the file were {fault}"
                            self.warn(f"{bad} It counts as missing, as does any other like it.")
                    if len(values):
                        values[~np.isfinite(values)] = np.nan
                        if columns[0] == dialect.stamp_column:
                            latest_s = _pass_midnight(values[:, 0], latest_s)
                        yield Chunk(values, done, restarted=restarted)
                        restarted = False
                first, values = first + len(run), None

    def _clean(self, lines: list[str], columns: list[int]) -> Values | None:
        if not any(map(str.strip, lines)):
            return np.empty((0, len(columns)))
        # The first column is read too, or "Samples 100 100" would pass for data.
        takes_words = 0 not in columns or 0 in self._layout.dialect.decoders
        if (takes_words and any(map(self._is_words, lines))) or not self._layout.all_fit(lines):
            return None
        return self._layout.dialect.parse_clean(lines, columns)

    def _is_words(self, line: str) -> bool:
        if self._layout.starts_with_text:
            return line in self._header_lines
        return _WORDS.match(line) is not None

    def _pieces(self) -> Iterator[tuple[int, list[str], float]]:
        """Whole lines, with the number of the first and the share of the file that is read."""
        size, rewrite = self._text.stat().st_size, self._layout.rewrite
        with self._text.open("rb") as raw:
            file = io.TextIOWrapper(raw, self._head.encoding, errors="replace")
            for _ in range(self._layout.first_line):
                file.readline()
            number, rest = self._layout.first_line + 1, ""
            while text := file.read(_PIECE_CHARACTERS):
                *lines, rest = (rest + text.replace("\0", "")).split("\n")
                if len(rest) > _PIECE_CHARACTERS:
                    raise DriverError(
                        f"{self.path}, line {number + len(lines)}: a line may have at most "
                        f"{_PIECE_CHARACTERS:,} characters. Write a line for each sample."
                    )
                yield (
                    number,
                    list(map(rewrite, lines)) if rewrite else lines,
                    min(raw.tell() / size, 1.0),
                )
                number += len(lines)
        rest = rest.rstrip("\x1a")
        rest = rewrite(rest) if rewrite else rest
        cells = self._layout.dialect.split(rest)
        if any(cells[self._last_full_column() :][:1]) and self._layout.fits(rest):
            yield number, [rest], 1.0
        elif any(cells) and not self._is_words(rest):
            self.warn(f"the last line, {number}, is cut short and is left out.")

    def _last_full_column(self) -> int:
        """The last channel in which the first lines all have a value."""
        start = self._layout.first_line
        rows = [self._layout.dialect.split(line) for line in self._head.lines[start : start + 5]]
        rows = [row for row in rows[:-1] or rows if any(row)]
        full = [c for c in self._columns if all(c < len(row) and row[c] for row in rows)]
        return max(full, default=self._columns[0])


def _parse_slowly(
    layout: Layout, lines: list[str], columns: list[int], first: int
) -> tuple[Values, str | None]:
    dialect, rows, problem = layout.dialect, [], None
    for number, line in enumerate(lines, start=first):
        if not line.strip(BLANKS):
            continue
        if not layout.fits(line):
            rows.append([np.nan] * len(columns))
            problem = problem or f"line {number}: {line[:60]!r} has too few or too many cells."
            continue
        values, bad = dialect.parse_line(line, columns)
        rows.append(values)
        if bad is not None and problem is None:
            problem = f"line {number}: {bad[:60]!r} is not a number."
            if dialect.paired_width:
                problem = (
                    f"line {number}: {bad[:60]!r} is ambiguous, since its commas are both "
                    "separators and decimal marks. Export with semicolons or tabs."
                )
    return np.array(rows, dtype=np.float64).reshape(-1, len(columns)), problem


def _pass_midnight(times_s: Values, latest_s: float) -> float:
    """Add a day, in place, wherever the time of day falls back. Returns the latest time."""
    known = np.isfinite(times_s)
    if not known.any():
        return latest_s
    first_s = times_s[known][0] if np.isnan(latest_s) else latest_s
    times_s[known] = np.unwrap(np.append(first_s, times_s[known]), period=_DAY_S)[1:]
    return float(times_s[known][-1])


# Released names.
Interludes = TextBetweenRows
