"""How the daemon starts a module of its own as a child process."""

import os
import sys
from pathlib import Path

__all__ = ["child_command", "child_environment"]


def child_command(module: str) -> list[str]:
    # -P: a `models` folder in the working directory must not shadow ours.
    return [sys.executable, "-P", "-m", module]


def child_environment() -> dict[str, str]:
    paths = filter(None, [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"}
