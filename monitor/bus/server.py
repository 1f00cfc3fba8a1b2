"""The daemon's two sockets: one publishes messages, and one answers requests."""

import contextlib
import logging
import socket
import threading
from collections.abc import Callable
from pathlib import Path

import zmq

from monitor.bus import keys
from monitor.core.messages import Message, to_json
from monitor.errors import InputError, UnconfirmedError
from monitor.settings.network import BusSettings

_log = logging.getLogger(__name__)

_MAX_REQUEST_BYTES = 65536
_BACKLOG = 5000  # messages kept for a slow subscriber; it loses the rest, and sees a gap in seq
_POLL_MS = 200

Socket = zmq.Socket[bytes]


class BusServer:
    def __init__(self, settings: BusSettings) -> None:
        self._context = zmq.Context()
        self._context.setsockopt(zmq.MAXMSGSIZE, _MAX_REQUEST_BYTES)
        self._context.setsockopt(zmq.LINGER, 1000)
        self._stop_guard: Callable[[], None] = lambda: None
        try:
            self._publisher = self._context.socket(zmq.PUB)
            self._publisher.setsockopt(zmq.SNDHWM, _BACKLOG)
            self._control = self._context.socket(zmq.REP)
            if settings.keys_dir:
                self._guard(settings.keys_dir)
            _bind(self._publisher, settings.pub, "bus.pub")
            _bind(self._control, settings.control, "bus.control")
        except BaseException:
            self.close()
            raise

    def publish(self, message: Message, body: str) -> None:
        """Never waits. Callers take turns under one lock."""
        self._publisher.send(f"{message['kind']}/{message['machine']}".encode(), zmq.SNDMORE)
        self._publisher.send(body.encode())

    def serve(self, answer: Callable[[bytes], Message], stop: threading.Event) -> None:
        self._control.setsockopt(zmq.RCVTIMEO, _POLL_MS)
        while not stop.is_set():
            try:
                frames = self._control.recv_multipart()
            except zmq.Again:
                continue
            try:
                if len(frames) != 1:
                    raise InputError("a request is one frame, holding a JSON object")
                reply = {"ok": True, **answer(frames[0])}
            except UnconfirmedError as error:
                reply = {"ok": False, "error": str(error), "needs": "confirmed"}
            except InputError as error:
                reply = {"ok": False, "error": str(error)}
            except Exception:  # a fault in one command must not end monitoring
                _log.exception("a command failed")
                reply = {"ok": False, "error": "the command failed; see the daemon's log"}
            self._control.send(to_json(reply).encode())

    def close(self) -> None:
        self._stop_guard()
        self._context.destroy()

    def _guard(self, folder: Path) -> None:
        from zmq.auth.thread import ThreadAuthenticator  # brings in asyncio

        pair = keys.server_pair(folder)
        keys.allowed_keys(folder)  # a damaged key stops the start, and not a later log-in
        authenticator = ThreadAuthenticator(self._context)
        authenticator.start()
        self._stop_guard = authenticator.stop
        authenticator.configure_curve_callback("*", _KeyList(folder))
        self._control.curve_publickey, self._control.curve_secretkey = pair
        self._control.curve_server = True


class _KeyList:
    """Read at each log-in, so that adding or deleting a key file needs no restart."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def callback(self, domain: str, key: bytes) -> bool:
        try:
            return key in keys.allowed_keys(self._folder)
        except InputError as error:
            _log.error("refusing a client: %s", error)
            return False


def _bind(zmq_socket: Socket, address: str, setting: str) -> None:
    cure = f"is another lathewatch running? Stop it, or choose another {setting}"
    if address.startswith("ipc://") and _is_served(address.removeprefix("ipc://")):
        raise InputError(f"cannot listen on {address}: it is in use; {cure}")
    try:
        zmq_socket.setsockopt(zmq.IPV6, "[" in address)
        zmq_socket.bind(address)
    except zmq.ZMQError as error:
        raise InputError(
            f"cannot listen on {address}: {zmq.strerror(error.errno or 0)}; {cure}"
        ) from None


def _is_served(path: str) -> bool:
    """ZeroMQ would silently take a socket file away from its owner."""
    with socket.socket(socket.AF_UNIX) as probe, contextlib.suppress(OSError):
        probe.connect(path)
        return True
    return False
