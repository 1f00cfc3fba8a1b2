"""The product's own recordings: every batch of counts as it came, and the commands between them.

After the signature come records: a kind, the payload's length, the payload's CRC-32, the payload.
The layout is in docs/recordings.md.
"""

import json
import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from drivers.errors import DriverError
from drivers.recordings.recording import Chunk, RecordedChannel, Recording, unique_names
from drivers.source import Block, Stream

SUFFIX = ".lwr"
SIGNATURE = b"\x89lathewatch\r\n\x1a\n"
VERSION = 1

_HEADER, _BATCH, _MARK = b"H", b"B", b"M"
_RECORD = struct.Struct("<cII")
_BLOCK = struct.Struct("<B3s?QI")  # stream, numpy type, restarted, lost before, samples
_MAX_RECORD_BYTES = 2**28


class RecordingWriter:
    """Appends to a new file. What a call has written survives the death of the process.

    A full disk raises OSError, and leaves the file as it was before that call.
    """

    def __init__(self, path: Path, streams: Sequence[Stream], header: dict[str, Any]) -> None:
        self.path = path
        self.size_bytes = 0
        self._streams = {stream.name: (index, stream) for index, stream in enumerate(streams)}
        first = {"version": VERSION, "streams": [asdict(s) for s in streams], "header": header}
        start = SIGNATURE + _record(_HEADER, json.dumps(first).encode())
        self._file = path.open("xb", buffering=0)
        try:
            self._append(start)
        except OSError:
            self._file.close()
            path.unlink()
            raise

    def write(self, blocks: Sequence[Block]) -> None:
        """One batch, which replay feeds as one."""
        self._append(_record(_BATCH, b"".join(map(self._pack, blocks))))

    def mark(self, event: dict[str, Any]) -> None:
        """Something that happened between two batches, as JSON."""
        self._append(_record(_MARK, json.dumps(event).encode()))

    def close(self) -> None:
        self._file.close()

    def _pack(self, block: Block) -> bytes:
        index, stream = self._streams[block.stream]
        counts = block.counts.astype(block.counts.dtype.newbyteorder("<"), copy=False)
        if counts.shape[1:] != (len(stream.roles),) or counts.dtype.kind not in "iuf":
            raise ValueError(f"{counts.dtype} {counts.shape} does not fit stream {stream.name}")
        kind = counts.dtype.str.encode()
        start = _BLOCK.pack(index, kind, block.restarted, block.lost_before, len(counts))
        return start + counts.tobytes()

    def _append(self, data: bytes) -> None:
        try:
            written = 0
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError as error:
            # Half a record would hide every later one.
            self._file.truncate(self.size_bytes)
            self._file.seek(self.size_bytes)
            raise OSError(error.errno, error.strerror, str(self.path)) from error
        self.size_bytes += len(data)


def _record(kind: bytes, payload: bytes) -> bytes:
    if len(payload) > _MAX_RECORD_BYTES:
        raise ValueError(f"a record may have at most {_MAX_RECORD_BYTES} bytes")
    return _RECORD.pack(kind, len(payload), zlib.crc32(payload)) + payload


def _read_record(file: BinaryIO) -> tuple[bytes, bytes] | None:
    """None at the end, and at a record that is cut short or damaged."""
    start = file.read(_RECORD.size)
    if len(start) < _RECORD.size:
        return None
    kind, length, checksum = _RECORD.unpack(start)
    if not kind.isupper() or length > _MAX_RECORD_BYTES:
        return None
    payload = file.read(length)
    return (kind, payload) if len(payload) == length and zlib.crc32(payload) == checksum else None


class NativeRecording(Recording):
    """`records` gives back what was written. As a plain recording, its channels are in volts."""

    format = "lathewatch"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with path.open("rb") as file:
            record = _read_record(file) if file.read(len(SIGNATURE)) == SIGNATURE else None
            self._first_record_at = file.tell()
        try:
            first = json.loads(record[1] if record else b"")
            if first["version"] <= VERSION:
                self.header: dict[str, Any] = dict(first["header"])
                self.streams = tuple(map(_stream, first["streams"]))
                if not self.streams:
                    raise ValueError("no streams")
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise DriverError(f"{path}: the header is damaged. Copy the file again.") from error
        if first["version"] > VERSION:
            raise DriverError(
                f"{path}: this recording has format {first['version']}, and this lathewatch reads "
                f"up to {VERSION}. Upgrade lathewatch."
            )
        self._columns = [(s, column) for s in self.streams for column in range(len(s.roles))]
        names = unique_names([stream.roles[column] for stream, column in self._columns])
        self.channels = tuple(
            RecordedChannel(name, "V", stream.rate_hz)
            for name, (stream, _) in zip(names, self._columns, strict=True)
        )

    def records(self) -> Iterator[tuple[list[Block] | dict[str, Any], float]]:
        """Each batch or mark in order, with the share of the file that has been read."""
        size = self.path.stat().st_size
        with self.path.open("rb") as file:
            at = file.seek(self._first_record_at)
            while at < size and (record := _read_record(file)):
                try:
                    content = self._content(*record)
                except (ValueError, TypeError, IndexError, RecursionError, struct.error):
                    break
                at = file.tell()
                if content is not None:
                    yield content, min(at / size, 1.0)
        if at < size:
            self.warn(
                f"the last {size - at:,} bytes are cut short or damaged, as after a power cut. "
                "Everything before them is read."
            )

    def _content(self, kind: bytes, payload: bytes) -> list[Block] | dict[str, Any] | None:
        if kind == _MARK:
            return dict(json.loads(payload))
        if kind != _BATCH:
            return None  # a later writer may add kinds that a reader can do without
        blocks, at = [], 0
        while at < len(payload):
            index, dtype, restarted, lost, samples = _BLOCK.unpack_from(payload, at)
            stream = self.streams[index]
            if dtype[1:2] not in (b"i", b"u", b"f"):
                raise ValueError(dtype)
            width = len(stream.roles)
            counts = np.frombuffer(payload, dtype.decode(), samples * width, at + _BLOCK.size)
            blocks.append(Block(stream.name, counts.reshape(-1, width).copy(), lost, restarted))
            at += _BLOCK.size + counts.nbytes
        return blocks

    def passes(self) -> list[list[int]]:
        return [[i for i, (s, _) in enumerate(self._columns) if s is one] for one in self.streams]

    def read(self, indices: Sequence[int]) -> Iterator[Chunk]:
        stream = self._columns[indices[0]][0]
        if any(self._columns[index][0] is not stream for index in indices):
            raise DriverError(f"{self.path}: these channels come from two devices.")
        columns = [self._columns[index][1] for index in indices]
        for record, done in self.records():
            for block in record if isinstance(record, list) else []:
                if block.stream == stream.name:
                    volts = block.counts[:, columns].astype(np.float64) * stream.volts_per_count
                    yield Chunk(volts, done, block.lost_before, block.restarted)


def _stream(stored: dict[str, Any]) -> Stream:
    rails = stored["rails"]
    if not (0 < stored["rate_hz"] < math.inf and stored["roles"]):
        raise ValueError(stored)
    return Stream(
        stored["name"],
        stored["rate_hz"],
        tuple(stored["roles"]),
        float(stored["volts_per_count"]),
        (rails[0], rails[1]) if rails else None,
    )
