"""The simulated dynamometer and accelerometers: what the converters would read during passes.

Levels come from measured rows. The noise, ripple, drift and transients around them are invented,
so these signals test the plumbing and say nothing of accuracy.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.serial_adc import converter_stream
from drivers.simulator.lathe import Tenth
from drivers.simulator.passes import Pass
from drivers.source import FORCE_ROLES, SPINDLE_ROLES, TEMPERATURE_ROLE, VIBRATION_ROLES, Stream

DIAMETER_MM = 100.0
AIR_S = 3.0
_CHUNK_S, _IDLE_CHUNK_S = 0.5, 0.1
_ENTRY_S, _EXIT_S, _FAILURE_S = 0.3, 0.2, 0.002
_RIPPLE, _CHIP_NOISE, _BRIDGE_NOISE_V = 0.02, 0.015, 0.002
_OFFSETS_V = np.array([0.021, -0.034, 0.012])
_DRIFT_V = np.array([0.012, -0.009, 0.010])  # swings once an hour
_AMBIENT_C, _CELSIUS_PER_VOLT = 20.0, 100.0
_HOT_RISE_C, _HEAT_LAG_S = 16.0, 120.0  # gives the 10 °C that Oraby saw after two minutes
_MODE_HZ, _WANDER_HZ, _WANDER_S = 1325.0, 35.0, 170.0
_OTHER_MODES_MV = {1850: 2.0, 2000: 2.5, 3200: 3.0, 4500: 9.0, 6200: 12.0, 9800: 8.0}
_SENSOR_NOISE_MV = 0.3
_LOOP_S = 4
_FULL_CONTACT_N, _JOB_AMPLITUDE_MV = 150.0, 4.0
_VOLTS_PER_KW, _VOLTS_PER_STEP, _LAMP_V, _EDGE_STEPS = 0.4, 0.2, 3.3, 20

# The physical rig of Oraby's thesis (3.16 and 3.19), which signal processing has to undo.
_VOLTS_PER_NEWTON = np.linalg.inv(
    [[1008.2, 20.1, -45.4], [12.57, 987.46, -6.48], [-48.0, 16.69, 1059.8]]
)
_HEAT_VOLTS = [8.02e-9, -9.03e-7, 3.43e-5, -4.48e-4, -2.08e-3, 3.01e-4]
_SLOW = converter_stream("slow", 1666.0, (*FORCE_ROLES, TEMPERATURE_ROLE), 12, 5.0)
_FAST = converter_stream("fast", 25600.0, VIBRATION_ROLES, 16, 0.5)


@dataclass(frozen=True)
class RigLayout:
    """The converters. Roles may come in any order, and a rig may lack the fast stream."""

    slow: Stream = _SLOW
    fast: Stream | None = _FAST


class RigSamples(NamedTuple):
    slow: NDArray[np.int16]
    fast: NDArray[np.int16] | None


def duration_s(passes: Sequence[Pass]) -> float:
    return AIR_S + sum(one.duration_s + AIR_S for one in passes)


class RigSignals:
    def __init__(self, layout: RigLayout, seed: int = 0) -> None:
        self.force_scale = 1.0  # what an override of feed or speed does to all three forces
        self._layout = layout
        self._random = np.random.default_rng(seed)
        self._now_s = self._rise_c = self._mode_turns = 0.0
        if layout.fast:
            self._quiet_mv, self._ringing_mv = self._make_loops(layout.fast.rate_hz)

    def play(self, passes: Sequence[Pass], chunk_s: float = _CHUNK_S) -> Iterator[RigSamples]:
        """Air, and then each pass with the air after it."""
        yield from self.air(AIR_S, chunk_s)
        for one in passes:
            yield from self.cut(one, chunk_s)
            yield from self.air(AIR_S, chunk_s)

    def cut(self, one: Pass, chunk_s: float = _CHUNK_S) -> Iterator[RigSamples]:
        return self._interval(one, one.duration_s, chunk_s)

    def air(self, length_s: float, chunk_s: float = _CHUNK_S) -> Iterator[RigSamples]:
        return self._interval(None, length_s, chunk_s)

    def endless_air(self) -> Iterator[RigSamples]:
        while True:
            yield from self.air(AIR_S, _IDLE_CHUNK_S)

    def of_lathe(self, tenth: Tenth) -> RigSamples:
        """With the spindle's signals and the control's wires, for a rig that has those inputs."""
        stream, report, count = self._layout.slow, tenth.report, len(tenth.force_n)
        end_s = (round(self._now_s * stream.rate_hz) + count) / stream.rate_hz
        contact = np.minimum(tenth.force_n[:, 1] / _FULL_CONTACT_N, 1.0)
        noise = self._random.standard_normal((4, count))
        columns = self._bridges(
            _VOLTS_PER_NEWTON @ tenth.force_n.T, noise, contact[-1] > 0.5, end_s
        )
        meter_v = _VOLTS_PER_KW * tenth.power_kw + _BRIDGE_NOISE_V * noise[3]
        steps = {"tool": int(report.tool or 0), "edge": int(report.edge or 0) % _EDGE_STEPS}
        wires = {role: _VOLTS_PER_STEP * step for role, step in steps.items()}
        wires["running"] = _LAMP_V * bool(report.running)
        columns |= dict.fromkeys(SPINDLE_ROLES, meter_v)
        columns |= {role: np.full(count, volts) for role, volts in wires.items()}
        fast = None
        if self._layout.fast:
            first, last = self._indices(self._layout.fast, end_s)
            at = np.linspace(0, count - 1, last - first)
            ringing = np.interp(at, np.arange(count), contact)
            fast = self._fast(self._layout.fast, _JOB_AMPLITUDE_MV, ringing, end_s)
        self._now_s = end_s
        return RigSamples(_convert(stream, columns, 1.0, count), fast)

    def _interval(self, cut: Pass | None, length_s: float, chunk_s: float) -> Iterator[RigSamples]:
        began_s, chunks = self._now_s, max(1, round(length_s / chunk_s))
        for index in range(1, chunks + 1):
            end_s = began_s + length_s * index / chunks
            slow = self._slow(cut, began_s, end_s)
            stream = self._layout.fast
            fast = self._vibration(stream, cut, began_s, end_s) if stream else None
            self._now_s = end_s
            yield RigSamples(slow, fast)

    def _slow(self, cut: Pass | None, began_s: float, end_s: float) -> NDArray[np.int16]:
        stream = self._layout.slow
        times_s = np.arange(*self._indices(stream, end_s)) / stream.rate_hz
        noise = self._random.standard_normal((2, 3, len(times_s)))
        volts = np.zeros((3, len(times_s)))
        if cut:
            into_s = times_s - began_s
            force_n = np.array(cut.force_n)[:, None]
            if cut.force_before_failure_n:
                before_n = np.array(cut.force_before_failure_n)[:, None]
                failed = np.clip((into_s - cut.duration_s / 2) / _FAILURE_S, 0, 1)
                force_n = before_n + (force_n - before_n) * failed
            spindle_hz = 1000 * cut.speed_m_min / (math.pi * DIAMETER_MM) / 60
            ripple = 1 + _RIPPLE * np.sin(2 * np.pi * spindle_hz * times_s) + _CHIP_NOISE * noise[1]
            load = self.force_scale * _engagement(into_s, cut) * ripple
            volts += _VOLTS_PER_NEWTON @ (force_n * load)
        columns = self._bridges(volts, np.vstack([noise[0], noise[1, :1]]), cut is not None, end_s)
        return _convert(stream, columns, 1.0, len(times_s))

    def _bridges(
        self, volts: NDArray[np.float64], noise: NDArray[np.float64], heats: bool, end_s: float
    ) -> dict[str, NDArray[np.floating]]:
        """The three bridges with their noise, offsets and heat, and the thermocouple."""
        volts = volts + _BRIDGE_NOISE_V * noise[:3]
        volts += (_OFFSETS_V + _DRIFT_V * math.sin(2 * math.pi * end_s / 3600))[:, None]
        settle = 1 - math.exp(-(end_s - self._now_s) / _HEAT_LAG_S)
        self._rise_c += (_HOT_RISE_C * heats - self._rise_c) * settle
        volts[0] += np.polyval(_HEAT_VOLTS, self._rise_c)
        thermocouple_v = (_AMBIENT_C + self._rise_c) / _CELSIUS_PER_VOLT + _BRIDGE_NOISE_V * noise[
            3
        ]
        return dict(zip((*FORCE_ROLES, TEMPERATURE_ROLE), (*volts, thermocouple_v), strict=True))

    def _vibration(
        self, stream: Stream, cut: Pass | None, began_s: float, end_s: float
    ) -> NDArray[np.int16]:
        into_s, ringing = self._now_s - began_s, None
        if cut and (into_s < _ENTRY_S or end_s - began_s > cut.duration_s - _EXIT_S):
            first, last = self._indices(stream, end_s)
            ringing = _engagement(into_s + np.arange(last - first) / stream.rate_hz, cut)
        return self._fast(stream, cut.amplitude_mv if cut else None, ringing, end_s)

    def _fast(
        self,
        stream: Stream,
        amplitude_mv: float | None,
        ringing: NDArray[np.float64] | None,
        end_s: float,
    ) -> NDArray[np.int16]:
        """No amplitude is the air. `ringing` is each sample's share of it, if not the whole."""
        first, last = self._indices(stream, end_s)
        loop = np.arange(first, last) % self._quiet_mv.shape[1]
        signal_mv = self._quiet_mv.take(loop, axis=1)
        if amplitude_mv is not None:
            elapsed_s = np.arange(last - first, dtype=np.float32) / np.float32(stream.rate_hz)
            mode_hz = _MODE_HZ + _WANDER_HZ * math.cos(2 * math.pi * end_s / _WANDER_S)
            wave = np.sin(2 * math.pi * (self._mode_turns + mode_hz * elapsed_s))
            self._mode_turns = (self._mode_turns + mode_hz * len(loop) / stream.rate_hz) % 1
            ringing_mv = self._ringing_mv.take(loop, axis=1)
            ringing_mv[0] += math.sqrt(2) * amplitude_mv * wave
            ringing_mv[1] += 0.4 * amplitude_mv * wave
            if ringing is not None:
                ringing_mv *= ringing
            signal_mv += ringing_mv
        return _convert(stream, dict(zip(VIBRATION_ROLES, signal_mv, strict=True)), 1e-3, len(loop))

    def _indices(self, stream: Stream, end_s: float) -> tuple[int, int]:
        return round(self._now_s * stream.rate_hz), round(end_s * stream.rate_hz)

    def _make_loops(self, rate_hz: float) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Sensor noise and the holder's other modes, made once and looped: fresh ones are slow."""
        size = round(rate_hz * _LOOP_S)
        frequencies_hz = np.fft.rfftfreq(size, 1 / rate_hz)
        ringing_mv = np.zeros((2, size))
        for mode_hz, rms_mv in _OTHER_MODES_MV.items():
            if mode_hz < rate_hz / 2:
                shape = np.exp(-(((frequencies_hz - mode_hz) / (0.012 * mode_hz)) ** 2))
                white = np.fft.rfft(self._random.standard_normal((2, size)))
                band = np.fft.irfft(white * shape, size)
                ringing_mv += rms_mv * band / band.std()
        quiet_mv = _SENSOR_NOISE_MV * self._random.standard_normal((2, size))
        return quiet_mv.astype(np.float32), ringing_mv.astype(np.float32)


def _engagement(into_s: NDArray[np.float64], cut: Pass) -> NDArray[np.float64]:
    return np.clip(np.minimum(into_s / _ENTRY_S, (cut.duration_s - into_s) / _EXIT_S), 0, 1)


def _convert(
    stream: Stream, columns: dict[str, NDArray[np.floating]], unit_v: float, samples: int
) -> NDArray[np.int16]:
    low, high = stream.rails or (-32768, 32767)
    counts = np.zeros((samples, len(stream.roles)), np.int16)
    for index, role in enumerate(stream.roles):
        if role in columns:
            counts[:, index] = np.rint(columns[role] * (unit_v / stream.volts_per_count)).clip(
                low, high
            )
    return counts


# Released names.
Chunk = RigSamples
