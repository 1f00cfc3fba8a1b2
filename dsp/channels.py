"""The signals that a rig may have.

A channel is only a description: the name that guards ask for, its unit, and how it is written for
people and in messages. A load (dsp.loads) says which channels it is made of.
"""

from typing import NamedTuple

__all__ = ["FORCES", "SPINDLE", "VIBRATION", "Channel"]


class Channel(NamedTuple):
    name: str
    unit: str
    words: str  # for an operator
    field: str  # its key in messages, and its column in tables


FORCES = tuple(
    Channel(name, "N", f"{name} force", f"{name}_force_n") for name in ("feed", "cutting", "radial")
)
SPINDLE = (
    Channel("spindle_power", "kW", "spindle power", "spindle_power_kw"),
    Channel("spindle_current", "A", "spindle current", "spindle_current_a"),
    Channel("spindle_load", "%", "spindle load", "spindle_load_pct"),
)
VIBRATION = Channel("vibration", "dB", "vibration", "vibration_db")
