"""The tap test: whether the band that is watched for wear holds this holder's first mode."""

from collections.abc import Iterator, Sequence

from drivers.source import VIBRATION_ROLES
from dsp.errors import SignalError
from dsp.options import ModeOptions
from dsp.tap import analyse_taps
from monitor.doctor.finding import Finding, failure
from monitor.doctor.listener import Capture

_SUBJECT = "holder"
_MAX_SPREAD = 0.02

NO_ACCELEROMETER = Finding(
    "fail",
    "tap",
    _SUBJECT,
    "there is no working accelerometer to hear a tap",
    "Give a channel the role vibration_feed. A rig without one needs no tap test.",
)


def check_taps(captures: Sequence[Capture], band: ModeOptions) -> Iterator[Finding]:
    heard = [
        (capture, samples)
        for role in VIBRATION_ROLES
        for capture in captures
        if role in capture.stream.roles and len(samples := capture.volts(role))
    ]
    if not heard:
        yield NO_ACCELEROMETER
        return
    (capture, along), across = heard[0], heard[1][1] if len(heard) > 1 else None
    try:
        result = analyse_taps(along, capture.stream.rate_hz, across, capture.rails_v)
    except SignalError as error:
        yield failure("tap", _SUBJECT, error)
        return
    mode_hz = result.first.frequency_hz
    text = f"first mode at {mode_hz:.0f} Hz, damping {result.first.damping_ratio:.1%}"
    text += f", from {result.taps} tap{'s' * (result.taps > 1)}"
    if others := [f"{ring.frequency_hz:.0f}" for ring in result.rings if ring != result.first]:
        text += f"; it also rings at {', '.join(others[:8])} Hz"
    low_hz, high_hz = band.frequency_hz - band.below_hz, band.frequency_hz + band.above_hz
    if low_hz <= mode_hz <= high_hz:
        yield Finding("ok", "tap", _SUBJECT, text)
    else:
        cure = (
            f"The band that is watched is {low_hz:g} to {high_hz:g} Hz. "
            f"Under [signal.mode], set frequency_hz = {mode_hz:.0f}."
        )
        yield Finding("fail", "tap", _SUBJECT, text, cure)
    if result.spread_hz > _MAX_SPREAD * mode_hz:
        text = f"the taps disagree by {result.spread_hz:.0f} Hz"
        cure = "Tighten the holder and the accelerometer, and tap again."
        yield Finding("warn", "tap_spread", _SUBJECT, text, cure)
