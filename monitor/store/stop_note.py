"""A note of the last stops, written in microseconds, before its alarm is published.

A journal commit takes too long to wait for, and yet a kill must not lose an alarm that someone has
seen. So a start that finds a note newer than the journal's state raises those alarms again.
"""

import contextlib
import json
import os
from pathlib import Path
from typing import Any

from monitor.core.messages import Message

_FILE_NAME = "last-stop.json"
_BYTES = 4096  # always overwritten whole, so that it needs no free space


class StopNote:
    def __init__(self, folder: Path) -> None:
        self._descriptor: int | None = None
        self._found = b""
        self._bodies: list[str] = []
        with contextlib.suppress(OSError):
            self._descriptor = os.open(folder / _FILE_NAME, os.O_RDWR | os.O_CREAT, 0o666)
            self._found = os.read(self._descriptor, _BYTES)
            os.pwrite(self._descriptor, self._found.ljust(_BYTES), 0)

    def write(self, run: str, alarm_bodies: list[str]) -> None:
        # Earlier stops stay while there is room: a slow journal may not have them either.
        self._bodies += alarm_bodies
        while len(note := _note(run, self._bodies)) > _BYTES and len(self._bodies) > 1:
            del self._bodies[0]
        with contextlib.suppress(OSError):
            if self._descriptor is not None:
                os.pwrite(self._descriptor, note.ljust(_BYTES), 0)

    def unsaved(self, state: dict[str, Any] | None) -> list[Message]:
        """The noted alarms that came after this state."""
        with contextlib.suppress(ValueError, KeyError, TypeError):
            note = json.loads(self._found)
            if state and note["run"] == state["run"]:
                return [alarm for alarm in note["alarms"] if alarm["seq"] > state["seq"]]
        return []

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)


def _note(run: str, bodies: list[str]) -> bytes:
    return f'{{"version":1,"run":"{run}","alarms":[{",".join(bodies)}]}}'.encode()
