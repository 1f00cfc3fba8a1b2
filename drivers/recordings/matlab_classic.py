"""MAT-files of levels 4 and 5 (MATLAB's -v4, -v6 and -v7). scipy reads them only whole."""

import math
import struct
from typing import NamedTuple

import numpy as np

from drivers.recordings.inflate import Inflater, ReadAt
from drivers.recordings.matlab_arrays import LONGEST_TEXT, Workspace
from drivers.recordings.recording import Values

_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_LEVEL4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR, _OPAQUE = 1, 2, 4, 17
_NUMERIC = range(6, 16)
_COMPLEX_FLAG = 0x800
_LONGEST_HEADING_BYTES = 2**20


def _open(workspace: Workspace) -> tuple[ReadAt, int]:
    file = workspace.open_files.enter_context(workspace.path.open("rb"))

    def read_at(offset: int, count: int) -> bytes:
        file.seek(offset)
        return file.read(count)

    return read_at, workspace.path.stat().st_size


def _add_matrix(
    workspace: Workspace, name: str, shape: list[int], dtype: str, read_at: ReadAt, at: int
) -> None:
    """Values are stored a column after another."""
    sides = [side for side in shape if side != 1]
    if len(sides) > 2:
        workspace.skipped.append(name)
    if len(sides) > 2 or 0 in sides:
        return
    rows, columns = [*sides, 1, 1][:2]
    size = np.dtype(dtype).itemsize

    def values(first: int, count: int) -> Values:
        return np.frombuffer(read_at(at + first * size, count * size), dtype, count)

    def fetch(channel: int, start: int, count: int) -> Values:
        if rows >= columns:
            return values(channel * rows + start, count)
        return values(start * rows, count * rows)[channel::rows]

    workspace.add(name, max(rows, columns), min(rows, columns), fetch)


def read_level4(workspace: Workspace) -> None:
    read_at, size = _open(workspace)
    at = 0
    while at < size:
        start = read_at(at, 20)
        order = "<" if int.from_bytes(start[:4], "little") < 1000 else ">"
        code, rows, columns, is_complex, name_bytes = struct.unpack(f"{order}5I", start)
        name = read_at(at + 20, min(name_bytes, 256)).rstrip(b"\0").decode("latin-1")
        workspace.visit(name)
        dtype = order + _LEVEL4_TYPES[code // 10 % 10]
        at += 20 + name_bytes
        if is_complex or code % 10 == 2:
            workspace.skipped.append(name)
        elif code % 10 == 0:
            _add_matrix(workspace, name, [rows, columns], dtype, read_at, at)
        at += rows * columns * np.dtype(dtype).itemsize * (2 if is_complex else 1)
    if at > size:
        raise ValueError(f"{at - size:,} bytes are missing")


class _Element(NamedTuple):
    type: int
    at: int
    size: int
    next_at: int


def read_level5(workspace: Workspace) -> None:
    read_at, size = _open(workspace)
    order = {b"IM": "<", b"MI": ">"}[read_at(126, 2)]
    plain = _Level5(workspace, read_at, order)
    at = 128
    while at + 8 <= size:
        element = plain.element(at)
        at = element.at + element.size
        if at > size:
            raise ValueError(f"{at - size:,} bytes are missing")
        if element.type == _COMPRESSED:
            inflater = Inflater(read_at, element.at, element.size)
            packed = _Level5(workspace, inflater.read_at, order)
            packed.variable(packed.element(0), None)
            inflater.forget_recent()
        else:
            plain.variable(element, None)


class _Level5:
    """Walks the tagged elements of one variable."""

    def __init__(self, workspace: Workspace, read_at: ReadAt, order: str) -> None:
        self._workspace, self._read_at, self._order = workspace, read_at, order

    def element(self, at: int) -> _Element:
        kind, size = struct.unpack(f"{self._order}II", self._read_at(at, 8))
        if kind >> 16:  # up to four bytes are packed into the tag
            return _Element(kind & 0xFFFF, at + 4, kind >> 16, at + 8)
        return _Element(kind, at + 8, size, at + 8 + size + -size % 8)

    def _bytes(self, element: _Element) -> bytes:
        return self._read_at(element.at, min(element.size, _LONGEST_HEADING_BYTES))

    def _integers(self, element: _Element) -> list[int]:
        return [int(value) for value in np.frombuffer(self._bytes(element), f"{self._order}u4")]

    def variable(self, matrix: _Element, name: str | None) -> None:
        """Only a variable at the top holds its own name."""
        self._workspace.visit(name or "")
        if matrix.type != _MATRIX:
            raise ValueError(f"an element has type {matrix.type}")
        if not matrix.size:
            return
        flags_element = self.element(matrix.at)
        flags = self._integers(flags_element)[0]
        kind, dimensions = flags & 0xFF, self.element(flags_element.next_at)
        if kind == _OPAQUE:  # it has its name where others have their dimensions
            self._workspace.skipped.append(name or self._bytes(dimensions).decode("latin-1"))
            return
        shape, own_name = self._integers(dimensions)[:32], self.element(dimensions.next_at)
        name = name or self._bytes(own_name).decode("latin-1")
        if not name:  # MATLAB's private store for objects
            return
        if kind == _CELL:
            self._members(own_name.next_at, name, math.prod(shape), [""])
        elif kind == _STRUCT:
            self._struct(own_name.next_at, name, math.prod(shape))
        elif kind == _CHAR:
            self._text(self.element(own_name.next_at), name)
        elif kind in _NUMERIC and not flags & _COMPLEX_FLAG:
            data = self.element(own_name.next_at)
            dtype = self._order + _TYPES[data.type]
            if data.size != math.prod(shape) * np.dtype(dtype).itemsize:
                raise ValueError(f"the size of {name} does not fit its shape")
            _add_matrix(self._workspace, name, shape, dtype, self._read_at, data.at)
        else:
            self._workspace.skipped.append(name)

    def _struct(self, at: int, name: str, count: int) -> None:
        stride_element = self.element(at)
        stride, names = self._integers(stride_element)[0], self.element(stride_element.next_at)
        packed = self._bytes(names)
        starts = range(0, len(packed), stride or 1)
        fields = [packed[i : i + stride].split(b"\0")[0].decode("latin-1") for i in starts]
        self._members(names.next_at, name, count, fields)

    def _members(self, at: int, name: str, count: int, fields: list[str]) -> None:
        for index in range(count if fields else 0):
            for field in fields:
                number = str(index + 1) if count > 1 or not field else ""
                member = self.element(at)
                self.variable(member, ".".join(filter(None, (name, number, field))))
                at = member.next_at

    def _text(self, data: _Element, name: str) -> None:
        wide = "utf-16-le" if self._order == "<" else "utf-16-be"
        encoding = {1: "latin-1", 2: "latin-1", _UTF8: "utf-8"}.get(data.type, wide)
        if data.size <= LONGEST_TEXT:
            self._workspace.texts[name] = self._bytes(data).decode(encoding, "replace").strip()
