"""A real InfluxDB 1.x server on loopback: the one on PATH, or Debian's, unpacked with no root."""

import contextlib
import fcntl
import json
import shutil
import subprocess
import tempfile
import urllib.parse
import urllib.request
from pathlib import Path

from tests.support.commands import ROOT, missing_part
from tests.support.live import free_port, toml, wait_for

_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def _binary():
    found = shutil.which("influxd")
    if found and "v1." in subprocess.run([found, "version"], capture_output=True, text=True).stdout:
        return found
    cache = ROOT / ".cache"
    cache.mkdir(exist_ok=True)
    with (
        (cache / "lock").open("w") as lock,
        contextlib.suppress(OSError, subprocess.SubprocessError),
    ):
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (cache / "influxd").exists():
            with tempfile.TemporaryDirectory(dir=cache) as folder:
                quiet = {"cwd": folder, "check": True, "capture_output": True}
                subprocess.run(["apt-get", "download", "influxdb"], **quiet)
                subprocess.run(["dpkg", "-x", next(Path(folder).glob("*.deb")), "."], **quiet)
                Path(folder, "usr/bin/influxd").rename(cache / "influxd")
        return cache / "influxd"
    return missing_part("influxd 1.x")


class Influxd:
    def __init__(self, folder, auth=False):
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.process = None
        self._config = folder / "influxd.toml"
        settings = {
            "reporting-disabled": True,
            "reporting-enabled": False,
            "bind-address": f"127.0.0.1:{free_port()}",
            "meta": {"dir": folder / "influx-meta"},
            "data": {"dir": folder / "influx-data", "wal-dir": folder / "influx-wal"},
            "monitor": {"store-enabled": False},
            "http": {"bind-address": f"127.0.0.1:{port}", "auth-enabled": auth},
        }
        self._config.write_text(toml(settings))

    def start(self):
        command = [_binary(), "run", "-config", self._config]
        self.process = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )

        def answers():
            with contextlib.suppress(OSError), _OPENER.open(f"{self.url}/ping", timeout=1):
                return True

        wait_for(answers)
        return self

    def rows(self, statement, **log_in):
        """Asked without the product's own client. No rows if the database is not there yet."""
        form = urllib.parse.urlencode({"db": "lathewatch", "q": statement, **log_in})
        with _OPENER.open(f"{self.url}/query?{form}", b"", 10) as response:
            result = json.load(response)["results"][0]
        assert "not found" in result.get("error", "not found"), result
        return [
            dict(zip(series["columns"], row, strict=True)) | series.get("tags", {})
            for series in result.get("series", ())
            for row in series.get("values", ())
        ]

    def close(self):
        if self.process:
            self.process.kill()
            self.process.wait()
