"""Lines of numbers, as Arduino-style amplifiers print them: bytes in, samples out."""

import re
from typing import NamedTuple

_MAX_LINE_BYTES = 512
_MAX_MAGNITUDE = 1e15  # past any converter's counts, and its square is still finite
_BAD_LINES_TO_COMPLAIN = 10

_LINE_END = re.compile(rb"[\r\n]")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)", re.ASCII)
_FIELD = re.compile(
    r"""
    (?: (?P<label> [A-Za-z_] [\w()\[\]/-]* ) [ \t]* [:=] [ \t]* )?
    (?P<number> [-+]? (?: \d+ (?: \.\d* )? | \.\d+ ) (?: [eE] [-+]? \d+ )? )
    (?: [ ]? (?P<unit> [mu]?V | k?N | k?g | C ) \b (?! [ \t]* [:=] ) )?
    (?: [ \t]* [,;] [ \t]* | [ \t]+ | \Z )
    """,
    re.VERBOSE | re.ASCII,
)

_Shape = tuple[tuple[str | None, str | None], ...]  # each field's label and unit


class Run(NamedTuple):
    """Good lines that came one after another."""

    lost_before: int
    rows: list[list[float]]


def _parse(line: bytes) -> tuple[_Shape, list[float]] | None:
    if len(line) > _MAX_LINE_BYTES:
        return None
    text = line.decode("latin-1").strip(" \t").rstrip(",; \t")
    if ";" in text or "\t" in text:
        text = _DECIMAL_COMMA.sub(".", text)
    shape, values, position = [], [], 0
    while position < len(text):
        field = _FIELD.match(text, position)
        if field is None or abs(value := float(field["number"])) > _MAX_MAGNITUDE:
            return None
        shape.append((field["label"], field["unit"]))
        values.append(value)
        position = field.end()
    return tuple(shape), values


class LineDecoder:
    """One connection's lines. A bad line after the first good one is a lost sample.

    A line is believed once the one before it had the same labels, units and number of fields.
    That drops the half line at the start, and a banner that happens to hold numbers.
    """

    def __init__(self, columns: int) -> None:
        self.bad_lines = 0
        self._columns = columns
        self._pending = b""
        self._shape: _Shape | None = None
        self._candidate: _Shape | None = None
        self._bad_in_a_row = 0
        self._last_bad = b""

    @property
    def complaint(self) -> str | None:
        """Why bytes are coming but samples are not."""
        if len(self._pending) > _MAX_LINE_BYTES:
            return "sends no line ends; check the baud rate, and that it sends text"
        if self._bad_in_a_row < _BAD_LINES_TO_COMPLAIN:
            return None
        shown = ascii(self._last_bad[:60].decode("latin-1"))
        parsed = _parse(self._last_bad)
        if parsed is None:
            return f"sends lines that are not numbers, such as {shown}; check the baud rate"
        if len(parsed[1]) == self._columns:
            return (
                f"sends lines whose labels keep changing, such as {shown}; print one sample a line"
            )
        return (
            f"sends {len(parsed[1])} numbers a line, such as {shown}, but {self._columns} roles "
            'are set; give each column a role, "unused" if need be'
        )

    def feed(self, data: bytes) -> list[Run]:
        *lines, pending = _LINE_END.split(self._pending + data)
        self._pending = pending[: _MAX_LINE_BYTES + 1]
        runs: list[Run] = []
        for line in lines:
            if len(line) <= _MAX_LINE_BYTES and not line.strip():
                continue
            was_running = self._shape is not None
            values = self._accept(line)
            if values is None:
                self.bad_lines += was_running
                self._bad_in_a_row += 1
                self._last_bad = line
                continue
            lost, self._bad_in_a_row = (self._bad_in_a_row if was_running else 0), 0
            if lost or not runs:
                runs.append(Run(lost, []))
            runs[-1].rows.append(values)
        return runs

    def _accept(self, line: bytes) -> list[float] | None:
        parsed = _parse(line)
        if parsed is None or len(parsed[1]) != self._columns:
            self._candidate = None
            return None
        shape, values = parsed
        believed = shape in (self._shape, self._candidate)
        self._candidate = shape
        if not believed:
            return None
        self._shape = shape
        return values
