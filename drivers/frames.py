"""The serial ADC's wire format, as docs/protocol.md describes it. Bytes in, blocks out."""

import struct
from binascii import crc_hqx
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from drivers.source import Block, Stream

_SYNC = b"\xa5\x5a"
_VERSION = 1
_FIELDS = struct.Struct("<2sBBIIHH")  # sync, version, channels, two counters, two sample counts
_HEADER = struct.Struct(f"{_FIELDS.format}H")  # and their CRC-16
_BRIEF = struct.Struct("<4sIIHH")
_HEADER_BYTES = _HEADER.size
_COUNT = np.dtype("<i2")
_CRC_BYTES = 4
_CRC_RESIDUE = 0x2144DF1C  # the CRC-32 of any bytes followed by their own CRC-32
_MAX_FRAME_BYTES = 16384
_COUNTER_MASK = 0xFFFFFFFF
_FAST_SLACK_FRAMES = 3  # as long as the breakage detector takes to confirm
_LONGEST_GAP_S = 3600  # a counter further ahead than this has been reset


def encode_frame(
    slow_counter: int, slow: NDArray[Any], fast_counter: int = 0, fast: NDArray[Any] | None = None
) -> bytes:
    """One frame from (samples, channels) arrays of signed counts."""
    fast = np.empty((0, 0)) if fast is None else fast
    fields = _FIELDS.pack(
        _SYNC,
        _VERSION,
        slow.shape[1] | fast.shape[1] << 4,
        slow_counter & _COUNTER_MASK,
        fast_counter & _COUNTER_MASK,
        len(slow),
        len(fast),
    )
    body = b"".join(
        (
            fields,
            crc_hqx(fields, 0xFFFF).to_bytes(2, "little"),
            slow.astype(_COUNT, copy=False).tobytes(),
            fast.astype(_COUNT, copy=False).tobytes(),
        )
    )
    return body + crc32(body).to_bytes(_CRC_BYTES, "little")


