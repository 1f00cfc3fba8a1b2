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
    US_UNITS,
    Units,
    inch_sized,
    us_unit,
)

__all__ = ["Converted", "lathe_quantity", "quantity", "warn_of_inches"]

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


class Converted(float):
    """A number that came with its unit, and is metric now."""


def quantity(kind: str, help_text: str, *names: str, **settings: Any) -> Any:
    """An option whose bare number is metric. `kind`, such as feed_mm_rev, names the unit."""
    own, us = next(iter(_UNITS[kind])), us_unit(_UNITS[kind])

    def parse(text: str | float) -> float:
        if not isinstance(text, str):  # a default
            return text
        value = _parse(text, kind)
        warn_of_inches(kind, value)
        return float(value)

    settings.setdefault("metavar", f"{own}|{us[0]}".upper() if us else own.upper())
    return typer.Option(*names, help=help_text, parser=parse, **settings)


def lathe_quantity(kind: str, help_text: str = "", metavar: str = "NUMBER") -> dict[str, Any]:
    """Keywords for a flag whose bare number is in the lathe's units. See `DaemonClient`."""
    own = next(iter(_UNITS[kind]))
    words = f"In {own}, or {US_UNITS[own][0]} if the lathe is set to inches; or add the unit."
    return {
        "parser": lambda text: _parse(text, kind),
        "metavar": metavar,
        "help": f"{help_text} {words}".strip(),
    }


def warn_of_inches(kind: str, value: float) -> None:
    """If a bare number, taken as metric, is more likely meant in inches."""
    if not isinstance(value, Converted) and inch_sized(kind, value):
        own = next(iter(_UNITS[kind]))
        print(
            f"warning: a {kind.partition('_')[0]} of {value:g} {own} has the size of inches. "
            f"For those, write {value:g}{US_UNITS[own][0]}; to confirm it, {value:g}{own}.",
            file=sys.stderr,
        )


def _parse(text: str, kind: str) -> float:
    try:
        return float(text)
    except ValueError:
        try:
            value, has_unit = parse_quantity(text, _UNITS[kind])
        except CellError as error:
            raise typer.BadParameter(f"{text[:40]!r} {error}") from None
        return Converted(value) if has_unit else value
