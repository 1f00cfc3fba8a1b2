"""Requests to the units on one Modbus line, with each fault put into words."""

import logging
import termios
import threading
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple
from urllib.parse import urlsplit

from drivers.errors import DriverError

if TYPE_CHECKING:
    from pymodbus.pdu import ModbusPDU

__all__ = ["Line", "Unit", "network_address"]

_REFUSALS = {
    1: "it has no such function; check the register's table",
    2: "it has no such address; addresses count from 0, so one less than many manuals give",
    10: "the gateway has no path to it; check the gateway's settings",
    11: "it does not answer the gateway; check the unit's number and the RS-485 wiring",
}


class Line(NamedTuple):
    port: str  # a serial device, tcp://HOST:PORT, or socket://HOST:PORT for RTU over TCP
    baud: int = 9600
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: int = 1
    timeout_s: float = 0.3


def network_address(port: str) -> tuple[str, int] | None:
    """None for a serial device."""
    if "://" not in port:
        return None
    try:
        parts = urlsplit(port)
        host = (parts.hostname or "").encode("idna").decode()
        if parts.scheme in ("tcp", "socket") and host and "@" not in port and parts.port != 0:
            return host, parts.port or 502
    except ValueError:
        pass
    raise DriverError("give a serial device, tcp://HOST:PORT, or socket://HOST:PORT for RTU frames")


class _Shared:
    """One client a port: RS-485 has one master, and a meter may share the wire with relays."""

    def __init__(self, line: Line) -> None:
        from pymodbus import FramerType
        from pymodbus.client import ModbusSerialClient, ModbusTcpClient

        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # or it logs every failed poll
        self.line, self.lock = line, threading.Lock()
        self.client: Any  # pymodbus leaves parts of its clients untyped
        if address := network_address(line.port):
            framer = FramerType.SOCKET if line.port.startswith("tcp") else FramerType.RTU
            self.client = ModbusTcpClient(
                address[0], port=address[1], framer=framer, timeout=line.timeout_s, retries=0
            )
        else:
            self.client = ModbusSerialClient(
                line.port,
                baudrate=line.baud,
                parity=line.parity,
                stopbits=line.stop_bits,
                timeout=line.timeout_s,
                retries=0,
            )


_BY_PORT: weakref.WeakValueDictionary[str, _Shared] = weakref.WeakValueDictionary()


class Unit:
    """One device on a line. Each request connects if need be, and raises only `DriverError`."""

    def __init__(self, line: Line, number: int) -> None:
        self.name = f"Modbus unit {number} on {line.port}"
        self._number = number
        self._shared = _BY_PORT.get(line.port) or _BY_PORT.setdefault(line.port, _Shared(line))
        if self._shared.line != line:
            raise DriverError(f"two sections use {line.port}; give them the same line settings")

    def registers(self, table: Literal["input", "holding"], address: int, count: int) -> list[int]:
        client = self._shared.client
        read = client.read_input_registers if table == "input" else client.read_holding_registers
        found = self._ask(lambda: read(address, count=count, device_id=self._number)).registers
        if len(found) != count:
            raise DriverError(
                f"{self.name} gives {len(found)} registers for {count}; check its map"
            )
        return list(found)

    def inputs(self, address: int, count: int) -> list[bool]:
        read = self._shared.client.read_discrete_inputs
        found = self._ask(lambda: read(address, count=count, device_id=self._number)).bits
        if len(found) < count:
            raise DriverError(f"{self.name} gives {len(found)} inputs for {count}; check its map")
        return list(found[:count])

    def coil(self, address: int) -> bool:
        read = self._shared.client.read_coils
        return any(self._ask(lambda: read(address, device_id=self._number)).bits[:1])

    def set_coil(self, address: int, on: bool) -> None:
        self._ask(lambda: self._shared.client.write_coil(address, on, device_id=self._number))

    def close(self) -> None:
        with self._shared.lock:
            self._shared.client.close()

    def _ask(self, request: Callable[[], "ModbusPDU"]) -> "ModbusPDU":
        from pymodbus import ModbusException

        client, port = self._shared.client, self._shared.line.port
        with self._shared.lock:
            if not client.connect():
                raise DriverError(f"cannot open {port}: {_why_closed(port)}")
            try:
                reply: ModbusPDU = request()
            except (ModbusException, OSError, termios.error):
                client.close()  # or a late answer would be taken for the next one
                raise DriverError(
                    f"{self.name} does not answer; check its power, number, baud and parity"
                ) from None
        if reply.isError():
            why = _REFUSALS.get(
                reply.exception_code, f"code {reply.exception_code}; see its manual"
            )
            raise DriverError(f"{self.name} refuses: {why}")
        return reply


def _why_closed(port: str) -> str:
    if "://" in port:
        return "nothing answers there; check the address and the device's power"
    if not Path(port).exists():
        return "no such device; check the cable and the port setting"
    return "it is in use or forbidden; close other programs, and add this user to the dialout group"
