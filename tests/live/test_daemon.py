import contextlib
import json
import os
import pty
import select
import shutil
import signal
import socket
import subprocess

import pytest

from drivers.simulator.signals import RigLayout
from monitor.bus.client import NoAnswerError, request
from tests.support.bench import FORCE_N, breaking, healthy
from tests.support.commands import COMMAND, environment, lathewatch
from tests.support.live import wait_for


def test_the_clients_drive_a_daemon_and_its_state_survives_a_restart(shop):
    rig, daemon = shop.running()
    assert "feed 0.21 mm/rev" in daemon.cli("conditions", "--feed", 0.21).stdout
    rig.play(breaking())
    daemon.heard.wait("cut")
    assert "TOOL BROKEN" in daemon.cli("status").stdout
    assert "Acknowledged 1 alarm." in daemon.cli("ack", "breakage").stdout
    assert "no alarm chatter" in daemon.cli("ack", "chatter", ok=False).stderr
    daemon.cli("shelve", "tool_change", "--minutes", 5)
    before = daemon.status()
    assert daemon.stop() == 0

    after = json.loads(daemon.start().cli("status", "--json").stdout)["status"]
    assert [a["state"] for a in after["alarms"]][:2] == ["acknowledged", "shelved"]
    for key in ("state", "edge", "time_min", "conditions"):
        assert after[key] == before[key]
    assert after["run"] != before["run"]
    assert "T1-2" in daemon.cli("edge", "new", "--reason", "broken", "--note", "slag").stdout
    daemon.cli("edge", "select", "T5")
    daemon.wait_state("ok")
    assert daemon.cli("edge", "list").stdout.split()[4:6] == ["*", "T5-3"]
    assert "T1 is empty" in daemon.cli("edge", "remove", "T1").stdout
    assert "slag" in daemon.cli("history", "--kind", "edge").stdout
    assert "feed_mm_rev" in daemon.cli("conditions", "--feed", -1, ok=False).stderr
    assert "zero is set" in daemon.cli("zero").stdout


def test_a_rig_with_no_accelerometer_and_no_thermocouple(shop):
    channels = {"slow": {"channels": ["cutting", "feed", "radial"]}, "fast": {"channels": []}}
    daemon = shop.daemon(device=channels)
    command = [*COMMAND, "simulate", "--tool", "5", "--speedup", "100", "--link", shop.link]
    with subprocess.Popen([*command, "-c", daemon.config], env=environment()) as rig:
        try:
            cut = daemon.start().heard.wait("cut")
        finally:
            rig.send_signal(signal.SIGINT)
    assert (cut["cutting_force_n"], cut["amplitude_mv"]) == (pytest.approx(FORCE_N[1], abs=5), None)
    assert rig.returncode == 0


def test_the_wrong_channel_list_is_explained(shop):
    shop.rig(layout=RigLayout(fast=None))
    daemon = shop.daemon().start()
    wait_for(lambda: "sends 4 slow and 0 fast channels" in daemon.status()["reason"])
    assert daemon.status()["state"] == "cannot_see"


def test_systemd_is_told_and_journald_gets_priorities(shop, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        address = f"lathewatch-test-{os.getpid()}"
        systemd.bind(f"\0{address}")
        systemd.settimeout(20)
        (tmp_path / "daemon").mkdir()
        (log := tmp_path / "daemon/daemon.log").touch()
        stream = f"{log.stat().st_dev}:{log.stat().st_ino}"
        daemon = shop.daemon(env={"NOTIFY_SOCKET": f"@{address}", "JOURNAL_STREAM": stream}).start()
        assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
        daemon.heard.wait("alarm", code="no_data")
        assert daemon.stop() == 0
    assert "<4>alarm no_data:device is unacknowledged: No data: cannot open" in log.read_text()
    assert log.read_text().endswith("<6>stopped\n")


def test_watch_shows_the_state_and_then_that_the_daemon_is_gone(shop):
    rig, daemon = shop.running()
    rig.play(healthy())
    master, slave = pty.openpty()
    command = [*COMMAND, "watch", "-c", daemon.config]
    env = environment(TERM="xterm", COLUMNS="120")
    with subprocess.Popen(command, stdout=slave, env=env) as watch:

        def shows(text):
            seen = b""
            while text.encode() not in seen:
                assert select.select([master], [], [], 30)[0]
                seen += os.read(master, 65536)

        try:
            shows("0.10 min in 1 cut")
            daemon.stop(signal.SIGKILL)
            shows("No word from the daemon")
        finally:
            watch.kill()


def test_a_client_with_no_daemon_says_so(shop):
    assert "is `lathewatch run` running" in shop.daemon().cli("status", ok=False).stderr


def test_only_listed_keys_reach_a_guarded_control_socket(shop, tmp_path):
    keys, panel = tmp_path / "keys", tmp_path / "panel"
    lathewatch("keys", keys, "--client", "panel")
    secret = (keys / "server.key_secret").read_text()
    lathewatch("keys", keys)
    assert (keys / "server.key_secret").read_text() == secret
    panel.mkdir()
    shutil.copy(keys / "server.key", panel)
    shutil.move(keys / "clients/panel.key_secret", panel)
    daemon = shop.daemon(bus={"keys_dir": keys}).start()

    def gets_in(folder):
        with contextlib.suppress(NoAnswerError):
            return request(daemon.bus.model_copy(update={"keys_dir": folder}), "snapshot", 1)["ok"]
        return False

    assert "lathe:" in lathewatch("status", "--control", daemon.bus.control, "--keys", panel).stdout
    assert not gets_in(None)
    (keys / "clients/panel.key").unlink()
    assert not gets_in(panel)
    wait_for(lambda: gets_in(keys))
