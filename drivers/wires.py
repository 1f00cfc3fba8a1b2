"""The tool number and the cycle lamp as voltages, on spare inputs of the rig's converter.

They come on the sample clock, so they have no delay, and suit a control that has no link at all.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from drivers.control import ControlReport
from drivers.source import WIRE_ROLES, Block, Stream

__all__ = ["LAMP_ON_V", "WireDecoder"]

LAMP_ON_V = 1.0
_FEW = 100  # samples: a live tick's are compared faster by hand than by numpy
_SETTLE_S = 0.02  # relays bounce, and a ladder passes through other numbers


class WireDecoder:
    def __init__(self, stream: Stream, volts_per_step: float) -> None:
        self._name = stream.name
        self._roles = [role for role in WIRE_ROLES if role in stream.roles]
        self._columns = [stream.roles.index(role) for role in self._roles]
        # Rounded, the lamp is 0 below its threshold and 1 or more above it.
        steps_v = [2 * LAMP_ON_V if role == "running" else volts_per_step for role in self._roles]
        self._gains = stream.volts_per_count / np.array(steps_v)
        self._tops = np.array([1 if role == "running" else 999 for role in self._roles])
        self._settle = max(round(_SETTLE_S * stream.rate_hz), 1)
        self._told: list[int] | None = None
        self._seen: list[int] | None = None
        self._seen_samples = 0
        self._bounds: list[tuple[int, float, float]] = []  # each column's counts, as last told

    def split(self, blocks: Sequence[Block]) -> Iterator[list[Block] | ControlReport]:
        """The blocks, parted wherever the wires have settled on something new."""
        if blocks and self._seen == self._told and all(map(self._is_unchanged, blocks)):
            yield list(blocks)
            return
        batch = [block for block in blocks if block.stream != self._name]
        for block in (block for block in blocks if block.stream == self._name):
            start = 0
            for end, codes in self._changes(block):
                yield [*batch, self._piece(block, start, end)]
                yield self._report(codes)
                batch, start = [], end
            if start < len(block.counts) or not start:
                batch.append(self._piece(block, start, len(block.counts)))
        if batch:
            yield batch

    def _changes(self, block: Block) -> Iterator[tuple[int, list[int]]]:
        steps = np.abs(np.nan_to_num(block.counts[:, self._columns] * self._gains))
        codes = np.minimum(np.rint(steps), self._tops).astype(int)
        starts = [0, *(np.flatnonzero((codes[1:] != codes[:-1]).any(axis=1)) + 1).tolist()]
        for start, end in zip(starts, [*starts[1:], len(codes)], strict=True) if len(codes) else ():
            now = codes[start].tolist()
            before = self._seen_samples if now == self._seen else 0
            self._seen, self._seen_samples = now, before + end - start
            if now != self._told and self._seen_samples >= self._settle:
                self._told, self._bounds = now, self._bounds_of(now)
                yield start + max(self._settle - before, 1), now

    def _bounds_of(self, codes: list[int]) -> list[tuple[int, float, float]]:
        inputs = zip(self._columns, codes, self._gains.tolist(), self._tops.tolist(), strict=True)
        return [
            (column, (code - 0.5) / gain, (code + 0.5) / gain if code < top else math.inf)
            for column, code, gain, top in inputs
        ]

    def _is_unchanged(self, block: Block) -> bool:
        if block.stream != self._name:
            return True
        if not self._bounds or len(block.counts) > _FEW:
            return False
        rows = block.counts.tolist()
        for column, low, high in self._bounds:
            for row in rows:
                if not low < abs(row[column]) < high:
                    return False
        return True

    @staticmethod
    def _piece(block: Block, start: int, end: int) -> Block:
        counts = block.counts[start:end]
        return Block(block.stream, counts) if start else block._replace(counts=counts)

    def _report(self, codes: list[int]) -> ControlReport:
        told = dict(zip(self._roles, codes, strict=True))
        return ControlReport(
            str(told["tool"]) if told.get("tool") else None,
            str(told["edge"]) if "edge" in told else None,
            bool(told["running"]) if "running" in told else None,
        )
