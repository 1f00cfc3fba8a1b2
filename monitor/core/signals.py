"""Joins a source's streams to the signal path, by the roles of their channels.

The load comes from the best sensor that the rig has: its forces, or else a spindle signal, or else
an accelerometer.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.control import ControlReport
from drivers.source import (
    FORCE_ROLES,
    SPINDLE_ROLES,
    TEMPERATURE_ROLE,
    UNUSED_ROLE,
    VIBRATION_ROLES,
    Block,
    Stream,
)
from dsp.calibration import Calibration, Triple
from dsp.chain import SignalChain
from dsp.channels import SPINDLE
from dsp.features import Feature
from dsp.loads.force import ForceInput
from dsp.loads.spindle import SpindleInput, SpindleLoad
from dsp.loads.vibration import VibrationLoad
from dsp.path import SignalPath
from dsp.timeline import Timeline
from dsp.vibration import VibrationChain, VibrationInput
from monitor.errors import InputError
from monitor.settings.schema import Settings

_REFERENCE_MV_PER_G = 5.0  # that of Oraby's accelerometers, in whose scale amplitudes are stated
_LARGEST_COUNT = 1e12  # its square still fits single precision


class _Columns(NamedTuple):
    stream: Stream
    roles: list[str]
    columns: list[int] | slice | None  # None where the stream has just these columns, in this order
    places: list[int] | None = None  # of the columns among four, for a rig that lacks a force

    def take(self, block: Block) -> tuple[NDArray[Any], int, bool]:
        """The samples, how many were lost before them, and whether the device was restarted."""
        _, counts, lost, restarted = block
        if self.columns is not None:
            counts = counts[:, self.columns]
        if counts.dtype.kind == "f":
            # One NaN would poison every mean after it. Such samples count as lost.
            valid = (np.abs(counts) < _LARGEST_COUNT).all(axis=1)
            if not valid.all():
                counts, lost = counts[valid], lost + len(valid) - int(valid.sum())
        if self.places is not None:
            placed = np.zeros((len(counts), max(self.places[-1] + 1, 3)), counts.dtype)
            placed[:, self.places] = counts
            counts = placed
        return counts, lost, restarted


def _select(streams: Sequence[Stream], wanted: Sequence[str]) -> _Columns | None:
    holders = [stream for stream in streams if set(wanted) & set(stream.roles)]
    if not holders:
        return None
    if len(holders) > 1:
        raise InputError(f"channels: {', '.join(wanted)} must be in one group, on one device")
    stream = holders[0]
    roles = [role for role in wanted if role in stream.roles]
    if tuple(roles) == stream.roles:
        return _Columns(stream, roles, None)
    columns = [stream.roles.index(role) for role in roles]
    run = slice(columns[0], columns[-1] + 1)  # far cheaper for numpy than a list
    return _Columns(stream, roles, run if stream.roles[run] == tuple(roles) else columns)


class Signals:
    def __init__(
        self,
        settings: Settings,
        streams: Sequence[Stream],
        calibration: Calibration,
        last_zero_n: Triple | None,
        last_zero_is_good: bool,
        control: Timeline[Any] | None = None,
    ) -> None:
        roles = [role for stream in streams for role in stream.roles if role != UNUSED_ROLE]
        if twice := sorted({role for role in roles if roles.count(role) > 1}):
            raise InputError(f"channels: {', '.join(twice)} is listed more than once")
        sensors, control = settings.sensors, control or Timeline(ControlReport())
        self._vibration = _select(streams, VIBRATION_ROLES)
        self.vibration_roles = self._vibration.roles if self._vibration else []
        self.estimates_heat = sensors.heat == "auto" and TEMPERATURE_ROLE not in roles
        spindle_role = next((role for role in SPINDLE_ROLES if role in roles), None)
        self.path: SignalPath
        if set(roles) & set(FORCE_ROLES):
            self._load = _select_forces(streams, sensors.heat == "auto")
            force = _force_input(self._load, settings, calibration, last_zero_n, last_zero_is_good)
            self.path = SignalChain(force, self._vibration_input(settings), settings.signal)
            return
        vibration = self._vibration_input(settings)
        spectra = VibrationChain(vibration, settings.signal) if vibration else None
        if spindle_role and (selection := _select(streams, [spindle_role])):
            self._load, index = selection, SPINDLE_ROLES.index(spindle_role)
            per_volt = sensors.per_volt(spindle_role)
            stream = selection.stream
            source = SpindleInput(
                SPINDLE[index], stream.rate_hz, per_volt * stream.volts_per_count, stream.rails
            )
            self.path = SignalPath(
                SpindleLoad(source, settings.signal, control), spectra, settings.signal
            )
        elif self._vibration and spectra:
            self._load = self._vibration
            load = VibrationLoad(self._load.stream.rate_hz, spectra.health, control)
            self.path = SignalPath(load, spectra, settings.signal)
        else:
            choices = ", ".join((*FORCE_ROLES, *SPINDLE_ROLES, *VIBRATION_ROLES))
            raise InputError(f"channels: none shows the cut. List at least one of {choices}")

    def push(self, blocks: Sequence[Block]) -> list[Feature]:
        if self._vibration:
            for block in blocks:
                if block.stream == self._vibration.stream.name:
                    self.path.push_vibration(*self._vibration.take(block))
        found: list[Feature] = []
        for block in blocks:
            if block.stream == self._load.stream.name:
                found += self.path.push(*self._load.take(block))
        return found

    def _vibration_input(self, settings: Settings) -> VibrationInput | None:
        if self._vibration is None:
            return None
        stream = self._vibration.stream
        g_per_count = 1000 * stream.volts_per_count / settings.sensors.accelerometer_mv_per_g
        return VibrationInput(
            stream.rate_hz,
            [f"{role.removeprefix('vibration_')} accelerometer" for role in self._vibration.roles],
            g_per_count * _REFERENCE_MV_PER_G,
            stream.rails,
            own_clock=settings.vibration_device is not None,
        )

    # Released names.
    chain = property(lambda self: self.path, lambda self, value: setattr(self, "path", value))


def _select_forces(streams: Sequence[Stream], with_heat: bool) -> _Columns:
    columns = [*FORCE_ROLES, *[TEMPERATURE_ROLE] * with_heat]
    selection = _select(streams, columns)
    assert selection is not None
    whole = set(FORCE_ROLES) <= set(selection.roles)
    return (
        selection
        if whole
        else selection._replace(places=[columns.index(role) for role in selection.roles])
    )


def _force_input(
    selection: _Columns,
    settings: Settings,
    calibration: Calibration,
    zero_n: Triple | None,
    is_good: bool,
) -> ForceInput:
    sensors, stream = settings.sensors, selection.stream

    def rise_c(volts: float) -> float:
        celsius = sensors.celsius_at_zero_volts + volts * sensors.celsius_per_volt
        return celsius - sensors.reference_c

    return ForceInput(
        stream.rate_hz,
        stream.volts_per_count,
        stream.rails,
        calibration,
        rise_c if TEMPERATURE_ROLE in selection.roles else None,
        zero_n,
        is_good,
        tuple(axis for axis, role in enumerate(FORCE_ROLES) if role in selection.roles),
    )
