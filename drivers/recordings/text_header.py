"""Finds the names, the units and the rate above a recording's rows, by their shape alone.

An instrument's header has rows as wide as the data. One is mostly units. The names are the
nearest such row whose cells differ from each other and are neither numbers nor settings.
"""

import re
from dataclasses import dataclass

from drivers.recordings import labels
from drivers.recordings.text_rows import Dialect, number, trimmed

__all__ = ["Heading", "find_heading"]

_SEARCHED_LINES = 60
_SETTING = re.compile(
    r"[\W_]*(.*?[^\W\d]\.?[\])]?)[\s:=,;\"]+\+?(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)"
    r"[ ,;\t\"]{0,3}([^\W\d][\w/]*|)"
)


@dataclass(frozen=True)
class Heading:
    names: list[str]  # either list may be empty
    units: list[str]
    rate_hz: float | None


def find_heading(above: list[str], dialect: Dialect, kinds: list[str], paired: bool) -> Heading:
    """`kinds` are those of the data's columns. If commas may be `paired`, they count each half."""
    width = len(trimmed([kind.removeprefix("empty") for kind in kinds]))
    lines = [line[:20_000] for line in above[-_SEARCHED_LINES:] if re.search(r"[^\W_]", line)]
    least = kinds.count("number")
    rows = [_cells(line, dialect, width) for line in lines]
    rows = [
        row
        for row in rows
        if len(trimmed(row)) * (2 if paired or _has_time(row) or _is_units(row) else 1) >= least
    ]
    if dialect.separator is None:  # a sentence splits into cells as well as a header does
        rows = [row for row in rows if len(row) <= width or _has_time(row) or _is_units(row)]
    names, units = _names_and_units([row for row in rows if not _is_setting(row)], width)
    # Beyond the data, an oscilloscope puts a setting's name over its value.
    beside = [f"{a} = {b}" for a, b in zip(names[width:], units[width:], strict=False) if b]
    if any(number(unit) is not None for unit in units[width:]):
        names, units = names[:width], units[:width]
    stated = (_stated_rate_hz(line) for line in [*above, *beside])
    return Heading(names, units, next(filter(None, stated), None))


def _names_and_units(rows: list[list[str]], width: int) -> tuple[list[str], list[str]]:
    named = [at for at, row in enumerate(rows) if _is_names(row[:width])]
    for at in reversed(range(len(rows))):
        if not _is_units(rows[at][:width]):
            continue
        before = [n for n in named if n < at and len(trimmed(rows[n])) * 2 >= width]
        after = [n for n in named if n > at]
        if at - 1 in before and not (
            after and _has_time(rows[after[-1]]) > _has_time(rows[at - 1])
        ):
            return rows[at - 1], rows[at]
        if after:
            return rows[after[-1]], rows[at]
        if at and (not before or number("".join(rows[at - 1][-1:])) is None or _has_time(rows[at])):
            return rows[at - 1], rows[at]  # channels named by number, or all alike
        if before:
            return rows[before[-1]], rows[at]
    if rows and named and len(trimmed(rows[named[-1]])) >= width and not _has_time(rows[-1]):
        return rows[named[-1]], []
    return (rows[-1] if rows else []), []


def _has_time(cells: list[str]) -> bool:
    return any(labels.is_time(labels.split_unit(cell)[0]) for cell in cells[:2])


def _is_units(cells: list[str]) -> bool:
    given = [cell for cell in cells if cell]
    if len(given) > 1 and re.search("(?i)units?$|einheit", given[0]):  # the row's own label
        return not labels.seconds_per_unit("", given[1])  # the unit of time has a row too
    return 2 * sum(map(labels.is_unit, given)) > len(given) or (
        len(given) == 2 and labels.is_counter(given[0]) and labels.is_unit(given[1])
    )


def _is_names(cells: list[str]) -> bool:
    given = [cell for cell in cells if cell]
    words = {cell for cell in given if number(cell) is None and not re.search(r"[:=] ?\d", cell)}
    return len(words) > max(len(given) / 2, min(len(given) - 1, 2))


def _is_setting(cells: list[str]) -> bool:
    given = [cell for cell in cells if cell] or [""]
    if re.fullmatch(r"(?i)units?:", given[0]):
        return False
    return given[0].endswith(":") or bool(
        len(given) <= 3 and re.search(r"[:=] ?\d", " ".join(given))
    )


def _cells(line: str, dialect: Dialect, width: int) -> list[str]:
    line = (
        line.lstrip("#% ")
        if line.startswith(("#", "%")) and line[1:2] != dialect.separator
        else line
    )
    if dialect.separator is not None:
        return dialect.split(line)
    if line.strip()[0] in "[(":
        return line.split()
    cells = re.findall(r'(?:"[^"]*"|\S+)(?: [\[(][^\])]*[\])])?', line)  # "Fx [N]" is one heading
    apart = re.split(r"\s{2,}", line.strip())  # and so may "Feed force" be
    return [cell.strip('"') for cell in (apart if len(cells) > width == len(apart) else cells)]


def _stated_rate_hz(line: str) -> float | None:
    found = _SETTING.match(line[:200])
    if not found:
        return None
    value = number(found[2]) or 0.0
    return labels.stated_rate_hz(f"{found[1]} {found[3]}", value) or (
        None if labels.is_unit(found[3]) else labels.stated_rate_hz(found[1], value)
    )
