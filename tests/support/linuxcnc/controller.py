"""The real LinuxCNC with the shipped bridge, in private namespaces and with nothing installed."""

import contextlib
import fcntl
import json
import os
import shutil
import socket
import subprocess
import tempfile
import threading
from pathlib import Path
from typing import NamedTuple

import psutil

from tests.support.commands import ROOT, missing_part
from tests.support.live import wait_for

_HERE = Path(__file__).parent
_PACKAGES = ("linuxcnc-uspace", "libboost-python1.74.0", "libepoxy0", "libmodbus5")  # of Debian 12
_PRIVATE = ("unshare", "--pid", "--ipc", "--net", "--mount", "--mount-proc", "--kill-child")
# The controller runs in real time and cannot wait for the rest of the loop, so all of it goes
# before other tests. Together it takes about a third of a core.
_NICENESS = -10
FAVOURED = ("nice", "-n", str(_NICENESS))


def favour_this_thread():
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, 0, _NICENESS)


class Motion(NamedTuple):
    at_s: float  # on the monotonic clock
    x_mm: float  # the tip's radius
    z_mm: float
    rev_s: float
    turns: float  # since the start
    speed_mm_s: float  # commanded
    adaptive_feed: float
    tool: int
    x_offset_mm: float
    feeding: bool
    idle: bool
    paused: bool
    error: str | None


def _unpacked():
    cache = ROOT / ".cache"
    cache.mkdir(exist_ok=True)
    with (cache / "linuxcnc.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (cache / "linuxcnc").exists():
            with tempfile.TemporaryDirectory(dir=cache) as folder:
                quiet = {"cwd": folder, "check": True, "capture_output": True}
                subprocess.run(["apt-get", "download", *_PACKAGES], **quiet)
                for package in Path(folder).glob("*.deb"):
                    subprocess.run(["dpkg", "-x", package, "root"], **quiet)
                subprocess.run(["chmod", "-R", "u-s", "root"], **quiet)
                Path(folder, "root").rename(cache / "linuxcnc")
    return cache / "linuxcnc"


class Controller:
    """`motions` has what the lathe did, about every 2 ms."""

    def __init__(self):
        if os.geteuid() != 0:
            missing_part("root, for LinuxCNC's private namespaces,")
        try:
            packages = _unpacked()
        except (OSError, subprocess.SubprocessError):
            missing_part("Debian 12's linuxcnc-uspace")
        self.motions = []
        self._folder = Path(tempfile.mkdtemp(prefix="lathe-"))  # a socket's path must be short
        self.bridge = str(self._folder / "bridge")
        for source in (_HERE, ROOT / "deploy/linuxcnc"):
            shutil.copytree(source, self._folder, dirs_exist_ok=True)
        self._log = self._folder / "log"
        self._panel = socket.socket(socket.AF_UNIX)
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                [*FAVOURED, *_PRIVATE, "./isolated.sh", packages],
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                env={"PATH": "/usr/sbin:/usr/bin:/sbin:/bin"},
            )

    def start(self):
        def answers():
            assert self._process.poll() is None, self._log.read_text()
            return self._panel.connect_ex(str(self._folder / "panel")) == 0

        wait_for(answers, 90)
        threading.Thread(target=self._watch, daemon=True).start()
        wait_for(lambda: self.motions)
        return self

    def press(self, button, argument=None):
        self._panel.sendall(json.dumps([button, argument]).encode() + b"\n")

    def run(self, program, name="part"):
        """Starts this G-code, and gives the index in `motions` at which it was running."""
        (self._folder / f"{name}.ngc").write_text(program)
        self.press("run", f"/tmp/lathe/{name}.ngc")
        return self.until(lambda now: not now.idle)

    def abort(self):
        self.press("abort")
        self.until(lambda now: now.idle and not now.speed_mm_s)

    def until(self, test, since=None, timeout_s=60.0):
        """The index of the first motion that passes the test, from now or from `since`."""
        at = len(self.motions) if since is None else since

        def found():
            nonlocal at
            while at < len(self.motions):
                assert not self.motions[at].error, self.motions[at].error
                if test(self.motions[at]):
                    return True
                at += 1
            return False

        wait_for(found, timeout_s, test)
        return at

    def bridge_process(self):
        ours = psutil.Process(self._process.pid).children(recursive=True)
        return next(one for one in ours if "lathewatch_bridge" in " ".join(one.cmdline()))

    def close(self):
        self._process.kill()  # which ends process 1 of the namespace, and all else in it
        self._process.wait()
        self._panel.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _watch(self):
        favour_this_thread()
        with contextlib.suppress(OSError, ValueError), self._panel.makefile("rb") as lines:
            for line in lines:
                self.motions.append(Motion(*json.loads(line)))
