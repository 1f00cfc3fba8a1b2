"""The daemon's parts in this process, on a disk that hangs. The signals are simulated."""

import contextlib
import json
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from types import SimpleNamespace

import pytest

from drivers.simulator.lathe import Mishap
from drivers.simulator.signals import RigSignals
from drivers.source import Block
from monitor.core.commands import Acknowledge
from monitor.core.messages import to_json
from monitor.core.pipeline import Pipeline
from monitor.daemon import outflow
from monitor.daemon.assembly import assemble
from monitor.settings.schema import Settings
from monitor.store.journal import Journal
from monitor.store.stop_note import StopNote
from tests.support.bench import CONDITIONS, NO_VIBRATION, breaking, healthy
from tests.support.live import Listener, free_port, wait_for
from tests.support.shop import BORE, JobBench
from tests.support.signals import IN_NEWTONS
from tests.support.wires import Pty

RELAY_ON = bytes.fromhex("a00101a2")
TOO_HEAVY = healthy(2.0, force_n=(900.0, 2400.0, 1000.0))


class Rig:
    """One run of the daemon. Once its disk hangs nothing more is saved, so its end is a kill."""

    def __init__(self, stack, folder, relay, **stop):
        bus = {name: f"tcp://127.0.0.1:{free_port()}" for name in ("pub", "control")}
        self.settings = Settings(
            data_dir=folder / "data",
            conditions=CONDITIONS,
            device={"fast": {"channels": []}},
            signal={"sudden": {"overload_n": 2000}},
            stop={"port": relay.port, "kind": "relay", "test_mode": False, **stop},
            bus=bus,
            screen={"enabled": False},
        )
        self.hub, self.out, *_ = assemble(self.settings, False, stack)
        self.disk_works = threading.Event()
        self.disk_works.set()
        self.out.keeper.start()
        self._relay, self.signals = relay, RigSignals(NO_VIBRATION)
        ending = threading.Event()
        line = threading.Thread(target=self.out.stop_line.run, args=(ending,))
        line.start()
        flush = partial(self.hub.outflow.send_at_once, [])  # before the bus closes, as `run` does
        for step in (flush, line.join, ending.set, self.disk_works.set):
            stack.callback(step)
        wait_for(lambda: self.out.stop_line.problem is None)
        self.save()

    def save(self):
        with self.hub.locked() as pipeline:
            assert self.out.keeper.wait(self.out.keeper.save([], pipeline.dump(), True), 30)

    def hang_disk(self, monkeypatch):
        def write(*_):
            self.disk_works.wait()
            raise OSError("killed")

        self.disk_works.clear()
        monkeypatch.setattr(Journal, "write", write)

    def play(self, *passes):
        for slow, _ in self.signals.play(passes):
            self.hub.feed([Block("slow", slow)])

    def relay_is_on(self):
        """As it was last told."""
        sent = self._relay.receive(5)
        while more := self._relay.receive():
            sent += more
        return sent.endswith(RELAY_ON)

    def alarms(self):
        with self.hub.locked() as pipeline:
            return {one["code"]: one["state"] for one in pipeline.snapshot({})["status"]["alarms"]}


@pytest.fixture
def run(tmp_path, monkeypatch):
    @contextlib.contextmanager
    def run(**stop):
        with contextlib.ExitStack() as stack:
            yield Rig(stack, tmp_path, relay, **stop)
        monkeypatch.undo()

    with contextlib.closing(Pty(tmp_path)) as relay:
        yield run


def test_a_second_overload_stops_again_after_a_kill_before_the_commit(run, monkeypatch):
    with run() as rig:
        cut = [slow for slow, _ in rig.signals.play([TOO_HEAVY])]
        while "overload" not in rig.alarms():
            rig.hub.feed([Block("slow", cut.pop(0))])
        rig.hub.execute(Acknowledge())
        assert (rig.alarms(), rig.relay_is_on()) == ({"overload": "acknowledged"}, False)
        rig.hang_disk(monkeypatch)
        rig.hub.feed([Block("slow", slow) for slow in cut])
        rig.play(TOO_HEAVY)
        assert rig.relay_is_on()
    with run() as rig:
        assert (rig.alarms(), rig.relay_is_on()) == ({"overload": "unacknowledged"}, True)
        rig.hub.execute(Acknowledge())
    with run() as rig:
        assert not rig.relay_is_on()


