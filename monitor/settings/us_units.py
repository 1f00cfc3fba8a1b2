"""Settings in other units: `speed_sfm = 500` and `speed_m_min = "500 sfm"` mean the same."""

import contextlib
import logging
from collections.abc import Callable, Collection, Iterator
from typing import Any

from drivers import units
from drivers.tables.cells import CellError, parse_quantity
from monitor.errors import InputError

__all__ = ["in_own_units"]

_log = logging.getLogger(__name__)

_MAX_DEPTH = 6  # no setting lies deeper
_BY_ENDING: dict[str, units.Units] = {
    "_m_min": units.METRES_PER_MINUTE,
    "_mm_rev": units.MILLIMETRES_PER_REV,
    "_mm": units.MILLIMETRES,
    "_n": units.NEWTONS,
    "_kw": units.KILOWATTS,
}
_Known = Callable[[], Collection[str]]  # slow, so it is asked only about a key in doubt


def in_own_units(
    values: dict[str, Any], place: str, known: _Known, depth: int = 0
) -> dict[str, Any]:
    """What cannot be converted is left as it is, for the schema to refuse."""
    converted: dict[str, Any] = {}
    given: dict[str, str] = {}
    for key, value in values.items():
        own_key = key
        if isinstance(value, dict) and depth < _MAX_DEPTH:
            value = in_own_units(value, place, known, depth + 1)
        elif isinstance(value, str | int | float) and not isinstance(value, bool):
            own_key, value = _converted(key, value, place, known)
        if own_key in given:
            raise InputError(f"{place}: {given[own_key]} and {key} are one setting; delete one")
        converted[own_key], given[own_key] = value, key
    return converted


def _converted(key: str, value: str | float, place: str, known: _Known) -> tuple[str, str | float]:
    for own_key, table, size in _meanings(key):
        if own_key != key and (key in known() or own_key not in known()):
            continue
        with contextlib.suppress(CellError, OverflowError):
            number, has_unit = (
                parse_quantity(value, table) if isinstance(value, str) else (float(value), False)
            )
            if has_unit or own_key != key:
                return own_key, number if has_unit else units.scaled(number, size)
            if units.inch_sized(key, number) and "depth" not in key and key in known():
                us = units.US_UNITS[next(iter(table))][0]
                _log.warning(
                    '%s: %s = %g has the size of inches. For those, write "%g %s"; to confirm '
                    'it, "%g %s".',
                    *(place, key, number, number, us, number, next(iter(table))),
                )
        return own_key, value
    return key, value


def _meanings(key: str) -> Iterator[tuple[str, units.Units, float]]:
    """Each key of ours that this may be, with its units and the size of the one that is named."""
    parts = key.lower().split("_")[:8]
    for ending, table in _BY_ENDING.items():
        if key.endswith(ending):
            yield key, table, 1.0
            return
    for ending, table in _BY_ENDING.items():
        for count in range(1, len(parts)):
            if size := units.size_of(" ".join(parts[count:]), table):
                yield "_".join(parts[:count]) + ending, table, size
