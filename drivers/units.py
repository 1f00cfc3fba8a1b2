"""The one vocabulary of units, for tables, recordings, flags, settings and the screen.

Each quantity maps its spellings to their size in the first one. Case, spacing and punctuation do
not count, since shops write SFM, lbs and in./rev; a general units library would read those as
unknown, as a mass, and as an angle.
"""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

__all__ = [
    "AMPERES",
    "CELSIUS",
    "CELSIUS_RISE",
    "GRAVITIES",
    "KILOWATTS",
    "METRES_PER_MINUTE",
    "MILLIMETRES",
    "MILLIMETRES_PER_REV",
    "MINUTES",
    "NEWTONS",
    "PERCENT",
    "SECONDS",
    "US_UNITS",
    "VIBRATION_MILLIVOLTS",
    "VOLTS",
    "Units",
    "inch_sized",
    "is_known",
    "one_spelling_each",
    "scaled",
    "size_of",
    "squash",
    "us_unit",
    "words",
]

Units = Mapping[str, float]

_INCH_MM, _FOOT_M, _GRAVITY_M_S2 = 25.4, 0.3048, 9.80665
_INCH_MARK = re.compile(r"[\"“”]|['\u2032’]{2}")


def _spelt(*sizes: tuple[str, float]) -> dict[str, float]:
    return {spelling: size for spellings, size in sizes for spelling in spellings.split()}


MILLIMETRES = _spelt(
    ("mm millimetre millimetres millimeter millimeters", 1.0),
    ("µm micron microns micrometres micrometers", 1e-3),
    ("cm", 10.0),
    ("in inch inches ins", _INCH_MM),
    ("thou thous mil mils thousandths 0.001in 1/1000in", 0.0254),
    ("tenths 0.0001in", 0.00254),
)
SECONDS = _spelt(
    ("s sec secs second seconds sek sekunden seg", 1.0),
    ("ms msec millis milliseconds", 1e-3),
    ("µs usec micros microseconds", 1e-6),
    ("ns nanoseconds", 1e-9),
    ("min mins minute minutes minuten", 60.0),
    ("h hr hrs hour hours", 3600.0),
)
MINUTES = {"min": 1.0} | {unit: size / 60 for unit, size in SECONDS.items() if size >= 1e-3}
METRES_PER_MINUTE = _spelt(
    ("m/min m.min-1 mpm smm smpm m/minute metres/min meters/min metres/minute meters/minute", 1.0),
    ("m/s m.s-1 m/sec", 60.0),
    ("mm/s", 0.06),
    ("ft/min sfm fpm sfpm ft/minute feet/min feet/minute sf/min", _FOOT_M),
    ("surface-feet surface-ft/min surface-feet/min surface-feet/minute", _FOOT_M),
)
MILLIMETRES_PER_REV = _spelt(
    ("mm/rev mm.rev-1 mm/r mm/revolution mmpr mm/U mm/tr mm/rot mm", 1.0),
    ("µm/rev µm/r µm", 1e-3),
    ("in/rev ipr in/r inch/rev inches/rev in/revolution inch/revolution", _INCH_MM),
    ("inches/revolution in inch inches", _INCH_MM),
    ("thou/rev thou mil/rev mils/rev", 0.0254),
)
NEWTONS = _spelt(
    ("N newton newtons", 1.0),
    ("kN kilonewton kilonewtons", 1000.0),
    ("daN", 10.0),
    ("kgf kp kg", _GRAVITY_M_S2),
    ("lbf lb lbs lbsf pound pounds pound-force pounds-force", 4.4482216152605),
    ("kip kips klbf", 4448.2216152605),
)
KILOWATTS = _spelt(("kW kilowatt kilowatts", 1.0), ("W watt watts", 1e-3), ("hp", 0.745699872))
AMPERES = _spelt(("A amp amps ampere amperes", 1.0), ("mA", 1e-3))
PERCENT = _spelt(("% pct percent", 1.0))
VOLTS = _spelt(("V volt volts", 1.0), ("mV millivolt millivolts", 1e-3), ("µV", 1e-6))
GRAVITIES = _spelt(
    ("g gs", 1.0),
    ("mg", 1e-3),
    ("m/s² m/s/s m.s-2", 1 / _GRAVITY_M_S2),
    ("mm/s²", 1e-3 / _GRAVITY_M_S2),
    ("in/s² in/sec²", _INCH_MM / 1000 / _GRAVITY_M_S2),
    ("ft/s² ft/sec²", _FOOT_M / _GRAVITY_M_S2),
)
# The reference rig's accelerometers give 5 mV/g.
VIBRATION_MILLIVOLTS = (
    {"mV": 1.0}
    | {unit: 1000 * size for unit, size in VOLTS.items()}
    | {unit: 5 * size for unit, size in GRAVITIES.items()}
)
CELSIUS = _spelt(("°C degC celsius", 1.0))
# For a rise in temperature, which is the same in kelvins.
CELSIUS_RISE = CELSIUS | _spelt(("K", 1.0), ("°F degF fahrenheit", 5 / 9))

