"""A power meter's or a drive's register as a channel."""

import math
import struct
from typing import Literal, NamedTuple

from drivers.errors import DriverError
from drivers.modbus.line import Unit
from drivers.polled import PolledSource
from drivers.source import Stream

__all__ = ["PRESETS", "Register", "meter_source"]

_CODES = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}


class Register(NamedTuple):
    channel: str  # one of SPINDLE_ROLES
    table: Literal["input", "holding"]
    address: int  # from 0
    format: str = "uint16"
    scale: float = 1.0  # to kW, A or percent
    low_word_first: bool = False


# The meters' total active power, by the maps in volkszaehler/mbmd; the drive's load, by
# LinuxCNC's gs2_vfd.
PRESETS = {
    "eastron-sdm630": Register("spindle_power", "input", 0x0034, "float32", 0.001),
    "schneider-iem3000": Register("spindle_power", "holding", 0x0BF3, "float32"),
    "carlo-gavazzi-em300": Register("spindle_power", "input", 0x0028, "int32", 0.0001, True),
    "automationdirect-gs2": Register("spindle_load", "holding", 0x210B, "uint16", 0.1),
}


def meter_source(unit: Unit, register: Register, rate_hz: float, name: str) -> PolledSource:
    layout = struct.Struct(_CODES[register.format])

    def measure() -> float:
        words = unit.registers(register.table, register.address, layout.size // 2)
        ordered = words[::-1] if register.low_word_first else words
        value: float = layout.unpack(struct.pack(f">{len(words)}H", *ordered))[0]
        if not math.isfinite(value):
            raise DriverError(f"{unit.name} gives no number; check the address and the word order")
        return value * register.scale

    return PolledSource(Stream(name, rate_hz, (register.channel,)), measure, unit.close)
