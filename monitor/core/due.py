"""The lathe's next tool to be changed, stored when it changes, for a view of the whole shop.

It is the edge in the most severe state, and among equals the one with the least time left: parts
left times the cycle time in a job, and otherwise minutes of cutting.
"""

import math

from monitor.core.messages import Message
from monitor.core.status import SEVERITY

__all__ = ["next_due"]


def next_due(status: Message, part_s: float | None) -> Message:
    """The fields of a `due` message. `part_s` is how long a part takes, by the clock."""

    def due_in_min(edge: Message) -> float | None:
        if edge["state"] in ("change", "broken"):
            return 0.0
        if part_s and edge["parts_left"] is not None:
            return float(edge["parts_left"] * part_s / 60)
        minutes: float | None = edge["remaining_min"]
        return minutes

    def urgency(edge: Message) -> tuple[int, float]:
        minutes = due_in_min(edge)
        return -SEVERITY[edge["state"]], math.inf if minutes is None else minutes

    edge = min(status["edges"], key=urgency)
    minutes = due_in_min(edge)
    return {
        "state": status["state"],
        "next_tool": " ".join(filter(None, (edge["position"], edge["name"]))),
        "parts_left": edge["parts_left"],
        "due_in_min": None if minutes is None else math.floor(minutes),
    }
