"""A second copy of the pipeline's state, so that the edges outlive the loss of the journal."""

import contextlib
import json
from pathlib import Path
from typing import Any

from monitor.core.messages import to_json
from monitor.files import write_atomically

_FILE_NAME = "spare-state.json"


def edge_serial(state: dict[str, Any] | None) -> int:
    """The number of the last edge that was fitted."""
    turret = (state or {}).get("turret")
    serial = turret.get("serial") if isinstance(turret, dict) else None
    return serial if isinstance(serial, int) else 0


class SpareState:
    def __init__(self, folder: Path) -> None:
        self._path = folder / _FILE_NAME
        self._serial: object = None
        with contextlib.suppress(OSError):
            for draft in folder.glob(f".{_FILE_NAME}.*.part"):  # left by a kill
                draft.unlink()

    def read(self) -> dict[str, Any] | None:
        with contextlib.suppress(OSError, ValueError):
            state = json.loads(self._path.read_bytes())
            return state if isinstance(state, dict) else None
        return None

    def write(self, state: dict[str, Any], due: bool) -> None:
        """When it is due, and as soon as an edge has been fitted, so that no id is used twice."""
        serial = state.get("turret", {}).get("serial")
        if due or serial != self._serial:
            self._serial = serial
            with contextlib.suppress(OSError):  # the journal reports a failing disk
                write_atomically(self._path, to_json(state))
