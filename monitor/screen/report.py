"""A shift's report, summed from the journal. docs/operator.md says what each figure means."""

from collections import Counter, defaultdict
from dataclasses import replace

from monitor.core.messages import Message, parse_time_us
from monitor.screen import history
from monitor.store.reader import JournalReader, Selection

__all__ = ["shift_report"]

_MAX_ROWS = 10_000
_EARLIER_EDGES = 2000  # that are searched for each tool's shortest life


def shift_report(
    journal: JournalReader, since_us: int, until_us: int, fixed_parts: dict[str, int]
) -> Message:
    """`fixed_parts` is the count at which the shop used to change each tool, where it has said."""

    def period(kind: str) -> Selection:
        return Selection(kind, None, since_us, until_us)

    edges = history.past_edges(journal, period("edge"), _MAX_ROWS)["edges"][::-1]
    for edge in edges:
        if edge["life_used"] is None and edge["wear_mm"] is not None and edge["limit_mm"]:
            edge["life_used"] = edge["wear_mm"] / edge["limit_mm"]
    earlier = replace(period("edge"), since_us=None)
    known = history.past_edges(journal, earlier, _EARLIER_EDGES)["edges"]
    return {
        "parts": _parts(journal, period("part")),
        **_cutting(journal, period("cut")),
        "edges": edges,
        "tools": _tools(edges, known, fixed_parts),
        "alarms": _alarms(journal, since_us, until_us),
    }


def _parts(journal: JournalReader, selection: Selection) -> list[Message]:
    counts: dict[str | None, Counter[bool]] = defaultdict(Counter)
    for part in journal.messages(selection):
        counts[part.get("program")][bool(part["complete"])] += 1
    return [
        {"program": program, "complete": count[True], "incomplete": count[False]}
        for program, count in counts.items()
    ]


def _cutting(journal: JournalReader, selection: Selection) -> Message:
    cutting_s = judged_s = guarded_s = 0.0
    for cut in journal.messages(selection):
        seconds = cut["end_s"] - cut["start_s"]
        cutting_s += seconds
        if cut.get("guarded_s") is not None:  # older cuts do not say
            judged_s += seconds
            guarded_s += min(cut["guarded_s"], seconds)
    return {
        "cutting_min": round(cutting_s / 60, 2),
        "guarded_share": round(guarded_s / judged_s, 4) if judged_s else None,
    }


def _tools(
    edges: list[Message], known: list[Message], fixed_parts: dict[str, int]
) -> list[Message]:
    """For each tool, the edges that a fixed count would have taken for the same work."""
    tools = []
    for position in dict.fromkeys(edge["position"] for edge in edges):
        used = [edge for edge in edges if edge["position"] == position]
        key = "parts" if all(edge["parts"] for edge in used if edge["time_min"]) else "time_min"
        fixed = fixed_parts.get(position) if key == "parts" else None
        stated = fixed is not None
        if not stated:
            # A count that scraps nothing is no longer than the shortest life, and one life is no
            # evidence of how short that is.
            lives = [
                edge[key]
                for edge in known
                if edge["position"] == position and edge["reason"] == "worn" and edge[key]
            ]
            fixed = min(lives) if len(lives) > 1 else None
        work = sum(edge[key] or 0 for edge in used)
        tools.append(
            {
                "position": position,
                "edges": len(used),
                "unit": "parts" if key == "parts" else "min",
                "work": round(work, 2),
                "fixed": fixed,
                "fixed_is_stated": stated,
                "saved": round(work / fixed - len(used), 2) if fixed else None,
            }
        )
    return tools


def _alarms(journal: JournalReader, since_us: int, until_us: int) -> list[Message]:
    """Those raised in the period, even if they were called false only after it."""
    raised: dict[str, Message] = {}
    called_false = set()
    for row in journal.messages(Selection("alarm", since_us=since_us)):
        if since_us <= parse_time_us(row["raised_time"]) < until_us:
            raised[row["raised_time"]] = row
            if row.get("false_alarm"):
                called_false.add(row["raised_time"])
    counts: dict[tuple[str, bool], Counter[bool]] = defaultdict(Counter)
    for time, row in raised.items():
        counts[row["code"], row["edge"] is not None][time in called_false] += 1
    return [
        {"code": code, "of_tool": of_tool, "true": count[False], "false": count[True]}
        for (code, of_tool), count in counts.items()
    ]
