import struct

import numpy as np
import pytest

from drivers.frames import encode_frame
from monitor.daemon.pace import Pace
from tests.support.bench import breaking
from tests.support.live import wait_for


def test_frames_that_hold_no_force_samples_are_not_ok(shop):
    rig, daemon = shop.running()
    stuck = []

    def without_forces(frame):
        slow_at, fast_at, _, fast_count = struct.unpack_from("<IIHH", frame, 4)
        stuck.append(slow_at)
        fast = np.frombuffer(frame[-4 - 4 * fast_count : -4], "<i2").reshape(-1, 2)
        return encode_frame(stuck[0], np.empty((0, 4)), fast_at, fast)

    rig.tamper = without_forces
    wait_for(lambda: "no samples of the load" in daemon.status()["reason"], 10)
    assert daemon.status()["state"] == "cannot_see"


@pytest.mark.parametrize(("share", "slow"), [(0.5, True), (0.97, False), (40, False)])
def test_a_device_slower_than_its_configured_rate_is_a_fault(share, slow):
    pace = Pace()
    for step in range(60):
        pace.look(step * 0.2, step * 0.2 * share, False)
    assert (pace.stalled, bool(pace.slow)) == (None, slow)


def test_an_outage_is_not_taken_for_a_slow_device():
    pace = Pace()
    for now_s in range(30):
        pace.look(now_s, max(now_s - 8, 0), now_s <= 8)
        assert (pace.stalled, pace.slow) == (None, None)


def test_edges_their_numbers_and_a_stop_outlive_a_damaged_journal(shop):
    rig, daemon = shop.running()
    daemon.ask("new_edge")
    rig.play(breaking(3))
    daemon.wait_state("broken")
    daemon.stop()
    (daemon.data_dir / "journal.sqlite").write_bytes(b"no database" * 999)
    status = daemon.start().status()
    assert (status["edge"], status["state"], status["stop"]) == ("T1-2", "broken", True)
    assert status["time_min"] == pytest.approx(0.05, abs=0.01)
    assert daemon.ask("new_edge")["edge"] == "T1-3"
