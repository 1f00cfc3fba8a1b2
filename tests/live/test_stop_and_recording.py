import json
import os
import pty
import select

import pytest

from tests.support.bench import breaking, healthy
from tests.support.commands import lathewatch
from tests.support.live import wait_for

RELAY_OFF, RELAY_ON = bytes.fromhex("A0 01 00 A1"), bytes.fromhex("A0 01 01 A2")


class Relay:
    """A pty in place of a USB relay."""

    def __init__(self):
        self._master, self._slave = pty.openpty()
        self.port = os.ttyname(self._slave)
        self._heard = b""

    def heard(self):
        while select.select([self._master], [], [], 0)[0]:
            self._heard += os.read(self._master, 4096)
        return self._heard


def replayed(path):
    return [json.loads(line) for line in lathewatch("replay", path, "--json").stdout.splitlines()]


def test_a_breakage_drives_the_output_before_the_alarm_and_holds_it_until_a_new_edge(shop):
    relay = Relay()
    rig, daemon = shop.running(stop={"port": relay.port, "kind": "relay", "test_mode": False})
    assert RELAY_ON not in relay.heard()
    rig.play(breaking(), wait=False)
    daemon.heard.wait("alarm", code="breakage")
    assert relay.heard().endswith(RELAY_ON)
    daemon.ask("ack")
    daemon.stop()
    held_from = relay.heard().index(RELAY_ON)
    count = len(relay.heard())
    daemon.start()
    wait_for(lambda: len(relay.heard()) > count)
    assert RELAY_OFF not in relay.heard()[held_from:]
    daemon.ask("new_edge")
    assert relay.heard().endswith(RELAY_OFF)


def test_in_test_mode_the_alarm_shows_the_output_stays_off_and_the_clip_replays(shop):
    relay = Relay()
    rig, daemon = shop.running(stop={"port": relay.port, "kind": "relay"})
    rig.play(healthy(3), breaking(14), speedup=4)
    alarm = daemon.heard.wait("alarm", code="breakage")
    assert (daemon.status()["stop"], daemon.status()["output"]) == (True, "test")
    assert RELAY_OFF in relay.heard() and RELAY_ON not in relay.heard()
    daemon.stop()
    (clip,) = (daemon.data_dir / "events").glob("*-breakage.lwr")
    (again,) = [m for m in replayed(clip) if m.get("code") == "breakage"]
    inspected = json.loads(lathewatch("inspect", clip, "--json").stdout)
    assert again["at_s"] >= 5
    assert inspected["header"]["stream_s"] + again["at_s"] == pytest.approx(alarm["at_s"], abs=0.01)


def test_a_live_output_that_does_not_work_is_an_alarm(shop, tmp_path):
    daemon = shop.daemon(stop={"port": tmp_path / "absent", "test_mode": False}).start()
    wait_for(lambda: "output_fault" in [alarm["code"] for alarm in daemon.status()["alarms"]])
    assert "no such device" in daemon.status()["health"]["output"]["detail"]


def test_a_recording_replays_to_the_same_messages(shop):
    rig, daemon = shop.rig(), shop.daemon()
    daemon.arguments.append("--record")
    daemon.start().wait_state("ok")
    rig.play(healthy())
    daemon.ask("conditions", feed_mm_rev=0.22)
    rig.play(healthy())
    daemon.heard.wait("cut", cut=2)
    daemon.stop()
    (recording,) = (daemon.data_dir / "recordings").iterdir()

    def essence(messages):
        stamps = {"seq": 0, "time": 0}
        return [message | stamps for message in messages if message["kind"] in ("wear", "cut")]

    assert essence(replayed(recording)) == essence(daemon.heard.all)


def test_recordings_keep_to_their_size_and_spare_a_renamed_file(shop):
    rig, daemon = shop.running(recording={"enabled": True, "max_mb": 2})
    folder = daemon.data_dir / "recordings"
    first = wait_for(lambda: sorted(folder.glob("*.lwr")))[0]
    (kept := folder / "keep-this.lwr").write_text("mine")
    rig.play(healthy(22), speedup=4)
    daemon.stop()
    assert 1e6 < sum(path.stat().st_size for path in folder.iterdir()) < 2.2e6
    assert kept.exists() and not first.exists()
    largest = max(folder.iterdir(), key=lambda path: path.stat().st_size)
    assert not [message for message in replayed(largest) if message["kind"] == "alarm"]
