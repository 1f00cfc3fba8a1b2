"""A real daemon on a pty, in real time, with InfluxDB on and the screen open in Chromium."""

import bisect
import contextlib
import json
import subprocess
import sys
import time

import numpy as np
import psutil

from drivers.simulator.port import Framer, RigPort
from drivers.simulator.signals import RigLayout, RigSignals
from tests.support.bench import breaking, healthy
from tests.support.browser import chromium
from tests.support.influxd import Influxd
from tests.support.live import Shop, free_port, wait_for

STEADY_S = 30
# Another process: it notes the monotonic clock, which all processes share, as each alarm comes.
SUBSCRIBER = """
import json, sys, time, zmq
socket = zmq.Context().socket(zmq.SUB)
for address in sys.argv[1:]:
    socket.connect(address)
socket.subscribe("alarm/")
while True:
    body = socket.recv_multipart()[1]
    heard_s = time.monotonic()
    alarm = json.loads(body)
    if alarm["code"] in ("breakage", "floor") and alarm["state"] == "unacknowledged":
        print(json.dumps([alarm["code"], alarm["at_s"], heard_s]), flush=True)
"""
# The same way with no work on it, a pty straight to ZeroMQ: what the machine itself takes.
RELAY = """
import os, sys, zmq
socket = zmq.Context().socket(zmq.PUB)
socket.bind(sys.argv[1])
port = os.open(sys.argv[2], os.O_RDONLY | os.O_NOCTTY)
while True:
    socket.send_multipart([b"alarm/relay", os.read(port, 4096)])
"""


@contextlib.contextmanager
def _whole_system(folder, shop):
    with contextlib.closing(Influxd(folder).start()) as influxd, chromium() as browser:
        daemon = shop.daemon(influx={"url": influxd.url}, screen={"enabled": True}).start()
        browser.new_page(viewport={"width": 1920, "height": 1080}).goto(daemon.url)
        yield daemon
        assert influxd.rows("SELECT count(seq) FROM wear"), "nothing reached InfluxDB"


def cpu_and_memory(folder):
    with contextlib.closing(Shop(folder)) as shop, _whole_system(folder, shop) as daemon:
        rig = shop.rig()
        daemon.wait_state("ok")
        rig.play(healthy(10 * STEADY_S), speedup=1, wait=False)
        wait_for(lambda: len(daemon.heard.of("wear")) > 5)
        parent = psutil.Process(daemon.process.pid)
        processes = [parent, *parent.children(recursive=True)]

        def cpu_s():
            return sum(sum(process.cpu_times()[:2]) for process in processes)

        began_s, began_cpu_s = time.monotonic(), cpu_s()
        time.sleep(STEADY_S)
        share = (cpu_s() - began_cpu_s) / (time.monotonic() - began_s)
        assert daemon.status()["in_cut"] and daemon.status()["can_see"]
        rss_mb = sum(process.memory_info().rss for process in processes) / 1e6
    return {"live_cpu_share": round(share, 3), "rss_mb": round(rss_mb)}


class _TimedRig:
    """Notes when each frame was written. Frames are made beforehand, so that takes no core."""

    def __init__(self, link):
        self.port = RigPort(link)
        self.signals = RigSignals(RigLayout())
        self._framer = Framer(RigLayout().slow.rate_hz)
        self._ends_s, self._written_s = [0.0], [0.0]

    def send(self, chunks, real_time=(0, 0)):
        """Four times as fast as real time, but for the stretch between two offsets in seconds."""
        frames, began_s, due_s = list(self._framer.frames(chunks)), self._ends_s[-1], 0.0
        for frame, length_s in frames:
            exact = real_time[0] <= self._ends_s[-1] - began_s < real_time[1]
            due_s = max(due_s + length_s / (1 if exact else 4), time.monotonic())
            time.sleep(max(due_s - time.monotonic(), 0))
            self._ends_s.append(self._ends_s[-1] + length_s)
            self._written_s.append(time.monotonic())
            self.port.write(frame)

    def written_s(self, stream_s):
        """When the frame that holds the sample ending at this time was written."""
        return self._written_s[bisect.bisect_left(self._ends_s, stream_s - 2e-4)]


@contextlib.contextmanager
def _running(script, *arguments):
    command = [sys.executable, "-c", script, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def _percentiles_ms(name, delays_s):
    assert min(delays_s) > 0, "alarms and frames do not line up"
    values = (1000 * np.percentile(delays_s, [99, 50, 100])).round(2).tolist()
    return dict(zip((f"{name}_{p}_ms" for p in ("p99", "median", "max")), values, strict=True))


def stop_latency(folder, events=300):
    bare, relay_address = RigPort(), f"tcp://127.0.0.1:{free_port()}"
    with (
        contextlib.closing(Shop(folder)) as shop,
        _whole_system(folder, shop) as daemon,
        _running(RELAY, relay_address, bare.path),
        _running(SUBSCRIBER, daemon.bus.pub, relay_address) as subscriber,
    ):
        rig = _TimedRig(shop.link)
        rig.port.wait_for_reader()
        rig.send(rig.signals.air(10))
        psutil.cpu_times_percent()
        for event in range(events):
            length_s = 1.4 + event % 17 * 0.001  # moves the step about within its frame
            rig.send(rig.signals.cut(breaking(length_s)), real_time=(0.55, 0.8))
            rig.send(rig.signals.air(0.5))
            time.sleep(0.005)
            probe = {"code": "floor", "state": "unacknowledged", "at_s": time.monotonic()}
            bare.write(json.dumps(probe).encode())
            time.sleep(0.005)
            daemon.ask("new_edge")
        stolen = getattr(psutil.cpu_times_percent(), "steal", 0) / 100
        rig.send(rig.signals.air(4))
        assert daemon.status()["health"]["device"]["lost_samples"] == 0
        subscriber.kill()
        heard = [json.loads(line) for line in subscriber.stdout]
    ours_s = [heard_s - rig.written_s(at_s) for code, at_s, heard_s in heard if code == "breakage"]
    floor_s = [heard_s - at_s for code, at_s, heard_s in heard if code == "floor"]
    assert len(ours_s) == events, f"{len(ours_s)} alarms for {events} breakages"
    return {
        **_percentiles_ms("stop_latency", ours_s),
        **_percentiles_ms("bare_relay", floor_s),
        "stop_events": events,
        "cpu_stolen_share": round(stolen, 3),
    }
