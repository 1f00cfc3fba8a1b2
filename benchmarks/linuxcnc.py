"""The closed loop on the real LinuxCNC, with simulated forces. docs/linuxcnc.md has the method."""

import contextlib
import gc
import random
import signal
import statistics
import time

import numpy as np
import psutil

from tests.support.linuxcnc.trials import CLOSED_LOOP, LIMIT_N, Cell, finishing, program, roughing
from tests.support.live import wait_for

BREAKAGES, STRETCHES, KILLS = 20, 3, 3
HEAVY = (-15.0, -27.0, 1.0)  # 12 mm of a 45 mm pass are 3 mm deep, not 2
PASS_MM = 45
SAFE_FEED_MM_REV = 0.184  # gives the limit at 3 mm


def measure(folder):
    with contextlib.ExitStack() as stack:
        gc.disable()  # a full collection over all the motions would stall the dynamometer
        stack.callback(gc.enable)
        cell = stack.enter_context(contextlib.closing(Cell(folder)))
        parts = _job, _adaptive_feed, _sister, _breakage, _watchdog
        return {f"linuxcnc_{key}": value for part in parts for key, value in part(cell).items()}


def _spread(values, factor=1.0, digits=0):
    figures = statistics.median(values), max(values)
    return dict(
        zip(("median", "worst"), (round(float(factor * x), digits) for x in figures), strict=True)
    )


def _alarms(daemon):
    return [alarm["id"] for alarm in daemon.heard.of("alarm", state="unacknowledged")]


def _job(cell):
    daemon = cell.watch("job", conditions={})
    cell.cut(program(roughing(12), finishing(8), parts=6))
    daemon.heard.wait("part", part=6)
    job = daemon.status()["job"]
    return {
        "job": {key: job[key] for key in ("state", "parts", "tools")} | {"alarms": _alarms(daemon)}
    }


def _adaptive_feed(cell):
    daemon = cell.watch("adaptive", **CLOSED_LOOP)
    for _ in range(4):  # the job is learnt on even blanks
        cell.cut(program(roughing(PASS_MM), finishing(8)), "adaptive")
    cell.rig.heavy = HEAVY
    cell.rig.load_blank()
    processes = psutil.Process(daemon.process.pid), cell.lathe.bridge_process()
    for process in processes:
        process.cpu_percent()  # starts the count
    settle_s, peaks, errors, cycles_s = [], [], [], []
    for _ in range(STRETCHES):
        motions = cell.cut(program(roughing(PASS_MM), finishing(8)), "adaptive")
        began_s, ended_s = (
            next(now.at_s for now in motions if now.feeding and now.z_mm < z) for z in HEAVY[:2]
        )
        times_s, force_n = cell.force_n(began_s, ended_s)
        error = force_n / LIMIT_N - 1
        settle_s.append(times_s[np.abs(error) > 0.05][-1] - began_s)
        peaks.append(error.max())
        errors.append(np.abs(error[times_s > began_s + 1]).max())
        cycles_s.append(motions[-1].at_s - motions[0].at_s)
    alarms, cpu_pct = _alarms(daemon), [process.cpu_percent() for process in processes]
    fixed = cell.cut(
        program(roughing(PASS_MM, SAFE_FEED_MM_REV), finishing(8)).replace("M52 P1", "M52 P0"),
        "fixed",
    )
    cell.rig.heavy = (0.0, 0.0, 0.0)
    cell.rig.load_blank()
    return {
        "settles_s": _spread(settle_s, digits=2),
        "peak_over_limit_pct": _spread(peaks, 100),
        "error_after_1_s_pct": _spread(errors, 100, 1),
        "cycle_s": _spread(cycles_s, digits=1),
        "safe_fixed_cycle_s": round(fixed[-1].at_s - fixed[0].at_s, 1),
        "safe_fixed_peak_n": round(cell.force_n(fixed[0].at_s, fixed[-1].at_s)[1].max()),
        "adaptive_alarms": alarms,
        "cpu_pct": dict(zip(("daemon", "bridge"), cpu_pct, strict=True)),
    }


def _sister(cell):
    """T1's forces grow by 6% a part, and nobody enters a reading."""
    act = CLOSED_LOOP["act"] | {"adaptive_feed": False}
    daemon = cell.watch("sister", act=act, wear={"profile": "none"})
    tools = []
    while len(tools) < 25 and tools[-2:] != [3, 3]:
        cell.rig.over_new = {1: 1 + 0.06 * max(len(tools) - 2, 0)}
        motions = cell.cut(program(roughing(12), finishing(8)), "sister")
        tools.append(next(now.tool for now in motions if now.feeding))
    cell.rig.over_new = {}
    return {"sister": {"rougher_by_part": tools, "alarms": _alarms(daemon)}}


def _breakage(cell):
    daemon, times_s = cell.watch("breakage", act={"test_mode": False, "hold": True}), []
    for number in range(BREAKAGES):
        cell.lathe.run(program(roughing(15)), f"breakage{number}")
        cell.lathe.until(lambda now: now.z_mm < -5)
        time.sleep(0.05 * random.random())
        times_s.append(cell.break_edge())
        cell.clear()
        daemon.ask("new_edge", position="T1")
        wait_for(lambda: not daemon.status()["orders"]["hold"])
    falls_s, stands_s = zip(*filter(None, times_s), strict=True)
    return {
        "breakages_missed": times_s.count(None),
        "falls_within_30_ms": sum(s <= 0.03 for s in falls_s),
        "velocity_falls_ms": _spread(falls_s, 1e3),
        "axes_stand_ms": _spread(stands_s, 1e3),
    }


def _watchdog(cell):
    cell.rig.heavy = (-1.0, -200.0, 1.0)
    cell.rig.load_blank()
    mishaps = {
        "daemon_killed": (KILLS, lambda: cell.daemon.process.kill()),
        "daemon_hung": (KILLS, lambda: cell.daemon.process.send_signal(signal.SIGSTOP)),
        "bridge_killed": (1, lambda: cell.lathe.bridge_process().kill()),
    }
    figures = {}
    for name, (trials, mishap) in mishaps.items():
        times_s = []
        for number in range(trials):
            cell.watch(f"{name}{number}", **CLOSED_LOOP)
            cell.lathe.run(program(roughing(190)))
            times_s.append(cell.feed_back_after(mishap))
            cell.clear()
        figures[f"feed_back_{name}_ms"] = _spread(times_s, 1e3)
    return figures