def test_each_of_two_stops_that_the_journal_missed_is_raised_again(run, monkeypatch):
    with run() as rig:
        rig.hang_disk(monkeypatch)
        rig.play(breaking(), TOO_HEAVY)
    with run() as rig:
        assert {"breakage", "overload"} <= rig.alarms().keys()


@pytest.mark.parametrize("code", ["cut_missing", "cut_too_heavy"])
def test_a_stop_for_a_cut_that_is_off_its_band_is_raised_again(tmp_path, code):
    bench = JobBench(stop={"also_on": [code]}).make([BORE], parts=4, pause_s=1.0)
    saved = json.loads(to_json(bench.pipeline.dump()))
    bench.make([BORE], mishap=Mishap("snap" if code == "cut_missing" else "wrong blank"))
    stop = next(one for one in bench.messages("alarm") if one["code"] == code)
    with contextlib.closing(StopNote(tmp_path)) as note:
        note.write(bench.pipeline.run, [to_json(stop)])
    # As it was saved; and with an earlier alarm of that kind, acknowledged and still active.
    seen = {"active": True, "acknowledged_time": stop["time"]}
    earlier = [one | seen for one in bench.pipeline.dump()["alarms"]]
    for state in (saved, saved | {"alarms": earlier}):
        again = Pipeline(bench.settings, [bench.stream], IN_NEWTONS, state=state)
        assert not again.wants_stop
        with contextlib.closing(StopNote(tmp_path)) as note:
            again.raise_again(*note.unsaved(state))
        assert again.wants_stop


@pytest.mark.parametrize("position_is_known", [False, True])
def test_a_stop_is_raised_again_on_an_edge_that_the_journal_missed_too(position_is_known):
    bench = JobBench().make([BORE] * position_is_known)
    saved = json.loads(to_json(bench.pipeline.dump()))
    bench.lathe.fit_edge(BORE.tool)
    bench.make([BORE], mishap=Mishap("break"))
    stop = next(one for one in bench.messages("alarm") if one["code"] == "breakage")
    bench.start_from(saved).pipeline.raise_again(stop)
    edge = bench.stand(3).edge("T2")  # the control tells of its new edge once more
    assert (edge["edge"], edge["state"], bench.status()["stop"]) == (stop["edge"], "broken", True)


def test_a_note_that_is_full_keeps_the_latest_stops(tmp_path):
    with contextlib.closing(StopNote(tmp_path)) as note:
        for seq in range(1, 100):
            note.write("run", [json.dumps({"seq": seq, "reason": "µ" * 50}, ensure_ascii=False)])
    with contextlib.closing(StopNote(tmp_path)) as note:
        assert [one["seq"] for one in note.unsaved({"run": "run", "seq": 96})] == [97, 98, 99]


def test_a_snapshot_may_come_just_as_an_alarm_is_held_back(monkeypatch):
    published, start = [], threading.Thread.start
    bus = SimpleNamespace(publish=lambda message, body: published.append(body))
    held = outflow.Outflow(bus, SimpleNamespace(wait=lambda ticket, timeout_s: True))
    with ThreadPoolExecutor(1) as other:
        other.submit(int).result()  # its thread runs from now on
        waits = []

        def start_late(thread):
            waits.append(other.submit(held.wait))
            wait(waits, 0.1)
            start(thread)

        monkeypatch.setattr(threading.Thread, "start", start_late)
        held.send([({}, "alarm")], ticket=1)
        waits[0].result()
    assert wait_for(lambda: published) == ["alarm"]


def test_a_journal_that_hangs_delays_no_stop_and_no_sample(run, monkeypatch):
    with run() as rig, contextlib.closing(Listener(rig.settings.bus)) as heard:
        wait_for(lambda: rig.hub.heartbeat() or heard.of("status"))
        rig.hang_disk(monkeypatch)
        # Whoever waits for the disk now waits for good, and the test runs into its time-out.
        monkeypatch.setattr(outflow, "_ALARM_WAITS_S", 1e6)
        with rig.hub.locked():
            rig.hub.set_fault("output_fault", None, "An alarm that stops nothing.")
        rig.play(healthy(2.0))
        rig.hub.heartbeat()
        assert heard.of("alarm") == []  # it is held for the journal, and all that came after it
        rig.play(breaking())
        assert rig.relay_is_on()
        heard.wait("alarm", code="breakage")
        assert heard.of("alarm")[0]["code"] == "output_fault"
        assert heard.of("cut")
        numbers = [message["seq"] for message in heard.all]
        assert numbers == list(range(numbers[0], numbers[-1] + 1))
