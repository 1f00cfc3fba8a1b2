"""Where the daemon's threads meet: one lock around the pipeline, and the way out for messages."""

import contextlib
import logging
import threading
import time
from collections.abc import Iterator, Sequence

from drivers.source import Block
from monitor.bus.server import BusServer
from monitor.core import commands
from monitor.core.alarms import STOPPING
from monitor.core.messages import STORED_KINDS, Message, to_json
from monitor.core.pipeline import Pipeline
from monitor.daemon.health import Health
from monitor.store.keeper import JournalKeeper

_log = logging.getLogger(__name__)

# An alarm is stored before it is sent, so that none that was seen can be lost; but a slow disk
# may hold it up only this long.
_STOP_WAITS_S, _ALARM_WAITS_S = 0.002, 0.03
_COMMAND_WAITS_S = 2.0


class Hub:
    def __init__(
        self, pipeline: Pipeline, bus: BusServer, keeper: JournalKeeper, health: Health
    ) -> None:
        self._pipeline, self._bus, self._keeper, self._health = pipeline, bus, keeper, health
        self._lock = threading.Lock()
        self._unsaved: list[tuple[Message, str]] = []

    def feed(self, blocks: Sequence[Block]) -> None:
        with self._lock:
            self._pipeline.feed(blocks)
            self._send()

    @contextlib.contextmanager
    def turn(self) -> Iterator[Pipeline]:
        with self._lock:
            try:
                yield self._pipeline
            finally:
                self._send()

    def beat(self) -> None:
        """The heartbeat, and with it a checkpoint of the edges."""
        with self.turn() as pipeline:
            pipeline.post_status(self._health.fields(time.monotonic()))
            self._save(urgent=False)

    def answer(self, request: bytes) -> Message:
        return self.obey(commands.parse_command(request))

    def obey(self, command: commands.Command) -> Message:
        if isinstance(command, commands.ReportHealth):
            self._health.report(command.part, command.ok, command.detail, time.monotonic())
            return {}
        with self._lock:
            if isinstance(command, commands.Snapshot):
                return self._pipeline.snapshot(self._health.fields(time.monotonic()))
            reply = self._pipeline.obey(command)
            self._pipeline.post_status(self._health.fields(time.monotonic()))
            self._send()
            ticket = self._save(urgent=True)
        _log.info("command %s", command.model_dump_json(exclude_none=True))
        return reply | {"stored": self._keeper.wait(ticket, _COMMAND_WAITS_S)}

    def _send(self) -> None:
        messages = self._pipeline.take_messages()
        if not messages:
            return
        outgoing = [(message, to_json(message)) for message in messages]
        self._unsaved += (pair for pair in outgoing if pair[0]["kind"] in STORED_KINDS)
        alarms = [message for message in messages if message["kind"] == "alarm"]
        if alarms:
            stopping = any(alarm["code"] in STOPPING and alarm["active"] for alarm in alarms)
            ticket = self._save(urgent=True)
            self._keeper.wait(ticket, _STOP_WAITS_S if stopping else _ALARM_WAITS_S)
        for message, body in outgoing:
            self._bus.publish(message, body)
        for alarm in alarms:
            level = logging.WARNING if alarm["state"] == "unacknowledged" else logging.INFO
            _log.log(level, "alarm %s is %s: %s", alarm["id"], alarm["state"], alarm["reason"])
        if alarms and messages[-1]["kind"] != "status":  # screens need not wait for the next beat
            self._pipeline.post_status(self._health.fields(time.monotonic()))
            self._send()

    def _save(self, urgent: bool) -> int:
        messages, self._unsaved = self._unsaved, []
        return self._keeper.save(messages, self._pipeline.dump(), urgent)
