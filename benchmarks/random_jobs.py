"""Faults and false alarms in short shifts of random programs, on the simulated lathe.

The programs are harsh on purpose: passes from half a second, fast facing cuts, and run-ups that
run into the cut.
"""

import math
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain, compress

import numpy as np

from drivers.simulator.lathe import Mishap
from drivers.simulator.programs import Move, ToolCall
from tests.support.shop import JobBench

RIGS = {
    "forces_control": ("forces", "full", 0),
    "forces_wires": ("forces", "wired", 0),
    "power_control": ("power", "full", 0),
    "power_late_control": ("power", "full", 1),
    "power_wires": ("power", "wired", 0),
}
SEEDS = range(200, 230)  # the rules were developed on lower ones
FAULTS = {  # and the guard that is to catch each
    "snap": "cut_missing",
    "crumble": "cut_too_heavy",
    "wrong blank": "cut_too_heavy",
    "no tool": "cut_missing",
}
HARMLESS = ("slow", "fast", "turned", "turned", "hold", "abort", "new edge", "restart")
FEATURES = ("plain", "plain", "skin", "shoulder", "keyway", "taper", "face")
CRUMBLED = (2.0, 1.5, 2.2)


def _move(random, x_mm, mm_per_s):
    depth_mm, feature = random.uniform(0.6, 2.5), str(random.choice(FEATURES))
    length_mm = float(random.choice([0.9, 1.5, 3, 5])) * mm_per_s
    if feature == "face":
        return Move((x_mm, 0), (max(x_mm - 2 * length_mm, 0.4 * x_mm), 0), (depth_mm / 2,) * 2)
    if feature == "taper":
        return Move((x_mm, 0), (x_mm, -length_mm), (*random.permutation([depth_mm / 3, depth_mm]),))
    return Move((x_mm, 0), (x_mm, -length_mm), (depth_mm, depth_mm), feature)


def random_program(random):
    blank_mm, program = float(random.choice([25, 45, 80, 110])), []
    for tool in range(1, random.integers(3, 6)):
        speed, feed, newtons = random.uniform((70, 0.1, 400), (240, 0.35, 750)).tolist()
        x_mm, moves = blank_mm * random.uniform(0.5, 1), []
        for _ in range(random.integers(1, 5)):
            x_mm = max(x_mm - random.uniform(0, 0.12) * blank_mm, 10)
            moves.append(_move(random, x_mm, feed * min(1000 * speed / math.pi / x_mm, 3000) / 60))
        forces = 0.35 * newtons, newtons, 0.3 * newtons
        program.append(ToolCall(tool, speed, feed, forces, tuple(moves)))
    return program


def _make_part(bench, program, event, random, late_s):
    """Gives whether a fault's guard was shown as armed for most of what was left of its pass."""
    lathe, call = bench.lathe, int(random.integers(len(program)))
    move = 0 if event == "no tool" else int(random.integers(len(program[call].moves)))
    kind = "break" if event == "crumble" else event
    is_mishap = event in (*FAULTS, "hold", "abort")
    mishap = Mishap(kind, call, move, random.uniform(0.3, 0.6)) if is_mishap else None
    first, then = random.choice([0.5, 0.8, 1]), random.choice([1, 1.2])
    turned_at = random.integers(30, 120)
    lathe.override = {"slow": 0.7, "fast": 1.2, "turned": first}.get(event, 1)
    lathe.mishap_s, armed, in_pass = None, [], []
    for number, tenth in enumerate(chain(lathe.part(program, mishap), lathe.stand(4))):
        bench.run([tenth])
        if event == "turned" and number == turned_at:
            lathe.override = then
        if event in FAULTS and lathe.mishap_s:
            armed.append(bench.status()["guards"][FAULTS[event]]["armed"])
            in_pass.append(not tenth.report.rapid and all(in_pass))
    if event in ("snap", "crumble", "no tool", "new edge"):
        lathe.fit_edge(program[call].tool)
    elif event == "restart":
        bench.restart().stand(3)
    return sum(compress(armed[10 * late_s :], in_pass)) > sum(in_pass) / 2


def shift(sensor, link, late_s, seed):
    """Four good parts, and then each fault and each harmless event, in a random order."""
    random, found = np.random.default_rng(seed), Counter()
    program = random_program(random)
    bench = JobBench(sensor, link, late_s, seed, signal={"sudden": {"overload_n": 9000}})
    bench.lathe.broken = CRUMBLED
    for event in [*["good"] * 4, *random.permutation([*FAULTS, *HARMLESS, *["good"] * 5]).tolist()]:
        before = len(bench.raised())
        shown_armed = _make_part(bench, program, event, random, late_s)
        alarmed = len(bench.raised()) > before
        found["faults" if event in FAULTS else "healthy_parts"] += 1
        found["caught" if event in FAULTS else "with_a_false_alarm"] += alarmed
        found["missed_while_shown_armed"] += shown_armed and not alarmed
        if alarmed:
            bench.command("ack")
    return found


def measure():
    totals = {name: Counter() for name in RIGS}
    with ProcessPoolExecutor() as pool:
        for name, rig in RIGS.items():
            for found in pool.map(partial(shift, *rig), SEEDS):
                totals[name].update(found)
    return {f"random_jobs_{name}": dict(counts) for name, counts in totals.items()}
