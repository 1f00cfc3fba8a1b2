"""Publishes messages in order, and holds an alarm back until the journal has it.

So no alarm that someone has seen can be lost in a kill. The wait is on a thread of its own: the
thread that reads the samples never waits for the disk, and a stop sends everything on at once.
"""

import threading
from collections import deque

from monitor.bus.server import BusServer
from monitor.core.messages import Message
from monitor.store.keeper import JournalKeeper

__all__ = ["Outflow"]

_ALARM_WAITS_S = 0.03  # the longest that a slow disk may hold up an alarm

Outgoing = list[tuple[Message, str]]  # each with its JSON


class Outflow:
    def __init__(self, bus: BusServer, keeper: JournalKeeper) -> None:
        self._bus, self._keeper = bus, keeper
        self._lock = threading.Lock()
        self._held: deque[tuple[int | None, Outgoing]] = deque()
        self._releaser: threading.Thread | None = None

    def send(self, outgoing: Outgoing, ticket: int | None) -> None:
        """With a ticket from the journal, they wait for that save."""
        with self._lock:
            if ticket is None and not self._held:
                self._publish(outgoing)
                return
            self._held.append((ticket, outgoing))
            if self._releaser is None:
                self._releaser = threading.Thread(target=self._release, name="alarms", daemon=True)
                self._releaser.start()

    def send_at_once(self, outgoing: Outgoing) -> None:
        with self._lock:
            while self._held:
                self._publish(self._held.popleft()[1])
            self._publish(outgoing)

    def wait(self) -> None:
        """Until what has been sent so far is out."""
        with self._lock:  # or it may be one that has not been started yet
            releaser = self._releaser
        if releaser:
            releaser.join(10 * _ALARM_WAITS_S)

    def _release(self) -> None:
        while True:
            with self._lock:
                if not self._held:
                    self._releaser = None
                    return
                first = self._held[0]
            if first[0] is not None:
                self._keeper.wait(first[0], _ALARM_WAITS_S)
            with self._lock:
                if self._held and self._held[0] is first:
                    self._publish(self._held.popleft()[1])

    def _publish(self, outgoing: Outgoing) -> None:
        for message, body in outgoing:
            self._bus.publish(message, body)
