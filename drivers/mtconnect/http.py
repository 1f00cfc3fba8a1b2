"""HTTP GETs, bounded in size and time, that go to the named host and nowhere else."""

import contextlib
import http.client
import re
import socket
import threading
import time
from collections.abc import Generator, Iterator
from urllib.parse import SplitResult, quote, unquote, urlsplit

from drivers.errors import DriverError

_MAX_BYTES = 2 << 20
_MAX_HEAD_BYTES = 4096
_TOO_LARGE = f"sends more than {_MAX_BYTES >> 20} MB; add the lathe's device name to the address"
_FAULTS = (OSError, http.client.HTTPException, ValueError)
_PART_HEAD = re.compile(rb"(?i)content-length: *(\d{1,12}) *\r?\n(?:[^\r\n]+\r?\n)*\r?\n")


def current_url(url: str) -> SplitResult:
    """Where an agent's /current is, from its address with or without a device's name."""
    example = "give an address such as http://HOST:5000 or http://HOST:5000/DEVICE"
    if "@" in url:  # and the message must not repeat a password
        raise DriverError(f"the MTConnect agent's address cannot hold a user name; {example}")
    try:
        parts = urlsplit(url.strip())
        host = (parts.hostname or "").encode("idna").decode()
        usable = parts.scheme in ("http", "https") and parts.port != 0 and not parts.query
    except ValueError:
        host, usable = "", False
    if not (usable and host and host.isprintable() and " " not in host):
        raise DriverError(f"MTConnect agent {url!r}: {example}")
    path = unquote(parts.path).rstrip("/").removesuffix("/current").removesuffix("/probe")
    return parts._replace(path=quote(f"{path}/current"), fragment="")


def sibling_url(current: SplitResult, request: str, query: str = "") -> SplitResult:
    """Such as /probe, of the same device."""
    return current._replace(path=current.path.removesuffix("current") + request, query=query)


def fetch(url: SplitResult, timeout_s: float) -> tuple[int, bytes]:
    """The status and the body. http.client uses no proxy and follows no redirect."""
    connection = _connection(url, timeout_s)
    with (
        contextlib.closing(connection),
        _bounded(connection, timeout_s),
        _get(connection, url) as response,
    ):
        body = response.read(_MAX_BYTES + 1)
    if len(body) > _MAX_BYTES:
        raise DriverError(_TOO_LARGE)
    if 300 <= response.status < 400:
        target = response.getheader("Location", "")[:100]
        raise DriverError(f"redirects to {target!r}; if that is the agent, set that address")
    return response.status, body


def fetch_parts(url: SplitResult, timeout_s: float) -> Generator[bytes, None, None]:
    """Each document of an endless multipart answer. It ends only by raising `DriverError`."""
    with contextlib.closing(_connection(url, timeout_s)) as connection:
        with _bounded(connection, timeout_s):
            response = _get(connection, url)
        with response:
            if response.status != 200 or response.headers.get_content_maintype() != "multipart":
                raise DriverError("does not stream")
            splitter, due_s = PartSplitter(), time.monotonic() + timeout_s
            while time.monotonic() < due_s:
                try:
                    data = response.read1(1 << 16)
                except _FAULTS:
                    break
                if not data:
                    break
                for part in splitter.feed(data):
                    yield part
                    due_s = time.monotonic() + timeout_s
    raise DriverError("has stopped streaming")


class PartSplitter:
    """Agents give each part's length, so the boundary itself need not be looked for."""

    def __init__(self) -> None:
        self._held = b""

    def feed(self, data: bytes) -> list[bytes]:
        self._held += data
        parts: list[bytes] = []
        while head := _PART_HEAD.search(self._held, 0, _MAX_HEAD_BYTES):
            if int(head[1]) > _MAX_BYTES:
                raise DriverError(_TOO_LARGE)
            end = head.end() + int(head[1])
            if len(self._held) < end:
                return parts
            parts.append(self._held[head.end() : end])
            self._held = self._held[end:]
        if len(self._held) > _MAX_HEAD_BYTES:
            raise DriverError("streams parts with no length")
        return parts


def _connection(url: SplitResult, timeout_s: float) -> http.client.HTTPConnection:
    kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
    return kind(url.netloc, timeout=timeout_s)


def _get(connection: http.client.HTTPConnection, url: SplitResult) -> http.client.HTTPResponse:
    target = f"{url.path}?{url.query}" if url.query else url.path
    connection.request("GET", target, headers={"Accept": "application/xml"})
    return connection.getresponse()


@contextlib.contextmanager
def _bounded(connection: http.client.HTTPConnection, timeout_s: float) -> Iterator[None]:
    """Connects, cuts the connection when the time is up, and puts any fault into words."""
    deadline_s = time.monotonic() + timeout_s
    late = f"gives no answer within {timeout_s:g} s; check the network and the agent's load"
    try:
        connection.connect()
        # A socket's time-out starts anew with each byte, so a trickle would never trip it.
        watchdog = threading.Timer(deadline_s - time.monotonic(), _cut, (connection.sock,))
        watchdog.start()
        try:
            yield
        finally:
            watchdog.cancel()
    except _FAULTS as error:
        if time.monotonic() >= deadline_s:
            raise DriverError(late) from None
        cause = getattr(error, "strerror", None) or "it does not speak HTTP"
        raise DriverError(
            f"cannot be reached ({cause}); check that it runs, and its address"
        ) from None
    if time.monotonic() >= deadline_s:
        raise DriverError(late)


def _cut(connection: socket.socket) -> None:
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
