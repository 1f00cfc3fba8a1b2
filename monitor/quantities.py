"""Flags that take a number with or without its unit: 198, 650sfm, "0.08 in"."""

import sys
from typing import Any

import typer

from drivers.tables.cells import CellError, parse_quantity
from drivers.units import (
    KILOWATTS,
    METRES_PER_MINUTE,
    MILLIMETRES,
    MILLIMETRES_PER_REV,
    MINUTES,
    NEWTONS,
    Units,
    inch_sized,
    us_unit,
)

__all__ = ["quantity"]

_UNITS: dict[str, Units] = {
    "speed_m_min": METRES_PER_MINUTE,
    "feed_mm_rev": MILLIMETRES_PER_REV,
    "depth_mm": MILLIMETRES,
    "wear_mm": MILLIMETRES,
    "length_mm": MILLIMETRES,
    "force_n": NEWTONS,
    "power_kw": KILOWATTS,
    "time_min": MINUTES,
}


def quantity(kind: str, help_text: str, *names: str, **settings: Any) -> Any:
    """An option for a `float` parameter. `kind`, such as feed_mm_rev, names the result's unit."""
    units = _UNITS[kind]
    own, us = next(iter(units)), us_unit(units)

    def parse(text: str | float) -> float:
        if not isinstance(text, str):  # a default
            return text
        try:
            value, has_unit = float(text), False
        except ValueError:
            try:
                value, has_unit = parse_quantity(text, units)
            except CellError as error:
                raise typer.BadParameter(f"{text[:40]!r} {error}") from None
        if us and not has_unit and inch_sized(kind, value):
            print(
                f"warning: a {kind.partition('_')[0]} of {value:g} {own} has the size of inches. "
                f"For those, write {value:g}{us[0]}; to confirm it, {value:g}{own}.",
                file=sys.stderr,
            )
        return value

    settings.setdefault("metavar", f"{own}|{us[0]}".upper() if us else own.upper())
    return typer.Option(*names, help=help_text, parser=parse, **settings)