# For each of the product's units, what a US shop uses instead, and the size of that.
US_UNITS = {
    "mm": ("in", MILLIMETRES["in"]),
    "mm/rev": ("ipr", MILLIMETRES_PER_REV["ipr"]),
    "m/min": ("sfm", METRES_PER_MINUTE["sfm"]),
    "N": ("lbf", NEWTONS["lbf"]),
    "kW": ("hp", KILOWATTS["hp"]),
}
# The largest figures that are ordinary in inches. Turning seldom goes so low in millimetres:
# running in alone wears more than 0.04 mm, and a finishing cut is 0.05 mm/rev by 0.25 mm.
_INCH_SIZED = {"wear": 0.04, "limit": 0.04, "feed_mm_rev": 0.03, "depth": 0.2}


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Lower-case words without accents or punctuation: "Wear [µm]" gives wear and um.

    A sign that stands for a unit becomes a word, or VB (") would pass for a bare VB.
    """
    text = unicodedata.normalize("NFKD", text[:200]).replace("μ", "u").replace("Μ", "u")  # noqa: RUF001
    if len(marks := list(_INCH_MARK.finditer(text))) % 2:  # two are quotation marks
        text = f"{text[: marks[-1].start()]} in {text[marks[-1].end() :]}"
    text = re.sub(r"(?<=[(\[])['\u2032’]", "ft ", text.replace("%", " pct "))
    text = re.sub(r"[(\[]#[)\]]", " no ", text)
    text = re.sub(r"(?<!\w)\.(?=\d)", "0.", text)  # or .0001 in would be 0.001 in
    plain = "".join(letter for letter in text if not unicodedata.combining(letter))
    return tuple(word for word in re.findall(r"[^\W_]+", plain.casefold()) if word != "per")


@lru_cache(maxsize=4096)
def squash(text: str) -> str:
    return "".join(words(text))


def size_of(unit: str, units: Units) -> float | None:
    """None if it is not one of these."""
    plain = squash(unit)
    return next((size for known, size in units.items() if squash(known) == plain), None)


def scaled(value: float, scale: float) -> float:
    """Rounded, so that 250 µm is exactly the 0.25 mm of a limit."""
    return value if scale == 1.0 else float(f"{value * scale:.14g}")


_KNOWN = frozenset(
    squash(unit)
    for units in (
        *(MILLIMETRES, SECONDS, METRES_PER_MINUTE, MILLIMETRES_PER_REV, NEWTONS, KILOWATTS),
        *(AMPERES, PERCENT, VIBRATION_MILLIVOLTS, CELSIUS),
    )
    for unit in units
)


def is_known(unit: str) -> bool:
    return squash(unit) in _KNOWN


def one_spelling_each(units: Units) -> list[str]:
    first = {size: unit for unit, size in reversed(list(units.items()))}
    return [unit for unit in units if unit in first.values()]


def us_unit(units: Units) -> tuple[str, float] | None:
    return US_UNITS.get(next(iter(units), ""))


def inch_sized(name: str, largest: float) -> bool:
    """Whether the largest value of a quantity with such a name as depth_mm suggests inches."""
    return any(word in name and 0 < largest < most for word, most in _INCH_SIZED.items())
