"""The settings of each kind of device, their registry, and the sensors behind them.

Drivers are imported only when a source is made, since every client reads the settings.
"""

from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Discriminator, Field, Tag, model_validator

from drivers.modbus.meter import PRESETS, Register, meter_source
from drivers.sections import DeviceSection, Rate, Roles
from drivers.source import (
    FORCE_ROLES,
    SPINDLE_ROLES,
    TEMPERATURE_ROLE,
    VIBRATION_ROLES,
    Source,
    Stream,
)
from monitor.settings.links import ModbusAddress, ModbusUnitSettings
from monitor.validation import Strict

__all__ = [
    "DEVICE_KINDS",
    "Bits",
    "CncDevice",
    "DataqDevice",
    "Device",
    "FastChannels",
    "FramesDevice",
    "ModbusDevice",
    "Positive",
    "Rate",
    "Roles",
    "SensorSettings",
    "SlowChannels",
    "SoundDevice",
    "TextDevice",
]

Bits = Annotated[int, Field(ge=8, le=16)]
Positive = Annotated[float, Field(gt=0)]


class SlowChannels(Strict):
    rate_hz: Rate = 1666.0
    bits: Bits = 12
    range_v: Positive = 5.0
    channels: Roles = (*FORCE_ROLES, TEMPERATURE_ROLE)


class FastChannels(Strict):
    rate_hz: Rate = 25600.0
    bits: Bits = 16
    range_v: Positive = 0.5
    channels: Roles = VIBRATION_ROLES


class FramesDevice(DeviceSection):
    kind: Literal["frames"] = "frames"
    port: str = "/dev/lathewatch"
    baud: int = Field(2_000_000, gt=0)
    slow: SlowChannels = SlowChannels()
    fast: FastChannels = FastChannels()

    def streams(self, prefix: str = "") -> tuple[Stream | None, Stream | None]:
        from drivers.serial_adc import converter_stream

        slow, fast = (
            converter_stream(prefix + name, one.rate_hz, one.channels, one.bits, one.range_v)
            if one.channels
            else None
            for name, one in (("slow", self.slow), ("fast", self.fast))
        )
        return slow, fast

    def source(self, name: str) -> Source:
        from drivers.serial_adc import SerialAdc

        return SerialAdc(self.port, self.baud, *self.streams(name.removesuffix(self.kind)))

    @model_validator(mode="after")
    def _has_channels(self) -> Self:
        if not self.slow.channels and not self.fast.channels:
            raise ValueError("list channels under slow or fast")
        return self


class DataqDevice(DeviceSection):
    kind: Literal["dataq"]
    model: Literal["DI-1100", "DI-2108"]
    port: str = "/dev/lathewatch"
    rate_hz: Rate = 1666.0
    channels: Roles = FORCE_ROLES

    def source(self, name: str) -> Source:
        from drivers.dataq import DataqSource

        return DataqSource(self.port, self.model, self.rate_hz, self.channels, name=name)


class TextDevice(DeviceSection):
    kind: Literal["text"]
    port: str = "/dev/lathewatch"
    baud: int = Field(115_200, gt=0)
    rate_hz: Rate
    channels: Roles = FORCE_ROLES
    volts_per_count: Positive
    zero_count: float = 0.0
    rails: tuple[float, float] | None = None

    def source(self, name: str) -> Source:
        from drivers.text_lines import TextLinesSource

        scale = self.volts_per_count, self.zero_count, self.rails
        return TextLinesSource(self.port, self.baud, self.rate_hz, self.channels, *scale, name=name)


class SoundDevice(DeviceSection):
    kind: Literal["sound"]
    device: Annotated[int, Field(ge=0, le=10_000)] | str | None = None
    rate_hz: Rate = 48_000.0
    channels: Roles = VIBRATION_ROLES
    full_scale_v: Positive

    def source(self, name: str) -> Source:
        from drivers.sound_card import SoundCardSource

        return SoundCardSource(self.device, self.rate_hz, self.channels, self.full_scale_v)

    @model_validator(mode="after")
    def _has_only_vibration(self) -> Self:
        if set(self.channels) & {*FORCE_ROLES, TEMPERATURE_ROLE}:
            raise ValueError("a sound card passes no steady voltage, so it carries only vibration")
        return self


class CncDevice(Strict):
    """No sensor: the spindle load that the control reports. monitor.sources joins it to [cnc]."""

    kind: Literal["cnc"]


class ModbusDevice(ModbusUnitSettings, DeviceSection):
    """One register of a power meter or a drive. Keys that are given go before the preset's."""

    kind: Literal["modbus"]
    rate_hz: float = Field(10.0, ge=5, le=200)
    preset: str | None = None
    channel: Literal["spindle_power", "spindle_current", "spindle_load"] | None = None
    table: Literal["input", "holding"] | None = None
    address: ModbusAddress | None = None
    format: Literal["int16", "uint16", "int32", "uint32", "float32"] | None = None
    scale: float | None = None
    low_word_first: bool | None = None

    def register_map(self) -> Register:
        given = self.model_dump(include=set(Register._fields), exclude_none=True)
        return PRESETS[self.preset]._replace(**given) if self.preset else Register(**given)

    def source(self, name: str) -> Source:
        return meter_source(self.connect(), self.register_map(), self.rate_hz, name)

    @model_validator(mode="after")
    def _has_a_register(self) -> Self:
        mapped = None not in (self.channel, self.table, self.address)
        if self.preset not in PRESETS and (self.preset is not None or not mapped):
            raise ValueError(
                f"set preset to one of {', '.join(PRESETS)}, or give channel, table and address"
            )
        if self.scale == 0:
            raise ValueError("scale cannot be 0")
        return self


def _kind_of(device: Any) -> str:
    return str(
        device.get("kind", "frames") if isinstance(device, dict) else getattr(device, "kind", "")
    )


# The registry: a line for each kind.
_AnyDevice = (
    Annotated[FramesDevice, Tag("frames")]
    | Annotated[DataqDevice, Tag("dataq")]
    | Annotated[TextDevice, Tag("text")]
    | Annotated[SoundDevice, Tag("sound")]
    | Annotated[CncDevice, Tag("cnc")]
    | Annotated[ModbusDevice, Tag("modbus")]
)
DEVICE_KINDS: tuple[str, ...] = tuple(get_args(one)[1].tag for one in get_args(_AnyDevice))
Device = Annotated[
    _AnyDevice,
    Discriminator(
        _kind_of,
        custom_error_type="device_kind",
        custom_error_message=f"must be a section whose kind is one of {', '.join(DEVICE_KINDS)}",
    ),
]


class SensorSettings(Strict):
    calibration: Path | None = None
    heat: Literal["auto", "off"] = "auto"
    celsius_per_volt: Positive = 100.0
    celsius_at_zero_volts: float = 0.0
    reference_c: float = 20.0
    accelerometer_mv_per_g: Positive = 5.0
    kw_per_volt: Positive = 1.0
    amperes_per_volt: Positive = 1.0
    percent_per_volt: Positive = 1.0
    volts_per_tool: Positive = 0.2

    def per_volt(self, spindle_role: str) -> float:
        scales = self.kw_per_volt, self.amperes_per_volt, self.percent_per_volt
        return scales[SPINDLE_ROLES.index(spindle_role)]
