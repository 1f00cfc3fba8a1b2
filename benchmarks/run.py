#!/usr/bin/env python3
"""Measures speed, latency and footprint, as docs/performance.md says. Use an idle machine."""

import argparse
import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
USUAL = ("throughput", "footprint", "latency")
LONG = (
    "socket_latency",
    "faults",
    "random_jobs",
    "growth",
    "history",
    "shift",
    "parts",
    "daemons",
    "linuxcnc",
)


def use_the_tests_environment():
    """The benchmarks drive the tests' rigs, server and browser."""
    if not all(map(importlib.util.find_spec, ("pytest", "psutil", "playwright", "zmq"))):
        subprocess.run([ROOT / "tests/run", "--setup-only"], check=True, stdout=sys.stderr)
        python = ROOT / ".venv/bin/python"
        os.execv(python, [python, *sys.argv])
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    sys.path[0] = str(ROOT)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--all", action="store_true", help="the long parts too")
    parser.add_argument("--only", nargs="+", choices=USUAL + LONG)
    arguments = parser.parse_args()
    use_the_tests_environment()
    from benchmarks import (
        faults,
        growth,
        history,
        linuxcnc,
        live,
        parts,
        random_jobs,
        shift,
        throughput,
    )

    measures = {
        "throughput": lambda folder: throughput.measure(),
        "footprint": live.cpu_and_memory,
        "latency": live.stop_latency,
        "socket_latency": live.socket_stop_latency,
        "faults": faults.measure,
        "random_jobs": lambda folder: random_jobs.measure(),
        "growth": growth.measure,
        "history": lambda folder: {"month_of_history": history.measure()},
        "shift": shift.eight_hours,
        "parts": lambda folder: parts.measure(),
        "daemons": shift.eight_daemons,
        "linuxcnc": linuxcnc.measure,
    }
    figures = {}
    for name in arguments.only or (USUAL + LONG if arguments.all else USUAL):
        print(f"measuring {name}", file=sys.stderr)
        with tempfile.TemporaryDirectory() as folder:
            figures |= measures[name](Path(folder))
    if arguments.json:
        print(json.dumps(figures))
    else:
        print("\n".join(f"{name:<36} {value}" for name, value in figures.items()))


if __name__ == "__main__":
    main()
