"""The envelope of every message, and the fields that several kinds share.

The parts of the pipeline post to one Outbox, which numbers and dates each message. The caller takes
them after each call, and publishes and stores them. docs/messages.md gives the format.
"""

import json
import secrets
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any

import pydantic_core

from dsp.channels import Channel
from dsp.features import Spectrum
from models.wear.interface import Estimate

SCHEMA = 1
STORED_KINDS = ("wear", "cut", "alarm", "edge", "measurement")  # those of an edge
JOURNAL_KINDS = (*STORED_KINDS, "part", "undo", "setup", "due", "order")  # all that is journalled

Message = dict[str, Any]
Forces = tuple[float | None, float | None, float | None]  # feed, cutting, radial
Channels = tuple[Channel | None, Channel | None, Channel | None]

_LEAST_FOR_RATIO_N = 10.0  # by judgement: with less cutting force the ratio is noise
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)


def to_json(data: object) -> str:
    """In ASCII. Raises ValueError for a number that JSON lacks."""
    try:  # several times as fast as the standard library, which is left the unusual cases
        text = pydantic_core.to_json(data)
    except ValueError:
        return _ENCODER.encode(data)
    is_usual = text.isascii() and b"NaN" not in text and b"Infinity" not in text
    return text.decode() if is_usual else _ENCODER.encode(data)


def format_time(time_us: int) -> str:
    seconds, microseconds = divmod(time_us, 1_000_000)
    return f"{_format_second(seconds)}.{microseconds:06d}Z"


@lru_cache(maxsize=1)
def _format_second(seconds: int) -> str:
    return (_EPOCH + timedelta(seconds=seconds)).isoformat()[:-6]


def parse_time_us(text: str) -> int:
    """A time with no zone is local time."""
    return (datetime.fromisoformat(text).astimezone(UTC) - _EPOCH) // _MICROSECOND


class Outbox:
    """Numbers and dates messages, and holds them until they are taken."""

    def __init__(self, machine: str, clock_ns: Callable[[], int]) -> None:
        self.run = secrets.token_hex(4)  # tells a client that `seq` has started again
        self.seq = 0
        self._machine, self._clock_ns = machine, clock_ns
        self._last_us = 0
        self._messages: list[Message] = []

    def now(self) -> str:
        # InfluxDB overwrites rows of equal time, so no two messages get the same one.
        now_us = self._clock_ns() // 1000
        self._last_us = self._last_us + 1 if -1_000_000 < now_us - self._last_us <= 0 else now_us
        return format_time(self._last_us)

    def envelope(self, kind: str) -> Message:
        head = {"schema": SCHEMA, "kind": kind, "machine": self._machine}
        return {**head, "seq": self.seq, "time": self.now()}

    def post(self, kind: str, fields: Message) -> Message:
        self.seq += 1
        message = self.envelope(kind) | fields
        self._messages.append(message)
        return message

    def take(self) -> list[Message]:
        messages, self._messages = self._messages, []
        return messages


def rounded(value: float | None, digits: int) -> float | None:
    """JSON has no NaN or infinity, so those become null."""
    return None if value is None or value - value != 0 else round(float(value), digits)


def force_fields(force_n: Forces | None) -> Message:
    feed, cutting, radial = force_n or (None, None, None)
    ratio = None
    if radial is not None and cutting and abs(cutting) > _LEAST_FOR_RATIO_N:
        ratio = abs(radial / cutting)
    return {
        "feed_force_n": rounded(feed, 1),
        "cutting_force_n": rounded(cutting, 1),
        "radial_force_n": rounded(radial, 1),
        "force_ratio": rounded(ratio, 4),
    }


def forces_of(load: Forces | None, channels: Channels) -> Forces | None:
    """Those places of a load that are forces on this rig."""
    feed, cutting, radial = (
        value if channel and channel.unit == "N" else None
        for value, channel in zip(load or (None, None, None), channels, strict=True)
    )
    return None if feed is cutting is radial is None else (feed, cutting, radial)


def load_fields(load: Forces | None, channels: Channels) -> Message:
    """The forces, and a single-channel load under its own name."""
    fields, single = force_fields(forces_of(load, channels)), channels[1]
    return (
        fields | {single.field: rounded(load and load[1], 3)}
        if single and single.unit != "N"
        else fields
    )


def estimate_fields(estimate: Estimate) -> Message:
    return {
        "wear_mm": rounded(estimate.wear_mm, 4),
        "wear_low_mm": rounded(estimate.wear_low_mm, 4),
        "wear_high_mm": rounded(estimate.wear_high_mm, 4),
        "remaining_min": rounded(estimate.remaining_min, 2),
        "remaining_low_min": rounded(estimate.remaining_low_min, 2),
        "remaining_high_min": rounded(estimate.remaining_high_min, 2),
        "state": estimate.state,
        "reason": estimate.reason,
        "method": estimate.method,
        "limit_mm": estimate.limit_mm,
        "outside_profile": estimate.outside_profile,
        "force_rise": rounded(estimate.force_rise, 3),
        "amplitude_min_mv": rounded(estimate.amplitude_min_mv, 3),
        "minimum_at_min": rounded(estimate.minimum_at_min, 2),
        **{f"thesis_{name}_mm": rounded(mm, 4) for name, mm in estimate.thesis_mm.items()},
    }


def spectrum_fields(spectrum: Spectrum, channels: list[str]) -> Message:
    return {
        "at_s": round(spectrum.at_s, 3),
        "step_hz": spectrum.step_hz,
        "mode_hz": rounded(spectrum.mode_hz, 1),
        "amplitude_mv": rounded(spectrum.amplitude_mv, 3),
        "rms_mv": dict(zip(channels, spectrum.rms_mv.round(3).tolist(), strict=True)),
    }
