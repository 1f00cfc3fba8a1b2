"""Adaptive feed and the job's guards together, on simulated forces and with no clock."""

import math
from collections import deque

import numpy as np
import pytest

from drivers.control import ControlReading, ControlReport
from drivers.source import FORCE_ROLES, Block, Stream
from dsp.calibration import Calibration
from monitor.cnc.orders import OrderPlanner
from monitor.core.pipeline import Pipeline
from monitor.settings.links import ActSettings
from monitor.settings.schema import LimitSettings, Settings

STEP_S, SAMPLES, RPM, FEED_MM_REV = 0.02, 10, 1000, 0.3
NEW_N = np.array([500.0, 1300.0, 300.0])
EXPONENTS = np.array([0.55, 0.75, 0.55])


class Lathe:
    """One tool, one pass a part."""

    def __init__(self):
        settings = Settings(wear={"profile": "none"})
        stream = Stream("forces", SAMPLES / STEP_S, FORCE_ROLES)
        self.pipeline = Pipeline(settings, [stream], Calibration())
        self.limit_force(1350)
        self.messages, self.scales = [], []
        self._random = np.random.default_rng(0)
        self._volts_per_n = np.linalg.inv(Calibration().newtons_per_volt)
        self._parts = 0

    def limit_force(self, limit_n):
        limits = LimitSettings(max_cutting_force_n=limit_n, min_feed_override=0.4)
        self.desk = OrderPlanner(ActSettings(test_mode=False, adaptive_feed=True), limits)

    def part(self, rise=1.0):
        """`rise` multiplies the forces, as wear does."""
        self._parts += 1
        for _ in range(round(2 / STEP_S)):
            self._step(np.zeros(3), running=False, z_mm=50.0, feed_mm_rev=0.0)
        self.desk.take_status(self.pipeline.snapshot({})["status"])
        z_mm, revolution = 2.0, deque([1.0] * 3, maxlen=3)
        while z_mm > -30:
            revolution.append(self.desk.orders.feed_scale)
            feed_mm_rev = FEED_MM_REV * revolution[-1]
            z_mm -= feed_mm_rev * RPM / 60 * STEP_S
            force_n = NEW_N * rise * np.mean(revolution) ** EXPONENTS * (z_mm < 0)
            self._step(force_n, running=True, z_mm=z_mm, feed_mm_rev=feed_mm_rev)
            self.scales.append(revolution[-1])
        for z_mm in np.linspace(-30, 50, 25).tolist():
            self._step(np.zeros(3), running=True, z_mm=z_mm, rapid=True)

    def alarms(self):
        return {message["code"] for message in self.messages if message["kind"] == "alarm"}

    def force_rise(self):
        return self.pipeline.snapshot({})["wear"]["force_rise"]

    def _step(self, force_n, rapid=False, **told):
        noisy_n = force_n + (2 + 0.015 * force_n) * self._random.standard_normal((SAMPLES, 3))
        self.pipeline.feed([Block("forces", noisy_n @ self._volts_per_n.T)])
        report = ControlReport(
            "1",
            part_count=self._parts,
            rapid=rapid,
            spindle_rpm=RPM,
            x_mm=60 if rapid else 46,
            diameter_mm=180_000 / math.pi / RPM,
            **told,
        )
        self.pipeline.follow(report)
        reading = ControlReading(report, feed_scalable=bool(report.feed_mm_rev))
        self.desk.take_load(reading, self.pipeline.load, self.pipeline.now_s)
        self.messages += self.pipeline.take_messages()


@pytest.fixture
def lathe():
    lathe = Lathe()
    for _ in range(5):
        lathe.part()
    assert lathe.pipeline.snapshot({})["status"]["job"]["state"] == "watching"
    return lathe


def test_a_feed_that_we_halve_is_neither_wear_nor_a_missing_cut(lathe):
    lathe.limit_force(750)
    for _ in range(6):
        lathe.part()
    assert lathe.scales[-1] < 0.5
    assert lathe.alarms() == set()
    assert abs(lathe.force_rise()) < 0.04


def test_wear_still_shows_though_the_feed_holds_the_force_level(lathe):
    for rise in [*np.linspace(1.03, 1.3, 10), *[1.3] * 4]:
        lathe.part(rise)
    assert lathe.scales[-1] == pytest.approx(0.74, abs=0.03)
    assert lathe.alarms() <= {"wear_warning"}
    assert lathe.force_rise() == pytest.approx(0.3, abs=0.05)
