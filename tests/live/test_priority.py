"""Real-time priority, which only root or a user with the right can try."""

import os
import resource
import shutil

import psutil
import pytest

from monitor.doctor.priority import check_priority
from monitor.priority import may_run_in_real_time
from monitor.settings.schema import Settings
from tests.support.live import wait_for


def priorities(pid):
    return {os.sched_getparam(one.id).sched_priority for one in psutil.Process(pid).threads()}


def finding(daemon):
    settings = Settings(bus=daemon.bus, stop={"port": "relay"})
    return check_priority(settings, daemon_runs=True)


def test_acquisition_gets_it_where_it_is_allowed_and_the_screen_never_does(shop):
    allowed = may_run_in_real_time()
    _, daemon = shop.running(screen={"enabled": True})
    wait_for(lambda: priorities(daemon.process.pid) == ({10, 11} if allowed else {0}))
    assert priorities(daemon.services().pid) == {0}
    assert daemon.status()["real_time"] == allowed
    assert finding(daemon).level == ("ok" if allowed else "warn")
    assert os.sched_getscheduler(0) == os.SCHED_OTHER  # trying it left this thread alone


def test_without_the_right_the_daemon_runs_and_doctor_names_the_cure(shop):
    shop.rig()
    daemon = shop.daemon()
    if os.geteuid() == 0 and may_run_in_real_time():
        setpriv = shutil.which("setpriv") or pytest.fail("util-linux's setpriv is missing")
        daemon.arguments[:0] = setpriv, "--bounding-set", "-sys_nice", "--inh-caps", "-sys_nice"
    daemon.start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0)))
    assert daemon.wait_state("ok")["real_time"] is False
    found = finding(daemon)
    assert (found.level, "acquisition has no" in found.text) == ("warn", True)
    assert "systemd" in found.cure
