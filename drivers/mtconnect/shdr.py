"""An SHDR adapter: MTConnect agents connect to it, and are told our values as they change."""

import contextlib
import selectors
import socket
import threading
import time
from dataclasses import dataclass
from datetime import UTC, datetime

from drivers.errors import DriverError
from drivers.mtconnect.shdr_protocol import PONG, Items, encode_changes

_TICK_S = 0.05
_MAX_AGENTS = 16
_MAX_BACKLOG_BYTES = 1 << 18
_MAX_LINE_BYTES = 1024
_PING_OVERDUE_S = 30.0  # three of the heartbeats that PONG asks for


@dataclass
class _Agent:
    unsent: bytearray
    heard: bytes = b""
    pinged_at_s: float | None = None


class ShdrAdapter:
    """Serves from a thread of its own, so nothing that the caller or an agent does holds it up.

    Everything turns UNAVAILABLE when `publish` has not been called for `stale_s`.
    """

    def __init__(self, host: str, port: int, stale_s: float = 5.0) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, port), family=family)
        except (OSError, OverflowError, ValueError, TypeError) as error:
            raise DriverError(
                f"the SHDR adapter cannot listen on {host}:{port} "
                f"({getattr(error, 'strerror', None) or error}); set another host or port"
            ) from None
        self._listener.setblocking(False)
        self.port: int = self._listener.getsockname()[1]
        self._stale_s = stale_s
        self._latest = (Items(), time.monotonic())  # replaced whole, so it needs no lock
        self._served = Items()
        self._agents: dict[socket.socket, _Agent] = {}
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._listener, selectors.EVENT_READ)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="shdr", daemon=True)
        self._thread.start()

    def publish(self, items: Items) -> None:
        """The present state of every item. The caller must not change it afterwards."""
        self._latest = (items, time.monotonic())

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _serve(self) -> None:
        while not self._closing.is_set():
            ready = self._selector.select(_TICK_S)
            items, published_at_s = self._latest
            fresh = time.monotonic() - published_at_s <= self._stale_s
            self._announce(items if fresh else items.unavailable())
            for key, _ in ready:
                if key.fileobj is self._listener:
                    self._accept()
                elif key.data in self._agents:
                    self._listen_to(key.data)
            self._flush()
        self._announce(self._served.unavailable())
        self._flush()
        for connection in list(self._agents):
            self._drop(connection)
        self._selector.close()
        self._listener.close()

    def _announce(self, items: Items) -> None:
        if items != self._served:
            lines = encode_changes(self._served, items, _timestamp())
            self._served = items
            for agent in self._agents.values():
                agent.unsent += lines

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            connection, _ = self._listener.accept()
            if len(self._agents) >= _MAX_AGENTS:
                # One that never pinged is more likely a forgotten terminal than an agent.
                self._drop(min(self._agents, key=lambda c: self._agents[c].pinged_at_s or 0.0))
            connection.setblocking(False)
            self._selector.register(connection, selectors.EVENT_READ, connection)
            everything = encode_changes(Items(), self._served, _timestamp())
            self._agents[connection] = _Agent(bytearray(everything))

    def _listen_to(self, connection: socket.socket) -> None:
        try:
            data = connection.recv(4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self._drop(connection)
            return
        agent = self._agents[connection]
        *lines, rest = (agent.heard + data).split(b"\n")
        agent.heard = rest[:_MAX_LINE_BYTES]
        for line in lines:
            if line.startswith(b"* PING"):
                agent.unsent += PONG
                agent.pinged_at_s = time.monotonic()

    def _flush(self) -> None:
        now_s = time.monotonic()
        for connection, agent in list(self._agents.items()):
            gone = now_s - (agent.pinged_at_s or now_s) > _PING_OVERDUE_S
            try:
                if agent.unsent:
                    del agent.unsent[: connection.send(agent.unsent)]
            except BlockingIOError:
                pass
            except OSError:
                gone = True
            # A stalled agent is dropped; when it comes back it is told everything anew.
            if gone or len(agent.unsent) > _MAX_BACKLOG_BYTES:
                self._drop(connection)

    def _drop(self, connection: socket.socket) -> None:
        del self._agents[connection]
        self._selector.unregister(connection)
        connection.close()


def _timestamp() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
