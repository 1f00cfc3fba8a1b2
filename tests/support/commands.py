"""Runs the real command, from this checkout, in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
COMMAND = [sys.executable, "-m", "monitor"]


def environment(**extra):
    return {**os.environ, "PYTHONPATH": str(ROOT), **extra}


def lathewatch(*args, ok=True, cwd=None, env=None, stdin=None, timeout=120):
    """The finished process. `ok` says whether it must succeed or must fail with a message."""
    done = subprocess.run(
        [*COMMAND, *map(str, args)],
        capture_output=True,
        text=True,
        input=stdin,
        cwd=cwd,
        env=environment(**(env or {})),
        timeout=timeout,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert (done.returncode == 0) == ok, done.stdout + done.stderr
    return done


def long_case(*values):
    """Of a parametrised test: it runs only with --long."""
    return pytest.param(*values, marks=pytest.mark.long)


def outside_data(relative):
    """Other people's measurements, which may not ship with the project."""
    path = ROOT.parent / "shared" / "data" / relative
    if not path.exists():
        pytest.skip(f"{relative} is not part of the project, and is not beside it")
    return path


def missing_part(what):
    """A real part is missing: that fails CI, and skips elsewhere."""
    if os.environ.get("CI"):
        pytest.fail(f"{what} is missing")
    pytest.skip(f"{what} is missing")
