"""A simulated CNC lathe that makes parts: its forces, its spindle's power and its control's word.

Everything here is invented, but for the rise of the forces that a caller may take from a measured
tool. So it tests the plumbing, and says nothing of accuracy.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.control import ControlReport
from drivers.simulator.programs import Move, ToolCall

__all__ = ["Lathe", "Mishap", "Tenth"]

Array = NDArray[np.float64]

_STEP_S = 0.1
_HOME_MM = (120.0, 30.0)
_RAPID_MM_S, _APPROACH_MM, _INDEX_S = 160.0, 1.0, 0.9
_MAX_RPM, _RPM_PER_S, _INERTIA_KG_M2, _EFFICIENCY = 3000.0, 1400.0, 0.11, 0.82
_FEED_POWERS = np.array([0.45, 0.78, 0.55])
_ENTRY_S = 0.04  # the time constant of entry and exit


class Tenth(NamedTuple):
    """A tenth of a second."""

    force_n: Array  # (samples, 3): feed, cutting, radial
    power_kw: Array  # without a sign, as many drives give it
    report: ControlReport  # true at its start


@dataclass(frozen=True)
class Mishap:
    """What happens in one move of one call, this far along it. The first four are faults."""

    kind: Literal["break", "snap", "no tool", "wrong blank", "hold", "abort"]
    call: int = 0
    move: int = 0
    share: float = 0.5


class Lathe:
    def __init__(self, rate_hz: float, seed: int = 0) -> None:
        self.now_s = 0.0
        self.override = self.hardness = 1.0
        self.over_new: Callable[[int, float], Sequence[float]] = lambda tool, minutes: (1, 1, 1)
        self.minutes: dict[int, float] = defaultdict(float)  # each edge's cutting time
        self.broken = 1.9, 1.1, 2.1  # what a `break` does to feed, cutting and radial force
        self.mishap_s: float | None = None  # when the latest one showed
        self._rate_hz, self._random = rate_hz, np.random.default_rng(seed)
        self._edges: dict[int, int] = defaultdict(int)
        self._damage: dict[int, Array] = {}
        self._told: dict[str, Any] = {"running": False, "part_count": 0, "rapid": False}
        self._place_mm, self._rpm, self._turns = np.array(_HOME_MM), 0.0, 0.0
        self._force_n, self._chips = np.zeros(3), 0.0
        self._samples = self._tool = 0

    def fit_edge(self, tool: int) -> None:
        self._edges[tool] += 1
        self.minutes[tool] = 0.0
        self._damage.pop(tool, None)

    def stand(self, seconds: float) -> Iterator[Tenth]:
        self._tell(running=False, rapid=False, feed_mm_rev=0.0)
        for _ in range(round(seconds / _STEP_S)):
            yield self._step(0.0)

    def part(self, program: Sequence[ToolCall], mishap: Mishap | None = None) -> Iterator[Tenth]:
        """It leaves the lamp on and the spindle turning, as a bar-fed lathe does: see `stand`."""
        blank = self.hardness * self._random.normal(1, 0.02)
        stock = self._random.normal(1, 0.05)
        for number, call in enumerate(program):
            self._tell(running=True, rapid=True, feed_mm_rev=None, program_line=100 * number + 100)
            yield from self._rapid(_HOME_MM, self._rpm)
            self._tool = 0
            for _ in range(round(_INDEX_S / _STEP_S)):
                yield self._step(self._rpm)
            self._tool = call.tool
            for index, move in enumerate(call.moves):
                here = mishap if mishap and (mishap.call, mishap.move) == (number, index) else None
                self._tell(program_line=100 * number + 110 + 10 * index)
                scale = blank * (stock if move.feature == "skin" else 1.0)
                yield from self._cut(call, move, scale, here)
                if here and here.kind == "abort":
                    return
        yield from self._rapid(_HOME_MM, self._rpm)
        self._tell(part_count=self._told["part_count"] + 1)

    def _cut(
        self, call: ToolCall, move: Move, scale: float, mishap: Mishap | None
    ) -> Iterator[Tenth]:
        start, end = np.array(move.start_mm, float), np.array(move.end_mm, float)
        length_mm = math.hypot((end[0] - start[0]) / 2, end[1] - start[1])
        share = -_APPROACH_MM / length_mm
        yield from self._rapid(start + share * (end - start), _rpm(call, start[0]))
        at = (
            None
            if mishap is None
            else mishap.share
            if mishap.kind in ("break", "snap", "hold", "abort")
            else 0.0
        )
        while share < 1:
            feed = call.feed_mm_rev * self.override
            self._tell(rapid=False, feed_mm_rev=feed, running=True)
            if mishap and at is not None and share >= at:
                at, self.mishap_s = None, self.now_s
                if mishap.kind == "abort":
                    return
                if mishap.kind == "hold":
                    self._tell(running=False, feed_mm_rev=0.0)
                    yield from (self._step(self._rpm) for _ in range(40))
                    continue
                if mishap.kind == "wrong blank":
                    scale *= 2
                else:
                    self._damage[call.tool] = np.multiply(self.broken, mishap.kind == "break")
                    self._force_n = self._force_n * self._damage[call.tool]
            self._place_mm = start + share * (end - start)
            advance = feed * self._rpm / 60 * _STEP_S / length_mm
            count = self._step_samples()
            shares = share + advance * (_ramp(count) - 1 / count)
            force_n = self._forces(call, move, shares, length_mm) * scale
            self.minutes[call.tool] += _STEP_S / 60 * (share >= 0)
            yield self._step(_rpm(call, self._place_mm[0]), force_n, move)
            share += advance
        yield from self._rapid(self._place_mm + np.array([2.0, 1.0]), self._rpm)

    def _forces(self, call: ToolCall, move: Move, shares: Array, length_mm: float) -> Array:
        depth_mm = np.interp(shares, (0, 1), move.depth_mm, left=0, right=0)
        force_n = depth_mm[:, None] * (call.newtons_per_mm * self.override**_FEED_POWERS)
        if move.feature == "shoulder":
            force_n[shares > 1 - 0.6 / length_mm] *= (1.9, 1.45, 1.05)
        elif move.feature == "hard ring":
            force_n[shares > 0.5] *= (1.7, 1.05, 1.7)
        force_n *= self.over_new(call.tool, self.minutes[call.tool])
        worn: Array = force_n * self._damage.get(call.tool, 1.0)
        return worn

    def _rapid(self, to_mm: Sequence[float] | Array, rpm: float) -> Iterator[Tenth]:
        self._tell(rapid=True, feed_mm_rev=None)
        start, to = self._place_mm, np.array(to_mm, float)
        steps = math.ceil(math.dist(start, to) / _RAPID_MM_S / _STEP_S) + 1
        for step in range(steps):
            self._place_mm = start + (to - start) * step / steps
            yield self._step(rpm)
        self._place_mm = to
        while abs(self._rpm - rpm) > 1:
            yield self._step(rpm)

    def _tell(self, **values: float | bool | None) -> None:
        self._told |= values

    def _step_samples(self) -> int:
        return round((self.now_s + _STEP_S) * self._rate_hz) - self._samples

    def _step(self, rpm: float, wanted_n: Array | None = None, move: Move | None = None) -> Tenth:
        x_mm, z_mm = self._place_mm.round(3).tolist()
        tool, count = self._tool, self._step_samples()
        report = ControlReport(
            **self._told,
            tool=str(tool) if tool else None,
            edge=str(self._edges[tool]) if tool else None,
            spindle_rpm=float(round(self._rpm)),
            x_mm=x_mm,
            z_mm=z_mm,
            diameter_mm=x_mm,
        )
        ramp, length_s, before_rpm = _ramp(count), count / self._rate_hz, self._rpm
        most = _RPM_PER_S * length_s
        change = min(max(rpm - before_rpm, -most), most)
        speeds = before_rpm + change * ramp
        turns = self._turns + speeds.cumsum() / (60 * self._rate_hz)
        force_n = np.zeros((count, 3)) if wanted_n is None else wanted_n
        # Whatever the force differed by at the end of the last step dies away.
        fading = np.exp(ramp * (-length_s / _ENTRY_S))
        force_n = force_n + fading[:, None] * (self._force_n - force_n[0])
        self._force_n = force_n[-1]
        before, self._chips = self._chips, 0.6 * self._chips + self._random.normal(0, 0.015)
        swing = 1 + before + (self._chips - before) / max(count - 1, 1) * np.arange(count)
        if move and move.feature == "skin":
            swing *= 1 + 0.15 * np.sin(2 * np.pi * turns)
        elif move and move.feature == "keyway":
            swing *= turns % 1 > 0.12
        force_n = force_n * swing[:, None] * self._random.normal(1, 0.02, (count, 3))
        omega = speeds * (math.pi / 30)
        cold = 1 + 0.25 * math.exp(-self.now_s / 600)
        friction_kw = (0.12 * cold + 0.35e-3 * cold * speeds) * (speeds > 1)
        speeding_kw = omega * (_INERTIA_KG_M2 * change * math.pi / 30 / length_s / 1000)
        cutting_kw = force_n[:, 1] * omega * (x_mm / 2e6 / _EFFICIENCY)
        self._rpm, self._turns = before_rpm + change, turns.item(-1) % 1
        self.now_s, self._samples = self.now_s + _STEP_S, self._samples + count
        return Tenth(force_n, np.abs(friction_kw + speeding_kw + cutting_kw), report)


@cache
def _ramp(count: int) -> Array:
    """Each sample's share of its step."""
    return np.arange(1, count + 1) / count


def _rpm(call: ToolCall, x_mm: float) -> float:
    return min(1000 * call.speed_m_min / (math.pi * max(x_mm, 1.0)), _MAX_RPM)
