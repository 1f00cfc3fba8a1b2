"""Questions the columns that name no unit, where the table gives signs of a US shop."""

from dataclasses import dataclass

from drivers.errors import DriverError
from drivers.tables.column import Column
from drivers.units import US_UNITS, inch_sized

__all__ = ["Bare", "is_us_size", "question_bare_columns"]

_SMALL_DIAMETER_MM = 25.0  # few lathes swing more than so many inches


@dataclass(frozen=True)
class Bare:
    """A column with numbers that have no unit."""

    column: Column
    heading: str
    largest: float


def is_us_size(column: Column, scale: float) -> bool:
    """Inches and their thousandths, feet, pounds or horsepower."""
    us = US_UNITS.get(column.unit)
    return us is not None and any(abs(scale / us[1] / k - 1) < 1e-9 for k in (1, 1e-3, 1e-4, 1e3))


def question_bare_columns(place: str, bare: list[Bare], us_headings: list[str]) -> list[str]:
    """One sign gives a warning. Two stop the reading, as a wrong guess looks like an answer."""
    bare = [one for one in bare if one.column.unit in US_UNITS]
    small = [one for one in bare if inch_sized(one.column.name, one.largest)]
    suspect = bare if us_headings or len(small) > 1 else small
    if not suspect:
        return []
    signs = [f"{heading!r} is in US units" for heading in us_headings[:1]]
    signs += [f"{one.heading!r} has the size of inches (at most {one.largest:g})" for one in small]
    metric = ", ".join(f"'{one.heading} ({one.column.unit})'" for one in suspect)
    us = ", ".join(f"'{one.heading} ({US_UNITS[one.column.unit][0]})'" for one in suspect)
    opening = (
        f"{place}: no unit is given for {', '.join(repr(one.heading) for one in suspect)}, "
        f"and {', and '.join(signs)}."
    )
    if len(signs) > 1 or (us_headings and any(map(_may_be_us, suspect))):
        raise DriverError(f"{opening} For inch units write {us}; for metric, {metric}.")
    return [f"{opening} It is read as {metric}. For inch units write {us}."]


def _may_be_us(bare: Bare) -> bool:
    """A length can be too large for inches. Any speed or force may be in either system."""
    if bare.column.unit not in ("mm", "mm/rev"):
        return True
    if "diameter" in bare.column.name:
        return bare.largest < _SMALL_DIAMETER_MM
    return inch_sized(bare.column.name, bare.largest / 2.5)
