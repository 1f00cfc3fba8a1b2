"""The sections of the settings file for the links to the control. docs/cnc.md has each key."""

import re
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from drivers.control import Control, Order
from drivers.linuxcnc import LinuxcncLink, bridge_address
from drivers.modbus.line import Line, Unit, network_address
from drivers.modbus.relays import RelayLink, Wiring
from drivers.sections import LinkSection
from monitor.validation import Strict

if TYPE_CHECKING:
    from drivers.mtconnect.link import MtconnectLink

__all__ = [
    "ActSettings",
    "CncSettings",
    "LinuxcncSettings",
    "ModbusAddress",
    "ModbusUnitSettings",
    "RelaySettings",
    "ShdrSettings",
]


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


def _check_numbered(position: str) -> str:
    if not re.fullmatch(r"T[1-9][0-9]{0,5}", position):
        raise ValueError("name a turret position by its tool number, such as T3")
    return position


_Numbered = Annotated[str, AfterValidator(_check_numbered)]
_OneOrMore = BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
ModbusAddress = Annotated[int, Field(ge=0, le=65535)]
_MOST_INPUTS = 2000  # that one Modbus request can carry
_Item = Annotated[str, Field(min_length=1, max_length=200)]


class CncSettings(LinkSection):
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

    def link(self) -> "MtconnectLink":
        from drivers.mtconnect.interpreter import AgentOptions
        from drivers.mtconnect.items import QUANTITIES
        from drivers.mtconnect.link import MtconnectLink

        items = {quantity: getattr(self, f"{quantity}_item") for quantity in QUANTITIES}
        options = AgentOptions(items, **self.model_dump(include=set(AgentOptions.__annotations__)))
        return MtconnectLink(
            self.url, options, poll_s=self.poll_s, timeout_s=self.timeout_s, stream=self.stream
        )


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


class RelaySettings(ModbusUnitSettings, LinkSection):
    reports_speeds: ClassVar[bool] = False

    tool_inputs: tuple[ModbusAddress, ...] = Field((), max_length=32)
    tool_code: Literal["binary", "bcd", "one_each"] = "binary"
    cycle_input: ModbusAddress | None = None
    hold_input: ModbusAddress | None = None
    hold_coil: ModbusAddress | None = None
    invert_hold: bool = False
    expired_coil: ModbusAddress | None = None
    poll_s: float = Field(0.05, ge=0.005, le=2)

    @property
    def reports(self) -> bool:
        return bool(self.wiring().inputs)

    @property
    def accepts(self) -> frozenset[Order]:
        return self.wiring().accepts

    def link(self) -> Control:
        return RelayLink(self.connect(), self.wiring(), self.poll_s)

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


class LinuxcncSettings(LinkSection):
    bridge: Annotated[str, AfterValidator(_check_bridge)] = "127.0.0.1:5580"

    @property
    def accepts(self) -> frozenset[Order]:
        return LinuxcncLink.accepts

    def link(self) -> Control:
        return LinuxcncLink(self.bridge)


class ActSettings(Strict):
    """What the monitor may ask of the control. Each is off until it is set."""

    test_mode: bool = True
    hold: bool = False
    tool_expired: bool = False
    adaptive_feed: bool = False
    sensor_lag_s: float | None = Field(None, ge=0, le=5)
    sisters: dict[_Numbered, Annotated[tuple[_Numbered, ...], _OneOrMore]] = Field(
        default_factory=dict
    )
    wear_offset: dict[_Numbered, Annotated[float, Field(ge=-1, le=1)]] = Field(default_factory=dict)
    max_wear_offset_mm: float = Field(0.05, gt=0, le=0.5)

    def wanted(self) -> dict[str, Order]:
        """Each key that is on, with the order that it gives."""
        orders: dict[str, Order] = {
            "hold": "hold",
            "tool_expired": "tool_expired",
            "adaptive_feed": "feed_scale",
            "sisters": "sisters",
            "wear_offset": "wear_offsets_mm",
        }
        return {key: order for key, order in orders.items() if getattr(self, key)}

    @model_validator(mode="after")
    def _each_tool_is_in_one_group(self) -> Self:
        tools = [tool for first, others in self.sisters.items() for tool in (first, *others)]
        if twice := sorted({tool for tool in tools if tools.count(tool) > 1}):
            raise ValueError(f"sisters: {', '.join(twice)} is listed more than once")
        return self
