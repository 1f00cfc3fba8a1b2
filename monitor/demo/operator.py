"""The trial with no rig: the simulator also stands in for the operator and the microscope."""

import sys
from collections.abc import Callable, Iterable
from importlib.resources import as_file, files
from pathlib import Path

from drivers.simulator.passes import Pass, passes_of_tool
from drivers.simulator.port import Framer, RigPort
from drivers.simulator.signals import AIR_S, DIAMETER_MM, RigSamples, RigSignals
from drivers.tables import CUTS, read_table
from monitor.bus.client import NoAnswerError, request
from monitor.core.messages import Message
from monitor.errors import InputError
from monitor.settings.network import BusSettings

__all__ = ["Operator", "measured_lives"]

_IDLE_S = 0.2
_PATIENCE_S = 60.0  # of air, for the daemon to start or to catch up

_Life = list[tuple[Pass, float | None]]  # each pass, and the wear that was measured after it


def measured_lives(tools: str, table: Path | None) -> dict[str, _Life]:
    """`tools` has commas between them. From Oraby's table, unless another is named."""
    with as_file(files("models") / "data" / "oraby1989_cuts.csv") as bundled:
        rows = read_table(table or bundled, CUTS).rows
    lives = {}
    for tool in map(str.strip, tools.split(",")):
        wears_mm = [row.get("wear_mm") for row in rows if str(row["tool"]) == tool]
        lives[tool] = list(zip(passes_of_tool(rows, tool), wears_mm, strict=True))
    return lives


class Operator:
    """Sets the conditions, enters each measured wear, and fits a new edge after each life."""

    def __init__(
        self, bus: BusSettings, signals: RigSignals, framer: Framer, port: RigPort, speedup: float
    ) -> None:
        self._bus, self._signals, self._speedup = bus, signals, speedup
        self._framer, self._port = framer, port

    def work(self, lives: dict[str, _Life]) -> None:
        status = self._idle_until(lambda status: status["can_see"])
        if status["time_min"]:
            self._ask("new_edge", reason="other", note="the trial began")
        for tool, life in lives.items():
            for one, wear_mm in life:
                self._cut(one)
                if wear_mm is not None:
                    self._ask("measure", wear_mm=round(wear_mm, 3), confirmed=True)
            self._ask("new_edge", reason="worn", note=f"simulated from tool {tool}")
            print(f"Tool {tool} is worn out, and a new edge is fitted.", file=sys.stderr)

    def _cut(self, one: Pass) -> None:
        names = ("speed_m_min", "feed_mm_rev", "depth_mm")
        conditions = {name: getattr(one, name) for name in names}
        self._ask("conditions", diameter_mm=DIAMETER_MM, **conditions)
        cuts = self._ask("snapshot")["status"]["cuts"]
        self._send(self._signals.cut(one), self._speedup)
        self._send(self._signals.air(AIR_S), self._speedup)
        self._idle_until(lambda status: status["cuts"] > cuts and not status["in_cut"])

    def _idle_until(self, is_ready: Callable[[Message], bool]) -> Message:
        """The signal must go on meanwhile, or the daemon would lose sight of the rig."""
        problem = ""
        for _ in range(round(_PATIENCE_S / _IDLE_S)):
            try:
                status: Message = request(self._bus, "snapshot", _IDLE_S)["status"]
                if is_ready(status):
                    return status
                problem = status["reason"]
            except NoAnswerError as error:
                problem = str(error)
            self._send(self._signals.air(_IDLE_S), 1.0)
        raise InputError(f"the daemon does not follow the simulated rig: {problem}")

    def _send(self, chunks: Iterable[RigSamples], speedup: float) -> None:
        self._port.send(self._framer.frames(chunks), speedup)

    def _ask(self, command: str, **fields: object) -> Message:
        return request(self._bus, command, 10.0, **fields)
