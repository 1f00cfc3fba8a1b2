"""Tells systemd that the daemon is ready, alive or stopping. Does nothing elsewhere."""

import contextlib
import os
import socket


def notify(state: str) -> None:
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender, contextlib.suppress(OSError):
        sender.setblocking(False)
        sender.sendto(state.encode(), f"\0{address[1:]}" if address[0] == "@" else address)
