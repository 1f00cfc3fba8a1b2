"""Reads any part of a long zlib stream without holding the whole of it."""

import zlib
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

ReadAt = Callable[[int, int], bytes]  # from an offset, up to this many bytes

_INPUT_BYTES = 2**14
_CHECKPOINT_BYTES = 2**24
_RECENT_PLACES = 16  # one for each channel that is being read side by side


class _Place(NamedTuple):
    out_at: int
    in_at: int
    state: Any  # zlib's decompressor, which has no public type


class Inflater:
    """Remembers the decompressor's state where reads ended, and every 16 MB, to go on from."""

    def __init__(self, read_at: ReadAt, start: int, length: int) -> None:
        self._read_at, self._end = read_at, start + length
        self._checkpoints = [_Place(0, start, zlib.decompressobj())]
        self._recent: deque[_Place] = deque(maxlen=_RECENT_PLACES)

    def read_at(self, offset: int, count: int) -> bytes:
        behind = (place for place in (*self._checkpoints, *self._recent) if place.out_at <= offset)
        out_at, in_at, state = max(behind, key=lambda place: place.out_at)
        state, parts = state.copy(), []
        while out_at < offset + count and not state.eof:
            packed = self._read_at(in_at, min(_INPUT_BYTES, self._end - in_at))
            wanted = (offset if out_at < offset else offset + count) - out_at
            data = state.decompress(packed, wanted)
            if not data and not packed:
                break
            in_at += len(packed) - len(state.unconsumed_tail)
            if out_at >= offset:
                parts.append(data)
            out_at += len(data)
            if out_at >= self._checkpoints[-1].out_at + _CHECKPOINT_BYTES:
                self._checkpoints.append(_Place(out_at, in_at, state.copy()))
        self._recent.append(_Place(out_at, in_at, state))
        return b"".join(parts)

    def forget_recent(self) -> None:
        """Each place takes 40 kB, and a file may have thousands of streams."""
        self._recent.clear()
