"""A calibration run as a table: known loads or temperatures, and the bridges' volts."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from drivers.errors import DriverError
from drivers.source import FORCE_ROLES
from drivers.tables import Column, Table, read_table, require, units
from drivers.tables.shop import CUTTING_FORCE, FEED_FORCE, RADIAL_FORCE
from dsp.calibration_fit import Array
from monitor.errors import InputError
from monitor.files import write_atomically, write_csv

LOADS = tuple(f"{role}_force_n" for role in FORCE_ROLES)
VOLTS = tuple(f"{role}_bridge_v" for role in FORCE_ROLES)
RISE = "rise_c"

_TEMPERATURE = "temperature_c"
_CELSIUS = dict.fromkeys(("C", "degC", "celsius"), 1.0)


def _load(role: str, force: Column) -> Column:
    aliases = (*force.aliases, f"{role} load", f"load {role}", f"applied {role}")
    weights = {**units.NEWTONS, "kg": units.NEWTONS["kgf"]}
    return replace(force, aliases=aliases, units=weights, required=False)


def _bridge(role: str) -> Column:
    nouns = ("voltage", "output", "signal")
    aliases = (*(f"{role} {noun}" for noun in nouns), f"V {role}", f"U {role}", role)
    return Column(
        f"{role}_bridge_v", aliases, units.VOLTS, required=False, minimum=-1e9, maximum=1e9
    )


def _heat(name: str, aliases: tuple[str, ...], sizes: Mapping[str, float]) -> Column:
    return Column(name, aliases, sizes, required=False, minimum=-100, maximum=500)


_COLUMNS = (
    *map(_load, FORCE_ROLES, (FEED_FORCE, CUTTING_FORCE, RADIAL_FORCE)),
    *map(_bridge, FORCE_ROLES),
    _heat(RISE, ("temperature rise", "temp rise", "delta T", "dT"), units.CELSIUS_RISE),
    _heat(_TEMPERATURE, ("temp", "holder temperature"), _CELSIUS),
)


@dataclass(frozen=True)
class Readings:
    name: str
    lines: list[int]
    volts: Array  # (reading, bridge); NaN for a bridge that a heat run leaves out
    loads_n: Array | None
    rise_c: Array | None


def read_readings(path: Path, reference_c: float) -> Readings:
    """An empty load is no load. A temperature counts as a rise from `reference_c`."""
    table = _read(path)
    loads_n = np.nan_to_num(_numbers(table, LOADS)) if LOADS[0] in table else None
    rise_c = None
    if RISE in table:
        rise_c = _numbers(table, [RISE])[:, 0]
    elif _TEMPERATURE in table:
        rise_c = _numbers(table, [_TEMPERATURE])[:, 0] - reference_c
    if loads_n is not None and not loads_n.any() and rise_c is not None:
        loads_n = None
    lines = [row.line for row in table.rows]
    return Readings(str(path), lines, _numbers(table, VOLTS), loads_n, rise_c)


def write_readings(path: Path, rows: Sequence[Mapping[str, float]]) -> None:
    text = io.StringIO()
    write_csv(text, list(rows[0]), rows)
    write_atomically(path, text.getvalue())


def _read(path: Path) -> Table:
    try:
        return read_table(path, require(_COLUMNS, *LOADS, *VOLTS))
    except DriverError as as_loads:
        try:
            table = read_table(path, require(_COLUMNS, VOLTS[0]))
        except DriverError as as_heat:
            lacks_columns = "no column" in str(as_loads) and "no column" not in str(as_heat)
            raise as_heat if lacks_columns else as_loads from None
        if any(name in table for name in LOADS):
            raise
        if RISE not in table and _TEMPERATURE not in table:
            raise InputError(f"{as_loads} A heat run needs {RISE} or {_TEMPERATURE}.") from None
        return table


def _numbers(table: Table, names: Sequence[str]) -> Array:
    return np.array([table.values(name) for name in names], np.float64).T
