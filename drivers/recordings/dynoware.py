"""Kistler DynoWare's exports, .csv and .txt: settings, and then a table for each cycle."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

from drivers.recordings.delimited import find_layout
from drivers.recordings.recording import Chunk
from drivers.recordings.text import Head, TextBetweenRows, TextRecording
from drivers.recordings.text_rows import number

_VALUE = r":[\s,;\"]*(\d+(?:[.,]\d+)?)"


def is_dynoware(head: Head) -> bool:
    start = "\n".join(head.lines[:3])
    return re.search(r'^"?(DynoWare\b|Cycle No:)', start, re.I | re.M) is not None


def _setting(head: Head, name: str) -> float | None:
    found = re.search(name + _VALUE, "\n".join(head.lines[:40]))
    return number(found[1]) if found else None


class _Cycles(TextBetweenRows):
    def judge(self, line: str, line_number: int) -> Literal["skip", "restart", "stop"]:
        if re.search(_VALUE, line):  # "Cycle No:", in any language
            return "restart"
        return super().judge(line, line_number)


class DynoWareRecording(TextRecording):
    format = "DynoWare"

    def __init__(self, path: Path, head: Head) -> None:
        # The rate is the one setting in hertz, whatever the program's language.
        super().__init__(path, head, find_layout(path, head.lines, _setting(head, r"\[Hz\]")))

    def _text_between_rows(self) -> TextBetweenRows:
        return _Cycles(self, self._head.lines[: self._layout.first_line])

    def read(self, indices: Sequence[int]) -> Iterator[Chunk]:
        samples, cycles = 0, 1
        for chunk in super().read(indices):
            samples, cycles = samples + len(chunk.values), cycles + chunk.restarted
            yield chunk
        claimed = _setting(self._head, "Samples per channel")
        if claimed and samples not in (claimed, claimed * cycles):
            self.warn(f"the header claims {claimed:,.0f} samples, and the file holds {samples:,}.")
