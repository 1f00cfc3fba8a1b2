"""A real daemon watching a job on a pty, with InfluxDB on and the screen open in Chromium."""

import bisect
import contextlib
import json
import os
import socket
import subprocess
import sys
import threading
import time
from dataclasses import replace

import numpy as np
import psutil

from benchmarks.job import PROGRAM, WIRED, Job
from drivers.simulator.lathe import Mishap
from drivers.simulator.port import Framer, RigPort
from drivers.simulator.programs import Move
from monitor.priority import raise_priority
from tests.support.browser import chromium
from tests.support.influxd import Influxd
from tests.support.live import Shop, free_port, wait_for

STEADY_S = 40
SPEEDUP = 12  # of all but the moments that are measured
EVENTS = 150
BUSY_PROCESSES = 4
SHORT_PART = [
    replace(PROGRAM[0], moves=(Move((60, 0), (60, -3), (2.25, 2.25)),)),
    replace(PROGRAM[1], moves=(Move((28, 0), (28, -3), (1.5, 1.5)),)),
]
# The rig and the subscriber stand for other machines, so nothing on this one may delay them.
INDEPENDENT = 20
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
# The same way with no work on it, the port straight to ZeroMQ: what the machine itself takes.
RELAY = """
import sys, zmq
from drivers.serial_link import SerialLink
socket = zmq.Context().socket(zmq.PUB)
socket.bind(sys.argv[1])
port = SerialLink(sys.argv[2], 115200)
while True:
    if data := port.read():
        socket.send_multipart([b"alarm/relay", data])
"""


class _SocketPort:
    """A device on Ethernet, in place of a RigPort."""

    def __init__(self):
        self._server = socket.create_server(("127.0.0.1", 0))
        self.path = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._reader = None
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        while True:  # a driver connects again after a silence
            self._reader = self._server.accept()[0]
            self._reader.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def wait_for_reader(self):
        """A fresh one, which will not give up before the first frame."""
        before = self._reader
        wait_for(lambda: self._reader is not before)
        time.sleep(0.1)  # the driver drops what is waiting as it opens the port

    def write(self, data):
        self._reader.sendall(data)


@contextlib.contextmanager
def _whole_system(folder, shop, port):
    with contextlib.closing(Influxd(folder).start()) as influxd, chromium() as browser:
        device = {"port": port.path, "slow": {"channels": WIRED.slow.roles}}
        daemon = shop.daemon(device=device, influx={"url": influxd.url}, screen={"enabled": True})
        daemon.start()
        browser.new_page(viewport={"width": 1920, "height": 1080}).goto(daemon.url)
        yield daemon
        assert influxd.rows("SELECT count(seq) FROM wear"), "nothing reached InfluxDB"


class _TimedRig:
    """Notes when each frame was written. Frames are made beforehand, so that takes no core."""

    def __init__(self, port):
        self.port, self.job = port, Job(WIRED)
        self._framer = Framer(WIRED.slow.rate_hz)
        self._ends_s, self._written_s = [0.0], [0.0]
        self.port.wait_for_reader()

    def frames(self, *arguments, **options):
        return list(self._framer.frames(c for c, _ in self.job.parts(*arguments, **options)))

    def send(self, frames, real_time=(0, 0)):
        """Faster than real time, but for the stretch between two times of the stream."""
        due_s = 0.0
        for frame, length_s in frames:
            exact = real_time[0] <= self._ends_s[-1] < real_time[1]
            due_s = max(due_s + length_s / (1 if exact else SPEEDUP), time.monotonic())
            time.sleep(max(due_s - time.monotonic(), 0))
            self._ends_s.append(self._ends_s[-1] + length_s)
            self._written_s.append(time.monotonic())
            self.port.write(frame)

    def written_s(self, stream_s):
        """When the frame that holds the sample ending at this time was written."""
        return self._written_s[bisect.bisect_left(self._ends_s, stream_s - 2e-4)]


def _is_watching(daemon):
    status = daemon.status()
    return status["can_see"] and status["job"]["state"] == "watching"


