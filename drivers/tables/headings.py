"""Tells which column a heading means, and in which unit."""

from collections.abc import Iterator
from dataclasses import dataclass

from drivers.tables.column import Column
from drivers.units import MILLIMETRES, squash, words

__all__ = ["Match", "Vocabulary", "squash", "words"]

_LENGTHS = {squash(unit) for unit in MILLIMETRES}
_UNIT_ALONE_RANK = 100  # after every name


@dataclass(frozen=True)
class Match:
    rank: int  # lower is surer
    scale: float | None  # None if the heading names no unit
    opposite: bool = False


class Vocabulary:
    """The headings of one column."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self._scales = {squash(unit): scale for unit, scale in column.units.items()}
        self._opposites = {squash(name) for name in column.opposites}
        self._ambiguous = {squash(name) for name in column.ambiguous}
        # An earlier alias is the surer one, so that "tool id" wins over "trial".
        names = [self._stem(), *column.aliases, *column.opposites]
        self._ranks = {squash(name): rank for rank, name in reversed(list(enumerate(names)))}
        self._letters = {name for name in names if len(name) == 1}

    def _stem(self) -> str:
        parts, unit = words(self.column.name), words(self.column.unit)
        return " ".join(parts[: -len(unit)] if unit and parts[-len(unit) :] == unit else parts)

    def scale(self, unit: str) -> float | None:
        return self._scales.get(squash(unit))

    def match(self, heading: str) -> Match | None:
        for name, unit in self._splits(heading):
            rank = self._rank(name)
            scale = self._scales.get(unit) or self._scales.get(unit.removeprefix("in"))
            if rank is None or (unit and scale is None):
                continue
            if len("".join(name)) == 1 and not self._letters & set(heading.strip()[:1]):
                rank += 1  # d is the depth, and D is only if there is no d
            return Match(rank, scale, "".join(name) in self._opposites)
        # SFM and IPR need no other name, since only one thing is measured in each.
        if self.column.unit in ("m/min", "mm/rev") and squash(heading) not in _LENGTHS:
            parts = words(heading)
            for count in range(1, len(parts) + 1):  # perhaps spelt twice: "SFM (ft/min)"
                scale = self._scales.get("".join(parts[:count]))
                if scale and self._scales.get("".join(parts[count:] or parts)) == scale:
                    return Match(_UNIT_ALONE_RANK, scale)
        return None

    def resembles(self, heading: str) -> bool:
        """Whether the heading starts as this column's do, and goes on with something unknown."""
        return any(
            "".join(name) in self._ranks
            and (len("".join(name)) > 1 or "(" in heading or "[" in heading)
            for name, _ in self._splits(heading)
        )

    def is_ambiguous(self, heading: str) -> bool:
        return any("".join(name) in self._ambiguous for name, _ in self._splits(heading))

    def _splits(self, heading: str) -> Iterator[tuple[tuple[str, ...], str]]:
        """Every way to see the heading as a name and then a unit, the longest name first."""
        parts = words(heading)[:12]
        for count in range(len(parts), 0, -1):
            yield parts[:count], "".join(parts[count:])
        joined = "".join(parts)
        for unit in self._scales:  # SpeedMMin
            if joined.endswith(unit) and len(joined) - len(unit) > 3:
                yield (joined.removesuffix(unit),), unit

    def _rank(self, name: tuple[str, ...]) -> int | None:
        if "".join(name) in self._ranks:
            return self._ranks["".join(name)]
        for count in range(1, len(name)):  # a name with its symbol: "cutting speed vc", "Fx feed"
            halves = "".join(name[:count]), "".join(name[count:])
            ranks = [self._ranks[half] for half in halves if half in self._ranks]
            if ranks and all(half in self._ranks or half in self._ambiguous for half in halves):
                return min(ranks)
        return None
