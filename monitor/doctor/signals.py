"""Judges a few seconds of the rig at rest: each stream's rate and losses, and each channel."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from drivers.source import FORCE_ROLES, SPINDLE_ROLES, TEMPERATURE_ROLE, UNUSED_ROLE, WIRE_ROLES
from dsp.calibration import Calibration
from dsp.diagnosis import ChannelAtRest, examine, measured_rate_hz, unloaded_part
from dsp.hum import HumCanceller
from monitor.doctor.finding import Finding
from monitor.doctor.listener import Capture
from monitor.doctor.spindle_and_wires import check_spindle, check_wire
from monitor.settings.schema import Settings

_FEWEST_SAMPLES = 10
_RATE_WARN, _RATE_FAIL = 0.01, 0.05
_CLIPPED_SHARE = 0.001
# As shares of the force that means "in the cut".
_NOISE_WARN, _NOISE_FAIL, _HUM_WARN, _DRIFT_WARN_PER_S = 0.2, 1.0, 0.07, 0.05
_MODE_WIDTH_HZ = 100.0
_MODE_NOISE_G = 0.04  # a tenth of the wear mode on a new edge of the reference rig
_VIBRATION_HUM_G = 0.2
_PLAUSIBLE_C = (-10.0, 80.0)
_OFF_REFERENCE_C = 5.0
_HUM_CURE = "Earth the cable's screen at one end only, and keep it away from motor cables."


def rest_of(
    captures: Sequence[Capture], settings: Settings, calibration: Calibration
) -> tuple[float, float]:
    """The part of the time, from and to, in which the tool was not loaded."""
    for capture in captures:
        if axes := [i for i, role in enumerate(FORCE_ROLES) if role in capture.stream.roles]:
            volts = np.column_stack([capture.volts(FORCE_ROLES[axis]) for axis in axes])
            force_n = volts @ np.array(calibration.newtons_per_volt)[np.ix_(axes, axes)].T
            return unloaded_part(force_n, capture.stream.rate_hz, settings.signal.cuts.threshold_n)
    return 0.0, 1.0


def check_stream(
    capture: Capture, rest: tuple[float, float], settings: Settings, calibration: Calibration
) -> Iterator[Finding]:
    stream, name = capture.stream, f"{capture.stream.name} stream"
    if capture.samples - capture.lost < min(_FEWEST_SAMPLES, max(stream.rate_hz / 2, 2)):
        cure = "Check the device's power, and its rate and channels in the settings."
        yield Finding("fail", "rate", name, f"only {capture.samples} samples came", cure)
        return
    yield _check_rate(capture, name)
    if capture.lost or capture.breaks:
        text = f"{capture.lost} of {capture.samples} samples were lost"
        text += f", and the signal broke off {capture.breaks} times" * bool(capture.breaks)
        cure = "Use a short, screened cable and no USB hub, or a higher baud or a lower rate."
        yield Finding("fail", "losses", name, text, cure)
    yield from (check_wire(role, capture, settings) for role in WIRE_ROLES if role in stream.roles)
    sensors = [role for role in stream.roles if role not in (UNUSED_ROLE, *WIRE_ROLES)]
    volts = {role: capture.volts(role) for role in sensors}
    for role, samples in volts.items():
        start, end = (round(share * len(samples)) for share in rest)
        channel = examine(
            samples[min(start, len(samples) - 2) : max(end, start + 2)],
            stream.rate_hz,
            capture.rails_v,
        )
        if role in SPINDLE_ROLES:
            yield check_spindle(role, capture, settings)
        elif channel.clipped_share > _CLIPPED_SHARE:
            text = f"{channel.clipped_share:.1%} of its samples are at the end of the range"
            cure = "Look for a broken wire; otherwise balance the bridge or lower the gain."
            yield Finding("fail", "clipping", role, text, cure)
        elif role == TEMPERATURE_ROLE:
            yield _check_temperature(channel, settings)
        elif channel.flat:
            yield _flat(role, channel, settings)
        elif role in FORCE_ROLES:
            yield from _check_force(role, channel, capture, settings, calibration)
        else:
            yield from _check_vibration(role, channel, stream.rate_hz, settings)
    for (a, first), (b, second) in combinations(volts.items(), 2):
        if len(np.unique(first)) > 3 and np.array_equal(first, second):
            cure = "Give each sensor an input of its own; a mono input copies itself to both."
            yield Finding("fail", "copy", b, f"is an exact copy of {a}", cure)


def _check_rate(capture: Capture, name: str) -> Finding:
    arrived_s, samples = np.array(capture.arrivals, np.float64).T
    set_hz, rate_hz = capture.stream.rate_hz, measured_rate_hz(arrived_s, samples)
    if rate_hz is None or capture.breaks:
        text = "its samples came in too few pieces, or with breaks, so its rate is not known"
        return Finding("warn", "rate", name, text, "Have the device send every few milliseconds.")
    text = f"{rate_hz:.1f} samples/s measured, {set_hz:.6g} set"
    error = abs(rate_hz / set_hz - 1)
    if error <= _RATE_WARN:
        return Finding("ok", "rate", name, text)
    cure = (
        f"Cutting time and frequencies would be {error:.0%} off. Set rate_hz = {rate_hz:.0f}, or "
        "mend the device's timing; a slow serial line also holds it back."
    )
    return Finding("fail" if error > _RATE_FAIL else "warn", "rate", name, text, cure)


def _flat(role: str, channel: ChannelAtRest, settings: Settings) -> Finding:
    text = f"is dead: it stays at exactly {channel.mean:.4g} V"
    cure = "Check its cable, and its amplifier's power."
    if not settings.signal.health.flat_in_air:
        return Finding("warn", "dead", role, text.replace("is dead", "may be dead"), cure)
    cure += " If it does move under load, set signal.health.flat_in_air = false."
    return Finding("fail", "dead", role, text, cure)


def _check_force(
    role: str,
    channel: ChannelAtRest,
    capture: Capture,
    settings: Settings,
    calibration: Calibration,
) -> Iterator[Finding]:
    axis, cuts = FORCE_ROLES.index(role), settings.signal.cuts
    gain = abs(calibration.newtons_per_volt[axis][axis])
    noise_n, offset_n = gain * channel.noise_rms, gain * channel.mean
    hum_n = gain * channel.hum.rms if channel.hum else 0.0
    hums = hum_n > _HUM_WARN * cuts.threshold_n
    is_taken_off = hums and _takes_hum_off(capture.volts(role), capture.stream.rate_hz)
    left_n = math.sqrt(max(noise_n**2 - hum_n**2, 0.0)) if is_taken_off else noise_n
    text = f"noise {noise_n:.1f} N RMS{f' ({left_n:.1f} N without hum)' * is_taken_off}"
    text += f", offset {offset_n:.0f} N"
    if noise_n <= _NOISE_WARN * cuts.threshold_n:
        yield Finding("ok", "noise", role, text)
    else:
        cure = (
            f"A cut is told from air at {cuts.threshold_n:g} N. Stop the lathe and check again; "
            "then look at the screening, the earth and the amplifier's supply."
        )
        severe = left_n > _NOISE_FAIL * cuts.threshold_n
        yield Finding("fail" if severe else "warn", "noise", role, text, cure)
    if channel.hum and hums:
        text = f"{channel.hum.mains_hz:g} Hz mains hum of {hum_n:.1f} N RMS, which "
        text += (
            "is taken off the signal, but uses up range"
            if is_taken_off
            else "cannot be taken off at this rate or noise, and blunts the breakage guard"
        )
        yield Finding("warn", "hum", role, text, _HUM_CURE)
    if abs(offset_n) > cuts.max_zero_n:
        text = f"reads {offset_n:.0f} N, which is too much to be taken for air"
        cure = "If the tool is unloaded, balance the bridge, or later run `lathewatch zero`."
        yield Finding("warn", "offset", role, text, cure)
    drift_n_s = gain * abs(channel.drift_per_s)
    if drift_n_s > max(_DRIFT_WARN_PER_S * cuts.threshold_n, noise_n):
        cure = "Let the amplifier warm up, and look for coolant in the connectors."
        yield Finding("warn", "drift", role, f"drifts by {drift_n_s:.0f} N a second", cure)
    reach_n = gain * max(abs(rail - channel.mean) for rail in capture.rails_v or (math.inf,))
    if reach_n < settings.signal.sudden.overload_n:
        text = f"clips at {reach_n:.0f} N, before the overload limit is reached"
        cure = "Lower the amplifier's gain and calibrate again, or lower signal.sudden.overload_n."
        yield Finding("warn", "range", role, text, cure)


def _takes_hum_off(volts: NDArray[np.float64], rate_hz: float) -> bool:
    """Whether the signal path's own canceller finds it."""
    canceller, left = HumCanceller(rate_hz, 0.0, None), np.tile(volts[:, None], 3)
    canceller.in_air = True
    while len(left) and not canceller.mains_hz:
        left = left[len(canceller.clean(left[: canceller.samples_to_fit])) :]
    return canceller.mains_hz is not None


