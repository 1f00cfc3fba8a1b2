"""Follows the daemon's messages, and keeps only the present for browsers to ask about.

Nothing is queued for a browser. A slow one gets the present when it next asks, so it holds up
nobody, and can never be shown a backlog as if it were live.
"""

import contextlib
import secrets
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from monitor.bus.client import Subscriber, request
from monitor.core.messages import Message
from monitor.errors import InputError
from monitor.screen.traces import LoadTraces
from monitor.settings.schema import Settings

_TRACE_POINTS = 400  # of status messages: over two minutes
_FORCES = ("feed_force_n", "cutting_force_n", "radial_force_n")
_SPECTRUM_KEEPS_S = 3.0
_PARTS = 20  # whose ends the load's chart can mark
# After one of these, a browser reads the journal again.
_EVENTS = ("edge", "alarm", "measurement", "undo", "setup")


class _Present(NamedTuple):
    beats: int = 0  # status messages heard
    heard_s: float = 0.0
    status: Message | None = None
    wear: Message | None = None
    spectrum: Message | None = None
    last_event: str = ""
    trace: tuple[tuple[float | None, ...], ...] = ()
    loads: tuple[Message, ...] = ()
    parts: tuple[Message, ...] = ()


class Relay:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._identity = secrets.token_hex(4)  # a cursor from an earlier process means nothing
        self._started_s = time.monotonic()
        self._present = _Present()  # replaced whole, so that other threads read it with no lock
        self._wear_by_position: dict[str, Message] = {}
        self._spectrum: tuple[Message | None, float] = (None, 0.0)
        self._last_event = ""
        self._traces = LoadTraces(settings.data_dir)
        self._parts: tuple[Message, ...] = ()

    @property
    def cursor(self) -> str:
        return f"{self._identity}-{self._present.beats}"

    def follow(self, stop: threading.Event, on_status: Callable[[], None]) -> None:
        with Subscriber(self._settings.bus) as subscriber, contextlib.closing(self._traces):
            while not stop.is_set():
                message = subscriber.receive(0.25)
                if message is None:
                    continue
                if subscriber.missed:
                    self._wear_by_position.clear()
                self.take(message)
                if message["kind"] == "status":
                    on_status()

    def take(self, message: Message) -> None:
        match message["kind"]:
            case "status":
                self._take_status(message)
            case "wear":
                self._wear_by_position[message["position"]] = message
            case "spectrum":
                self._spectrum = message, time.monotonic()
            case "load":
                self._traces.take_load(message, self._present.beats + 1)
            case "alarm":
                self._traces.take_alarm(message)
            case "part":
                part = {key: message[key] for key in ("part", "start_s", "end_s", "complete")}
                self._parts = (*self._parts[1 - _PARTS :], part)
        if message["kind"] in _EVENTS:
            self._last_event = message["time"]

    def view(self, after: str | None) -> Message:
        """The present, with the forces and loads that a browser at that cursor has not had."""
        now = self._present
        identity, _, count = (after or "").partition("-")
        known = identity == self._identity and count.isdecimal() and len(count) < 16
        unseen = max(now.beats - int(count), 0) if known else _TRACE_POINTS
        wear_settings = now.status and self._settings.wear_at(now.status["position"])
        return {
            "cursor": f"{self._identity}-{now.beats}",
            "age_s": round(time.monotonic() - now.heard_s, 3) if now.status else None,
            "status": now.status,
            "wear": now.wear,
            "spectrum": now.spectrum,
            "last_event": now.last_event,
            "forces": now.trace[-unseen:] if unseen else (),
            "loads": [load for load in now.loads if not known or load["beat"] > now.beats - unseen],
            "parts": now.parts,
            "force_rise_limit": wear_settings.force_rise_limit if wear_settings else None,
        }

    def _take_status(self, status: Message) -> None:
        before, heard_s = self._present, time.monotonic()
        if before.status and before.status["run"] != status["run"]:
            self._wear_by_position.clear()
            self._traces.clear()
            self._parts = ()
        if self._wear_of(status) is None:
            with contextlib.suppress(InputError):  # the next status tries again
                wear = request(self._settings.bus, "snapshot", 0.3)["wear"]
                self._wear_by_position[wear["position"]] = wear
        self._traces.take_status(status, before.beats + 1)
        spectrum, spectrum_s = self._spectrum
        point = (round(heard_s - self._started_s, 2), *(status[name] for name in _FORCES))
        self._present = _Present(
            before.beats + 1,
            heard_s,
            status,
            self._wear_of(status),
            spectrum if heard_s - spectrum_s < _SPECTRUM_KEEPS_S else None,
            self._last_event,
            (*before.trace[1 - _TRACE_POINTS :], point),
            self._traces.recent,
            self._parts,
        )

    def _wear_of(self, status: Message) -> Message | None:
        wear = self._wear_by_position.get(status["position"])
        return wear if wear and wear["edge"] == status["edge"] else None
