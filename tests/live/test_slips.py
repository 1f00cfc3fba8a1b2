"""What a new user types, and what must then show."""

import signal
import subprocess

import pytest

from tests.support.bench import healthy
from tests.support.commands import COMMAND, environment


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_stopped_rig_takes_its_link_away(tmp_path, number):
    link = tmp_path / "rig"
    command = [*COMMAND, "simulate", "--link", link]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment(), text=True) as rig:
        path = rig.stdout.readline().strip()
        target = str(link.readlink())
        rig.send_signal(number)
    assert (target, rig.returncode, link.is_symlink()) == (path, 0, False)


def test_a_slip_in_a_position_mounts_nothing(shop):
    daemon = shop.daemon().start()
    for slip in ("t1", "1"):
        assert "did you mean T1?" in daemon.cli("edge", "select", slip, ok=False).stderr
    assert [one["position"] for one in daemon.status()["edges"]] == ["T1"]
    assert "T2 was empty" in daemon.cli("edge", "select", "T2").stderr
    assert daemon.cli("edge", "select", "T1").stderr == ""


def test_the_journal_gives_no_rows_of_a_machine_that_was_not_asked_for(shop):
    daemon = shop.daemon().start()
    daemon.ask("new_edge")
    assert "T1-2" in daemon.cli("history", "--kind", "edge", "--machine", "lathe").stdout
    assert daemon.cli("history", "--kind", "edge", "--machine", "other").stdout == ""


def test_an_empty_answer_from_influxdb_names_the_machine_that_was_assumed(shop, influxd):
    daemon = shop.daemon(machine="mine", influx={"url": influxd.url})
    influxd.rows("CREATE DATABASE lathewatch")
    assert (
        "for the machine mine; try --machine all" in daemon.cli("history", "--from-influx").stderr
    )


def test_status_shows_the_job_and_the_advice(shop):
    rig, daemon = shop.running(limits={"max_cutting_force_n": 1000})
    daemon.ask("job", remaining_min=2.1)
    rig.play(healthy())
    daemon.heard.wait("cut")
    advice = daemon.status()["advice"]["reason"]
    shown = daemon.cli("status").stdout
    assert advice in shown
    assert "2.0 min of cutting left" in shown
