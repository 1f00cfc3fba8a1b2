"""What a control says in words, as numbers: T0303, O1234, N120, ACTIVE."""

import math
import re
import zlib
from collections.abc import Callable
from functools import lru_cache

from drivers.tables import cells
from drivers.units import squash

__all__ = ["Decoder", "decoder_for"]

Decoder = Callable[[str], float]

# Names get numbers above any O-number of five digits, and small enough for a float32.
_FIRST_NAME, _NAMES = 100_000, 16_000_000
_STATES = {"active": 1.0, "running": 1.0, "on": 1.0, "g0": 1.0, "g00": 1.0} | dict.fromkeys(
    (
        *("off", "ready", "idle", "stopped", "interrupted", "hold", "feedhold", "wait"),
        *("optionalstop", "programstopped", "programcompleted"),
        *("g1", "g01", "g2", "g02", "g3", "g03"),
    ),
    0.0,
)


def _decoder(read_word: Decoder) -> Decoder:
    @lru_cache(maxsize=4096)
    def decode(cell: str) -> float:
        cell = cell.strip().replace(",", ".")  # the quick path has done so, if commas are decimal
        if cells.is_blank(cell) or cell.casefold() == "unavailable":
            return math.nan
        return float(cell) if re.fullmatch(r"[-+]?\d+\.?\d*(e[-+]\d+)?", cell) else read_word(cell)

    return decode


def _name(cell: str) -> float:
    """The same number in every file and every run."""
    return float(_FIRST_NAME + zlib.crc32(cell.casefold().encode()) % _NAMES)


def _after(letter: str) -> Decoder:
    def read(cell: str) -> float:
        found = re.fullmatch(rf"{letter} ?(\d{{1,8}})", cell, re.I)
        return float(found[1]) if found else _name(cell)

    return read


def _tool(cell: str) -> float:
    """The last two digits of T0303 choose an offset. Okuma's T030303 has the tool in the middle."""
    found = re.fullmatch(r"T(?:\d\d)?(\d\d)\d\d", cell, re.I)
    return float(found[1]) if found else _after("T")(cell)


def _state(cell: str) -> float:
    try:
        return float(cells.parse_flag(cell))
    except cells.CellError:
        if squash(cell) not in _STATES:
            raise
        return _STATES[squash(cell)]


_DECODERS = {
    "tool": _decoder(_tool),
    "edge": _decoder(_name),
    "program": _decoder(_after("O")),
    "programline": _decoder(_after("N")),
    "running": _decoder(_state),
    "rapid": _decoder(_state),
}


def decoder_for(name: str) -> Decoder | None:
    """For a column that may hold words. It raises ValueError at a word that it cannot read."""
    return _DECODERS.get(squash(name))
