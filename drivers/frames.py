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
_HEADER_BYTES = _FIELDS.size + 2
_CRC_BYTES = 4
_CRC_RESIDUE = 0x2144DF1C  # the CRC-32 of any bytes followed by their own CRC-32
_MAX_FRAME_BYTES = 16384
_COUNTER_MASK = 0xFFFFFFFF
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
            slow.astype("<i2", copy=False).tobytes(),
            fast.astype("<i2", copy=False).tobytes(),
        )
    )
    return body + crc32(body).to_bytes(_CRC_BYTES, "little")


class FrameDecoder:
    def __init__(self, slow: Stream | None, fast: Stream | None) -> None:
        self.counters = dict.fromkeys(
            ("frames", "bad_frames", "skipped_bytes", "lost_samples", "resets"), 0
        )
        self.mismatch: str | None = None  # why sound frames are being refused
        self._streams = (slow, fast)
        self._widths = (len(slow.roles) if slow else 0, len(fast.roles) if fast else 0)
        self._buffer = b""
        self._expected: tuple[int, int] | None = None
        self._gap = (0, 0, False)  # lost slow samples, lost fast samples, restarted
        self._slow_parts: list[memoryview] = []
        self._fast_parts: list[memoryview] = []

    def drop_partial_frame(self) -> None:
        self._buffer = b""

    def feed(self, data: bytes) -> list[Block]:
        """The samples of every frame that these bytes complete, joined where none is missing."""
        buffer = self._buffer + data if self._buffer else data
        view, end, at = memoryview(buffer), len(buffer), 0
        slow_width, fast_width = self._widths
        layout = slow_width | fast_width << 4
        blocks: list[Block] = []
        while end - at >= _HEADER_BYTES:
            sync, version, channels, slow_at, fast_at, slow_n, fast_n = _FIELDS.unpack_from(
                buffer, at
            )
            slow_end = at + _HEADER_BYTES + 2 * slow_n * (channels & 15)
            stop = slow_end + 2 * fast_n * (channels >> 4) + _CRC_BYTES
            if sync != _SYNC or stop - at > _MAX_FRAME_BYTES:
                at = self._resync(buffer, at)
            elif stop > end:
                # Only a sound header is worth waiting for: a damaged length could stall us.
                check = int.from_bytes(view[at + _FIELDS.size : at + _HEADER_BYTES], "little")
                if crc_hqx(view[at : at + _FIELDS.size], 0xFFFF) == check:
                    break
                at = self._resync(buffer, at)
            elif crc32(view[at:stop]) != _CRC_RESIDUE:
                at = self._resync(buffer, at)
            elif version != _VERSION or channels != layout:
                self.mismatch = self._describe_mismatch(version, channels)
                self.counters["bad_frames"] += 1
                at = stop
            else:
                if (slow_at, fast_at) != self._expected:
                    blocks += self._take_blocks()
                    self._note_gap(slow_at, fast_at)
                self._expected = (
                    (slow_at + slow_n) & _COUNTER_MASK,
                    (fast_at + fast_n) & _COUNTER_MASK,
                )
                self._slow_parts.append(view[at + _HEADER_BYTES : slow_end])
                self._fast_parts.append(view[slow_end : stop - _CRC_BYTES])
                at = stop
        self._buffer = buffer[at:]
        return blocks + self._take_blocks()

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

    def _take_blocks(self) -> list[Block]:
        if not self._slow_parts:
            return []
        self.counters["frames"] += len(self._slow_parts)
        self.mismatch = None
        slow, fast = self._streams
        slow_lost, fast_lost, restarted = self._gap
        blocks = []
        for stream, parts, lost in (
            (fast, self._fast_parts, fast_lost),
            (slow, self._slow_parts, slow_lost),
        ):
            if stream:
                counts = np.frombuffer(b"".join(parts), "<i2").reshape(-1, len(stream.roles))
                blocks.append(Block(stream.name, counts, lost, restarted))
            parts.clear()
        self._gap = (0, 0, False)
        return blocks

    def _describe_mismatch(self, version: int, channels: int) -> str:
        if version != _VERSION:
            return f"the device sends version {version} frames, and only {_VERSION} is known here"
        return (
            f"the device sends {channels & 15} slow and {channels >> 4} fast channels, but the "
            f"settings list {self._widths[0]} and {self._widths[1]}; mend `channels`"
        )
