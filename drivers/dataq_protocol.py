"""The serial protocol of DATAQ's DI-1100 and DI-2108: bytes in, bytes and samples out.

The set-up is `stop`, `info 1`, `encode 0`, an `slist` for each input, `srate`, `dec 1` and `deca 1`
(DI-2108 only) and `ps`, each waiting for its echo, and then `start 0`. Packets hold at most 4 ms.

Only the opening pages of DATAQ's protocol documents could be read, so the facts are not equally
sure:

- From those documents: commands end in CR, and are echoed unless the unit is scanning.
- From DATAQ's example programs (dataq-instruments/Python and Simple-Python-Examples): the commands,
  the 60 MHz clock, the slowest rate, ±10 V, little-endian samples, the DI-1100's two digital bits,
  and CDC mode.
- From second-hand notes on the documents: `info 1`, `start 0`, `stop 01` for an overflow, the
  packet sizes, and 20 kHz for four inputs of the DI-1100.
- Not confirmed: the other fastest rates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DriverError

ModelName = Literal["DI-1100", "DI-2108"]
STOP = b"stop\r"

_START = b"start 0\r"
_OVERFLOW = b"stop 01"
_CLOCK_HZ = 60_000_000
_MAX_DIVISOR = 65535
_RANGE_V = 10.0
_PACKET_S = 0.004  # the device holds samples until a packet is full, and that delays an alarm
_PATIENCE_S = 1.0
# Samples have no framing, so a stray byte after the last echo would shift every one of them.
_QUIET_BEFORE_START_S = 0.05
_REPLY_BYTES = 256
# Left above 1 by another program it would divide the rate, but old firmware does not know it.
_OPTIONAL_COMMAND = "deca 1"


class _Model(NamedTuple):
    bits: int
    min_divisors: tuple[int, ...]  # by number of inputs in use
    extra_commands: tuple[str, ...]


_MODELS = {
    "DI-1100": _Model(12, (1500, 2000, 2500, 3000), ()),
    "DI-2108": _Model(16, tuple(375 * n for n in range(1, 9)), ("dec 1", _OPTIONAL_COMMAND)),
}


@dataclass(frozen=True)
class ScanPlan:
    """What the device is asked to do, and what its samples then mean."""

    model: str
    inputs: tuple[int, ...]  # counted from 0
    divisor: int
    bits: int

    @property
    def rate_hz(self) -> float:
        return _CLOCK_HZ / self.divisor

    @property
    def volts_per_count(self) -> float:
        return _RANGE_V / (1 << (self.bits - 1))

    @property
    def rails(self) -> tuple[float, float]:
        half = 1 << (self.bits - 1)
        return -half, half - 1

    def commands(self) -> list[str]:
        packet_bytes = 2 * len(self.inputs) * self.rate_hz * _PACKET_S
        packet_code = max((code for code in range(8) if 16 << code <= packet_bytes), default=0)
        return [
            "stop",
            "info 1",
            "encode 0",
            *(f"slist {position} {number}" for position, number in enumerate(self.inputs)),
            f"srate {self.divisor}",
            *_MODELS[self.model].extra_commands,
            f"ps {packet_code}",
        ]


def plan_scan(model: ModelName, rate_hz: float, inputs: Sequence[int]) -> ScanPlan:
    """The nearest rate that the device's clock can give. One out of its reach is refused."""
    if model not in _MODELS:
        raise DriverError(f"DATAQ model {model!r} is not known; use {' or '.join(_MODELS)}")
    bits, min_divisors, _ = _MODELS[model]
    if not inputs:
        raise DriverError(f"{model}: every input is unused; give at least one a role")
    if max(inputs) >= len(min_divisors):
        raise DriverError(
            f"{model} has {len(min_divisors)} analog inputs, but a role is given to input "
            f"{max(inputs) + 1}; shorten the list of roles"
        )
    slowest_hz, fastest_hz = _CLOCK_HZ / _MAX_DIVISOR, _CLOCK_HZ / min_divisors[len(inputs) - 1]
    if not slowest_hz <= rate_hz <= fastest_hz:
        raise DriverError(
            f"{model} cannot sample {len(inputs)} inputs at {rate_hz:g} Hz; "
            f"set a rate from {int(slowest_hz) + 1} to {int(fastest_hz)} Hz"
        )
    return ScanPlan(model, tuple(inputs), round(_CLOCK_HZ / rate_hz), bits)


