import contextlib
import random
import signal
import sqlite3
import time
from dataclasses import replace
from itertools import chain, count

from drivers.simulator.lathe import Lathe
from drivers.source import WIRE_ROLES
from monitor.store.reader import JournalReader, Selection
from tests.support.bench import NO_VIBRATION, breaking, healthy
from tests.support.live import wait_for
from tests.support.shop import BORE, ROUGH

SLOW = NO_VIBRATION.slow
WIRED = replace(NO_VIBRATION, slow=replace(SLOW, roles=(*SLOW.roles, *WIRE_ROLES)))
SHORT_PART = [replace(ROUGH, moves=ROUGH.moves[3:]), BORE]


def test_kill_9_loses_no_alarm_no_command_and_at_most_a_second_of_cutting(shop, long_run):
    chance = random.Random(9)
    rig, daemon = shop.running(signal={"sudden": {"overload_n": 1000}})
    rig.play(healthy(3000), speedup=1, wait=False)
    daemon.heard.wait("alarm", code="overload")
    depth_mm, measurements = 2.25, 0
    for _ in range(1000 if long_run else 3):
        time.sleep(chance.uniform(0, chance.choice((0.1, 0.1, 0.1, 1.5))))
        action = chance.choice(("conditions", "measure", "new_edge", "ack", None))
        if action == "conditions":
            depth_mm = round(chance.uniform(2.2, 2.3), 3)
            assert daemon.ask(action, depth_mm=depth_mm)["stored"]
        elif action == "measure":
            measurements += daemon.ask(action, wear_mm=chance.choice((0.1, 0.3)))["stored"]
        elif action:
            assert daemon.ask(action)["stored"]
        before = daemon.status()
        time.sleep(chance.choice((0, 0.002)))
        daemon.stop(signal.SIGKILL)

        stored = JournalReader(daemon.data_dir).latest(Selection("measurement"), 2000)
        assert len(stored) == measurements
        after = daemon.start().status()
        assert (after["edge"], after["conditions"]["depth_mm"]) == (before["edge"], depth_mm)
        assert after["time_min"] >= before["time_min"] - 1 / 60
        assert after["health"].get("journal", {"ok": True})["ok"]
        standing = {alarm["id"]: alarm for alarm in after["alarms"]}
        for alarm in before["alarms"]:
            assert standing[alarm["id"]]["raised_time"] >= alarm["raised_time"]
            if alarm["edge"]:
                assert standing[alarm["id"]]["state"] == alarm["state"]
    assert not list(daemon.data_dir.glob("journal-damaged*"))
    wait_for(lambda: daemon.status()["in_cut"] and daemon.status()["can_see"])


def test_kill_9_in_a_job_loses_no_memory_and_no_part_and_raises_nothing(shop, long_run):
    chance, lathe = random.Random(9), Lathe(WIRED.slow.rate_hz)
    rig = shop.rig(layout=WIRED)
    device = {"slow": {"channels": WIRED.slow.roles}, "fast": {"channels": []}}
    daemon = shop.daemon(device=device, conditions={}, wear={"profile": "none"}).start()
    parts = (chain(lathe.stand(3.2), lathe.part(SHORT_PART)) for _ in count())
    rig.send(map(rig.signals.of_lathe, chain.from_iterable(parts)), speedup=15)
    wait_for(lambda: daemon.status()["job"]["parts_learnt"] > 2, 60)
    measurements = 0
    for _ in range(1000 if long_run else 3):
        time.sleep(chance.uniform(0, chance.choice((0.1, 1.5))))
        action, position = chance.choice(("measure", "new_edge", None)), chance.choice(("T1", "T2"))
        if action == "measure":
            measurements += daemon.ask(action, position=position, wear_mm=0.1)["stored"]
        elif action:
            assert daemon.ask(action, position=position)["stored"]
        before = daemon.status()
        daemon.stop(signal.SIGKILL)

        reader = JournalReader(daemon.data_dir)
        assert len(reader.latest(Selection("measurement"), 2000)) == measurements
        numbers = [part["part"] for part in reader.messages(Selection("part"))]
        assert numbers == list(range(1, len(numbers) + 1))
        after = daemon.start().status()
        assert [one["edge"] for one in after["edges"]] == [one["edge"] for one in before["edges"]]
        assert (after["job"]["state"], after["job"]["tools"]) == ("watching", ["T1", "T2"])
        assert after["job"]["parts"] >= max(len(numbers), before["job"]["parts"] - 1)
    assert [m["id"] for m in daemon.heard.of("alarm") if m["edge"]] == []
    assert not list(daemon.data_dir.glob("journal-damaged*"))
    parts_so_far = daemon.status()["job"]["parts"]
    daemon.heard.wait("part", part=parts_so_far + 2, complete=True)
    print(f"{parts_so_far} parts were counted between the kills")


def test_a_breakage_that_was_published_but_not_yet_committed_is_raised_again(shop):
    rig, daemon = shop.running()
    assert daemon.ask("ack")["stored"]
    with contextlib.closing(sqlite3.connect(daemon.data_dir / "journal.sqlite")) as db:
        db.execute("BEGIN IMMEDIATE")  # keeps every commit of the daemon's out
        rig.play(breaking(), wait=False)
        reason = daemon.heard.wait("alarm", code="breakage")["reason"]
        daemon.stop(signal.SIGKILL)
    assert JournalReader(daemon.data_dir).latest(Selection("alarm"), 1) == []
    status = daemon.start().status()
    assert (status["state"], status["reason"], status["stop"]) == ("broken", reason, True)
    daemon.ask("reset")
    daemon.stop(signal.SIGKILL)
    assert not daemon.start().status()["stop"]
