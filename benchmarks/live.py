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
from tests.support.live import Shop, wait_for

STEADY_S = 30
# Another process: it notes the monotonic clock, which all processes share, as each alarm comes.
SUBSCRIBER = """
import json, sys, time, zmq
socket = zmq.Context().socket(zmq.SUB)
socket.connect(sys.argv[1])
socket.subscribe("alarm/")
while True:
    body = socket.recv_multipart()[1]
    heard_s = time.monotonic()
    alarm = json.loads(body)
    if (alarm["code"], alarm["state"]) == ("breakage", "unacknowledged"):
        print(json.dumps([alarm["at_s"], heard_s]), flush=True)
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


def stop_latency(folder, events=300):
    with contextlib.closing(Shop(folder)) as shop, _whole_system(folder, shop) as daemon:
        command = [sys.executable, "-c", SUBSCRIBER, daemon.bus.pub]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as subscriber:
            try:
                rig = _TimedRig(shop.link)
                rig.port.wait_for_reader()
                rig.send(rig.signals.air(10))
                for event in range(events):
                    length_s = 1.4 + event % 17 * 0.001  # moves the step about within its frame
                    rig.send(rig.signals.cut(breaking(length_s)), real_time=(0.55, 0.8))
                    rig.send(rig.signals.air(0.5))
                    daemon.ask("new_edge")
                rig.send(rig.signals.air(8))
            finally:
                subscriber.kill()
            heard = [json.loads(line) for line in subscriber.stdout]
        assert len(heard) == events, f"{len(heard)} alarms for {events} breakages"
        assert daemon.status()["health"]["device"]["lost_samples"] == 0
    delays_ms = [1000 * (heard_s - rig.written_s(at_s)) for at_s, heard_s in heard]
    assert min(delays_ms) > 0, "alarms and frames do not line up"
    median, p99, worst = np.percentile(delays_ms, [50, 99, 100]).round(2).tolist()
    return {
        "stop_latency_p99_ms": p99,
        "stop_latency_median_ms": median,
        "stop_latency_max_ms": worst,
        "stop_events": events,
    }
