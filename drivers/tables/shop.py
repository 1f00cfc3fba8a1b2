"""The columns of the tables that a shop keeps: cuts, tool lives, and times to a given wear."""

from collections.abc import Mapping
from dataclasses import replace

from drivers.tables import units
from drivers.tables.column import Column


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


TOOL = Column(
    "tool",
    _names(
        "tool id, tool no, tool nr, tool number, tool name, edge, edge id, edge no, insert, "
        "insert id, insert no, werkzeug, test, test no, trial, trial no"
    ),
    kind="text",
)
TIME = Column(
    "time_min",
    _names("cutting time, cut time, machining time, time in cut, tc, zeit, schnittzeit, t"),
    units.MINUTES,
    minimum=0.0,
    maximum=1e6,
)
SPEED = Column(
    "speed_m_min",
    _names("cutting speed, surface speed, cutting velocity, vc, schnittgeschwindigkeit, V"),
    units.METRES_PER_MINUTE,
    positive=True,
    maximum=10_000.0,
)
FEED = Column(
    "feed_mm_rev",
    _names("feed rate, feed per rev, feed per revolution, fn, vorschub, f"),
    units.MILLIMETRES_PER_REV,
    positive=True,
    maximum=10.0,
)
DEPTH = Column(
    "depth_mm",
    _names(
        "depth of cut, cutting depth, cut depth, doc, ap, schnitttiefe, d, radial doc, "
        "radial depth, radial depth of cut, doc radial, depth per side, doc per side"
    ),
    units.MILLIMETRES,
    positive=True,
    maximum=50.0,
)
DIAMETER = Column(
    "diameter_mm",
    _names("workpiece diameter, work diameter, bar diameter, dia, durchmesser"),
    units.MILLIMETRES,
    required=False,
    allow_empty=True,
    positive=True,
)


def _force(role: str, aliases: str) -> Column:
    return Column(
        f"{role}_force_n",
        (*_names(aliases), f"force {role}", f"f {role}", role),
        units.NEWTONS,
        allow_empty=True,
        minimum=-1e6,
        maximum=1e6,
        ambiguous=(
            "Fx",
            "Fy",
            "Fz",
            "Ft",
            "thrust",
            "thrust force",
            "force x",
            "force y",
            "force z",
        ),
        advice=(
            "Rigs name their axes differently (the cutting force is Fz on most dynamometers and Fy "
            "in Oraby's thesis), so head the forces by role: feed_force_n, cutting_force_n and "
            "radial_force_n"
        ),
    )


FEED_FORCE = _force("feed", "axial force, Ff, Fa, vorschubkraft")
CUTTING_FORCE = _force("cutting", "tangential force, main cutting force, Fc, schnittkraft")
RADIAL_FORCE = _force("radial", "passive force, Fr, Fp, passivkraft")
AMPLITUDE = Column(
    "amplitude_mv",
    _names("vibration amplitude, mode amplitude, vibration"),
    units.VIBRATION_MILLIVOLTS,
    required=False,
    allow_empty=True,
    minimum=0.0,
    maximum=1e6,
)


def _spindle(name: str, aliases: str, sizes: Mapping[str, float]) -> Column:
    return Column(
        name, _names(aliases), sizes, required=False, allow_empty=True, minimum=-1e6, maximum=1e6
    )


SPINDLE_POWER = _spindle(
    "spindle_power_kw",
    "spindle power, power, cutting power, motor power, Pc, spindelleistung",
    units.KILOWATTS,
)
SPINDLE_CURRENT = _spindle(
    "spindle_current_a",
    "current, motor current, spindle motor current, spindelstrom",
    units.AMPERES,
)
SPINDLE_LOAD = _spindle(
    "spindle_load_pct", "spindle load, load, motor load, spindellast", units.PERCENT
)


def _wear(name: str, aliases: str) -> Column:
    return Column(
        name,
        _names(aliases),
        units.MILLIMETRES,
        required=False,
        allow_empty=True,
        minimum=0.0,
        maximum=5.0,  # no insert survives this, and micrometres without a unit lie above it
    )


_ANY_WEAR = "VB, tool wear, average wear, mean wear, measured wear, AW, verschleiss, VB avg, VB max"
WEAR = replace(_wear("wear_mm", _ANY_WEAR), stand_in="flank_wear_mm")
NOSE_WEAR = _wear("nose_wear_mm", "corner wear, VBC, NW")
FLANK_WEAR = replace(_wear("flank_wear_mm", "flank wear width, VBB, FW"), ambiguous=("VB",))
NOTCH_WEAR = _wear("notch_wear_mm", "VBN, NCW")

CUTS = (
    TOOL,
    TIME,
    SPEED,
    FEED,
    DEPTH,
    DIAMETER,
    FEED_FORCE,
    CUTTING_FORCE,
    RADIAL_FORCE,
    AMPLITUDE,
    WEAR,
    NOSE_WEAR,
    FLANK_WEAR,
    NOTCH_WEAR,
)
SPINDLE_SIGNALS = (SPINDLE_POWER, SPINDLE_CURRENT, SPINDLE_LOAD)

LIFE = Column(
    "life_min",
    _names(
        "tool life, lifetime, edge life, time to failure, TL, standzeit, T, life minutes, minutes"
    ),
    units.MINUTES,
    positive=True,
    maximum=1e6,
    stand_in="time_min",
)
# True for a tool that was taken out before it wore out. None means that it wore out.
CENSORED = Column(
    "censored",
    _names("suspended, still cutting, not worn out, removed early, right censored, running"),
    kind="flag",
    required=False,
    allow_empty=True,
    opposites=_names("worn out, worn, failed, failure, event, observed, end of life, status"),
)
NOMINAL_SPEED = replace(
    SPEED,
    name="nominal_speed_m_min",
    aliases=_names("nominal cutting speed, nominal vc, set speed, programmed speed"),
    required=False,
    allow_empty=True,
)
_LIFE_CONDITIONS = (
    replace(TOOL, required=False, allow_empty=True),
    replace(SPEED, stand_in="nominal_speed_m_min"),
    NOMINAL_SPEED,
    FEED,
    replace(DEPTH, required=False),
)
_WEAR_REACHED = _wear("flank_wear_mm", f"wear, VBB, FW, {_ANY_WEAR}")

# A table of wear against time also reads as this one: its times stand in for lives, and
# `flank_wear_mm` tells the wear at which each was taken.
LIVES = (
    *_LIFE_CONDITIONS,
    LIFE,
    CENSORED,
    replace(TIME, aliases=TIME.aliases[:-1], required=False, allow_empty=True),
    _WEAR_REACHED,
)
WEAR_TIMES = (
    *_LIFE_CONDITIONS,
    replace(TIME, aliases=(*TIME.aliases, "life", "tool life")),
    replace(_WEAR_REACHED, required=True, allow_empty=False),
)
