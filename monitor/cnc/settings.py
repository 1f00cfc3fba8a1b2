"""The sections of the settings file for the links to the control. docs/cnc.md has each key."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from drivers.linuxcnc import bridge_address
from drivers.modbus.line import Line, Unit, network_address
from drivers.modbus.relays import Wiring
from monitor.validation import Strict


def _check_url(url: str) -> str:
    from drivers.mtconnect.http import current_url  # brings in ssl, which most rigs never need

    current_url(url)
    return url


def _check_modbus_port(port: str) -> str:
    network_address(port)
    return port


def _check_bridge(address: str) -> str:
    bridge_address(address)
    return address


ModbusAddress = Annotated[int, Field(ge=0, le=65535)]
_MOST_INPUTS = 2000  # that one Modbus request can carry
_Item = Annotated[str, Field(min_length=1, max_length=200)]


class CncSettings(Strict):
    url: Annotated[str, AfterValidator(_check_url)]
    tool_item: _Item | None = None
    spindle_item: _Item | None = None
    feed_item: _Item | None = None
    diameter_item: _Item | None = None
    execution_item: _Item | None = None
    motion_item: _Item | None = None
    program_item: _Item | None = None
    line_item: _Item | None = None
    part_count_item: _Item | None = None
    override_item: _Item | None = None
    x_item: _Item | None = None
    z_item: _Item | None = None
    load_item: _Item | None = None
    feed_unit: Literal["mm/s", "mm/min", "in/min", "mm/rev", "in/rev"] | None = None
    diameter_is_radius: bool = False
    tool_offset_digits: int = Field(0, ge=0, le=6)
    max_feed_mm_rev: float = Field(2.0, gt=0, le=10)
    max_feed_mm_min: float = Field(3000.0, gt=0)
    stale_s: float = Field(60.0, ge=1)
    timeout_s: float = Field(2.0, gt=0, le=30)
    poll_s: float = Field(0.25, ge=0.02, le=10)
    stream: bool = True
    # Adapters ask their control in rounds: 1 s apart on NIST's Mazak, 0.35 s on an Okuma.
    delay_s: float = Field(1.0, ge=0, le=10)


class ShdrSettings(Strict):
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(7878, ge=1, le=65535)


class ModbusUnitSettings(Strict):
    port: Annotated[str, Field(min_length=1), AfterValidator(_check_modbus_port)]
    unit: int = Field(1, ge=0, le=255)
    baud: int = Field(9600, gt=0, le=4_000_000)
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: int = Field(1, ge=1, le=2)
    timeout_s: float = Field(0.3, gt=0, le=10)

    def connect(self) -> Unit:
        """The port opens at the first request."""
        return Unit(Line(**self.model_dump(include=set(Line._fields))), self.unit)


class RelaySettings(ModbusUnitSettings):
    tool_inputs: tuple[ModbusAddress, ...] = Field((), max_length=32)
    tool_code: Literal["binary", "bcd", "one_each"] = "binary"
    cycle_input: ModbusAddress | None = None
    hold_input: ModbusAddress | None = None
    hold_coil: ModbusAddress | None = None
    invert_hold: bool = False
    expired_coil: ModbusAddress | None = None
    poll_s: float = Field(0.05, ge=0.005, le=2)

    def wiring(self) -> Wiring:
        return Wiring(**self.model_dump(include=set(Wiring._fields)))

    @model_validator(mode="after")
    def _is_wired(self) -> Self:
        inputs, coils = self.wiring().inputs, self.wiring().coils
        if not inputs and not coils:
            raise ValueError("give at least one input or coil")
        if len(set(inputs)) < len(inputs) or len(set(coils)) < len(coils):
            raise ValueError("an input or a coil is used twice")
        if inputs and max(inputs) - min(inputs) >= _MOST_INPUTS:
            raise ValueError(f"the inputs must lie within {_MOST_INPUTS} addresses")
        return self


class LinuxcncSettings(Strict):
    bridge: Annotated[str, AfterValidator(_check_bridge)] = "127.0.0.1:5580"
