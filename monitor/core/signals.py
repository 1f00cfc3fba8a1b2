"""Joins a source's streams to the signal chain, by the roles of their channels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drivers.source import (
    FORCE_ROLES,
    TEMPERATURE_ROLE,
    UNUSED_ROLE,
    VIBRATION_ROLES,
    Block,
    Stream,
)
from dsp.calibration import Calibration, Triple
from dsp.chain import ForceInput, SignalChain
from dsp.features import Feature
from dsp.vibration import VibrationInput
from monitor.errors import InputError
from monitor.settings.schema import Settings

_REFERENCE_MV_PER_G = 5.0  # amplitudes are stated as the thesis's accelerometers would give them
_LARGEST_COUNT = 1e12  # its square still fits single precision


class _Tap(NamedTuple):
    stream: Stream
    roles: list[str]
    columns: list[int] | None  # None where the stream has just these columns, in this order

    def take(self, block: Block) -> Block:
        if self.columns is not None:
            block = block._replace(counts=block.counts[:, self.columns])
        if block.counts.dtype.kind == "f":
            # One NaN would poison every mean after it. Such samples count as lost.
            sound = (np.abs(block.counts) < _LARGEST_COUNT).all(axis=1)
            if not sound.all():
                lost = block.lost_before + len(sound) - int(sound.sum())
                block = block._replace(counts=block.counts[sound], lost_before=lost)
        return block


def _tap(streams: Sequence[Stream], wanted: Sequence[str]) -> _Tap | None:
    holders = [stream for stream in streams if set(wanted) & set(stream.roles)]
    if not holders:
        return None
    if len(holders) > 1:
        raise InputError(f"channels: {', '.join(wanted)} must be in one group, on one device")
    stream = holders[0]
    roles = [role for role in wanted if role in stream.roles]
    in_order = tuple(roles) == stream.roles
    return _Tap(stream, roles, None if in_order else [stream.roles.index(role) for role in roles])


class Signals:
    def __init__(
        self,
        settings: Settings,
        streams: Sequence[Stream],
        calibration: Calibration,
        last_zero_n: Triple | None,
        last_zero_is_good: bool,
    ) -> None:
        roles = [role for stream in streams for role in stream.roles if role != UNUSED_ROLE]
        if twice := sorted({role for role in roles if roles.count(role) > 1}):
            raise InputError(f"channels: {', '.join(twice)} is listed more than once")
        sensors = settings.sensors
        heat_roles = [TEMPERATURE_ROLE] if sensors.heat == "auto" else []
        force = _tap(streams, [*FORCE_ROLES, *heat_roles])
        missing = [role for role in FORCE_ROLES if role not in roles]
        if force is None or missing:
            raise InputError(f"channels: no channel is the {' or '.join(missing)} force")
        self._force, self._vibration = force, _tap(streams, VIBRATION_ROLES)
        self.vibration_roles = self._vibration.roles if self._vibration else []
        self.estimates_heat = sensors.heat == "auto" and TEMPERATURE_ROLE not in roles

        def rise_c(volts: float) -> float:
            celsius = sensors.celsius_at_zero_volts + volts * sensors.celsius_per_volt
            return celsius - sensors.reference_c

        force_input = ForceInput(
            force.stream.rate_hz,
            force.stream.volts_per_count,
            force.stream.rails,
            calibration,
            rise_c if TEMPERATURE_ROLE in force.roles else None,
            last_zero_n,
            last_zero_is_good,
        )
        self.chain = SignalChain(force_input, self._vibration_input(settings), settings.signal)

    def push(self, blocks: Sequence[Block]) -> list[Feature]:
        if self._vibration:
            for block in blocks:
                if block.stream == self._vibration.stream.name:
                    self.chain.push_vibration(*self._vibration.take(block)[1:])
        found: list[Feature] = []
        for block in blocks:
            if block.stream == self._force.stream.name:
                found += self.chain.push_force(*self._force.take(block)[1:])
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
