"""Serves the screen on the socket that the daemon has bound."""

import asyncio
import contextlib
import socket
import threading
from typing import Any

import uvicorn

from monitor.screen.app import Screen
from monitor.screen.relay import Relay
from monitor.settings.schema import Settings

_GONE_AFTER_S = 60


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, stop: threading.Event) -> None:
        super().__init__(config)
        self._stop = stop

    async def main_loop(self) -> None:
        """uvicorn's own wakes ten times a second."""
        await self.on_tick(0)  # sets the headers
        await asyncio.to_thread(self._stop.wait)
        connections: list[Any] = list(self.server_state.connections)
        for connection in connections:
            connection.transport.abort()  # a polite close would wait for a stalled browser


class ScreenServer:
    """Two jobs, each for a thread of its own: `follow` the daemon, and `serve` the browsers."""

    def __init__(self, settings: Settings, listener_fd: int, stop: threading.Event) -> None:
        self._listener = socket.socket(fileno=listener_fd)
        _drop_vanished_peers(self._listener)
        self._stop = stop
        self._relay = Relay(settings)
        self._screen = Screen(settings, self._relay)
        self._loop = asyncio.new_event_loop()

    def follow(self) -> None:
        self._relay.follow(self._stop, self._announce)

    def serve(self) -> None:
        config = uvicorn.Config(
            self._screen.app,
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            date_header=False,
            timeout_graceful_shutdown=4,
        )
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(_Server(config, self._stop).serve([self._listener]))

    def _announce(self) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed: we are stopping
            self._loop.call_soon_threadsafe(self._screen.announce)


def _drop_vanished_peers(listener: socket.socket) -> None:
    """A tablet that leaves the network closes nothing. Connections inherit these options."""
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in (
        ("TCP_KEEPIDLE", _GONE_AFTER_S),
        ("TCP_USER_TIMEOUT", 1000 * _GONE_AFTER_S),
    ):
        if hasattr(socket, name):
            listener.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
