"""Real daemons, a rig on a real pty, and a real subscriber. The `shop` fixture cleans them up."""

import contextlib
import itertools
import json
import os
import queue
import signal
import socket
import subprocess
import threading
import time

import psutil

from drivers.simulator.port import Framer, RigPort
from drivers.simulator.signals import RigLayout, RigSignals
from monitor.bus.client import NoAnswerError, Subscriber, request
from monitor.settings.network import BusSettings
from tests.support.bench import CONDITIONS
from tests.support.commands import COMMAND, environment, lathewatch

# Below the ephemeral range, and apart for each process, so that parallel tests do not collide.
_PORTS = itertools.cycle(range(10_000 + os.getpid() % 70 * 300, 10_300 + os.getpid() % 70 * 300))
_STALL_S = 0.5  # with a frame or two more, the daemon rightly says that no data comes


class RigStalledError(AssertionError):
    """The test failed after the computer had held up its rig, so it is run again."""


def free_port():
    for port in _PORTS:
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError


def wait_for(condition, timeout_s=30.0, what=None):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what or condition}"
        time.sleep(0.02)
    return value


def toml(settings, path=()):
    """Nested dicts as TOML."""
    plain = {k: v for k, v in settings.items() if not isinstance(v, dict)}
    text = f"[{'.'.join(path)}]\n" if path else ""
    text += "".join(f"{key} = {json.dumps(value, default=str)}\n" for key, value in plain.items())
    return text + "".join(toml(v, (*path, k)) for k, v in settings.items() if k not in plain)


class Listener:
    """Collects every message, from a thread."""

    def __init__(self, bus):
        self.all = []
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._listen, args=(bus,), daemon=True)
        self._thread.start()

    def of(self, kind, since=0, **fields):
        wanted = {"kind": kind, **fields}.items()
        return [m for m in self.all[since:] if all(m.get(k) == v for k, v in wanted)]

    def wait(self, kind, since=0, timeout_s=30.0, **fields):
        return wait_for(lambda: self.of(kind, since, **fields), timeout_s, (kind, fields))[0]

    def close(self):
        self._stop.set()
        self._thread.join()

    def _listen(self, bus):
        with Subscriber(bus) as subscriber:
            while (message := subscriber.receive(0.1)) or not self._stop.is_set():
                if message:
                    self.all.append(message)


class LiveRig:
    """Plays air in real time, and whatever it is given as soon as it can."""

    def __init__(self, link, layout=None, counters=(0, 0), idle=lambda signals: signals.air(0.1)):
        self.layout = layout or RigLayout()
        self.signals = RigSignals(self.layout)
        self.framer = Framer(self.layout.slow.rate_hz, *counters)
        self._idle = idle
        self.tamper = None  # frame bytes in, wire bytes out
        self.sent_s = 0.0
        self.speedup = 1.0
        self.has_stalled = False
        self._link, self._port = link, RigPort(link)
        self._orders = queue.Queue()
        self._stopped = False
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def play(self, *passes, speedup=10.0, wait=True):
        done = self.send(self.signals.play(passes, 0.1), speedup)
        assert not wait or done.wait(120)
        return done

    def send(self, chunks, speedup):
        done = threading.Event()
        self._orders.put((chunks, speedup, done))
        return done

    def unplug(self):
        with self._lock:
            if self._port:
                self._port.close()
            self._port = None

    def reset(self):
        self.framer = Framer(self.layout.slow.rate_hz)

    def plug_in(self):
        with self._lock:
            self._port = RigPort(self._link)

    def close(self):
        self._stopped = True
        self._thread.join()
        self.unplug()

    def _run(self):
        due_s = sent_at_s = time.monotonic()
        while not self._stopped:
            try:
                chunks, self.speedup, done = self._orders.get_nowait()
            except queue.Empty:
                chunks, self.speedup, done = self._idle(self.signals), 1.0, threading.Event()
            for chunk in chunks:
                for frame, length_s in self.framer.frames([chunk]):
                    if self._stopped:
                        return
                    due_s = max(due_s + length_s / self.speedup, time.monotonic() - 0.1)
                    if (ahead_s := due_s - time.monotonic()) > 0.002:
                        time.sleep(ahead_s)
                    self.has_stalled |= time.monotonic() - sent_at_s > _STALL_S
                    self._send(self.tamper(frame) if self.tamper else frame)
                    sent_at_s = time.monotonic()  # a wait for the daemon excuses nothing
                    self.sent_s += length_s
            done.set()

    def _send(self, data):
        """Like a real rig it runs on while nobody listens, but it waits for a busy reader."""
        while data and not self._stopped:
            with self._lock:
                if self._port is None or not self._port.has_reader():
                    return
                data = data[self._port.write_some(data) :]


