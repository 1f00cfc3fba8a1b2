"""WAV: whole numbers of 8 to 64 bits, and floats, in RIFF, RIFX or RF64. Full scale reads as 1."""

import re
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from drivers.errors import DriverError
from drivers.recordings.recording import Chunk, RecordedChannel, Recording, Values

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_CHUNK_BYTES = 2**20
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and start[8:12] == b"WAVE"


class WavRecording(Recording):
    format = "WAV"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with path.open("rb") as file:
            self._order = ">" if file.read(12).startswith(b"RIFX") else "<"
            described, self._data_at, self._data_bytes = self._find_data(file)
        code, count, rate_hz, _, self._frame_bytes = struct.unpack_from(
            f"{self._order}HHIIH", described
        )
        if code == _EXTENSIBLE and len(described) >= 28:
            (code,) = struct.unpack_from(f"{self._order}I", described, 24)
        self._is_float = code == _FLOAT
        self._width = self._frame_bytes // max(count, 1)
        widths = {_PCM: (1, 2, 3, 4, 8), _FLOAT: (4, 8)}.get(code, ())
        if self._width not in widths or self._width * count != self._frame_bytes:
            raise DriverError(
                f"{path}: this WAV is compressed or damaged (format {code}, {count} channels in "
                f"{self._frame_bytes} bytes). Save it as PCM or as floats."
            )
        self.channels = tuple(
            RecordedChannel(f"ch{n + 1}", None, float(rate_hz) or None) for n in range(count)
        )

    def _find_data(self, file: BinaryIO) -> tuple[bytes, int, int]:
        """The format chunk, and where the samples start and how many bytes they take."""
        described, long_size = b"", None
        while len(start := file.read(8)) == 8 and _CHUNK_NAME.match(start):
            (size,), at = struct.unpack(f"{self._order}I", start[4:]), file.tell()
            if start[:4] == b"fmt ":
                described = file.read(min(size, 40))
            elif start[:4] == b"ds64":
                long_size = int.from_bytes(file.read(16)[8:], "little")
            elif start[:4] == b"data" and len(described) >= 14:
                return described, at, self._true_size(file, at, long_size or size)
            file.seek(at + size + size % 2)
        raise DriverError(f"{self.path}: this WAV is cut short or damaged. Copy it again.")

    def _true_size(self, file: BinaryIO, at: int, claimed: int) -> int:
        """A recorder that is stopped roughly leaves a wrong size in the header."""
        rest = self.path.stat().st_size - at
        if claimed <= rest:
            file.seek(at + claimed)
            after = file.read(9)
            if len(after) < 8 or any(self._is_chunk(after[pad:], rest - claimed) for pad in (0, 1)):
                return claimed
        self.warn(f"the header claims {claimed:,} bytes of samples, and the file holds {rest:,}.")
        return rest

    def _is_chunk(self, start: bytes, room: int) -> bool:
        size = int.from_bytes(start[4:8], "big" if self._order == ">" else "little")
        return start.startswith((b"ID3", b"TAG")) or bool(_CHUNK_NAME.match(start) and size < room)

    def read(self, indices: Sequence[int]) -> Iterator[Chunk]:
        total = self._data_bytes // self._frame_bytes
        step = max(_CHUNK_BYTES // self._frame_bytes, 1)
        with self.path.open("rb") as file:
            file.seek(self._data_at)
            for start in range(0, total, step):
                count = min(step, total - start)
                data = file.read(count * self._frame_bytes)
                values = self._decode(data[: len(data) - len(data) % self._frame_bytes])
                yield Chunk(
                    values.reshape(-1, len(self.channels))[:, indices], (start + count) / total
                )

    def _decode(self, data: bytes) -> Values:
        if self._is_float:
            with np.errstate(invalid="ignore"):
                values = np.frombuffer(data, f"{self._order}f{self._width}").astype(np.float64)
            return np.where(np.isfinite(values), values, np.nan)
        if self._width == 1:
            return (np.frombuffer(data, np.uint8) - 128.0) / 128
        if self._width == 3:
            octets = np.frombuffer(data, np.uint8).reshape(-1, 3)
            padded = np.zeros((len(octets), 4), np.uint8)
            padded[:, 1:] = octets if self._order == "<" else octets[:, ::-1]
            return padded.view("<i4")[:, 0].astype(np.float64) / 2**31
        counts = np.frombuffer(data, f"{self._order}i{self._width}")
        return np.asarray(counts / 2.0 ** (8 * self._width - 1), np.float64)
