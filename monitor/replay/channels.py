"""Which channel of a recording plays which role, and what its numbers stand for."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from drivers import units
from drivers.recordings.labels import split_unit
from drivers.recordings.recording import Recording
from drivers.source import (
    FORCE_ROLES,
    ROLES,
    SPINDLE_ROLES,
    TEMPERATURE_ROLE,
    UNUSED_ROLE,
    VIBRATION_ROLES,
)
from drivers.units import squash
from dsp.channels import SPINDLE
from monitor.errors import InputError
from monitor.replay.control import CONTROL_ROLES

_ROLES = tuple(role for role in ROLES if role not in (UNUSED_ROLE, *CONTROL_ROLES)) + CONTROL_ROLES
_ALIASES = {"vibration": "vibration_feed"} | {channel.field: channel.name for channel in SPINDLE}
_LISTED_CHANNELS = 20

# For each quantity, the units that it may come in besides volts.
FORCE_UNITS = units.NEWTONS
VIBRATION_UNITS = units.GRAVITIES
TEMPERATURE_UNITS = units.CELSIUS | {"deg C": 1.0}
SPINDLE_UNITS = dict(
    zip(SPINDLE_ROLES, (units.KILOWATTS, units.AMPERES, units.PERCENT), strict=True)
)


class Scale(NamedTuple):
    """What 1 in the file stands for."""

    size: float
    in_volts: bool  # or else in the first of the quantity's own units


def parse_scale(text: str, own_units: Mapping[str, float]) -> Scale | None:
    """A unit, with a factor before it if the file is not in whole units: kN, mV, 2.44mV, 500N."""
    found = re.fullmatch(r"\s*(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)?\s*([^\d.,+-].*)", text)
    if not found or not 1e-12 < (factor := float(found[1] or 1)) < 1e9:
        return None
    for known, in_volts in ((own_units, False), (units.VOLTS, True)):
        if size := units.size_of(found[2], known):
            return Scale(factor * size, in_volts)
    return None


def choose_channels(recording: Recording, choices: Sequence[str]) -> dict[str, int]:
    """Each role's channel, from ROLE=NAME arguments or from a name that is itself a role."""
    chosen: dict[str, int] = {}
    for choice in choices:
        role, _, name = (part.strip() for part in choice.partition("="))
        role = role.lower().replace("-", "_")
        role = _ALIASES.get(role, role)
        if role not in _ROLES or not name:
            raise InputError(
                f"--channel {choice}: write ROLE=NAME, as in cutting=Fz. "
                f"The roles are {', '.join(_ROLES)}."
            )
        index = _find(recording, name)
        if role in chosen or index in chosen.values():
            raise InputError(f"--channel {choice}: each role and each channel may be named once.")
        chosen[role] = index
    names = [squash(channel.name) for channel in recording.channels]
    for role in _ROLES:
        spellings = _spellings(role)
        named = [index for index, name in enumerate(names) if name in spellings]
        if role not in chosen and len(named) == 1 and named[0] not in chosen.values():
            chosen[role] = named[0]
    if not chosen.keys() & {*FORCE_ROLES, *SPINDLE_ROLES, *VIBRATION_ROLES}:
        forces = " ".join(f"--channel {role}=NAME" for role in FORCE_ROLES)
        raise InputError(
            f"{recording.path}: rigs name their axes differently, so say which channel is which "
            f"force: {forces}. One force, {', '.join(SPINDLE_ROLES)} or vibration will do "
            f"as well. {_listing(recording)}"
        )
    return {role: chosen[role] for role in _ROLES if role in chosen}


def _spellings(role: str) -> set[str]:
    """Of a channel that needs no flag."""
    if role in FORCE_ROLES:
        endings = ("", *map(squash, FORCE_UNITS))
        return {role + force + ending for force in ("", "force") for ending in endings}
    if role in SPINDLE_ROLES:
        return {squash(role) + ending for ending in ("", *map(squash, SPINDLE_UNITS[role]))}
    if role == TEMPERATURE_ROLE:
        return set()  # it may be the shop's, or the coolant's
    return {squash(role)}


def _find(recording: Recording, wanted: str) -> int:
    names = [channel.name for channel in recording.channels]
    if wanted in names:
        return names.index(wanted)
    positions = [str(index + 1) for index in range(len(names))]
    if wanted in positions and not any(map(str.isdecimal, names)):  # or a number has two meanings
        return positions.index(wanted)
    plain = {squash(wanted), squash(split_unit(wanted)[0])} - {""}
    # Case and spacing may differ, and a unit, a group or a struct may be left out.
    for shorten in (str, _without_unit, _without_group):
        found = [index for index, name in enumerate(names) if squash(shorten(name)) in plain]
        if len(found) == 1:
            return found[0]
        if found:
            rivals = " or ".join(repr(names[index]) for index in found[:_LISTED_CHANNELS])
            raise InputError(f"{recording.path}: {wanted!r} may be {rivals}. Give the whole name.")
    raise InputError(f"{recording.path}: there is no channel {wanted!r}. {_listing(recording)}")


def _without_unit(name: str) -> str:
    bare, unit = split_unit(name)
    return name.rpartition("_")[0] if unit and bare == name else bare


def _without_group(name: str) -> str:
    return re.split(r"[/.]", name)[-1]


def _listing(recording: Recording) -> str:
    names = ", ".join(repr(channel.name) for channel in recording.channels[:_LISTED_CHANNELS])
    more = len(recording.channels) > _LISTED_CHANNELS
    return f"It has {names}{' and more: see `lathewatch inspect`' if more else ''}."
