"""The real LinuxCNC, started once. Forces are simulated; benchmarks/linuxcnc.py has the times."""

import contextlib
import threading
import warnings

import numpy as np
import pytest

from drivers.control import Orders
from drivers.linuxcnc import LinuxcncLink
from monitor.doctor.services import check_cnc
from monitor.settings.schema import Settings
from tests.support.linuxcnc.trials import CLOSED_LOOP, LIMIT_N, Cell, finishing, program, roughing
from tests.support.live import wait_for

PART = roughing(6), finishing(3)
STALL_S = 0.1  # one frame of the job's memory


@pytest.mark.alone
@pytest.mark.timeout(400)
def test_the_loop_is_closed_on_the_real_controller(tmp_path):
    """The controller keeps real time, so a failure on a machine that stood still proves nothing."""
    for tries_left in (2, 1, 0):
        (folder := tmp_path / str(tries_left)).mkdir()
        with contextlib.closing(Cell(folder)) as cell:
            try:
                return close_the_loop(cell)
            except AssertionError:
                stall_s = cell.longest_stall_s()
                if stall_s < STALL_S or not tries_left:
                    raise
                warnings.warn(f"tried again after a stall of {stall_s:.2f} s", stacklevel=1)
    return None


def close_the_loop(cell):
    (found,) = check_cnc(Settings(linuxcnc={"bridge": cell.lathe.bridge}))
    assert (found.level, found.text) == ("ok", "answers, not in cycle, 0 rpm")
    cell.watch(**CLOSED_LOOP)
    a_job_is_recognised(cell)
    a_worn_edge_gives_way_to_its_sister_and_wear_is_offset(cell)
    heavy_stock_slows_the_feed_until_the_daemon_is_killed(cell)
    cell.watch(**CLOSED_LOOP)
    a_breakage_pauses_the_program_until_a_person_resumes(cell)
    the_bridge_keeps_its_own_limits(cell)


def a_job_is_recognised(cell):
    cell.cut(program(*PART, parts=4))
    job = wait_for(lambda: (job := cell.daemon.status()["job"])["parts"] == 4 and job, 10)
    assert (job["state"], job["program"], job["tools"]) == ("watching", "part.ngc", ["T1", "T2"])


def a_worn_edge_gives_way_to_its_sister_and_wear_is_offset(cell):
    daemon = cell.daemon
    daemon.ask("measure", position="T1", wear_mm=0.5, confirmed=True)
    daemon.heard.wait("order", sisters={"T1": "T3"})
    daemon.ask("measure", position="T2", wear_mm=0.2, confirmed=True)
    wait_for(lambda: daemon.status()["orders"]["wear_offsets_mm"].get("T2", 0) < -0.017)
    offsets_mm = {now.tool: now.x_offset_mm for now in cell.cut(program(*PART)) if now.feeding}
    assert offsets_mm == {3: pytest.approx(4.3), 2: pytest.approx(-2.52, abs=0.003)}
    assert daemon.heard.wait("part", part=5)["program"] == "part.ngc"
    assert daemon.heard.of("cut", position="T3")


def heavy_stock_slows_the_feed_until_the_daemon_is_killed(cell):
    lathe, cell.rig.heavy = cell.lathe, (-3.0, -200.0, 1.0)
    cell.rig.load_blank()
    began = lathe.run(program(roughing(190)), "heavy")
    settled, later = (lathe.until(lambda now, z=z: now.z_mm < z, began) for z in (-8, -14))
    _, force_n = cell.force_n(lathe.motions[settled].at_s, lathe.motions[later].at_s)
    assert np.median(force_n) == pytest.approx(LIMIT_N, rel=0.05)
    cell.feed_back_after(cell.daemon.process.kill)
    cell.rig.heavy = (0.0, 0.0, 0.0)
    cell.clear()


def a_breakage_pauses_the_program_until_a_person_resumes(cell):
    lathe = cell.lathe
    lathe.run(program(roughing(190)), "long")
    lathe.until(lambda now: now.z_mm < -3)
    wait_for(lambda: cell.daemon.status()["guards"]["breakage"]["armed"])
    cell.break_edge()
    held = lathe.motions[lathe.until(lambda now: now.paused)]
    assert held.tool == 3  # the sister, also after the restart
    assert cell.daemon.heard.wait("order", hold=True)["reason"].startswith("Feed held.")
    cell.daemon.process.kill()
    still = lathe.motions[lathe.until(lambda now: now.at_s > held.at_s + 1)]
    assert (still.paused, still.z_mm) == (True, pytest.approx(held.z_mm, abs=0.05))
    lathe.press("resume")
    lathe.until(lambda now: now.z_mm < held.z_mm - 0.5)


def the_bridge_keeps_its_own_limits(cell):
    """It goes on in the cut that was resumed."""
    lathe, link = cell.lathe, LinuxcncLink(cell.lathe.bridge)
    with contextlib.closing(link):
        link.tell(Orders(feed_scale=-1.0))
        wait_for(lambda: link.read().report.feed_override == pytest.approx(0.1))
        lathe.until(lambda now: now.adaptive_feed == 1)  # we have stopped answering, as if hung
        lathe.abort()

    stop, readings = threading.Event(), []

    def answer():
        with contextlib.closing(link):
            while not stop.is_set():
                readings.append(link.read())

    link.tell(Orders(feed_scale=0.5))
    threading.Thread(target=answer, daemon=True).start()
    try:
        thread = "G97 S900 M3\nG0 X60\nZ20\nG33 Z5 K1\nG0 X64\nG1 Z-190 F0.3\n"
        began = lathe.run(program(thread), "thread")
        slowed = lathe.motions[lathe.until(lambda now: now.adaptive_feed == 0.5 and now.z_mm < 4)]
        moves = [now for now in lathe.motions[began:] if now.feeding and 6 < now.z_mm < 15]
        assert {now.adaptive_feed for now in moves} == {1}
        assert slowed.x_mm == pytest.approx(32)
        cell.feed_back_after(lathe.bridge_process().kill)
        assert "does not answer" in wait_for(lambda: readings[-1].problem)
    finally:
        stop.set()
