"""An ADC that sends lathewatch frames over a serial port or a socket."""

from collections.abc import Sequence

from drivers.frames import FrameDecoder
from drivers.serial_link import SerialLink
from drivers.source import FORCE_ROLES, SPINDLE_ROLES, Block, Stream

# No stop waits on vibration, and passing it on in batches saves a fifth of the processor time.
VIBRATION_FRAMES = 10


def converter_stream(
    name: str, rate_hz: float, roles: Sequence[str], bits: int, range_v: float
) -> Stream:
    """The stream of a converter that gives signed counts over ±range_v."""
    half = 1 << (bits - 1)
    return Stream(name, rate_hz, tuple(roles), range_v / half, (-half, half - 1))


class SerialAdc:
    def __init__(self, port: str, baud: int, slow: Stream | None, fast: Stream | None) -> None:
        self.streams = tuple(stream for stream in (slow, fast) if stream)
        self._link = SerialLink(port, baud)
        urgent = slow is None or (fast is not None and any(r in FORCE_ROLES for r in fast.roles))
        self._decoder = FrameDecoder(slow, fast, 1 if urgent else VIBRATION_FRAMES)
        has_load = slow is not None and any(r in (*FORCE_ROLES, *SPINDLE_ROLES) for r in slow.roles)
        self.can_wait = has_load and not urgent  # the load is in the slow stream
        self.wait_for = self._decoder.wait_for
        self._opens = 0
        self._unframed_bytes = 0

    @property
    def problem(self) -> str | None:
        if self._link.problem or self._decoder.mismatch:
            return self._link.problem or self._decoder.mismatch
        if self._unframed_bytes > 4096:
            return f"{self._link.port} sends bytes but no frames; check the baud and device kind"
        return None

    @property
    def counters(self) -> dict[str, int]:
        return {**self._decoder.counters, "reconnects": max(self._link.opens - 1, 0)}

    def read(self) -> list[Block]:
        data = self._link.read()
        if self._link.opens != self._opens:
            self._opens = self._link.opens
            self._decoder.drop_partial_frame()
        blocks = self._decoder.feed(data)
        is_framed = blocks or self._decoder.is_holding
        self._unframed_bytes = 0 if is_framed else self._unframed_bytes + len(data)
        return blocks

    def close(self) -> None:
        self._link.close()
