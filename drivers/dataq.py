"""A DATAQ DI-1100 or DI-2108 on its USB serial port."""

import time
from collections.abc import Sequence

from drivers.dataq_protocol import STOP, Dialogue, ModelName, plan_scan
from drivers.serial_link import SerialLink
from drivers.source import UNUSED_ROLE, Block, Stream

_BAUD = 115_200  # a USB CDC port ignores it


class DataqSource:
    """`roles` has one entry for each analog input, in order. Unused inputs are not scanned."""

    def __init__(
        self,
        port: str,
        model: ModelName,
        rate_hz: float,
        roles: Sequence[str],
        *,
        name: str = "dataq",
    ) -> None:
        inputs = [number for number, role in enumerate(roles) if role != UNUSED_ROLE]
        self._plan = plan = plan_scan(model, rate_hz, inputs)
        used = tuple(roles[number] for number in inputs)
        self.streams = (Stream(name, plan.rate_hz, used, plan.volts_per_count, plan.rails),)
        self._link = SerialLink(port, _BAUD)
        self._dialogue = Dialogue(plan)
        self._connected = False
        self._opens = 0
        self._earlier_overflows = 0
        self._last_run: tuple[int, int] | None = None  # which open and start gave the last block

    @property
    def problem(self) -> str | None:
        if not self._connected:
            return self._link.problem
        return self._dialogue.problem and f"the DATAQ on {self._link.port} {self._dialogue.problem}"

    @property
    def counters(self) -> dict[str, int]:
        return {
            "overflows": self._earlier_overflows + self._dialogue.overflows,
            "reconnects": max(self._link.opens - 1, 0),
        }

    def read(self) -> list[Block]:
        # The set-up is a dozen exchanges: an empty list is for silence, not for each of them.
        until_s = time.monotonic() + 0.1
        while not (blocks := self._exchange()) and time.monotonic() < until_s:
            pass
        return blocks

    def close(self) -> None:
        self._link.write(STOP)
        self._link.close()

    def _exchange(self) -> list[Block]:
        self._connected = self._link.connect()
        if not self._connected:
            return []
        data = b""
        if self._link.opens == self._opens:
            data = self._link.read()
        else:
            self._opens = self._link.opens
            self._earlier_overflows += self._dialogue.overflows
            self._dialogue = Dialogue(self._plan)
        to_send, scans = self._dialogue.step(data, time.monotonic())
        if to_send:
            self._link.write(to_send)
        if scans is None:
            return []
        run = (self._opens, self._dialogue.starts)
        restarted, self._last_run = self._last_run not in (None, run), run
        return [Block(self.streams[0].name, scans, restarted=restarted)]
