"""The programs that have been learnt. Only those in use are unpacked, so many cost nothing.

Each is kept as the JSON data that is stored, in the order of its last use, under the control's name
for it or else under its tools' order.
"""

from typing import Any

from models.errors import ModelError
from models.job.memory import Program, Step
from models.job.repeats import Repeat

__all__ = ["Library"]

# Chosen by judgement, to bound the stored state and the work after a stop.
_MOST_PROGRAMS = 200  # the least recently run is forgotten
_MOST_TRIED = 4  # stored programs that an unnamed job is compared with


class Library:
    def __init__(self, sensor: str, stored: dict[str, Any]) -> None:
        self._sensor = sensor
        self._stored = dict(stored)

    def get(self, name: str | None) -> Program | None:
        """None also for a memory that is damaged or of another sensor: it is learnt again."""
        try:
            program = Program.restore(self._stored[name]) if name in self._stored else None
        except ModelError:
            return None
        return program if program and program.sensor == self._sensor else None

    def beginning_with(self, tool: str, other_than: Program) -> list[Program]:
        """Programs that the control did not name, the latest first."""
        names = [
            name
            for name, data in reversed(self._stored.items())
            if name != other_than.name and _first_tool(data) == tool
        ]
        return [program for name in names[:_MOST_TRIED] if (program := self.get(name))]

    def begin(self, name: str | None, repeat: Repeat, before: Program | None) -> Program:
        """The program that repeats so: a stored one with no name and those tools, or a new one."""
        label = name or " ".join(repeat.tools)
        known = self.get(label)
        if known and known.tools == repeat.tools and not (known.by_passes or repeat.by_passes):
            return known
        steps = [Step(tool) for tool in repeat.tools]
        parts = before.parts if before and before.name == label else known.parts if known else 0
        return Program(label, self._sensor, steps, name is not None, repeat.by_passes, parts)

    def store(self, program: Program) -> None:
        self._stored = self._without(program.name) | {program.name: program.dump()}
        if len(self._stored) > _MOST_PROGRAMS:
            del self._stored[next(iter(self._stored))]

    def forget(self, program: Program) -> None:
        self._stored = self._without(program.name)

    def dump(self) -> dict[str, Any]:
        """Neither this nor a program in it is changed later, so `is` tells what is new."""
        return self._stored

    def _without(self, name: str) -> dict[str, Any]:
        return {other: data for other, data in self._stored.items() if other != name}


def _first_tool(data: Any) -> str | None:
    try:
        return None if data["is_named"] else str(data["steps"][0]["tool"])
    except (KeyError, IndexError, TypeError):
        return None
