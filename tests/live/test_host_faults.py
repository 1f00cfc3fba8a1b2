"""Faults of the disk, of clients and of the computer, against a real daemon."""

import contextlib
import json
import os
import random
import resource
import socket
import sqlite3

import pytest
import zmq

from monitor.store.reader import JournalReader, Selection
from tests.support.bench import breaking, healthy
from tests.support.commands import ROOT
from tests.support.live import wait_for


def test_with_a_full_disk_alarms_go_on_and_history_catches_up(shop):
    rig, daemon = shop.running()
    # No file may grow: to SQLite, and to the recorder, that is a full disk.
    unlimited = resource.RLIM_INFINITY
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1, unlimited))
    assert (
        "History is not being kept" in daemon.heard.wait("alarm", code="history_not_kept")["reason"]
    )
    rig.play(breaking())
    daemon.heard.wait("alarm", code="breakage")
    assert daemon.ask("ack")["stored"] is False
    wait_for(lambda: not daemon.status()["health"]["recorder"]["ok"])
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    daemon.heard.wait("alarm", code="history_not_kept", active=False)
    daemon.stop()
    stored = list(JournalReader(daemon.data_dir).messages(Selection("wear")))
    assert stored == daemon.heard.of("wear")
    assert not list(daemon.data_dir.glob("journal-damaged*"))


@pytest.mark.parametrize("damage", ["header", "pages", "truncated", "state"])
@pytest.mark.quick_cases(1)
def test_a_damaged_journal_is_set_aside_and_monitoring_goes_on(shop, damage):
    rig, daemon = shop.running()
    daemon.stop()
    path = daemon.data_dir / "journal.sqlite"
    intact = path.read_bytes()
    if damage == "state":
        with contextlib.closing(sqlite3.connect(path)) as db, db:
            db.execute("""UPDATE state SET value = '{"version": 1, "alarms": [7]}'""")
    else:
        keep = {"header": 0, "pages": 4096, "truncated": 5000}[damage]
        noise = random.Random(0).randbytes(0 if damage == "truncated" else len(intact) - keep)
        path.write_bytes(intact[:keep] + noise)
    damaged = path.read_bytes()
    daemon.start()
    wait_for(lambda: "journal_replaced" in [a["code"] for a in daemon.status()["alarms"]])
    (aside,) = daemon.data_dir.glob("journal-damaged-*.sqlite")
    assert aside.read_bytes() == damaged
    daemon.wait_state("ok")
    rig.play(breaking())
    daemon.wait_state("broken")
    wait_for(lambda: daemon.ask("ack")["stored"])
    assert JournalReader(daemon.data_dir).latest(Selection("wear"), 1)[0]["state"] == "broken"


# Python's wall clock, moved by the seconds in a file. The machine's own is not ours to set.
MOVABLE_CLOCK = """
import pathlib, time
_real_ns, _offset = time.time_ns, pathlib.Path(__file__).with_name("offset")
time.time_ns = lambda: _real_ns() + int(_offset.read_text() or 0) * 10**9
time.time = lambda: time.time_ns() / 1e9
"""


@pytest.mark.long
def test_a_wall_clock_that_jumps_costs_no_row_no_cutting_time_and_no_alarm(shop, tmp_path, influxd):
    (tmp_path / "sitecustomize.py").write_text(MOVABLE_CLOCK)
    (offset := tmp_path / "offset").write_text("0")
    env = {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"}
    rig, daemon = shop.running(env=env, influx={"url": influxd.url})
    for cut, days in enumerate((400, -1, 0), 1):
        offset.write_text(str(86400 * days))
        rig.play(healthy(6))
        daemon.heard.wait("cut", cut=cut)
    assert daemon.status()["time_min"] == pytest.approx(0.3, abs=0.005)
    daemon.stop()
    ahead, behind, now = (cut["time"] for cut in daemon.heard.of("cut"))
    assert behind < now < ahead
    assert daemon.heard.of("alarm") == []
    stored = sorted(row["seq"] for row in influxd.rows("SELECT seq FROM wear"))
    assert stored == [wear["seq"] for wear in daemon.heard.of("wear")]


@pytest.mark.long
def test_a_stalled_subscriber_costs_the_others_nothing(shop):
    rig, daemon = shop.running()
    with zmq.Context() as context, context.socket(zmq.SUB) as stalled:
        stalled.rcvhwm, stalled.rcvbuf, stalled.linger = 1, 1024, 0
        stalled.subscribe("")
        stalled.connect(daemon.bus.pub)
        for _ in range(1500):  # each publishes a status, which fills the buffers on the way
            daemon.ask("ack")
        rig.play(breaking())
        daemon.heard.wait("alarm", code="breakage")
        numbers = [message["seq"] for message in daemon.heard.all]
        assert numbers == list(range(numbers[0], numbers[-1] + 1))
        assert daemon.stop() == 0


@pytest.mark.long
def test_a_second_daemon_on_the_same_folder_or_port_is_refused(shop):
    _, first = shop.running(screen={"enabled": True})
    port = first.url.split(":")[-1].strip("/")
    clashes = {
        "another lathewatch is using": {"data_dir": first.data_dir},
        "choose another bus.pub": {"bus": {"pub": first.bus.pub}},
        "choose another bus.control": {"bus": {"control": first.bus.control}},
        "cannot serve the screen": {"screen": {"enabled": True, "port": int(port)}},
    }
    for number, (words, settings) in enumerate(clashes.items()):
        assert words in shop.daemon(f"second{number}", **settings).cli("run", ok=False).stderr
    assert (first.status()["state"], first.heard.of("alarm")) == ("ok", [])


def test_malformed_and_oversized_requests_change_nothing(shop):
    rig, daemon = shop.running()
    bad = [
        [b""],
        [b"\xff\xfe"],
        [b"[]"],
        [b"[" * 30_000],
        [b'{"command": "explode"}'],
        [b'{"command": "ack"}', b"a second frame"],
        [b'{"command": "measure", "wear_mm": NaN}'],
        [b'{"command": "measure", "wear_mm": true}'],
        [b'{"command": "conditions", "feed_mm_rev": 1e999}'],
        [b'{"command": "select_edge", "position": "../T1"}'],
        [b'{"command": "new_edge", "note": "\\ud800"}'],
        [b'{"command": "new_edge", "colour": "red"}'],
    ]
    with zmq.Context() as context:
        with context.socket(zmq.REQ) as asker:
            asker.connect(daemon.bus.control)
            for frames in bad:
                asker.send_multipart(frames)
                assert asker.poll(20_000)
                reply = json.loads(asker.recv())
                assert reply["ok"] is False and "see the daemon's log" not in reply["error"], frames
        with context.socket(zmq.REQ) as asker:
            asker.linger = 0
            asker.connect(daemon.bus.control)
            asker.send_json({"command": "new_edge", "note": "x" * 5_000_000})
            assert not asker.poll(500)
    host, port = daemon.bus.control.removeprefix("tcp://").split(":")
    with socket.create_connection((host, int(port))) as stranger:
        stranger.sendall(b"GET / HTTP/1.1\r\n\r\n")
        rig.play(healthy())
    daemon.heard.wait("cut", edge="T1-1")
    assert (daemon.status()["state"], len(daemon.status()["edges"])) == ("ok", 1)
