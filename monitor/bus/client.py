"""The other end of the daemon's sockets, for the commands, the screen and other programs."""

import json
import re
from collections.abc import Sequence
from typing import Any, Self

import zmq

from monitor.bus.keys import client_keys
from monitor.core.messages import Message
from monitor.errors import InputError, UnconfirmedError
from monitor.settings.network import BusSettings


class NoAnswerError(InputError):
    """The daemon did not answer in time."""


def _open(kind: int) -> zmq.Socket[bytes]:
    context: zmq.Context[zmq.Socket[bytes]] = zmq.Context.instance()
    return context.socket(kind)


def _connect(socket: zmq.Socket[bytes], address: str) -> None:
    socket.setsockopt(zmq.LINGER, 0)
    socket.setsockopt(zmq.IPV6, "[" in address)
    # A daemon that listens everywhere is reached on loopback.
    local = re.sub(r"//(\*|0\.0\.0\.0|lo):", "//127.0.0.1:", address).replace("//[::]:", "//[::1]:")
    try:
        socket.connect(local)
    except zmq.ZMQError as error:
        raise InputError(f"cannot connect to {address}: {error}") from None


def request(bus: BusSettings, command: str, timeout_s: float = 3.0, **fields: Any) -> Message:
    """Sends one command and gives the reply; a refusal raises InputError. Safe from any thread."""
    # A socket for each request: one that timed out is gone, and cannot be delivered later.
    with _open(zmq.REQ) as socket:
        if bus.keys_dir:
            socket.curve_serverkey, own = client_keys(bus.keys_dir)
            socket.curve_publickey, socket.curve_secretkey = own
        _connect(socket, bus.control)
        socket.send(json.dumps({"command": command, **fields}).encode())
        if not socket.poll(round(1000 * timeout_s)):
            keys = "is this client's key listed" if bus.keys_dir else "does it need keys"
            raise NoAnswerError(
                f"no answer from {bus.control}: is `lathewatch run` running there, and {keys}?"
            )
        reply: Message = json.loads(socket.recv())
    if not reply["ok"]:
        raise (UnconfirmedError if reply.get("needs") else InputError)(reply["error"])
    return reply


class Subscriber:
    """Subscribe first, then fetch a snapshot, and fetch again when `missed` says so."""

    def __init__(self, bus: BusSettings, kinds: Sequence[str] = ()) -> None:
        self.missed = False  # messages before the last one were lost; only with no `kinds`
        self._whole = not kinds
        self._seq: int | None = None
        self._socket = _open(zmq.SUB)
        for topic in [f"{kind}/" for kind in kinds] or [""]:
            self._socket.subscribe(topic)
        _connect(self._socket, bus.pub)

    def receive(self, timeout_s: float) -> Message | None:
        if not self._socket.poll(round(1000 * timeout_s)):
            return None
        message: Message = json.loads(self._socket.recv_multipart()[-1])
        self.missed = self._whole and self._seq is not None and message["seq"] != self._seq + 1
        self._seq = message["seq"]
        return message

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
