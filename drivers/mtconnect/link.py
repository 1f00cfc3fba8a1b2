"""An MTConnect agent as a `Control`.

/current gives every value and a sequence number, and /sample streams the changes from there on.
Whatever breaks the stream (a sequence that has left the buffer, a restarted agent, silence) leads
back to /current. An agent that will not stream is polled.
"""

import contextlib
import math
import time
from collections.abc import Generator
from dataclasses import replace
from urllib.parse import SplitResult

from drivers.control import ControlReading, ControlReport, Order, Orders, same_feed
from drivers.errors import DriverError
from drivers.mtconnect.http import current_url, fetch, fetch_parts, sibling_url
from drivers.mtconnect.interpreter import AgentOptions, Interpreter
from drivers.mtconnect.streams import Current, parse_current, parse_probe

__all__ = ["SECOND_LOOK_S", "MtconnectLink", "fetch_current"]

SECOND_LOOK_S = 0.1
_STREAM_INTERVAL_MS = 20  # the least time between documents
_STREAM_COUNT = 1000  # observations in one; the default of 100 falls behind a busy control
_STREAM_TRIES = 3  # that give no document, before polling takes over
_STREAM_AGAIN_S = 60.0
_CLOCK_PATIENCE_S = 3.0  # for a change to show that old timestamps are only a wrong clock


def fetch_current(url: SplitResult, timeout_s: float) -> Current:
    status, body = fetch(url, timeout_s)
    if status != 200 and b"MTConnectError" not in body:
        raise DriverError(f"answers with HTTP status {status}; check the address")
    return parse_current(body)


class MtconnectLink:
    accepts: frozenset[Order] = frozenset()  # the protocol only reads

    def __init__(
        self,
        url: str,
        options: AgentOptions,
        *,
        poll_s: float = 0.25,
        timeout_s: float = 2.0,
        stream: bool = True,
    ) -> None:
        self.interpreter = Interpreter(options)
        self._url, self._poll_s, self._timeout_s = current_url(url), poll_s, timeout_s
        self._state: Current | None = None
        self._probed_instance: str | None = None
        self._parts: Generator[bytes, None, None] | None = None
        self._stream_at_s = 0.0 if stream else math.inf
        self._failed_streams = 0
        self._poll_at_s = 0.0
        self._before = ControlReading()

    def read(self) -> ControlReading:
        """A new, suspect value is read twice before it is passed on."""
        reading = self._look()
        if reading.problem and not self._before.problem:  # one dropped request is worth no alarm
            until_s = time.monotonic() + _CLOCK_PATIENCE_S
            reading = self._look(SECOND_LOOK_S)
            while self.interpreter.stale_by_clock and time.monotonic() < until_s:
                reading = self._look()
        report, before, self._before = reading.report, self._before.report, reading
        if report.feed_mm_rev and not same_feed(report.feed_mm_rev, before.feed_mm_rev):
            # An axis that speeds up to a rapid move passes through every cutting feed.
            self._poll_at_s = min(self._poll_at_s, time.monotonic() + SECOND_LOOK_S)
            return reading._replace(report=replace(report, feed_mm_rev=None))
        return reading

    def tell(self, orders: Orders) -> None:
        pass

    def close(self) -> None:
        if self._parts:
            self._parts.close()
        self._parts = None

    def _look(self, most_wait_s: float = math.inf) -> ControlReading:
        try:
            self._state = self._streamed() or self._polled(most_wait_s)
            reading = self.interpreter.interpret(self._state, time.monotonic())
        except DriverError as error:
            self._state, reading = None, ControlReading(ControlReport(), str(error))
        if reading.problem is None:
            return reading
        return reading._replace(problem=f"the MTConnect agent {self._url.netloc} {reading.problem}")

    def _polled(self, most_wait_s: float) -> Current:
        time.sleep(min(max(self._poll_at_s - time.monotonic(), 0.0), most_wait_s))
        self._poll_at_s = time.monotonic() + self._poll_s
        current = fetch_current(self._url, self._timeout_s)
        if current.instance != self._probed_instance:
            self._probed_instance = current.instance
            with contextlib.suppress(DriverError):  # it only refines what /current says
                _, body = fetch(sibling_url(self._url, "probe"), self._timeout_s)
                self.interpreter.chooser.declared = parse_probe(body)
        return current

    def _streamed(self) -> Current | None:
        """The state after the next document, or None if /current must be asked."""
        state = self._state
        if state is None or state.next_sequence is None or time.monotonic() < self._stream_at_s:
            return None
        if self._parts is None:
            # With nothing to tell, the agent sends an empty document at each heartbeat.
            query = (
                f"from={state.next_sequence}&count={_STREAM_COUNT}"
                f"&interval={_STREAM_INTERVAL_MS}&heartbeat={round(1000 * self._poll_s)}"
            )
            url = sibling_url(self._url, "sample", query)
            self._parts = fetch_parts(url, self._poll_s + self._timeout_s)
        with contextlib.suppress(DriverError):
            changes = parse_current(next(self._parts))
            if changes.instance == state.instance:
                self._failed_streams = 0
                latest = {(o.device, o.item): o for o in state.observations + changes.observations}
                return changes._replace(observations=list(latest.values()))
        self.close()
        self._failed_streams += 1
        if self._failed_streams >= _STREAM_TRIES:
            self._stream_at_s = time.monotonic() + _STREAM_AGAIN_S
        return None
