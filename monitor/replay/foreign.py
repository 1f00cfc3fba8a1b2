"""Makes another program's recording look like a rig: roles, volts, a calibration and a zero."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from drivers import units
from drivers.recordings.recording import Chunk, RecordedChannel, Recording
from drivers.source import FORCE_ROLES, SPINDLE_ROLES, TEMPERATURE_ROLE, VIBRATION_ROLES, Stream
from dsp.calibration import Calibration
from monitor.errors import InputError
from monitor.replay import channels
from monitor.replay.batches import batches
from monitor.replay.channels import Scale, choose_channels, parse_scale
from monitor.replay.choices import Choices, ZeroChoice
from monitor.replay.control import CONTROL_ROLES, reports
from monitor.replay.plan import ReplayPlan
from monitor.settings.schema import Settings
from monitor.sources import build_calibration

_ALREADY_NEWTONS = Calibration(((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)), (0.0,))
_MOST_VOLTS = 60.0  # no converter takes more
_MOST_NEWTONS = 1e9  # beyond this lie only loggers' codes for "no value"
_START_S = 0.1
_LOWEST_RATE_HZ = 5.0
_PER_VOLT = re.compile(r"(.+?) ?(?:/|per) ?(m?V|volt)", re.I)
_LEAST_PER_VOLT = 10.0  # an amplifier gives at least so many newtons for a volt, and fewer for a mV


@dataclass(frozen=True)
class _Input:
    """A channel, and the straight line from its numbers to what the pipeline is fed."""

    role: str
    index: int
    rate_hz: float
    gain: float
    offset: float = 0.0
    unit_flag: str | None = None  # set if only the file says that these are volts


def plan_foreign(recording: Recording, settings: Settings, choices: Choices) -> ReplayPlan:
    found = choose_channels(recording, choices.channels)
    control = {role: index for role, index in found.items() if role in CONTROL_ROLES}
    forces = [role for role in FORCE_ROLES if role in found]
    spare = [role for role in SPINDLE_ROLES if role in found][0 if forces else 1 :]
    chosen = {role: index for role, index in found.items() if role not in (*control, *spare)}
    scales = {role: _scale(recording, role, chosen, choices) for role in chosen}
    in_volts = bool(forces) and scales[forces[0]].in_volts
    if any(scales[role].in_volts != in_volts for role in forces):
        raise InputError(
            f"{recording.path}: some forces are in volts and some are not. Give --force-unit."
        )
    if TEMPERATURE_ROLE in chosen and not in_volts:
        raise InputError(
            "--channel temperature: heat is taken out of bridge volts only. Leave it out."
        )
    inputs = [_input(recording, r, chosen[r], scales[r], settings, choices) for r in chosen]
    groups = _by_clock(recording, inputs)
    if in_volts and settings.sensors.calibration is None:
        next(_converted(recording, groups[0]), None)  # refuses newtons that are labelled as volts
        recording.warn(
            "volts become newtons by the reference rig's calibration, about 1000 N/V. For another, "
            "name it in the settings (-c), or give the newtons in a volt, as in --force-unit 500N."
        )
    streams = [
        Stream(name, group[0].rate_hz, tuple(one.role for one in group))
        for name, group in zip(("force", "vibration"), groups, strict=False)
    ]
    feeds = [(s, _converted(recording, group)) for s, group in zip(streams, groups, strict=True)]
    calibration = build_calibration(settings) if in_volts else _ALREADY_NEWTONS
    named = ", ".join(f"{role} = {recording.channels[i].name}" for role, i in chosen.items())
    notes = [f"Channels: {named}."]
    notes += [f"From the control: {', '.join(control)}."] * bool(control)
    notes += [f"Not used, since a better signal is there: {', '.join(spare)}."] * bool(spare)
    told = reports(recording, control, choices.rate_hz, choices.control_delay_s) if control else ()
    if settings.wear.profile == "bundled" and settings.conditions.complete():
        notes.append(
            "Wear is by the bundled profile, for EN19 steel: for your job, give --profile."
        )
    return ReplayPlan(
        _adapted(settings, in_volts),
        streams,
        calibration,
        batches(recording, feeds, told),
        _state_with_zero(recording, groups[0], calibration, choices.zero) if forces else None,
        notes=notes,
    )


def _scale(recording: Recording, role: str, chosen: dict[str, int], choices: Choices) -> Scale:
    channel = recording.channels[chosen[role]]
    flag, given, known = _unit_choice(role, choices)
    hint = f"{', '.join(units.one_spelling_each(known))}, V or mV"
    if given:
        alike = [
            recording.channels[i] for r, i in chosen.items() if _unit_choice(r, choices)[0] == flag
        ]
        if scale := _given_scale(recording, channel, alike, given, known):
            return scale
        raise InputError(f"{flag} {given}: give one of {hint}, perhaps after a factor: 2.5mV.")
    if channel.unit and (scale := parse_scale(channel.unit, known)):
        return scale
    # Too short to be told from an axis or a channel's letter, unless the role is known.
    ending = (
        units.size_of(channel.name.rpartition("_")[2], known) if role in SPINDLE_ROLES else None
    )
    if channel.unit is None and ending:
        return Scale(ending, in_volts=False)
    if channel.unit is None and recording.format != "WAV":
        assumed = next(iter(known))
        recording.warn(
            f"a channel with no unit is taken to be in {assumed}."
            + (f" If not, give {flag}." if flag else "")
        )
        return Scale(1.0, in_volts=False)
    what = f"is in {channel.unit!r}" if channel.unit else "is a share of full scale"
    cure = f"Say what 1 stands for with {flag}: {hint}, perhaps after a factor, as in 5V"
    raise InputError(
        f"{recording.path}: {channel.name!r} {what}. {cure if flag else 'Leave it out'}."
    )


def _given_scale(
    recording: Recording,
    channel: RecordedChannel,
    alike: list[RecordedChannel],
    given: str,
    known: units.Units,
) -> Scale | None:
    """One flag serves several channels, which an oscilloscope may save some in V and some in mV."""
    volts = units.size_of(channel.unit or "V", units.VOLTS)
    if per_volt := _PER_VOLT.fullmatch(given.strip()):
        scale, per = parse_scale(per_volt[1], known), units.size_of(per_volt[2], units.VOLTS)
        return scale._replace(size=scale.size * volts / per) if scale and per and volts else None
    scale = parse_scale(given, known)
    if scale is None:
        return None
    spelt = sorted({one.unit for one in alike if one.unit})
    sizes = {parse_scale(unit, known) for unit in spelt}
    is_gain = not scale.in_volts and given.strip()[0] in "0123456789."
    if volts and volts != 1 and is_gain and (len(sizes) > 1 or scale.size >= _LEAST_PER_VOLT):
        recording.warn(f"{channel.name!r} is in {channel.unit}, and {given} is taken as for 1 V.")
        return scale._replace(size=scale.size * volts)
    if volts != 1 and (len(sizes) > 1 or (volts and is_gain)):
        recording.warn(f"{channel.name!r} is in {channel.unit}, yet 1 in it is taken as {given}.")
    return scale


def _unit_choice(role: str, choices: Choices) -> tuple[str, str | None, Mapping[str, float]]:
    if role in FORCE_ROLES:
        return "--force-unit", choices.force_unit, channels.FORCE_UNITS
    if role in VIBRATION_ROLES:
        return "--vibration-unit", choices.vibration_unit, channels.VIBRATION_UNITS
    return "", None, channels.SPINDLE_UNITS.get(role, channels.TEMPERATURE_UNITS)


def _input(
    recording: Recording, role: str, index: int, scale: Scale, settings: Settings, choices: Choices
) -> _Input:
    rate_hz = choices.rate_hz or recording.channels[index].rate_hz
    if rate_hz is None:
        raise InputError(f"{recording.path}: it does not tell its sample rate. Give --rate HZ.")
    if rate_hz < _LOWEST_RATE_HZ:
        raise InputError(
            f"{recording.path}: cuts cannot be seen at {rate_hz:g} Hz. If that rate is wrong, give "
            "--rate HZ. For a table with a row for each cut, use `lathewatch estimate`."
        )
    sensors = settings.sensors
    flag, given, _ = _unit_choice(role, choices)
    if scale.in_volts:
        return _Input(role, index, rate_hz, scale.size, unit_flag=None if given else flag)
    if role in FORCE_ROLES:
        return _Input(role, index, rate_hz, scale.size)
    if role in SPINDLE_ROLES:
        return _Input(role, index, rate_hz, scale.size / sensors.per_volt(role))
    if role in VIBRATION_ROLES:
        return _Input(role, index, rate_hz, scale.size * sensors.accelerometer_mv_per_g / 1000)
    per_degree = 1 / sensors.celsius_per_volt
    return _Input(role, index, rate_hz, per_degree, -sensors.celsius_at_zero_volts * per_degree)


def _by_clock(recording: Recording, inputs: list[_Input]) -> list[list[_Input]]:
    """The load, and then the vibration unless it can be read along with them."""
    forces = [one for one in inputs if one.role not in VIBRATION_ROLES]
    vibration = [one for one in inputs if one.role in VIBRATION_ROLES]
    for group in (forces, vibration):
        if len({one.rate_hz for one in group}) > 1:
            rates = ", ".join(f"{one.role} at {one.rate_hz:g} Hz" for one in group)
            raise InputError(f"{recording.path}: {rates}. Choose channels that share a rate.")
    apart = vibration and forces and vibration[0].rate_hz != forces[0].rate_hz
    return [forces, vibration] if apart else [inputs]


def _converted(recording: Recording, inputs: list[_Input]) -> Iterator[Chunk]:
    gains, offsets = np.array([(one.gain, one.offset) for one in inputs]).T
    for chunk in recording.read([one.index for one in inputs]):
        with np.errstate(over="ignore"):
            values = chunk.values * gains + offsets
        values[np.abs(values) > _MOST_NEWTONS] = np.nan
        for one, volts in zip(inputs, values.T, strict=True):
            if one.unit_flag and (np.abs(volts) > _MOST_VOLTS).any():
                likely = "N" if one.role in FORCE_ROLES else "g"
                raise InputError(
                    f"{recording.path}: it says that {recording.channels[one.index].name!r} is a "
                    f"voltage, yet that would reach {np.nanmax(np.abs(volts)):.0f} V. "
                    f"Give the true unit, as in {one.unit_flag} {likely}."
                )
        yield chunk._replace(values=values)


def _adapted(settings: Settings, in_volts: bool) -> Settings:
    """One clock; no bridge to heat if the forces are newtons; and air that may be exactly flat."""
    health = settings.signal.health
    if "flat_in_air" not in health.model_fields_set:
        health = health.model_copy(update={"flat_in_air": False})
    sensors = settings.sensors if in_volts else settings.sensors.model_copy(update={"heat": "off"})
    signal = settings.signal.model_copy(update={"health": health})
    return settings.model_copy(
        update={"vibration_device": None, "sensors": sensors, "signal": signal}
    )


def _state_with_zero(
    recording: Recording, inputs: list[_Input], calibration: Calibration, zero: ZeroChoice
) -> dict[str, Any] | None:
    """The state of a daemon that knew the zero a moment ago."""
    if zero is ZeroChoice.AUTO:
        return None
    level = np.zeros(3)
    if zero is ZeroChoice.START:
        for chunk in _converted(recording, inputs):
            rows = chunk.values[np.isfinite(chunk.values).all(axis=1)]
            if len(rows):
                means = rows[: max(round(_START_S * inputs[0].rate_hz), 1)].mean(axis=0)
                by_role = dict(zip((one.role for one in inputs), means, strict=True))
                level = np.array([by_role.get(role, 0.0) for role in FORCE_ROLES])
                break
    feed, cutting, radial = level.tolist()
    has = tuple(
        axis for axis, role in enumerate(FORCE_ROLES) if role in {one.role for one in inputs}
    )
    zero_n = calibration.of_axes(has).newtons((feed, cutting, radial))
    axes = {f"{role}_n": newtons for role, newtons in zip(FORCE_ROLES, zero_n, strict=True)}
    return {"version": 1, "zero": axes | {"known": True, "at_s": 0.0}}