class FrameDecoder:
    def __init__(self, slow: Stream | None, fast: Stream | None, fast_frames: int = 1) -> None:
        """The fast samples are held back until there are `fast_frames` frames of them."""
        self._fast_frames = fast_frames
        self._slow_held = self._slow_wanted = 0  # samples
        self._fast_slack = 0
        self.counters = dict.fromkeys(
            ("frames", "bad_frames", "skipped_bytes", "lost_samples", "resets"), 0
        )
        self.mismatch: str | None = None  # why valid frames are being refused
        self._streams = (slow, fast)
        self._widths = (len(slow.roles) if slow else 0, len(fast.roles) if fast else 0)
        self._row_bytes = 2 * self._widths[0], 2 * self._widths[1]
        self._rows = [np.dtype((_COUNT, (width,))) for width in self._widths]
        self._start = _SYNC + bytes((_VERSION, self._widths[0] | self._widths[1] << 4))
        self._buffer = b""
        self._expected: tuple[int, int] | None = None
        self._gap = (0, 0, False)  # lost slow samples, lost fast samples, restarted
        self._slow_parts: list[bytes] = []
        self._fast_parts: list[bytes] = []

    def drop_partial_frame(self) -> None:
        self._buffer = b""

    @property
    def is_holding(self) -> bool:
        return bool(self._slow_parts)

    def wait_for(self, slow_samples: int) -> None:
        """Holds back the next slow block until it has this many. A fault or a silence ends that."""
        self._slow_wanted, self._fast_slack = slow_samples, _FAST_SLACK_FRAMES

    def feed(self, data: bytes) -> list[Block]:
        """The samples of every frame that these bytes complete, joined where none is missing."""
        buffer = self._buffer + data
        at = self._take_run(buffer, 0)
        if data and at == len(buffer):
            self._buffer = b""
            waits = (
                self._slow_held < self._slow_wanted and len(self._fast_parts) < self._fast_frames
            )
            return [] if waits else self._take_blocks(whole=False)
        return self._take_rest(buffer, at, is_silent=not data)

    def _take_rest(self, buffer: bytes, at: int, is_silent: bool) -> list[Block]:
        """From the first frame that is unfinished, damaged or out of turn."""
        end, faults = len(buffer), self.counters["skipped_bytes"] + self.counters["bad_frames"]
        blocks: list[Block] = []
        while end - at >= _HEADER_BYTES:
            sync, version, channels, slow_at, fast_at, slow_n, fast_n, check = _HEADER.unpack_from(
                buffer, at
            )
            size = _HEADER_BYTES + 2 * (slow_n * (channels & 15) + fast_n * (channels >> 4))
            stop = at + size + _CRC_BYTES
            # Only a valid header is worth waiting for: a damaged length could stall us.
            header_is_valid = (
                sync == _SYNC and crc_hqx(buffer[at : at + _FIELDS.size], 0xFFFF) == check
            )
            if not header_is_valid or stop - at > _MAX_FRAME_BYTES:
                at = self._resync(buffer, at)
            elif stop > end:
                break
            elif crc32(buffer[at:stop]) != _CRC_RESIDUE:
                at = self._resync(buffer, at)
            elif buffer[at : at + 4] != self._start:
                self.mismatch = self._describe_mismatch(version, channels)
                self.counters["bad_frames"] += 1
                at = stop
            else:  # a valid frame, but not the one that was expected
                blocks += self._take_blocks(whole=True)
                self._note_gap(slow_at, fast_at)
                self._slow_wanted = 0
                self._expected = slow_at, fast_at
            at = self._take_run(buffer, at)
        self._buffer = buffer[at:]
        if is_silent or faults != self.counters["skipped_bytes"] + self.counters["bad_frames"]:
            self._slow_wanted = 0
        return blocks + self._take_blocks(whole=False)

    def _take_run(self, buffer: bytes, at: int) -> int:
        """The usual case, kept tight: whole, valid frames that follow on. Gives where they end."""
        if self._expected is None:
            return at
        slow_next, fast_next = self._expected
        slow_bytes, fast_bytes = self._row_bytes
        end = len(buffer)
        while end - at >= _HEADER_BYTES:
            start, slow_at, fast_at, slow_n, fast_n = _BRIEF.unpack_from(buffer, at)
            fast_from = at + _HEADER_BYTES + slow_n * slow_bytes
            check_from = fast_from + fast_n * fast_bytes
            stop = check_from + _CRC_BYTES
            if start != self._start or slow_at != slow_next or fast_at != fast_next:
                break
            if stop > end or crc32(buffer[at:stop]) != _CRC_RESIDUE:
                break
            self._slow_parts.append(buffer[at + _HEADER_BYTES : fast_from])
            self._fast_parts.append(buffer[fast_from:check_from])
            self._slow_held += slow_n
            slow_next = (slow_at + slow_n) & _COUNTER_MASK
            fast_next = (fast_at + fast_n) & _COUNTER_MASK
            at = stop
        self._expected = slow_next, fast_next
        return at

    def _resync(self, buffer: bytes, at: int) -> int:
        self.counters["bad_frames"] += buffer.startswith(_SYNC, at)
        found = buffer.find(_SYNC, at + 1)
        resume = found if found >= 0 else len(buffer) - 1  # the last byte may begin a sync
        self.counters["skipped_bytes"] += resume - at
        return resume

    def _note_gap(self, slow_at: int, fast_at: int) -> None:
        if self._expected is None:
            return
        slow_lost, fast_lost = lost = [
            (now - expected) & _COUNTER_MASK if stream else 0
            for now, expected, stream in zip(
                (slow_at, fast_at), self._expected, self._streams, strict=True
            )
        ]
        if any(
            stream and count > min(_LONGEST_GAP_S * stream.rate_hz, _COUNTER_MASK // 2)
            for count, stream in zip(lost, self._streams, strict=True)
        ):
            self.counters["resets"] += 1
            self._gap = (0, 0, True)
        else:
            self.counters["lost_samples"] += slow_lost + fast_lost
            self._gap = (slow_lost, fast_lost, False)

    def _take_blocks(self, whole: bool) -> list[Block]:
        slow, fast = self._streams
        slow_lost, fast_lost, restarted = self._gap
        at_once = whole or restarted or fast_lost or slow_lost
        slow_due = at_once or self._slow_held >= self._slow_wanted
        # A spectrum takes time, so it is best made at a frame that cannot call for a stop.
        fast_frames = self._fast_frames + (self._fast_slack if slow_due else 0)
        blocks = []
        if self._fast_parts and (at_once or len(self._fast_parts) >= fast_frames):
            if fast:
                counts = np.frombuffer(b"".join(self._fast_parts), self._rows[1])
                blocks.append(Block(fast.name, counts, fast_lost, restarted))
            self._fast_parts.clear()
        if self._slow_parts and slow_due:
            if slow:
                counts = np.frombuffer(b"".join(self._slow_parts), self._rows[0])
                blocks.append(Block(slow.name, counts, slow_lost, restarted))
            self.counters["frames"] += len(self._slow_parts)
            self._slow_parts.clear()
            self._gap, self.mismatch = (0, 0, False), None
            self._slow_held = self._slow_wanted = 0
        return blocks

    def _describe_mismatch(self, version: int, channels: int) -> str:
        if version != _VERSION:
            return f"the device sends version {version} frames, and only {_VERSION} is known here"
        return (
            f"the device sends {channels & 15} slow and {channels >> 4} fast channels, but the "
            f"settings list {self._widths[0]} and {self._widths[1]}; mend `channels`"
        )
