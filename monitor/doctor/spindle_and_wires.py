"""Channels that may well stand still at rest: a spindle signal, and the wires from the control."""

import math
from dataclasses import replace

import numpy as np

from drivers.control import ControlReport
from drivers.source import SPINDLE_ROLES, Block
from drivers.wires import WireDecoder
from dsp.channels import SPINDLE
from monitor.doctor.finding import Finding
from monitor.doctor.listener import Capture
from monitor.settings.schema import Settings

__all__ = ["check_spindle", "check_wire"]

_CLIPPED_SHARE = 0.001
_OFF_STEP = 0.3  # of a step; at a half, the next number is read


def check_spindle(role: str, capture: Capture, settings: Settings) -> Finding:
    volts, unit = capture.volts(role), SPINDLE[SPINDLE_ROLES.index(role)].unit
    low_v, high_v = capture.rails_v or (-math.inf, math.inf)
    # A converter that takes no negative volts rests at its low rail.
    clipped_share = np.mean((volts >= high_v) | (volts <= (low_v if low_v < 0 else -math.inf)))
    if clipped_share > _CLIPPED_SHARE:
        text = f"{clipped_share:.1%} of its samples are at the end of the range"
        cure = "Look for a broken wire; otherwise lower the transducer's gain."
        return Finding("fail", "clipping", role, text, cure)
    values = np.abs(volts) * settings.sensors.per_volt(role)
    text = f"reads {values.mean():.3g} {unit}"
    if np.ptp(values) == 0:
        text += " and stands still, as a meter at rest may; see that it rises with the spindle on"
        return Finding("ok", "spindle", role, text)
    noise, threshold = float(values.std()), settings.signal.spindle.threshold
    text += f", noise {noise:.2g} {unit} RMS"
    if threshold and noise > threshold:
        cure = (
            f"A cut is told from idling at {threshold:g} {unit}. Check again at a steady speed; "
            "then raise signal.spindle.threshold, or leave it out to follow the noise."
        )
        return Finding("warn", "spindle", role, text, cure)
    return Finding("ok", "spindle", role, text)


def check_wire(role: str, capture: Capture, settings: Settings) -> Finding:
    """Shows what the daemon would read, for a person to hold against the control."""
    volts, step_v = capture.volts(role), settings.sensors.volts_per_tool
    stream = replace(capture.stream, roles=(role,), volts_per_count=1.0)
    pieces = WireDecoder(stream, step_v).split([Block(stream.name, volts[:, None])])
    told = [getattr(piece, role) for piece in pieces if isinstance(piece, ControlReport)]
    words = {None: "no tool", True: "in cycle", False: "not in cycle"}
    level_v = float(np.median(volts))
    read = ", then ".join(words.get(one, f"{role} {one}") for one in told[:4])
    text = f"{level_v:.2f} V reads as {read or 'nothing steady'}"
    steps = level_v / step_v
    if len(told) != 1:
        cure = "Check again with the lathe at rest; then look at the wire and its screen."
        return Finding("warn", "wire", role, text, cure)
    if role != "running" and abs(steps - round(steps)) > _OFF_STEP:
        cure = f"That lies between two steps of {step_v:g} V: check sensors.volts_per_tool."
        return Finding("warn", "wire", role, text, cure)
    return Finding("ok", "wire", role, text)
