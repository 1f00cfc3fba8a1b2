"""A Modbus I/O module as a `Control`, for any lathe with spare relays.

Its inputs carry the tool number and the cycle lamp. Its coils ask for a feed hold and say that a
tool has expired. They are written at every poll, so a module that lost power is set again, and a
module's own watchdog can tell that the monitor has gone.
"""

import contextlib
import threading
from collections.abc import Sequence
from typing import Literal, NamedTuple

from drivers.control import ControlReading, ControlReport, Order, Orders
from drivers.errors import DriverError
from drivers.modbus.line import Unit

__all__ = ["RelayLink", "Wiring"]


class Wiring(NamedTuple):
    """Addresses count from 0."""

    tool_inputs: Sequence[int] = ()  # the lowest bit first
    tool_code: Literal["binary", "bcd", "one_each"] = "binary"
    cycle_input: int | None = None
    hold_input: int | None = None  # the feed hold lamp, if the cycle lamp stays lit in a hold
    hold_coil: int | None = None
    invert_hold: bool = False  # the coil is on while the lathe may feed
    expired_coil: int | None = None

    @property
    def inputs(self) -> list[int]:
        lamps = (self.cycle_input, self.hold_input)
        return [*self.tool_inputs, *(address for address in lamps if address is not None)]

    @property
    def accepts(self) -> frozenset[Order]:
        coils: dict[Order, int | None] = {"hold": self.hold_coil, "tool_expired": self.expired_coil}
        return frozenset(order for order, coil in coils.items() if coil is not None)

    @property
    def coils(self) -> list[int]:
        return [address for address in (self.hold_coil, self.expired_coil) if address is not None]


class RelayLink:
    def __init__(self, unit: Unit, wiring: Wiring, poll_s: float) -> None:
        self.accepts = wiring.accepts
        self._unit, self._wiring, self._poll_s = unit, wiring, poll_s
        self._orders: Orders | None = None  # no coil is written until there are some
        self._news = threading.Event()
        self._tool_bits: list[bool] | None = None

    def read(self) -> ControlReading:
        self._news.wait(self._poll_s)
        self._news.clear()
        with contextlib.suppress(DriverError):  # one lost frame is ordinary on RS-485
            return self._exchange()
        try:
            return self._exchange()
        except DriverError as error:
            return ControlReading(problem=str(error))

    def tell(self, orders: Orders) -> None:
        before, self._orders = self._orders, orders
        if not before or (before.hold, before.tool_expired) != (orders.hold, orders.tool_expired):
            self._news.set()

    def close(self) -> None:
        """An inverted hold is dropped, as the stop output's is: nothing watches now."""
        if self._orders and self._wiring.invert_hold and self._wiring.hold_coil is not None:
            with contextlib.suppress(DriverError):
                self._unit.set_coil(self._wiring.hold_coil, False)
        self._unit.close()

    def _exchange(self) -> ControlReading:
        wiring, orders = self._wiring, self._orders
        if orders and wiring.hold_coil is not None:
            self._unit.set_coil(wiring.hold_coil, orders.hold != wiring.invert_hold)
        if orders and wiring.expired_coil is not None:
            self._unit.set_coil(wiring.expired_coil, orders.tool_expired)
        if not wiring.inputs:
            if not orders:  # so that a wiring fault shows in test mode too
                self._unit.coil(wiring.coils[0])
            return ControlReading()
        first = min(wiring.inputs)
        on = dict(enumerate(self._unit.inputs(first, max(wiring.inputs) - first + 1), first))
        bits, before = [on[address] for address in wiring.tool_inputs], self._tool_bits
        self._tool_bits = bits
        # Relays do not all switch at once, so a number counts when it has been read twice.
        tool = _tool_number(bits, wiring.tool_code) if bits == before else 0
        held = wiring.hold_input is not None and on[wiring.hold_input]
        running = False if held else None if wiring.cycle_input is None else on[wiring.cycle_input]
        report = ControlReport(
            str(tool) if tool else None, running=running, delay_s=2 * self._poll_s
        )
        return ControlReading(report)


def _tool_number(bits: list[bool], code: str) -> int:
    """0 for none, and for a pattern that the code does not have."""
    if code == "one_each":
        return bits.index(True) + 1 if sum(bits) == 1 else 0
    number = sum(bit << place for place, bit in enumerate(bits))
    if code == "bcd":
        return int(digits) if (digits := f"{number:x}").isdigit() else 0
    return number