class LiveDaemon:
    """`lathewatch run` with the given settings, or another command that takes the same flags."""

    def __init__(self, folder, settings, command=("run",), env=None):
        folder.mkdir(exist_ok=True)
        self.data_dir, self.config = folder / "data", folder / "lathe.toml"
        self.log = folder / "daemon.log"
        addresses = {name: f"tcp://127.0.0.1:{free_port()}" for name in ("pub", "control")}
        bus = addresses | settings.get("bus", {})
        self.bus = BusSettings(**bus)
        screen = {"enabled": False, "port": free_port()} | settings.get("screen", {})
        self.url = f"http://127.0.0.1:{screen['port']}/"
        whole = {"data_dir": self.data_dir, "conditions": CONDITIONS, **settings}
        self.config.write_text(toml(whole | {"bus": bus, "screen": screen}))
        flags = ["-c", self.config]
        if command[0] == "demo":
            flags = ["--data-dir", self.data_dir, "--port", screen["port"]]
            flags += ["--pub", self.bus.pub, "--control", self.bus.control]
        self.arguments = [*COMMAND, *map(str, (*command, *flags))]
        self._env = environment(**(env or {}))
        self.process = None
        self.heard = Listener(self.bus)

    def start(self, **popen):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                self.arguments, stdout=log, stderr=log, env=self._env, **popen
            )

        def answers():
            assert self.process.poll() is None, self.log.read_text()
            with contextlib.suppress(NoAnswerError):
                return request(self.bus, "snapshot", 0.25)

        wait_for(answers, 60)
        return self

    def ask(self, command, **fields):
        return request(self.bus, command, 15, **fields)

    def status(self):
        return self.ask("snapshot")["status"]

    def wait_state(self, state):
        return wait_for(lambda: (now := self.status())["state"] == state and now, what=state)

    def cli(self, *args, **options):
        return lathewatch(*args, "-c", self.config, **options)

    def services(self):
        return wait_for(psutil.Process(self.process.pid).children)[0]

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(40)

    def close(self):
        if self.process and self.process.poll() is None:
            self.stop(signal.SIGKILL)
        self.heard.close()


class Shop:
    def __init__(self, folder):
        self._folder = folder
        self._stack = contextlib.ExitStack()
        self.link = folder / "rig"
        self.rigs = []

    def rig(self, **options):
        self.rigs.append(self._closing(LiveRig(self.link, **options)))
        return self.rigs[-1]

    def daemon(self, name="daemon", env=None, **settings):
        """Not yet started. It reads the rig's port unless the settings name another."""
        settings["device"] = {"port": self.link} | settings.get("device", {})
        return self._closing(LiveDaemon(self._folder / name, settings, env=env))

    def demo(self, *flags):
        return self._closing(LiveDaemon(self._folder / "demo", {}, ("demo", *flags)))

    def running(self, **settings):
        """A rig, and a daemon that sees it."""
        rig, daemon = self.rig(), self.daemon(**settings).start()
        daemon.wait_state("ok")
        daemon.heard.wait("status")
        return rig, daemon

    def close(self):
        self._stack.close()

    def _closing(self, thing):
        return self._stack.enter_context(contextlib.closing(thing))
