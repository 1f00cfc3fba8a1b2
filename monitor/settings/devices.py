"""The settings of each kind of device, and of the sensors behind it."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from drivers.modbus.meter import PRESETS, Register
from drivers.source import FORCE_ROLES, ROLES, SPINDLE_ROLES, TEMPERATURE_ROLE, VIBRATION_ROLES
from monitor.cnc.settings import ModbusAddress, ModbusUnitSettings
from monitor.validation import Strict


def _check_role(role: str) -> str:
    if role not in ROLES:
        raise ValueError(f"must be one of {', '.join(ROLES)}")
    return role


Roles = Annotated[tuple[Annotated[str, AfterValidator(_check_role)], ...], Field(max_length=15)]
Rate = Annotated[float, Field(gt=0, le=1e6)]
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


class FramesDevice(Strict):
    kind: Literal["frames"] = "frames"
    port: str = "/dev/lathewatch"
    baud: int = Field(2_000_000, gt=0)
    slow: SlowChannels = SlowChannels()
    fast: FastChannels = FastChannels()

    @model_validator(mode="after")
    def _has_channels(self) -> Self:
        if not self.slow.channels and not self.fast.channels:
            raise ValueError("list channels under slow or fast")
        return self


class DataqDevice(Strict):
    kind: Literal["dataq"]
    model: Literal["DI-1100", "DI-2108"]
    port: str = "/dev/lathewatch"
    rate_hz: Rate = 1666.0
    channels: Roles = FORCE_ROLES


class TextDevice(Strict):
    kind: Literal["text"]
    port: str = "/dev/lathewatch"
    baud: int = Field(115_200, gt=0)
    rate_hz: Rate
    channels: Roles = FORCE_ROLES
    volts_per_count: Positive
    zero_count: float = 0.0
    rails: tuple[float, float] | None = None


class SoundDevice(Strict):
    kind: Literal["sound"]
    device: Annotated[int, Field(ge=0, le=10_000)] | str | None = None
    rate_hz: Rate = 48_000.0
    channels: Roles = VIBRATION_ROLES
    full_scale_v: Positive

    @model_validator(mode="after")
    def _has_only_vibration(self) -> Self:
        if set(self.channels) & {*FORCE_ROLES, TEMPERATURE_ROLE}:
            raise ValueError("a sound card passes no steady voltage, so it carries only vibration")
        return self


class CncDevice(Strict):
    """No sensor: the spindle load that the control reports."""

    kind: Literal["cnc"]


class ModbusDevice(ModbusUnitSettings):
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


DEVICE_KINDS = ("frames", "dataq", "text", "sound", "cnc", "modbus")
Device = Annotated[
    Annotated[FramesDevice, Tag("frames")]
    | Annotated[DataqDevice, Tag("dataq")]
    | Annotated[TextDevice, Tag("text")]
    | Annotated[SoundDevice, Tag("sound")]
    | Annotated[CncDevice, Tag("cnc")]
    | Annotated[ModbusDevice, Tag("modbus")],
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
