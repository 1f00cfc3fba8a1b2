"""What a command expects of one column of a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal


@dataclass(frozen=True)
class Column:
    """Headings match whatever their case, spacing and punctuation, with or without a unit."""

    name: str  # the key in each row, and the plainest heading; it may end in the first unit
    aliases: tuple[str, ...] = ()  # other headings, without a unit
    # Each unit's size in the first one, which is the unit of the result. See `drivers.units`.
    units: Mapping[str, float] = field(default_factory=dict)
    kind: Literal["number", "text", "flag"] = "number"  # gives a float, a str or a bool
    required: bool = True  # the table must have this column
    allow_empty: bool = False  # an empty or "n/a" cell gives None instead of an error
    positive: bool = False  # zero and below are refused
    minimum: float | None = None
    maximum: float | None = None
    stand_in: str | None = None  # another column of the set, which is read if this one is absent
    opposites: tuple[str, ...] = ()  # for a flag: headings under which yes means no
    ambiguous: tuple[str, ...] = ()  # headings that may mean this column or another: never guessed
    advice: str = ""  # what to tell a user whose table has only an ambiguous heading

    @property
    def unit(self) -> str:
        return next(iter(self.units), "")


def require(columns: Sequence[Column], *names: str) -> tuple[Column, ...]:
    """The same set, in which the table must have the named columns."""
    unknown = set(names) - {column.name for column in columns}
    if unknown:
        raise KeyError(", ".join(sorted(unknown)))
    return tuple(replace(c, required=True) if c.name in names else c for c in columns)
