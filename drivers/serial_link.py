"""Bytes to and from a serial device or a socket:// URL, reconnecting after an unplug."""

import contextlib
import os
import select
import termios
import time

import serial

from drivers.errors import DriverError

_WAIT_S = 0.1
_RETRY_S = 0.25
_READ_BYTES = 1 << 16
# An adapter that loses power leaves its socket open and silent, so silence means reconnect.
_SILENCE_S = 5.0
# After an unplug pyserial raises any of these, and termios.error is no OSError.
_PORT_FAULTS = (OSError, ValueError, termios.error)


class SerialLink:
    """Transport only: it knows nothing of what the bytes mean."""

    def __init__(self, port: str, baud: int) -> None:
        if "://" in port and not port.startswith("socket://"):
            raise DriverError(f"port {port!r}: give a device path or socket://HOST:PORT")
        self.port = port
        self.opens = 0  # goes up with each connection, so that a protocol knows to start afresh
        self.problem: str | None = f"{port} is not open yet"
        self._baud = baud
        self._serial: serial.Serial | None = None
        self._fd = -1
        self._retry_at_s = 0.0
        self._silent_s = 0.0

    def connect(self) -> bool:
        """Whether the port is open, after opening it if need be. A failure takes 0.1 s."""
        if self._serial is not None:
            return True
        if time.monotonic() >= self._retry_at_s:
            self._open()
        if self._serial is None:
            time.sleep(_WAIT_S)
        return self._serial is not None

    def read(self) -> bytes:
        """All that is waiting, as soon as there is any; empty after 0.1 s or on a fault."""
        if not self.connect():
            return b""
        try:
            # pyserial's own read waits for a byte count, and socket:// cannot say what is waiting.
            if not select.select((self._fd,), (), (), _WAIT_S)[0]:
                self._note_silence()
                return b""
            data = os.read(self._fd, _READ_BYTES)
        except BlockingIOError:
            return b""
        except _PORT_FAULTS as error:
            self._drop(f"{self.port} was unplugged ({error})")
            return b""
        if not data:
            self._drop(f"{self.port} was unplugged, or closed by the other end")
            return b""
        self._silent_s = 0.0
        self.problem = None
        return data

    def write(self, data: bytes) -> bool:
        """Whether the bytes were sent."""
        if self._serial is None:
            return False
        try:
            self._serial.write(data)
        except _PORT_FAULTS as error:
            self._drop(f"{self.port} was unplugged ({error})")
            return False
        return True

    def close(self) -> None:
        if self._serial is not None:
            with contextlib.suppress(*_PORT_FAULTS):
                self._serial.close()
            self._serial = None

    def _open(self) -> None:
        try:
            self._serial = serial.serial_for_url(
                self.port, baudrate=self._baud, timeout=0, write_timeout=1, exclusive=True
            )
            self._fd = self._serial.fileno()
        except _PORT_FAULTS as error:
            self._drop(f"cannot open {self.port}: {_explain(error)}")
            return
        # FTDI adapters otherwise hold data for 16 ms. A pty and a socket have no such mode.
        with contextlib.suppress(AttributeError, NotImplementedError, *_PORT_FAULTS):
            self._serial.set_low_latency_mode(True)
        self.opens += 1
        self._silent_s = 0.0
        self.problem = f"{self.port} is open but sends nothing; check the device's power and baud"

    def _note_silence(self) -> None:
        self._silent_s += _WAIT_S
        if self._silent_s >= _SILENCE_S and self.port.startswith("socket://"):
            self._drop(f"{self.port} has gone silent")

    def _drop(self, problem: str) -> None:
        self.close()
        self.problem = problem
        self._retry_at_s = time.monotonic() + _RETRY_S


def _explain(error: Exception) -> str:
    text = str(error)
    if "No such file" in text:
        return "no such device; check the cable and the port setting"
    if "Permission denied" in text:
        return "permission denied; add this user to the dialout group"
    if "exclusively lock" in text:
        return "another program has it open"
    return text
