"""The units that tables take. They are defined in `drivers.units`."""

from drivers.units import (
    AMPERES,
    CELSIUS_RISE,
    KILOWATTS,
    METRES_PER_MINUTE,
    MILLIMETRES,
    MILLIMETRES_PER_REV,
    MINUTES,
    NEWTONS,
    PERCENT,
    VIBRATION_MILLIVOLTS,
    VOLTS,
)

__all__ = [
    "AMPERES",
    "CELSIUS_RISE",
    "KILOWATTS",
    "METRES_PER_MINUTE",
    "MILLIMETRES",
    "MILLIMETRES_PER_REV",
    "MINUTES",
    "NEWTONS",
    "PERCENT",
    "VIBRATION_MILLIVOLTS",
    "VOLTS",
]
