"""The signal that asks the lathe to stop: a serial port's RTS or DTR line, or a USB relay.

This is no safety-rated stop.
"""

import contextlib
import errno
import fcntl
import os
import struct
import termios
import threading
import tty
from pathlib import Path
from typing import Literal

from drivers.errors import DriverError

_LINES = {"rts": termios.TIOCM_RTS, "dtr": termios.TIOCM_DTR}
_PORT_FAULTS = (OSError, termios.error)
_CAUSES = {
    errno.ENOENT: "no such device; check the cable and the port setting",
    errno.EACCES: "permission denied; add this user to the dialout group",
    errno.EIO: "it was unplugged",
    errno.EAGAIN: "it is held by another program, or takes no data; give it a port of its own",
}


def _relay_frame(on: bool) -> bytes:
    body = (0xA0, 0x01, int(on))  # start mark, relay number, state
    return bytes((*body, sum(body) & 0xFF))


class StopOutput:
    """Stop energises the output; with `invert`, stop releases it.

    `set` and `maintain` may be called from different threads. Neither raises.
    """

    def __init__(
        self, port: str, kind: Literal["rts", "dtr", "relay"], invert: bool = False
    ) -> None:
        if kind not in (*_LINES, "relay"):
            raise DriverError(f"stop output kind {kind!r} is not known; use rts, dtr or relay")
        if "://" in port or "\0" in port:
            raise DriverError(f"stop output {port!r}: give the path of a serial device")
        self.problem: str | None = f"stop output {port} is not open yet"
        self._port = port
        self._kind = kind
        self._invert = invert
        self._stop = False
        self._fd: int | None = None
        self._closed = False
        self._lock = threading.Lock()  # never held while the port opens or closes, which is slow

    def set(self, stop: bool) -> None:
        """Drives the output now if the port is open, and otherwise as soon as it opens."""
        with self._lock:
            changed, self._stop = stop != self._stop, stop
            if changed and self._fd is not None:
                self._try_to_drive(self._fd)

    def maintain(self) -> None:
        """Opens the port if need be, and repeats the level: that is how an unplug shows."""
        with self._lock:
            if self._closed:
                return
            if self._fd is not None and self._try_to_drive(self._fd):
                return
            dead, self._fd = self._fd, None
        if dead is None:
            self._open()
        else:
            _discard(dead)

    def close(self) -> None:
        """A stop stays on. An inverted output goes to stop, since nothing watches now."""
        with self._lock:
            fd, self._fd, self._closed = self._fd, None, True
            self.problem = f"stop output {self._port} is closed"
        if fd is None:
            return
        with contextlib.suppress(*_PORT_FAULTS):
            if not self._stop:  # or the next program to open the port would leave the lines up
                _configure(fd, drops_lines=True)
        with contextlib.suppress(*_PORT_FAULTS):
            if self._kind == "relay" and self._invert:
                os.write(fd, _relay_frame(False))
        with contextlib.suppress(OSError):
            os.close(fd)

    def _open(self) -> None:
        # Not pyserial: Linux raises RTS and DTR on open, and pyserial sets the whole port up
        # before it lowers them again.
        try:
            if _is_locked(self._port):
                raise OSError(errno.EAGAIN, "locked")
            fd = os.open(self._port, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        except OSError as error:
            self._note(error)
            return
        try:
            if not os.isatty(fd):
                raise OSError(errno.ENODEV, "it is no serial port; check the port setting")
            fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if self._kind in _LINES:
                self._drive(fd)
            _configure(fd, drops_lines=self._invert or self._kind not in _LINES)
        except _PORT_FAULTS as error:
            self._note(error)
            _discard(fd)
            return
        with self._lock:
            if not self._closed and self._try_to_drive(fd):
                self._fd = fd
                return
        _discard(fd)

    def _try_to_drive(self, fd: int) -> bool:
        try:
            self._drive(fd)
        except _PORT_FAULTS as error:
            self._note(error)
            return False
        self.problem = None
        return True

    def _drive(self, fd: int) -> None:
        on = self._stop != self._invert
        if self._kind in _LINES:
            request = termios.TIOCMBIS if on else termios.TIOCMBIC
            fcntl.ioctl(fd, request, struct.pack("I", _LINES[self._kind]))
        elif os.write(fd, frame := _relay_frame(on)) < len(frame):
            raise OSError(errno.EAGAIN, "short write")

    def _note(self, error: Exception) -> None:
        code, text = error.args[0], error.args[-1]
        if self._kind in _LINES and code in (errno.ENOTTY, errno.EINVAL):
            text = f"it has no {self._kind.upper()} line; use a real serial port or a USB relay"
        self.problem = f"stop output {self._port} does not work: {_CAUSES.get(code, text)}"


def _is_locked(port: str) -> bool:
    """Asked without opening the port, which would raise the lines under the one who holds it."""
    try:
        node, locks = Path(port).stat(), Path("/proc/locks").read_text()
    except OSError:
        return False  # opening and locking it will tell
    return f" {os.major(node.st_dev):02x}:{os.minor(node.st_dev):02x}:{node.st_ino} " in locks


def _configure(fd: int, drops_lines: bool) -> None:
    """Raw, 9600 baud, and no flow control, which would take RTS.

    When the port is closed, by a kill too, Linux drops the lines or leaves them as they are.
    """
    modes = termios.tcgetattr(fd)
    modes[tty.IFLAG] = modes[tty.OFLAG] = modes[tty.LFLAG] = 0
    modes[tty.CFLAG] = termios.CS8 | termios.CLOCAL | termios.CREAD | termios.HUPCL * drops_lines
    modes[tty.ISPEED] = modes[tty.OSPEED] = termios.B9600
    termios.tcsetattr(fd, termios.TCSANOW, modes)


def _discard(fd: int) -> None:
    # Closing a port waits up to 30 s for bytes that are stuck in it.
    with contextlib.suppress(*_PORT_FAULTS):
        if fcntl.ioctl(fd, termios.TIOCOUTQ, bytes(4)) != bytes(4):
            termios.tcflush(fd, termios.TCOFLUSH)
    with contextlib.suppress(OSError):
        os.close(fd)
