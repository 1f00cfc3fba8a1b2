"""The device's end of a real pty or socket, and helpers to read a source."""

import os
import select
import socket
import time
import tty
from itertools import pairwise

import numpy as np


class Pty:
    """`port` is a link, as udev makes them, so that it can be unplugged and plugged in again."""

    def __init__(self, folder, name="ttyDevice"):
        self._link = folder / name
        self.port = str(self._link)
        self.fd = None
        self.plug()

    def plug(self):
        self.fd, self.host_fd = os.openpty()
        tty.setraw(self.host_fd)
        os.set_blocking(self.fd, False)
        self._link.symlink_to(os.ttyname(self.host_fd))

    def unplug(self):
        if self.fd is not None:
            self._link.unlink()
            os.close(self.fd)
            os.close(self.host_fd)
            self.fd = None

    close = unplug

    def send(self, data, wait_s=10):
        """Whether it all went. A pty that nobody reads fills up."""
        view = memoryview(data)
        while view and select.select((), (self.fd,), (), wait_s)[1]:
            view = view[os.write(self.fd, view) :]
        return not view

    def receive(self, wait_s=0.0):
        return os.read(self.fd, 65536) if select.select((self.fd,), (), (), wait_s)[0] else b""


class Socket:
    """A serial-to-Ethernet box on loopback, with the methods of `Pty`."""

    def __init__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(10)
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._peer = None

    def plug(self):
        pass

    def unplug(self):
        if self._peer is not None:
            self._peer.close()
            self._peer = None

    def close(self):
        self.unplug()
        self._listener.close()

    def send(self, data):
        self._connection().sendall(data)

    def receive(self, wait_s=0.0):
        if self._peer is None and not select.select((self._listener,), (), (), wait_s)[0]:
            return b""
        peer = self._connection()
        return peer.recv(65536) if select.select((peer,), (), (), wait_s)[0] else b""

    def _connection(self):
        self._peer = self._peer or self._listener.accept()[0]
        return self._peer


def read_until(source, enough, timeout_s=20):
    """Blocks, read until `enough(blocks)`."""
    blocks, deadline = [], time.monotonic() + timeout_s
    while not enough(blocks):
        assert time.monotonic() < deadline, source.problem
        blocks += source.read()
    return blocks


def read_samples(source, count):
    return read_until(source, lambda blocks: sum(len(b.counts) for b in blocks) >= count)


def rows_of(blocks):
    return np.concatenate([block.counts for block in blocks]).tolist()


def split_at(data, cuts):
    edges = [0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)]
    return [data[a:b] for a, b in pairwise(edges)]
