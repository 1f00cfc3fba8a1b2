"""Faults of the serial line in mid-cut, against a real daemon. The benchmarks time the alarm."""

import pytest

from tests.support.bench import FORCE_N, healthy
from tests.support.line_faults import FAULTS, begin_fault, end_fault


def assert_no_false_verdict(daemon):
    assert {alarm["code"] for alarm in daemon.heard.of("alarm")} <= {
        "no_data",
        "lost_frames",
        "no_vibration",
    }
    readings = [wear for wear in daemon.heard.of("wear") if wear["cutting_force_n"]]
    assert readings
    for wear in readings:
        assert wear["radial_force_n"] == pytest.approx(FORCE_N[2], rel=0.02)
        assert wear["state"] in ("ok", "cannot_see")


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.quick_cases(2)
def test_a_fault_in_mid_cut_alarms_and_heals(shop, fault):
    rig, daemon = shop.running()
    rig.play(healthy(600), speedup=2, wait=False)
    daemon.heard.wait("wear", state="ok")
    rig.speedup, since = 1, len(daemon.heard.all)
    begin_fault(rig, fault)
    daemon.heard.wait("status", since, state="cannot_see")
    end_fault(rig, fault)
    rig.speedup = 3
    daemon.heard.wait("wear", len(daemon.heard.all), state="ok")
    assert {alarm["state"] for alarm in daemon.wait_state("ok")["alarms"]} == {"returned"}
    assert_no_false_verdict(daemon)


def test_a_counter_wrap_in_mid_cut_is_no_fault(shop):
    rig = shop.rig(counters=(2**32 - 60 * 1666, 2**32 - 60 * 25600))
    daemon = shop.daemon().start()
    daemon.wait_state("ok")
    rig.play(healthy(70), speedup=30)
    cut = daemon.heard.wait("cut")
    assert cut["end_s"] - cut["start_s"] == pytest.approx(70, abs=0.1)
    assert daemon.heard.of("alarm") == []
