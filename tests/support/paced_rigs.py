"""Simulated rigs that stream in real time on a pty, each in a device's own wire format."""

import fcntl
import struct
import termios
import threading
import time

import numpy as np

from drivers.frames import encode_frame
from dsp.calibration import Calibration
from tests.support.live import free_port
from tests.support.wires import Pty

VOLTS_PER_NEWTON = np.linalg.inv(Calibration().newtons_per_volt)
SLOW_HZ, FAST_HZ = 1666, 25600


def settings_file(folder, text):
    """A lathe.toml whose addresses are all this test's own."""
    path = folder / "lathe.toml"
    path.write_text(
        f'{text}\n[bus]\npub = "tcp://127.0.0.1:{free_port()}"\n'
        f'control = "tcp://127.0.0.1:{free_port()}"\n[screen]\nenabled = false\n'
    )
    return path


class Bench:
    """Sends `encode(start_s, end_s)` for each 10 ms, from when a driver opens the port."""

    def __init__(self, folder, pace=1.0):
        self.wire = Pty(folder)
        self.port = self.wire.port
        self.force_n = np.zeros(3)
        self.noise_v = 0.002
        self.extra_v = lambda time_s: 0.0
        self.now_s = 0.0
        self._cut_n, self._cut_s = np.zeros(3), (0.0, 0.0)
        self._pace = pace
        self._random = np.random.default_rng(0)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._play)
        fcntl.ioctl(self.wire.fd, termios.TIOCPKT, struct.pack("i", 1))

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self.wire.close()

    def bridge_volts(self, start_s, end_s, rate_hz):
        time_s = times(start_s, end_s, rate_hz)
        noise = self._random.normal(0, 1, (len(time_s), 3)) * self.noise_v
        start_s, end_s = self._cut_s
        entered = np.clip(np.minimum(time_s - start_s, end_s - time_s) / 0.2, 0, 1)
        force_n = self.force_n + np.outer(entered, self._cut_n)
        return force_n @ VOLTS_PER_NEWTON.T + noise + self.extra_v(time_s[:, None])

    def cut(self, force_n, seconds):
        self._cut_n, self._cut_s = force_n, (self.now_s + 0.5, self.now_s + 0.5 + seconds)

    def await_driver(self):
        # In packet mode we are told of the flush with which pyserial opens a port.
        while not self._stop.is_set():
            if (self.wire.receive(0.05) or b"\0")[0] & termios.TIOCPKT_FLUSHREAD:
                return

    def _play(self):
        self.await_driver()
        began_s, tick = time.monotonic(), 0
        while not self._stop.wait(began_s + tick / 100 / self._pace - time.monotonic()):
            self.wire.send(self.encode(tick / 100, (tick + 1) / 100), wait_s=1)
            tick += 1
            self.now_s = tick / 100


def times(start_s, end_s, rate_hz):
    return np.arange(round(start_s * rate_hz), round(end_s * rate_hz)) / rate_hz


def quantise(volts, bits, range_v):
    half = 1 << (bits - 1)
    return np.clip(np.round(volts / range_v * half), -half, half - 1).astype(np.int16)


class FramesBench(Bench):
    """The default layout: three forces and a thermocouple, and two accelerometers."""

    celsius = 20.0
    vibration_v = staticmethod(lambda time_s: 0.0)
    drops_frame = staticmethod(lambda start_s: False)

    def encode(self, start_s, end_s):
        bridges = self.bridge_volts(start_s, end_s, SLOW_HZ)
        bridges[:, 0] += Calibration().apparent_volts(self.celsius - 20)
        slow = np.column_stack([bridges, np.full(len(bridges), self.celsius / 100)])
        fast_s = times(start_s, end_s, FAST_HZ)
        fast = self._random.normal(0, 3e-4, (len(fast_s), 2))
        fast[:, 0] += self.vibration_v(fast_s)
        frame = encode_frame(
            round(start_s * SLOW_HZ),
            quantise(slow, 12, 5),
            round(start_s * FAST_HZ),
            quantise(fast, 16, 0.5),
        )
        return b"" if self.drops_frame(start_s) else frame


class TextBench(Bench):
    """An Arduino that prints millis() and three labelled bridges in mV, at 1 kHz."""

    def encode(self, start_s, end_s):
        rows = 1000 * self.bridge_volts(start_s, end_s, 1000)
        lines = [f"t:{1000 * start_s:.0f},Fx:{x:.1f},Fy:{y:.1f},Fz:{z:.1f}\r\n" for x, y, z in rows]
        return (("" if start_s else "Bridge amplifier v2\r\n") + "".join(lines)).encode()


class DataqBench(Bench):
    """A DI-2108 that echoes its set-up, then scans three inputs at the rate that it was told."""

    def await_driver(self):
        while not self._stop.is_set():
            command = self.wire.receive(0.05)[1:]
            if command == b"start 0\r":
                return
            if command.startswith(b"srate"):
                self._rate_hz = 60e6 / int(command.split()[1])
            self.wire.send(command.replace(b"info 1", b"info 1 2108"))
        self._rate_hz = 1000

    def encode(self, start_s, end_s):
        return quantise(self.bridge_volts(start_s, end_s, self._rate_hz), 16, 10).tobytes()
