"""Sends the simulated rig's frames down a pty, at the pace of the signal or a multiple of it."""

import contextlib
import fcntl
import os
import pty
import select
import struct
import termios
import time
import tty
from collections.abc import Iterable, Iterator
from pathlib import Path

from drivers.errors import DriverError
from drivers.frames import encode_frame
from drivers.simulator.signals import RigSamples

_FRAME_S = 0.005
_LEAST_SLEEP_S = 0.004  # at a high speed-up, frames go out in batches
_CATCH_UP_S = 1.0  # after a longer stall, go on from the present instead of rushing


class Framer:
    def __init__(self, slow_rate_hz: float, slow_counter: int = 0, fast_counter: int = 0) -> None:
        self._rate_hz = slow_rate_hz
        self._slow_at, self._fast_at = slow_counter, fast_counter

    def frames(self, chunks: Iterable[RigSamples]) -> Iterator[tuple[bytes, float]]:
        """Each frame, with the seconds of signal in it."""
        size = max(1, round(self._rate_hz * _FRAME_S))
        for slow, fast in chunks:
            ratio = 0.0 if fast is None else len(fast) / max(len(slow), 1)
            for first in range(0, len(slow), size):
                part = slow[first : first + size]
                last = first + len(part)
                along = None if fast is None else fast[round(first * ratio) : round(last * ratio)]
                frame = encode_frame(self._slow_at, part, self._fast_at, along)
                self._slow_at += len(part)
                self._fast_at += 0 if along is None else len(along)
                yield frame, len(part) / self._rate_hz


class RigPort:
    """A pty whose far end stands for the rig's serial port."""

    def __init__(self, link: Path | None = None) -> None:
        if link and link.exists() and not link.is_symlink():
            raise DriverError(f"{link} exists and is not a link: choose another path")
        self._master, slave = pty.openpty()
        tty.setraw(slave)
        self.path = os.ttyname(slave)
        os.close(slave)
        # In packet mode we are told when the reader flushes the port, as it does on opening it.
        fcntl.ioctl(self._master, termios.TIOCPKT, struct.pack("i", 1))
        os.set_blocking(self._master, False)
        self._poller = select.poll()
        self._poller.register(self._master, select.POLLOUT)
        self._link = link
        if link:
            link.unlink(missing_ok=True)
            link.symlink_to(self.path)

    def wait_for_reader(self) -> None:
        """Returns once a driver has opened the port, so that it misses nothing."""
        while True:
            with contextlib.suppress(OSError):  # until then, reading the pty fails
                readable = select.select([self._master], [], [], 0.02)[0]
                if readable and os.read(self._master, 64)[0] & termios.TIOCPKT_FLUSHREAD:
                    return
            time.sleep(0.02)

    def write(self, data: bytes) -> None:
        """Waits for a slow reader, so that a busy machine slows the play and loses nothing."""
        view = memoryview(data)
        while view:
            view = view[self.write_some(view) :]

    def write_some(self, data: bytes | memoryview) -> int:
        """As much as fits within a moment. With no reader the bytes are lost, as on a real line."""
        if not self.has_reader():
            return len(data)
        try:
            return os.write(self._master, data)
        except BlockingIOError:
            self._poller.poll(50)
            return 0

    def has_reader(self) -> bool:
        return not any(events & select.POLLHUP for _, events in self._poller.poll(0))

    def send(self, frames: Iterable[tuple[bytes, float]], speedup: float) -> None:
        due_s = time.monotonic()
        batch: list[bytes] = []
        batch_s = 0.0
        for frame, length_s in frames:
            batch.append(frame)
            batch_s += length_s / speedup
            if batch_s >= _LEAST_SLEEP_S:
                now_s = time.monotonic()
                due_s = max(due_s + batch_s, now_s - _CATCH_UP_S)
                time.sleep(max(due_s - now_s, 0.0))
                self.write(b"".join(batch))
                batch, batch_s = [], 0.0
        self.write(b"".join(batch))

    def close(self) -> None:
        os.close(self._master)
        if self._link:
            self._link.unlink(missing_ok=True)
