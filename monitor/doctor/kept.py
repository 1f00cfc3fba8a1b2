"""What `doctor` last found on the rig, kept for the screen: a running daemon holds the devices."""

import contextlib
import json
import time
from collections.abc import Sequence
from pathlib import Path

from monitor.core.messages import Message, format_time, to_json
from monitor.doctor.finding import Finding
from monitor.files import write_atomically

__all__ = ["keep_findings", "kept_findings"]

_VERSION = 1
_FILE_NAME = "doctor.json"


def keep_findings(folder: Path, findings: Sequence[Finding]) -> None:
    """Unless the daemon ran, so that the rig was not looked at."""
    if any(finding.check == "daemon" for finding in findings):
        return
    kept = {
        "version": _VERSION,
        "time": format_time(time.time_ns() // 1000),
        "findings": [finding._asdict() for finding in findings],
    }
    with contextlib.suppress(OSError):  # making the folder is for the daemon, as its own user
        write_atomically(folder / _FILE_NAME, to_json(kept))


def kept_findings(folder: Path) -> Message | None:
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        kept = json.loads((folder / _FILE_NAME).read_bytes())
        findings = [Finding(**fields)._asdict() for fields in kept["findings"]]
        if kept["version"] <= _VERSION:
            return {"time": kept["time"], "findings": findings}
    return None