def _check_vibration(
    role: str, channel: ChannelAtRest, rate_hz: float, settings: Settings
) -> Iterator[Finding]:
    g_per_volt = 1000 / settings.sensors.accelerometer_mv_per_g
    hum_g = g_per_volt * channel.hum.rms if channel.hum else 0.0
    noise_g = g_per_volt * channel.noise_rms
    in_band_g = math.sqrt(max(noise_g**2 - hum_g**2, 0) * _MODE_WIDTH_HZ / (rate_hz / 2))
    text = f"noise {noise_g:.3f} g RMS"
    if in_band_g <= _MODE_NOISE_G:
        yield Finding("ok", "noise", role, text)
    else:
        cure = (
            "It would hide the wear mode. Stop the lathe, and check the sensor's cable and supply."
        )
        yield Finding("warn", "noise", role, text, cure)
    if channel.hum and hum_g > _VIBRATION_HUM_G:
        text = f"{channel.hum.mains_hz:g} Hz mains hum of {hum_g:.2f} g RMS"
        yield Finding("warn", "hum", role, text, _HUM_CURE)


def _check_temperature(channel: ChannelAtRest, settings: Settings) -> Finding:
    sensors, role = settings.sensors, TEMPERATURE_ROLE
    celsius = sensors.celsius_at_zero_volts + channel.mean * sensors.celsius_per_volt
    text = f"{celsius:.1f} °C"
    if not _PLAUSIBLE_C[0] < celsius < _PLAUSIBLE_C[1]:
        cure = "Check its wires, sensors.celsius_per_volt and sensors.celsius_at_zero_volts."
        return Finding("fail", role, role, f"{text} is not a holder at rest", cure)
    if abs(celsius - sensors.reference_c) > _OFF_REFERENCE_C:
        text += f", and heat is counted from {sensors.reference_c:g} °C"
        cure = "If the holder is cold and this reading is right, set sensors.reference_c to it."
        return Finding("warn", role, role, text, cure)
    return Finding("ok", role, role, text)
