"""Starts the services process, starts it again when it dies, and stops it at the end."""

import contextlib
import json
import logging
import os
import socket
import subprocess

from monitor.children import child_command, child_environment
from monitor.errors import InputError
from monitor.settings.load import as_data
from monitor.settings.network import ScreenSettings
from monitor.settings.schema import Settings

_log = logging.getLogger(__name__)

_RESTART_S = 1.0
_FINISH_S = 15.0


def listen(screen: ScreenSettings) -> socket.socket:
    """The daemon holds the screen's port, so a clash stops the start, and a restart keeps it."""
    host = screen.host.strip("[]")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, screen.port), family=family)
    except OSError as error:
        why = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise InputError(
            f"cannot serve the screen on {screen.host}:{screen.port}: {why}; is another "
            "lathewatch running? Stop it, or choose another port with --port"
        ) from None


class Supervisor:
    def __init__(self, settings: Settings, listener: socket.socket | None) -> None:
        self._needed = bool(listener or settings.influx.url or settings.shdr)
        self._fds = [listener.fileno()] if listener else []
        # Through a pipe, so that no secret shows in the process list.
        start_up = {"settings": as_data(settings, with_secrets=True), "listeners": self._fds}
        self._start_up = f"{json.dumps(start_up)}\n".encode()
        self._process: subprocess.Popen[bytes] | None = None
        self._start_at_s = 0.0

    def keep_running(self, now_s: float) -> None:
        if self._process and self._process.poll() is not None:
            _log.error(
                "the services process ended (%s); starting it again", self._process.returncode
            )
            self.finish()
            self._start_at_s = now_s + _RESTART_S
        if self._needed and not self._process and now_s >= self._start_at_s:
            self._start_at_s = now_s + _RESTART_S
            try:
                self._start()
            except OSError as error:
                _log.error("cannot start the services process: %s", error)

    def finish(self) -> None:
        """Lets it send InfluxDB what is left."""
        process, self._process = self._process, None
        if process is None:
            return
        self._tell(process, b"finish\n")
        try:
            process.wait(_FINISH_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        if process.stdin:
            process.stdin.close()

    def _start(self) -> None:
        self._process = subprocess.Popen(
            child_command("monitor.daemon.services"),
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            pass_fds=self._fds,
            env=child_environment(),
            start_new_session=True,  # Ctrl-C is for the daemon, which then stops this in order
        )
        self._tell(self._process, self._start_up)

    @staticmethod
    def _tell(process: subprocess.Popen[bytes], line: bytes) -> None:
        with contextlib.suppress(OSError):
            if process.stdin:
                process.stdin.write(line)
