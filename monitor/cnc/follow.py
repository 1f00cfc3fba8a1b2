"""A loop of single polls of the CNC's agent, for other programs. The daemon uses links.py."""

import threading
from collections.abc import Callable
from dataclasses import replace

from drivers.control import same_feed
from drivers.mtconnect.agent import AgentClient, CncReading
from drivers.mtconnect.link import SECOND_LOOK_S
from monitor.settings.links import CncSettings

_CLIENT_KEYS = {
    *(f"{name}_item" for name in ("tool", "spindle", "feed", "diameter", "execution", "motion")),
    *("url", "diameter_is_radius", "tool_offset_digits", "max_feed_mm_rev", "max_feed_mm_min"),
    *("stale_s", "timeout_s"),
}


def agent_client(settings: CncSettings) -> AgentClient:
    return AgentClient(**settings.model_dump(include=_CLIENT_KEYS))


def follow_cnc(
    settings: CncSettings, report: Callable[[CncReading], None], stop: threading.Event
) -> None:
    """Reports each poll until `stop` is set. A new, suspect value is read twice first."""
    client, before = agent_client(settings), CncReading()
    while not stop.is_set():
        reading, wait_s = client.poll(), settings.poll_s
        if reading.feeding and not same_feed(before.feed_mm_rev, reading.feed_mm_rev):
            report(replace(reading, feed_mm_rev=None, speed_m_min=None, feeding=False))
            wait_s = min(wait_s, SECOND_LOOK_S)
        elif reading.problem and not before.problem:
            wait_s = min(wait_s, SECOND_LOOK_S)
        else:
            report(reading)
        before = reading
        stop.wait(wait_s)
