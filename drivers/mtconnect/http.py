"""One HTTP GET, bounded in size and time, that goes to the named host and nowhere else."""

import contextlib
import http.client
import socket
import threading
import time
from urllib.parse import SplitResult, quote, unquote, urlsplit

from drivers.errors import DriverError

_MAX_BYTES = 2 << 20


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


def fetch(url: SplitResult, timeout_s: float) -> tuple[int, bytes]:
    """The status and the body. http.client uses no proxy and follows no redirect."""
    kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
    connection = kind(url.netloc, timeout=timeout_s)
    deadline_s = time.monotonic() + timeout_s
    late = f"gives no answer within {timeout_s:g} s; check the network and the agent's load"
    try:
        connection.connect()
        # A socket's time-out starts anew with each byte, so a trickle would never trip it.
        watchdog = threading.Timer(deadline_s - time.monotonic(), _cut, (connection.sock,))
        watchdog.start()
        try:
            connection.request("GET", url.path, headers={"Accept": "application/xml"})
            with connection.getresponse() as response:
                body = response.read(_MAX_BYTES + 1)
        finally:
            watchdog.cancel()
    except (OSError, http.client.HTTPException, ValueError) as error:
        if time.monotonic() >= deadline_s:
            raise DriverError(late) from None
        cause = getattr(error, "strerror", None) or "it does not speak HTTP"
        raise DriverError(
            f"cannot be reached ({cause}); check that it runs, and its address"
        ) from None
    finally:
        connection.close()
    if time.monotonic() >= deadline_s:
        raise DriverError(late)
    if len(body) > _MAX_BYTES:
        raise DriverError(
            f"sends more than {_MAX_BYTES >> 20} MB; add the lathe's device name to the address"
        )
    if 300 <= response.status < 400:
        target = response.getheader("Location", "")[:100]
        raise DriverError(f"redirects to {target!r}; if that is the agent, set that address")
    return response.status, body


def _cut(connection: socket.socket) -> None:
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
