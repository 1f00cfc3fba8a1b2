"""The loop that polls the CNC's agent for the daemon."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace

from drivers.mtconnect.agent import AgentClient, CncReading
from monitor.cnc.settings import CncSettings

_SAME_FEED = 0.15
_SECOND_LOOK_S = 0.1


def agent_client(settings: CncSettings) -> AgentClient:
    return AgentClient(**settings.model_dump(exclude={"poll_s"}))


def follow_cnc(
    settings: CncSettings, report: Callable[[CncReading], None], stop: threading.Event
) -> None:
    """Reports each poll until `stop` is set. What is new and doubtful gets a second look first."""
    client, before = agent_client(settings), CncReading()
    while not stop.is_set():
        reading, wait_s = client.poll(), settings.poll_s
        if reading.feeding and not _same_feed(before, reading):
            # An axis that speeds up to a rapid move passes through every cutting feed.
            report(replace(reading, feed_mm_rev=None, speed_m_min=None, feeding=False))
            wait_s = min(wait_s, _SECOND_LOOK_S)
        elif reading.problem and not before.problem:
            wait_s = min(wait_s, _SECOND_LOOK_S)  # one dropped request is worth no alarm
        else:
            report(reading)
        before = reading
        stop.wait(wait_s)


def _same_feed(a: CncReading, b: CncReading) -> bool:
    return math.isclose(a.feed_mm_rev or 0.0, b.feed_mm_rev or 0.0, rel_tol=_SAME_FEED)
