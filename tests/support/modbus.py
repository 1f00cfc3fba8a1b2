"""A stand-in Modbus device from pymodbus's server, and libmodbus's `mbpoll` as a second master."""

import asyncio
import contextlib
import os
import pty
import re
import select
import shutil
import socket
import subprocess
import threading
import tty

from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support.commands import missing_part
from tests.support.live import free_port


class ModbusDevice:
    """Unit 1. A test sets `inputs` (the addresses that are on) and `input_registers`.

    With `rtu`, `port` is a pty that carries RTU frames.
    """

    def __init__(self, rtu=False):
        self.inputs, self.input_registers = set(), {}
        self.coil_writes = []
        self._tcp_port, self._rtu = free_port(), rtu
        self.port = f"tcp://127.0.0.1:{self._tcp_port}"
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        self._closed = False
        self.power_on()
        if rtu:
            master, self._slave = pty.openpty()
            tty.setraw(self._slave)
            self.port = os.ttyname(self._slave)
            threading.Thread(target=self._carry, args=(master,), daemon=True).start()

    def coil(self, address):
        """As last written, or None."""
        return dict(self.coil_writes).get(address)

    def power_on(self):
        async def start():
            bits = [[SimData(0, count=32, values=False, datatype=DataType.BITS)] for _ in range(2)]
            words = [[SimData(0, count=0x2200, datatype=DataType.REGISTERS)] for _ in range(2)]
            device = SimDevice(1, (*bits, *words), action=self._accessed)
            framer = FramerType.RTU if self._rtu else FramerType.SOCKET
            server = ModbusTcpServer(device, address=("127.0.0.1", self._tcp_port), framer=framer)
            await server.serve_forever(background=True)
            return server

        self._server = asyncio.run_coroutine_threadsafe(start(), self._loop).result(20)

    def power_off(self):
        asyncio.run_coroutine_threadsafe(self._server.shutdown(), self._loop).result(20)

    def mbpoll(self, *options, write=()):
        """The values that it reads. Addresses count from 0."""
        command = [shutil.which("mbpoll") or missing_part("mbpoll"), "-0", "-1", "-o", "10"]
        if self._rtu:
            command += ["-m", "rtu", "-b", "9600", "-P", "none", *options, self.port]
        else:
            command += ["-p", self._tcp_port, *options, "127.0.0.1"]
        command += ["--", *write] if write else []
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=30)
        assert done.returncode == 0, done.stdout + done.stderr
        return [float(value) for value in re.findall(r"(?m)^\[\d+\]:\s+(\S+)", done.stdout)]

    def close(self):
        self._closed = True
        self.power_off()
        self._loop.call_soon_threadsafe(self._loop.stop)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    async def _accessed(self, function, start, address, count, registers, written):
        if function == 2:
            word = sum(1 << place for place in self.inputs)
            registers[:2] = word & 0xFFFF, word >> 16
        elif function == 4:
            for place, value in self.input_registers.items():
                registers[place - start] = value
        elif function == 5 and written:
            self.coil_writes.append((address, bool(written[0])))

    def _carry(self, master):
        link = socket.create_connection(("127.0.0.1", self._tcp_port))
        with link, contextlib.suppress(OSError):
            while not self._closed:
                for ready in select.select([master, link], [], [], 0.05)[0]:
                    if ready is link:
                        os.write(master, link.recv(512))
                    else:
                        link.sendall(os.read(master, 512))
        os.close(master)
        os.close(self._slave)
