"""Cost at ten times the job, over cost at the job: 10 or less means no worse than linear."""

import csv
import os
import subprocess
import time
import tracemalloc
from dataclasses import replace

from benchmarks.throughput import make_signal, pipeline_cpu_s, wire_pieces
from drivers.simulator.signals import RigLayout
from tests.support.commands import COMMAND, ROOT, environment
from tests.support.history import store, wear_rows


def _ratios(small, large):
    names = ("time", "memory")
    return {name: round(b / a, 2) for name, a, b in zip(names, small, large, strict=True)}


def _pipeline_cost(factor):
    usual = RigLayout()
    layout = RigLayout(*(replace(s, rate_hz=factor * s.rate_hz) for s in (usual.slow, usual.fast)))
    pieces = list(wire_pieces(layout, make_signal(layout), 0.1))
    cpu_s = min(pipeline_cpu_s(layout, pieces) for _ in range(3))
    tracemalloc.start()
    pipeline_cpu_s(layout, pieces)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return cpu_s, peak_bytes


def _command_cost(*arguments):
    """Wall time and peak memory of the whole command, start-up included."""
    # Through a small process, since a child's peak starts from its parent's.
    probe = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    began_s = time.monotonic()
    command = [COMMAND[0], "-c", probe, *COMMAND, *map(os.fspath, arguments)]
    done = subprocess.run(command, env=environment(), check=True, capture_output=True)
    return time.monotonic() - began_s, int(done.stdout)


def _table(folder, copies):
    with (ROOT / "models/data/oraby1989_cuts.csv").open() as file:
        rows = list(csv.DictReader(file))
    with (path := folder / f"cuts-{copies}.csv").open("w") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(r | {"tool": f"{r['tool']}-{n}"} for n in range(copies) for r in rows)
    return path


def _journal(folder, rows):
    (own := folder / f"journal-{rows}").mkdir()
    store(own, [row for at in range(0, rows, 2000) for row in wear_rows(2000, f"T1-{at}", at)])
    return own


def measure(folder):
    tables = [_table(folder, copies) for copies in (1, 10)]
    journals = [_journal(folder, rows) for rows in (50_000, 500_000)]
    profile = folder / "profile.json"
    costs = {
        "sample_rate": map(_pipeline_cost, (1, 10)),
        "fit": (_command_cost("fit", t, "--limit", "0.25", "-o", profile) for t in tables),
        "estimate": (_command_cost("estimate", table) for table in tables),
        "history_all": (_command_cost("history", "--csv", "--data-dir", j) for j in journals),
        "history_one_edge": (
            _command_cost("history", "--edge", "T1-2000", "--data-dir", j) for j in journals
        ),
    }
    return {"ten_times": {name: _ratios(*pair) for name, pair in costs.items()}}
