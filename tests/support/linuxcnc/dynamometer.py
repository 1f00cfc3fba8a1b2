"""Simulated forces from the controller's real motion through a blank, as frames on a pty.

The chip is the stock that the tip has passed in the last revolution. Force goes with its width,
and with its thickness to a power, as in Kienzle's law. The constants are typical of steel and
measured on nothing, so these signals test the loop and say nothing of accuracy.
"""

import bisect
import threading
import time
from operator import attrgetter

import numpy as np

from drivers.frames import encode_frame
from drivers.simulator.port import RigPort
from dsp.calibration import Calibration
from tests.support.linuxcnc.controller import favour_this_thread

RATE_HZ = 1666.0
DEVICE = {"slow": {"channels": ["feed", "cutting", "radial"]}, "fast": {"channels": []}}
_FRAME_SAMPLES = 8  # 5 ms, as the reference rig sends
_N_PER_MM = np.array([500.0, 1600.0, 300.0])  # feed, cutting, radial, for a chip 1 mm thick
_EXPONENTS = np.array([0.55, 0.75, 0.55])
_RUNOUT, _CHIP_NOISE, _NOISE_N = 0.02, 0.015, 2.0
_BROKEN = np.array([2.0, 1.15, 2.2])
_COUNTS_PER_VOLT = 2048 / 5
_GRID_MM = 0.002


class Dynamometer:
    """`cutting_n` has (time, the cutting force without noise) for each frame."""

    def __init__(self, link, motions, radius_mm=25.0, length_mm=200.0):
        self.cutting_n = []
        self.over_new = {}  # by tool: what wear multiplies the three forces by
        self.heavy = (0.0, 0.0, 0.0)  # from z, down to z, and the extra radius there
        self.broke_at_s = None
        self._motions, self._port = motions, RigPort(link)
        self._z_mm = -np.arange(0, length_mm, _GRID_MM)
        self._radius_mm = radius_mm
        self.load_blank()
        self._volts_per_n = np.linalg.inv(Calibration().newtons_per_volt)
        self._random = np.random.default_rng(0)
        self._stopped = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def load_blank(self):
        start_mm, end_mm, extra_mm = self.heavy
        in_stretch = (self._z_mm <= start_mm) & (self._z_mm > end_mm)
        self._surface_mm = self._radius_mm + extra_mm * in_stretch
        self._cleared, self._is_cut = 0, False

    def break_edge(self):
        self.broke_at_s = time.monotonic()

    def close(self):
        self._stopped = True
        self._thread.join()
        self._port.close()

    def _run(self):
        favour_this_thread()
        began_s, sent, turns = time.monotonic(), 0, 0.0
        while not self._stopped:
            late = time.monotonic() > began_s + (sent + 8 * _FRAME_SAMPLES) / RATE_HZ
            size = _FRAME_SAMPLES * (4 if late else 1)  # fewer frames, to catch up
            times_s = began_s + np.arange(sent, sent + size) / RATE_HZ
            time.sleep(max(times_s[-1] - time.monotonic(), 0))
            now = self._motions[self._index("at_s", times_s[-1])]
            steady_n = self._force_n(now) * self.over_new.get(now.tool, 1.0)
            self.cutting_n.append((times_s[-1], steady_n[1]))
            angles = turns + now.rev_s * (times_s - times_s[0])
            turns += now.rev_s * size / RATE_HZ
            chip, bridge = self._random.standard_normal((2, size, 3))
            ripple = 1 + _RUNOUT * np.sin(2 * np.pi * angles)[:, None] + _CHIP_NOISE * chip
            force_n = steady_n * ripple
            force_n[times_s >= (self.broke_at_s or np.inf)] *= _BROKEN
            volts = (force_n + _NOISE_N * bridge) @ self._volts_per_n.T
            counts = np.rint(volts * _COUNTS_PER_VOLT).clip(-2048, 2047).astype(np.int16)
            self._port.write_some(encode_frame(sent, counts, 0, None))
            sent += size

    def _index(self, field, up_to):
        return max(bisect.bisect(self._motions, up_to, key=attrgetter(field)) - 1, 0)

    def _force_n(self, now):
        if now.z_mm > 50 and self._is_cut:  # clear of the chuck, where a person changes the part
            self.load_blank()
        if abs(now.rev_s) < 1 or now.z_mm > 0:
            self._cleared = 0
            return np.zeros(3)
        # By turns, not by time: on a busy machine the controller stalls and then catches up.
        at = self._index("turns", now.turns - 1)
        near = self._motions[at : at + 2]
        before_mm = np.interp(now.turns - 1, [m.turns for m in near], [m.z_mm for m in near])
        if near[-1].turns - near[0].turns > 0.5:  # the record has a gap, and a rapid may be in it
            before_mm = now.z_mm + now.feeding * now.speed_mm_s / abs(now.rev_s)
        first, last = (max(round(-z_mm / _GRID_MM), 0) for z_mm in (before_mm, now.z_mm))
        width_mm = (self._surface_mm[first:last] - now.x_mm).clip(0)
        if now.feeding:
            behind = self._surface_mm[self._cleared : first]
            np.minimum(behind, now.x_mm, out=behind)
            self._cleared, self._is_cut = first, True
        if not width_mm.any():
            return np.zeros(3)
        thickness_mm = _GRID_MM * np.count_nonzero(width_mm)
        return _N_PER_MM * width_mm[width_mm > 0].mean() * thickness_mm**_EXPONENTS
