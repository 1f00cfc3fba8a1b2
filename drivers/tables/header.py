"""Finds the header among a grid's first rows, and each column in it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest

from drivers.errors import DriverError
from drivers.tables.headings import Match, Vocabulary
from drivers.tables.lines import Grid, Line
from drivers.units import one_spelling_each, squash

SEARCHED_ROWS = 60

_NUMBER_START = re.compile(r"['+\-−]?[.,]?\d(?!\s*/)")  # but not the unit 1/min


@dataclass(frozen=True)
class Found:
    """A column of the file that the command wants."""

    vocabulary: Vocabulary
    index: int
    heading: str
    match: Match


@dataclass
class Header:
    grid: Grid
    line: int
    cells: list[str]
    units: list[str]  # the row of units below it, or nothing
    last_line: int
    found: dict[str, Found] = field(default_factory=dict)
    clashes: list[tuple[Found, Found]] = field(default_factory=list)

    def missing(self, vocabularies: Sequence[Vocabulary]) -> list[Vocabulary]:
        return [
            v
            for v in vocabularies
            if v.column.name not in self.found and v.column.stand_in not in self.found
        ]

    def is_complete(self, vocabularies: Sequence[Vocabulary]) -> bool:
        return bool(self.found) and not any(v.column.required for v in self.missing(vocabularies))

    def unused(self) -> list[str]:
        used = {found.index for found in self.found.values()}
        return [h for i, h in enumerate(self.headings()) if h and i not in used]

    def headings(self) -> list[str]:
        """The cells, each with the unit from the row below."""
        return [
            f"{cell} ({unit.strip('()[]')})" if cell and squash(unit) and unit != cell else cell
            for cell, unit in zip_longest(self.cells, self.units, fillvalue="")
        ]


def find_header(grid: Grid, vocabularies: Sequence[Vocabulary]) -> Header | None:
    """The first row that names every required column, or else the row that names the most."""
    best: Header | None = None
    lines = islice(grid.lines(), SEARCHED_ROWS)
    above: list[str] = []
    line = next(lines, None)
    while line:
        below = next(lines, None)
        if best is None or not _is_data(line[1]):
            header = _read_header(grid, line, below, above, vocabularies)
            if header.is_complete(vocabularies):
                return header
            if best is None or len(header.found) > len(best.found):
                best = header
        above, line = line[1], below
    return best


def _is_data(cells: list[str]) -> bool:
    return 2 * sum(bool(_NUMBER_START.match(cell)) for cell in cells) > sum(map(bool, cells))


def _read_header(
    grid: Grid, line: Line, below: Line | None, above: list[str], vocabularies: Sequence[Vocabulary]
) -> Header:
    number, cells = line
    units = below if below and _is_unit_row(below[1], vocabularies) else (number, [])
    header = Header(grid, number, cells, units[1], units[0])
    _assign(header, [], vocabularies)
    if above and header.found:
        padded = cells + [""] * (len(above) - len(cells))
        grouped = Header(grid, number, padded, units[1], units[0])
        _assign(grouped, above, vocabularies)
        if len(grouped.found) > len(header.found) and not grouped.clashes:
            return grouped
    return header


def _is_unit_row(cells: list[str], vocabularies: Sequence[Vocabulary]) -> bool:
    return not any(map(_NUMBER_START.match, cells)) and any(
        vocabulary.scale(cell) for cell in cells for vocabulary in vocabularies
    )


def _assign(header: Header, above: list[str], vocabularies: Sequence[Vocabulary]) -> None:
    """Give each heading to the column that it fits best. `above` holds names of groups."""
    above = above + [""] * (len(header.cells) - len(above))
    group = ""
    for index, (cell, heading) in enumerate(zip(header.cells, header.headings(), strict=False)):
        group = above[index] or group
        spellings = [f"{group} {heading}", f"{heading} {group}"] if group else []
        spellings.append(heading)
        if heading != cell and any((m := v.match(cell)) and m.scale for v in vocabularies):
            spellings = []  # or "life_min" over "s" would read as "life mins"
        candidates = [
            Found(vocabulary, index, spelling.strip(), match)
            for spelling in (spellings if cell or above[index] else [])
            for vocabulary in vocabularies
            if (match := vocabulary.match(spelling))
        ] or _despite_unit_row(header, index, vocabularies)
        if candidates:
            first = [c for c in candidates if c.heading == candidates[0].heading]
            _keep_better_match(header, min(first, key=lambda found: found.match.rank))


def _despite_unit_row(
    header: Header, index: int, vocabularies: Sequence[Vocabulary]
) -> list[Found]:
    """The cell below says nothing new: the heading has its unit, or the column takes none."""
    cell, unit = header.cells[index], "".join(header.units[index : index + 1])
    return [
        Found(vocabulary, index, cell, match)
        for vocabulary in (vocabularies if unit else [])
        if (match := vocabulary.match(cell))
        and (
            not vocabulary.column.units
            or (match.scale and vocabulary.scale(unit) in (None, match.scale))
        )
    ]


def _keep_better_match(header: Header, found: Found) -> None:
    name = found.vocabulary.column.name
    rival = header.found.get(name)
    if rival is None or found.match.rank < rival.match.rank:
        header.found[name] = found
    if rival and found.match.rank == rival.match.rank:
        header.clashes.append((rival, found))


def check_header(header: Header, vocabularies: Sequence[Vocabulary]) -> list[str]:
    """Refuse a header that lacks a column or has one twice. Returns warnings."""
    place = header.grid.place(header.line)
    missing = header.missing(vocabularies)
    required = [v for v in missing if v.column.required]
    if required or not header.found:
        raise DriverError(f"{place}: {_why_missing(header, required or missing)}")
    for first, second in header.clashes:
        name = first.vocabulary.column.name
        if header.found[name] is first:
            raise DriverError(
                f"{place}: columns {first.index + 1} ({first.heading!r}) and {second.index + 1} "
                f"({second.heading!r}) both mean {name}. Delete or rename one of them."
            )
    return [
        f"{place}: {heading!r} is not read. If it is {v.column.name}, {_how_to_head(v)}."
        for heading in header.unused()
        for v in missing
        if v.resembles(heading) and not any(other.match(heading) for other in vocabularies)
    ]


def _why_missing(header: Header, missing: list[Vocabulary]) -> str:
    names = ", ".join(v.column.name for v in missing)
    unused = header.unused()
    if not header.found:
        return (
            f"no header in the first {SEARCHED_ROWS} rows. "
            f"Put a row above the data that names the columns {names}."
        )
    for vocabulary in missing:
        unclear = [heading for heading in unused if vocabulary.is_ambiguous(heading)]
        if unclear and vocabulary.column.advice:
            return (
                f"no column {names}, and what {', '.join(map(repr, unclear))} may mean is "
                f"ambiguous. {vocabulary.column.advice}."
            )
    for vocabulary in missing:
        for heading in filter(vocabulary.resembles, unused):
            return (
                f"no column {names}. {heading!r} is close, but its unit is unknown or is given "
                f"twice. If it is {vocabulary.column.name}, {_how_to_head(vocabulary)}."
            )
    others = ", ".join(repr(heading[:40]) for heading in unused[:12])
    return f"no column {names}. " + (f"Add it, or rename one of {others}." if others else "Add it.")


def _how_to_head(vocabulary: Vocabulary) -> str:
    units = one_spelling_each(vocabulary.column.units)
    return f"name it so, or give it one of the units {', '.join(units)}" if units else "name it so"
