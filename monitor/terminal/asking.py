"""How a command in the terminal asks the daemon, in the units that the daemon's shop works in."""

import sys
from functools import cached_property
from pathlib import Path
from typing import Any

import typer

from monitor.bus.client import request
from monitor.core.messages import Message
from monitor.errors import InputError, UnconfirmedError
from monitor.settings.load import load_if_present
from monitor.terminal.quantities import Converted, warn_of_inches
from monitor.terminal.words import units_of
from monitor.units import Units

__all__ = ["DaemonClient"]

_MOST_WEAR_MM = 5.0


class DaemonClient:
    def __init__(self, config: Path | None, control: str | None, keys: Path | None) -> None:
        flags = {"bus.control": control, "bus.keys_dir": keys and keys.absolute()}
        self._bus = load_if_present(config, flags).bus

    @cached_property
    def units(self) -> Units:
        return units_of(self.ask("snapshot")["status"])

    def metric(self, value: float | None, metric: str, kind: str = "") -> float | None:
        """With a `kind` such as depth_mm, it warns of a bare number of the size of inches."""
        if value is None or isinstance(value, Converted):
            return value
        if self.units.name(metric) == metric:
            warn_of_inches(kind, value)
        return self.units.take(value, metric)

    def wear_mm(self, value: float | None) -> float | None:
        """The daemon's own refusal would ask for millimetres."""
        wear_mm = self.metric(value, "mm")
        if wear_mm and wear_mm != value and wear_mm > _MOST_WEAR_MM:
            raise InputError(f"{value:g} in is no wear: for millimetres, write {value:g}mm")
        return wear_mm

    def ask(self, command: str, **fields: Any) -> Message:
        reply = request(self._bus, command, **fields)
        if reply.get("stored") is False:
            print("Warning: done, but the journal did not keep it.", file=sys.stderr)
        return reply

    def enter(self, command: str, confirmed: bool, **fields: Any) -> Message:
        """For a command that the daemon may question. Only a person at a terminal is asked."""
        try:
            return self.ask(command, **fields)
        except UnconfirmedError as question:
            words = self.units.reword(str(question))
            if not (confirmed or (sys.stdin.isatty() and typer.confirm(f"{words}. Is it right?"))):
                raise InputError(
                    f"{words}. Nothing is entered; if it is right, add --yes"
                ) from None
        return self.ask(command, confirmed=True, **fields)