class ScanDecoder:
    """Interleaved int16 to scans, up to the device's overflow notice."""

    def __init__(self, plan: ScanPlan) -> None:
        self.overflowed = False
        self._channels = len(plan.inputs)
        self._shift = 16 - plan.bits  # also drops the DI-1100's two digital inputs
        self._pending = b""

    def feed(self, data: bytes) -> NDArray[np.int16]:
        data = b"" if self.overflowed else self._pending + data
        end = data.find(_OVERFLOW)
        if end >= 0:
            self.overflowed = True
        else:
            # What may be the start of the notice waits for the next bytes.
            held = (n for n in range(len(_OVERFLOW) - 1, 0, -1) if data.endswith(_OVERFLOW[:n]))
            end = len(data) - next(held, 0)
        end -= end % (2 * self._channels)
        self._pending = data[end:]
        words = np.frombuffer(data, "<i2", end // 2).reshape(-1, self._channels)
        return np.asarray(words >> self._shift, np.int16)


class Dialogue:
    """One connection: sets the device up, starts it, and does both again whenever it stops."""

    def __init__(self, plan: ScanPlan) -> None:
        self.problem: str | None = "is being set up"
        self.starts = 0
        self.overflows = 0
        self._plan = plan
        self._unanswered: list[str] = []
        self._decoder: ScanDecoder | None = None
        self._reply = b""
        self._since_s: float | None = None  # None: begin at the next step
        self._refused = False

    def step(self, data: bytes, now_s: float) -> tuple[bytes, NDArray[np.int16] | None]:
        """Takes what was read, even if nothing. Returns what to write, and any new scans."""
        if self._since_s is None:
            return self._begin(now_s), None
        waited_s = now_s - self._since_s
        if self._decoder is not None:
            return self._stream(self._decoder, data, now_s, waited_s)
        if self._refused:
            return (self._begin(now_s) if waited_s > _PATIENCE_S else b""), None
        if self._unanswered:
            return self._await_echo(data, now_s, waited_s), None
        if data:
            self._since_s = now_s
        elif waited_s >= _QUIET_BEFORE_START_S:
            self._decoder, self._since_s = ScanDecoder(self._plan), now_s
            self.starts += 1
            return _START, None
        return b"", None

    def _begin(self, now_s: float) -> bytes:
        self._unanswered, self._decoder, self._refused = self._plan.commands(), None, False
        return self._ask(now_s)

    def _ask(self, now_s: float) -> bytes:
        self._reply, self._since_s = b"", now_s
        return f"{self._unanswered[0]}\r".encode() if self._unanswered else b""

    def _await_echo(self, data: bytes, now_s: float, waited_s: float) -> bytes:
        command = self._unanswered[0]
        self._reply += data
        _, echoed, rest = self._reply.rpartition(command.encode())
        answer, ended, _ = rest.partition(b"\r")
        self._reply = self._reply[-_REPLY_BYTES:]
        text = answer[:40].decode("ascii", "replace").strip("\0\n ")
        if echoed and ended:
            if command == "info 1" and f"DI-{text}" != self._plan.model:
                return self._refuse(f"is a DI-{text}, not a {self._plan.model}; mend the model")
            if text and command not in ("stop", "info 1", _OPTIONAL_COMMAND):
                return self._refuse(f"answers {command!r} with {text!r}; update its firmware")
        elif command != _OPTIONAL_COMMAND or not (b"\r" in data or waited_s > _PATIENCE_S):
            if waited_s <= _PATIENCE_S:
                return b""
            self.problem = (
                f"does not answer {command!r}; check that it is a {self._plan.model} "
                "in serial (CDC) mode, in which its light blinks yellow"
            )
            return self._begin(now_s)
        del self._unanswered[0]
        return self._ask(now_s)

    def _refuse(self, problem: str) -> bytes:
        self.problem, self._refused = problem, True
        return b""

    def _stream(
        self, decoder: ScanDecoder, data: bytes, now_s: float, waited_s: float
    ) -> tuple[bytes, NDArray[np.int16] | None]:
        if not data:
            if waited_s <= _PATIENCE_S:
                return b"", None
            self.problem = "has stopped sending and is being restarted; check its USB cable"
            return self._begin(now_s), None
        self._since_s, self.problem = now_s, None
        scans = decoder.feed(data)
        to_send = b""
        if decoder.overflowed:
            self.overflows += 1
            self.problem = "overflowed its buffer and is being restarted; lower the rate"
            to_send = self._begin(now_s)
        return to_send, scans if len(scans) else None
