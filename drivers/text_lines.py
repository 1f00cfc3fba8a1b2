"""An amplifier that prints one line of numbers for each sample, on a serial port or a socket."""

from collections.abc import Sequence

import numpy as np

from drivers.errors import DriverError
from drivers.serial_link import SerialLink
from drivers.source import UNUSED_ROLE, Block, Stream
from drivers.text_lines_protocol import LineDecoder


class TextLinesSource:
    """`roles` has one entry for each column. `zero_count` and `rails` are numbers as printed."""

    def __init__(
        self,
        port: str,
        baud: int,
        rate_hz: float,
        roles: Sequence[str],
        volts_per_count: float,
        zero_count: float = 0.0,
        rails: tuple[float, float] | None = None,
        *,
        name: str = "text",
    ) -> None:
        self._used = [column for column, role in enumerate(roles) if role != UNUSED_ROLE]
        if not self._used:
            raise DriverError(f"{port}: every column is unused; give at least one a role")
        if rails is not None:
            if not rails[0] < rails[1]:
                raise DriverError(f"{port}: rails must be the lowest count, then the highest")
            rails = (rails[0] - zero_count, rails[1] - zero_count)
        used_roles = tuple(roles[column] for column in self._used)
        self.streams = (Stream(name, rate_hz, used_roles, volts_per_count, rails),)
        self._link = SerialLink(port, baud)
        self._columns = len(roles)
        self._zero_count = zero_count
        self._decoder = LineDecoder(self._columns)
        self._opens = 0
        self._last_block_open: int | None = None
        self._earlier_bad_lines = 0

    @property
    def problem(self) -> str | None:
        if self._link.problem:
            return self._link.problem
        if complaint := self._decoder.complaint:
            return f"{self._link.port} {complaint}"
        if self._last_block_open != self._opens:
            return f"{self._link.port} has sent no sample yet; check the baud rate and the roles"
        return None

    @property
    def counters(self) -> dict[str, int]:
        return {
            "bad_lines": self._earlier_bad_lines + self._decoder.bad_lines,
            "reconnects": max(self._link.opens - 1, 0),
        }

    def read(self) -> list[Block]:
        data = self._link.read()
        if self._link.opens != self._opens:
            self._opens = self._link.opens
            self._earlier_bad_lines += self._decoder.bad_lines
            self._decoder = LineDecoder(self._columns)
        blocks = []
        for lost_before, rows in self._decoder.feed(data):
            restarted = self._last_block_open not in (None, self._opens)
            self._last_block_open = self._opens
            counts = np.array(rows)[:, self._used] - self._zero_count
            blocks.append(Block(self.streams[0].name, counts, lost_before, restarted))
        return blocks

    def close(self) -> None:
        self._link.close()
