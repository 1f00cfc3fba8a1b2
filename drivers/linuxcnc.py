"""LinuxCNC as a `Control`, through deploy/linuxcnc/lathewatch_bridge.py.

Each side sends lines of JSON, which docs/linuxcnc.md describes. The orders go out again with
every report that is read, so the bridge hears at once if the daemon hangs.
"""

import contextlib
import json
import os
import socket
import threading
import time
from dataclasses import asdict
from typing import Annotated, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from drivers.control import (
    MIN_DIAMETER_MM,
    STOPPED_RPM,
    ControlReading,
    ControlReport,
    Order,
    Orders,
)
from drivers.errors import DriverError

__all__ = ["LinuxcncLink", "bridge_address"]

_SILENT_S = 1.0  # the bridge reports 50 times a second
_RETRY_S = 0.25
_DELAY_S = 0.03  # a round of reports, and LinuxCNC's own task cycle
_MAX_LINE_BYTES = 1 << 16

_Size = Annotated[float, Field(ge=0, lt=1e7)]
_Place = Annotated[float, Field(gt=-1e7, lt=1e7)]


class _Line(BaseModel):
    model_config = ConfigDict(defer_build=True)

    version: Literal[1]
    tool: int
    called_tool: int
    running: bool
    program: str
    line: int
    rapid: bool
    rpm: _Size
    speed_mm_s: _Size
    override: _Size
    scalable: bool
    x_mm: _Place  # a radius, in work coordinates
    z_mm: _Place
    unwired: list[str]


def bridge_address(address: str) -> str | tuple[str, int]:
    """A Unix socket's path, or a host and a port."""
    if address.startswith("/") and address.isprintable() and len(address.encode()) < 108:
        return address
    host, _, port = address.rpartition(":")
    if (
        host.isascii()
        and host.isprintable()
        and host
        and port.isdecimal()
        and 0 < int(port) < 65536
    ):
        return host.strip("[]"), int(port)
    raise DriverError("give HOST:PORT, such as 127.0.0.1:5580, or the full path of a Unix socket")


class LinuxcncLink:
    accepts: frozenset[Order] = frozenset(get_args(Order)) - {"tool_expired"}

    def __init__(self, address: str) -> None:
        self._name, self._address = f"the LinuxCNC bridge at {address}", bridge_address(address)
        self._socket: socket.socket | None = None
        self._heard = b""
        self._orders: Orders | None = None  # with none, the bridge takes us for an onlooker
        self._sending = threading.Lock()

    def read(self) -> ControlReading:
        try:
            line = _Line.model_validate_json(self._newest_line())
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            problem = f"does not answer ({cause}); check that LinuxCNC runs, with lathewatch.hal"
        except ValidationError:
            problem = "speaks another protocol; check the address, and use this release's bridge"
        else:
            self._send()
            return _reading(line)
        self.close()
        time.sleep(_RETRY_S)
        return ControlReading(problem=f"{self._name} {problem}")

    def tell(self, orders: Orders) -> None:
        before, self._orders = self._orders, orders
        if orders != before:
            self._send()

    def close(self) -> None:
        with self._sending:
            if self._socket:
                self._socket.close()
            self._socket, self._heard = None, b""

    def _newest_line(self) -> bytes:
        link = self._socket or self._connect()
        while b"\n" not in self._heard and len(self._heard) < _MAX_LINE_BYTES:
            if not (data := link.recv(_MAX_LINE_BYTES)):
                raise ConnectionError("it hung up")
            self._heard += data
        whole, _, self._heard = self._heard.rpartition(b"\n")
        return whole.rpartition(b"\n")[2]

    def _connect(self) -> socket.socket:
        if isinstance(self._address, str):
            self._socket = socket.socket(socket.AF_UNIX)
            self._socket.settimeout(_SILENT_S)
            self._socket.connect(self._address)
        else:
            self._socket = socket.create_connection(self._address, _SILENT_S)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self._socket

    def _send(self) -> None:
        with self._sending, contextlib.suppress(OSError):  # `read` will meet the same fault
            if self._socket and self._orders:
                line = json.dumps({"version": 1, **asdict(self._orders)}).encode() + b"\n"
                # Not the socket's own `send`, which would wait for a bridge that has hung.
                os.write(self._socket.fileno(), line)


def _reading(line: _Line) -> ControlReading:
    cutting_feed = line.rpm > STOPPED_RPM and not line.rapid
    report = ControlReport(
        tool=str(line.tool) if line.tool > 0 else None,
        called_tool=str(line.called_tool) if line.called_tool != line.tool else None,
        running=line.running,
        program=line.program[:200] or None,
        program_line=line.line or None,
        rapid=line.rapid,
        spindle_rpm=line.rpm,
        feed_mm_rev=60 * line.speed_mm_s / line.rpm if cutting_feed else None,
        x_mm=2 * line.x_mm,
        z_mm=line.z_mm,
        diameter_mm=2 * abs(line.x_mm) if 2 * abs(line.x_mm) >= MIN_DIAMETER_MM else None,
        delay_s=_DELAY_S,
        feed_override=line.override,
    )
    why = f"{', '.join(line.unwired)} is not wired; add lathewatch.hal to the INI file"
    return ControlReading(
        report, feed_scalable=line.scalable, order_problem=why if line.unwired else None
    )