def cpu_and_memory(folder):
    port = RigPort()
    with contextlib.closing(Shop(folder)) as shop, _whole_system(folder, shop, port) as daemon:
        rig = _TimedRig(port)
        learning, watched = rig.frames(3), rig.frames(1)[: round(STEADY_S / 0.0048)]
        parent = psutil.Process(daemon.process.pid)
        processes = [parent, daemon.services()]

        def cpu_s():
            return sum(sum(process.cpu_times()[:2]) for process in processes)

        rig.send(learning)
        began_s, began_cpu_s = time.monotonic(), cpu_s()
        rig.send(watched, real_time=(0, np.inf))
        share = (cpu_s() - began_cpu_s) / (time.monotonic() - began_s)
        assert _is_watching(daemon)
        rss_mb = sum(process.memory_info().rss for process in processes) / 1e6
    return {"live_cpu_share": round(share, 3), "rss_mb": round(rss_mb)}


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


@contextlib.contextmanager
def _independent(*pids):
    for pid in pids:
        for thread in psutil.Process(pid).threads():
            raise_priority(thread.id, INDEPENDENT)
    raise_priority(0, INDEPENDENT)
    try:
        yield
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


def _break_edges(rig, bare, daemon):
    """One in each part. Gives the share of the processors' time that the host took meanwhile."""
    psutil.cpu_times_percent()
    for event in range(EVENTS):
        mishap = Mishap("break", share=0.5 + event % 5 * 0.05)
        frames, at_s = rig.frames(1, SHORT_PART, mishap, change_s=0.5), rig.job.lathe.mishap_s
        rig.send(frames, real_time=(at_s - 0.1, at_s + 0.1))
        time.sleep(0.005)
        probe = {"code": "floor", "state": "unacknowledged", "at_s": time.monotonic()}
        bare.write(json.dumps(probe).encode())
        time.sleep(0.005)
        rig.job.lathe.fit_edge(1)
    return getattr(psutil.cpu_times_percent(), "steal", 0) / 100


def stop_latency(folder, make_port=RigPort):
    """On an idle machine, and then beside processes that each want a whole core."""
    port, bare, relay_address = make_port(), make_port(), f"tcp://127.0.0.1:{free_port()}"
    with contextlib.ExitStack() as stack:
        shop = stack.enter_context(contextlib.closing(Shop(folder)))
        daemon = stack.enter_context(_whole_system(folder, shop, port))
        subscriber = stack.enter_context(_running(SUBSCRIBER, daemon.bus.pub, relay_address))
        daemon.heard.close()  # its thread would hold up the rig's
        rig = _TimedRig(port)
        rig.send(rig.frames(6, SHORT_PART, change_s=3.5))
        wait_for(lambda: _is_watching(daemon))
        relay = stack.enter_context(_running(RELAY, relay_address, bare.path))
        bare.wait_for_reader()
        stack.enter_context(_independent(relay.pid, subscriber.pid))
        stolen = _break_edges(rig, bare, daemon)
        for _ in range(BUSY_PROCESSES):
            stack.enter_context(_running("while True: pass"))
        stolen = max(stolen, _break_edges(rig, bare, daemon))
        status = daemon.status()
        assert status["health"]["device"]["lost_samples"] == 0
        assert status["job"]["state"] == "watching"
        subscriber.kill()
        heard = [json.loads(line) for line in subscriber.stdout]
    ours_s = [heard_s - rig.written_s(at_s) for code, at_s, heard_s in heard if code == "breakage"]
    floor_s = [heard_s - at_s for code, at_s, heard_s in heard if code == "floor"]
    assert len(ours_s) == 2 * EVENTS, f"{len(ours_s)} alarms for {2 * EVENTS} breakages"
    return {
        **_percentiles_ms("stop_latency", ours_s[:EVENTS]),
        **_percentiles_ms("stop_latency_busy", ours_s[EVENTS:]),
        **_percentiles_ms("bare_relay", floor_s[:EVENTS]),
        **_percentiles_ms("bare_relay_busy", floor_s[EVENTS:]),
        "stop_events": 2 * EVENTS,
        "real_time_priority": status["real_time"],
        "cpu_stolen_share": round(stolen, 3),
    }


def socket_stop_latency(folder):
    """A socket's bytes need no kernel worker, as a serial port's do."""
    return {f"socket_{key}": value for key, value in stop_latency(folder, _SocketPort).items()}
