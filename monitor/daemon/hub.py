"""Where the daemon's threads meet: one lock around the pipeline, and the way out for messages."""

import contextlib
import logging
import threading
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass

from drivers.control import ControlReport
from drivers.source import Block
from monitor.bus.server import BusServer
from monitor.core import commands
from monitor.core.alarms import SUDDEN
from monitor.core.messages import JOURNAL_KINDS, Message, to_json
from monitor.core.pipeline import Pipeline
from monitor.daemon.health import Health
from monitor.daemon.outflow import Outflow
from monitor.daemon.recorder import Checkpoint, Event, Recorder
from monitor.daemon.stop import StopLine
from monitor.refit.offers import Offers
from monitor.store.keeper import JournalKeeper
from monitor.store.stop_note import StopNote

_log = logging.getLogger(__name__)

# A stop gets the processor until it is out; then come the journal and the screens.
_STOP_HEAD_START_S = 0.002
_LULL_S = 0.009  # a status and its checkpoint take about a third of this
_COMMAND_WAITS_S = 2.0


@dataclass(frozen=True)
class Outlets:
    bus: BusServer
    keeper: JournalKeeper
    recorder: Recorder
    stop_line: StopLine
    stop_note: StopNote
    health: Health


class Hub:
    def __init__(self, pipeline: Pipeline, outlets: Outlets) -> None:
        self._pipeline, self._out = pipeline, outlets
        self.outflow = Outflow(outlets.bus, outlets.keeper)
        self.offers = Offers(lambda: pipeline.settings)
        self._lock = threading.Lock()
        self._lull = threading.Event()
        self._unsaved: list[tuple[Message, str]] = []
        self._faults: dict[tuple[str, str | None], str | None] = {}
        self._report = ControlReport()
        outlets.stop_line.use(pipeline.settings.stop.test_mode)
        outlets.stop_line.set(pipeline.wants_stop)

    def feed(self, blocks: list[Block]) -> None:
        with self._lock:
            self._out.recorder.add(blocks)
            stopping = self._pipeline.feed(blocks)
            self._send(stopping)
            if stopping:  # an overload that was acknowledged before a restart must not hold it
                self._out.stop_line.set(self._pipeline.wants_stop)
            is_wanted = not self._lull.is_set() and self._pipeline.lull_s >= _LULL_S
        if is_wanted:
            self._lull.set()

    def wait_for_lull(self, timeout_s: float) -> None:
        """Until the next samples cannot call for a stop: routine work then delays none."""
        self._lull.clear()
        self._lull.wait(timeout_s)

    @contextlib.contextmanager
    def locked(self) -> Iterator[Pipeline]:
        with self._lock:
            try:
                yield self._pipeline
            finally:
                self._send()

    def apply_command(self, command: commands.Command) -> Message:
        """Only within `locked`."""
        reply = self._pipeline.execute(command)
        self._out.stop_line.use(self._pipeline.settings.stop.test_mode)
        self._out.stop_line.set(self._pipeline.wants_stop)
        self._out.recorder.add(command.model_dump(mode="json"))
        return reply

    def follow(self, report: ControlReport) -> None:
        """Only within `locked`."""
        if report != self._report:
            self._report = report
            self._record_report()
        edge = self._pipeline.edge
        self._pipeline.follow(report)
        if self._pipeline.edge is not edge:  # a new edge releases the old one's stop
            self._out.stop_line.set(self._pipeline.wants_stop)

    def set_fault(self, code: str, subject: str | None, reason: str | None) -> None:
        """Only within `locked`. No reason means that the fault is over."""
        self._pipeline.set_fault(code, subject, reason)
        if self._faults.get((code, subject)) != reason:
            self._faults[code, subject] = reason
            self._out.recorder.add({"fault": [code, subject, reason]})

    def heartbeat(self) -> None:
        """Posts the status, and with it a checkpoint of the edges."""
        with self.locked() as pipeline:
            pipeline.post_due(pipeline.post_status(self._daemon_fields()))
            state = pipeline.dump()
            self._save(state, urgent=False)
            self._out.recorder.add(
                Checkpoint(pipeline.now_s, time.time_ns(), _for_recording(state))
            )
            if self._report != ControlReport():  # a recording may begin here
                self._record_report()

    def answer(self, request: bytes) -> Message:
        return self.execute(commands.parse_command(request))

    def execute(self, command: commands.Command) -> Message:
        health = self._out.health
        if isinstance(command, commands.ReportHealth):
            goes_stale = command.part == "influx"  # the adapter reports only when it changes
            at_s = time.monotonic() if goes_stale else None
            health.report(command.part, command.ok, command.detail, at_s)
            if command.edge_serial:
                with self.locked() as pipeline:
                    pipeline.reserve_ids(command.edge_serial)
            return {}
        if isinstance(command, commands.Snapshot):
            with self.locked() as pipeline:
                snapshot = pipeline.snapshot(self._daemon_fields())
                snapshot |= {"setup": pipeline.setup_view()} if command.setup else {}
            self.outflow.wait()  # it must show no alarm that a kill could still lose
            return snapshot
        if isinstance(command, commands.AcceptProfile | commands.UndoProfile):
            with self.locked() as pipeline:
                identity = pipeline.edge_at(command.position).identity()
            return self.execute(self.offers.as_setup(command, identity["position"])) | identity
        with self.locked() as pipeline:
            pipeline.check_plausible(command)
            reply = self.apply_command(command)
            self._post_status()
            self._send()
            ticket = self._save(pipeline.dump(), urgent=True)
        _log.info("command %s", command.model_dump_json(exclude_none=True))
        return reply | {"stored": self._out.keeper.wait(ticket, _COMMAND_WAITS_S)}

    def _send(self, stopping: bool = False) -> None:
        messages = self._pipeline.take_messages()
        if not messages:
            return
        outgoing = [(message, to_json(message)) for message in messages]
        self._unsaved += (pair for pair in outgoing if pair[0]["kind"] in JOURNAL_KINDS)
        alarms = [message for message in messages if message["kind"] == "alarm"]
        stops = [body for message, body in outgoing if stopping and self._is_new_stop(message)]
        if stops:
            self._out.stop_note.write(self._pipeline.run, stops)
            self.outflow.send_at_once(outgoing)
            time.sleep(_STOP_HEAD_START_S)
            self._save(self._pipeline.dump(), urgent=True)
        else:
            ticket = self._save(self._pipeline.dump(), urgent=True) if alarms else None
            self.outflow.send(outgoing, ticket)
        for alarm in alarms:
            self._note(alarm)
        if alarms and messages[-1]["kind"] != "status":  # screens need not wait for the next beat
            self._post_status()
            self._send()

    def _record_report(self) -> None:
        known = {name: value for name, value in asdict(self._report).items() if value is not None}
        self._out.recorder.add({"control": known})

    def _note(self, alarm: Message) -> None:
        is_new = alarm["state"] == "unacknowledged"
        if is_new and alarm["code"] in SUDDEN:
            self._out.recorder.add(Event(alarm["code"], alarm["at_s"]))
        level = logging.WARNING if is_new else logging.INFO
        _log.log(level, "alarm %s is %s: %s", alarm["id"], alarm["state"], alarm["reason"])

    def _post_status(self) -> None:
        self._pipeline.post_status(self._daemon_fields())

    def _daemon_fields(self) -> Message:
        """The status's fields that the pipeline does not know."""
        profiles = self.offers.fields(self._pipeline.positions)
        return self._out.health.fields(time.monotonic()) | {
            "profiles": profiles,
            "output": self._out.stop_line.mode,
        }

    def _save(self, state: Message, urgent: bool) -> int:
        messages, self._unsaved = self._unsaved, []
        return self._out.keeper.save(messages, state, urgent)

    def _is_new_stop(self, message: Message) -> bool:
        stops = message.get("code") in self._pipeline.stop_codes
        return stops and message["state"] == "unacknowledged"

    # Released names.
    obey = execute
    turn = locked
    carry_out = apply_command
    beat = heartbeat


def _for_recording(state: Message) -> Message:
    """Of all the programs that have been learnt, a replay needs only the one that is running."""
    name, programs = state["tracker"]["program"], state["programs"]
    return state | {"programs": {name: programs[name]} if name in programs else {}}
