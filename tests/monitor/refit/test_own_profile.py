"""A simulated shop goes from no profile to millimetres. This tests the plumbing, not accuracy."""

import contextlib
import json
import threading

import numpy as np
import pytest

from drivers.control import ControlReport
from drivers.source import Block
from monitor.bus.client import request
from monitor.daemon.assembly import assemble
from monitor.errors import InputError
from monitor.settings.schema import Settings
from tests.support.live import wait_for

RATE_HZ = 20
DEVICE = {"slow": {"rate_hz": RATE_HZ, "channels": ["spindle_power"]}, "fast": {"channels": []}}
IDLE_KW = 0.4
# Each tool's passes, as seconds and kW. Only T1 wears.
PROGRAM = {"1": [(3, 1.0), (5, 2.0), (4, 1.5)], "2": [(3, 0.8)]}


def wear_mm(share):
    return 0.3 * (0.7 * share**0.5 + 0.3 * share**2)


class Lathe:
    """Its only sensor is the spindle's power. Its control tells no depth."""

    def __init__(self, hub, stream):
        self._hub, self._stream, self._noise = hub, stream, np.random.default_rng(0)
        self._parts = 0
        self._play(4, 0, None, 0, running=False)

    def make_parts(self, first, last, life_parts):
        """Those parts of T1's life. Gives its true wear after them."""
        for part in range(first, last):
            hardness = self._noise.normal(1, 0.01)
            for tool, passes in PROGRAM.items():
                rise = 1.2 * wear_mm((part + 0.5) / life_parts) if tool == "1" else 0.0
                self._play(2, 0, tool, 100 * int(tool))
                for line, (seconds, kw) in enumerate(passes, 100 * int(tool) + 1):
                    self._play(seconds, kw * hardness * (1 + rise), tool, line)
                    self._play(1, 0, tool, line + 50)
            self._parts += 1
            self._play(3, 0, "2", 999, running=False)
            self._hub.beat()
        return round(wear_mm(last / life_parts), 3)

    def _play(self, seconds, kw, tool, line, running=True):
        told = {"part_count": self._parts, "program_line": line, "rapid": running and not kw}
        report = ControlReport(
            tool, None, running, "O1", spindle_rpm=600, feed_mm_rev=0.2, diameter_mm=80, **told
        )
        for _ in range(2 * seconds):
            with self._hub.locked():
                self._hub.follow(report)
            samples = self._noise.normal(IDLE_KW + kw, 0.005, (RATE_HZ // 2, 1))
            self._hub.feed([Block(self._stream.name, samples / self._stream.volts_per_count)])


@contextlib.contextmanager
def running(daemon):
    """The daemon's own parts in this process, so that the test can feed it faster than time."""
    settings = Settings.model_validate(
        {
            "data_dir": daemon.data_dir,
            "device": DEVICE,
            "wear": {"profile": "none"},
            "bus": daemon.bus.model_dump(),
            "screen": {"enabled": False},
        }
    )
    stop = threading.Event()
    with contextlib.ExitStack() as stack:
        hub, outlets, acquisitions, *_ = assemble(settings, True, stack)
        outlets.keeper.start()
        jobs = [
            lambda: outlets.bus.serve(hub.answer, stop),
            lambda: outlets.recorder.run(stop),
            lambda: hub.offers.run(stop),
        ]
        for job in jobs:
            thread = threading.Thread(target=job)
            thread.start()
            stack.callback(thread.join)
        stack.callback(stop.set)
        (acquisition,) = acquisitions.values()
        yield Lathe(hub, acquisition.source.streams[0])
        hub.heartbeat()


@pytest.mark.long
def test_a_shop_starts_with_no_profile_and_ends_with_millimetres(shop):
    daemon = shop.daemon(device=DEVICE, wear={"profile": "none"}, conditions={})

    def t1(key):
        return next(one for one in daemon.status()[key] if one["position"] == "T1")

    def run_edge(life_parts, first=0):
        reading = lathe.make_parts(first, life_parts, life_parts)
        daemon.ask("new_edge", position="T1", reason="worn", old_wear_mm=reading)

    with running(daemon) as lathe:
        run_edge(10)
        wait_for(lambda: "needs 2 more finished edges" in t1("profiles")["needs"])
        with pytest.raises(InputError, match=r"no profile is on offer for T1.*2 more"):
            request(daemon.bus, "accept_profile", position="T1")
        daemon.ask("measure", position="T1", wear_mm=lathe.make_parts(0, 4, 12))
        run_edge(12, first=4)
        slip = 10 * lathe.make_parts(0, 5, 9)
        daemon.ask("measure", position="T1", wear_mm=slip, confirmed=True)
        assert t1("edges")["parts_left"] is None
        run_edge(9, first=5)

        # Three worn edges have taught the teach-in.
        true_mm = lathe.make_parts(0, 5, 11)
        assert t1("edges")["wear_mm"] is None
        assert t1("edges")["counted_by"] == "signal"
        assert 4 <= t1("edges")["parts_left"] <= 7

        offer = wait_for(lambda: t1("profiles")["offer"], 120)
        assert (offer["edges"], offer["in_use_error_mm"]) == (3, None)
        assert [(d["wear_mm"], d["edge"]) for d in t1("profiles")["doubtful"]] == [(slip, "T1-4")]
        assert f"--offer {offer['id']}" in daemon.cli("profile").stdout
        with pytest.raises(InputError, match="has been replaced"):
            daemon.ask("accept_profile", position="T1", offer="0")
        assert (
            "T1 uses the profile own-T1-"
            in daemon.cli("profile", "accept", "--position", "T1").stdout
        )

        # The edge in use keeps its past.
        assert t1("edges")["wear_mm"] == pytest.approx(true_mm, abs=0.03)
        assert t1("edges")["state"] == "ok"
        true_mm = lathe.make_parts(5, 12, 11)
        assert t1("edges")["wear_mm"] == pytest.approx(true_mm, abs=0.04)
        assert t1("edges")["state"] == "change"

    daemon.start()  # the real one, on the same journal
    assert t1("edges")["wear_mm"] == pytest.approx(true_mm, abs=0.04)
    wait_for(lambda: "2 more finished edges with a reading will" in t1("profiles")["needs"], 120)
    (undone,) = json.loads(daemon.cli("profile", "undo", "--position", "T1", "--json").stdout)
    assert (undone["name"], undone["can_undo"], t1("edges")["wear_mm"]) == (None, False, None)
