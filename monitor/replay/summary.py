"""What a replay found, for a person to read."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from dsp.channels import SPINDLE, VIBRATION
from monitor.core.messages import Message
from monitor.replay.wording import aligned, figure, printable
from monitor.terminal.words import STATE_WORDS, remaining_words, wear_words

_MOST_KEPT = 10_000  # cuts, and alarms; --json has them all
_MOST_WEAR_POINTS = 2000


_MOST_LOADS = 8000  # an hour
_MOST_CUTS_OF_A_JOB = 40  # more are summed up by tool


class ShownPart(NamedTuple):
    part: Message
    loads: list[Message]
    alarms: list[Message]


class Findings:
    """Keeps a bounded selection of the messages."""

    def __init__(self) -> None:
        self.cuts: list[Message] = []
        self.alarms: list[Message] = []  # as each was raised
        self.wear: list[Message] = []  # thinned evenly
        self.cut_count = self.alarm_count = 0
        self.last: dict[str, Message] = {}
        self.parts = self.whole_parts = 0
        self.shown_part: ShownPart | None = None  # the first with an alarm, or else the last
        self.guards_off: dict[str, dict[str, None]] = {}  # why each was, in order
        self.hum: Message | None = None
        self._loads: deque[Message] = deque(maxlen=_MOST_LOADS)
        self._wear_count, self._wear_stride = 0, 1

    def take(self, message: Message) -> None:
        kind = message["kind"]
        self.last[kind] = message
        if kind == "cut":
            self.cut_count += 1
            self.cuts += [message] * (self.cut_count <= _MOST_KEPT)
        elif kind == "alarm" and message["state"] == "unacknowledged":
            self.alarm_count += 1
            self.alarms += [message] * (self.alarm_count <= _MOST_KEPT)
        elif kind == "load":
            self._loads.append(message)
        elif kind == "part":
            self._take_part(message)
        elif kind == "guard" and not message["armed"]:
            self.guards_off.setdefault(message["guard"], {})[message["why"]] = None
        elif kind == "status" and message.get("hum_hz"):
            self.hum = message
        elif kind == "wear" and message["wear_mm"] is not None:
            self.wear += [message] * (self._wear_count % self._wear_stride == 0)
            self._wear_count += 1
            if len(self.wear) == _MOST_WEAR_POINTS:
                self.wear, self._wear_stride = self.wear[::2], 2 * self._wear_stride

    def _take_part(self, part: Message) -> None:
        self.parts += 1
        self.whole_parts += part["complete"]
        if self.shown_part and self.shown_part.alarms:
            return
        loads, alarms = (
            [one for one in messages if part["start_s"] < one["at_s"] <= part["end_s"]]
            for messages in (self._loads, self.alarms)
        )
        if any(any(message["high"]) for message in loads):
            self.shown_part = ShownPart(part, loads, alarms)


def in_words(findings: Findings, name: str, duration_s: float, notes: Sequence[str]) -> str:
    counts = f"{_counted(findings.cut_count, 'cut')}, {_counted(findings.alarm_count, 'alarm')}"
    parts = [[f"{name}: {duration_s:.1f} s of signal, {counts}.", *notes]]
    if findings.parts:
        parts.append(_job_lines(findings))
    if findings.cuts and not (findings.parts and len(findings.cuts) > _MOST_CUTS_OF_A_JOB):
        parts.append(_cut_lines(findings.cuts))
    if findings.alarms:
        parts.append([f"{a['at_s']:9.3f} s  {a['code']}: {a['reason']}" for a in findings.alarms])
    if max(findings.cut_count, findings.alarm_count) > _MOST_KEPT:
        parts.append([f"Only the first {_MOST_KEPT:,} are listed: --json gives them all."])
    if lines := _guard_lines(findings):
        parts.append(lines)
    parts.append(_ending(findings))
    return "\n\n".join("\n".join(map(printable, lines)) for lines in parts)


def _counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'' if count == 1 else 's'}"


def _job_lines(findings: Findings) -> list[str]:
    status = findings.last["status"]
    job, made = (
        status["job"],
        f"{_counted(findings.parts, 'part')}, {findings.whole_parts} complete",
    )
    head = f"{made}. Tools: {' '.join(job['tools'])}. {job['detail']}"
    rows = [
        [
            edge["edge"],
            str(edge["parts"]),
            f"{edge['time_min']:.1f}",
            figure(edge["force_rise"], "+.0%"),
            figure(edge["parts_left"], "d"),
            STATE_WORDS[edge["state"]] + ", by time alone" * (edge["counted_by"] == "time"),
        ]
        for edge in status["edges"]
    ]
    table = [["Edge", "Parts", "Minutes", "Rise", "Parts left", ""], *rows]
    return [head, *aligned(table, left=(0, 5)).split("\n")]


def _guard_lines(findings: Findings) -> list[str]:
    lines, share = [], findings.last["status"].get("guarded_share")
    if findings.hum:
        hum_hz, hum_n = findings.hum["hum_hz"], findings.hum["hum_n"]
        lines.append(f"Mains hum at {hum_hz:g} Hz, of {hum_n:.0f} N, was taken off.")
    if share is not None:
        lines.append(f"A broken edge would have been noticed in {share:.1%} of the cutting time.")
    by_reasons: dict[str, list[str]] = {}
    for guard, reasons in findings.guards_off.items():
        by_reasons.setdefault("; ".join(list(reasons)[:3]), []).append(guard)
    off = [f"  {', '.join(guards)}: {why}" for why, guards in by_reasons.items()]
    return lines + ["Guards that were off for some or all of it:", *off] * bool(off)


def _cut_lines(cuts: list[Message]) -> list[str]:
    columns = {
        "From s": ("start_s", ".2f"),
        "To s": ("end_s", ".2f"),
        "Feed N": ("feed_force_n", ".0f"),
        "Cutting N": ("cutting_force_n", ".0f"),
        "Radial N": ("radial_force_n", ".0f"),
        **{f"Load {channel.unit}": (channel.field, ".2f") for channel in (*SPINDLE, VIBRATION)},
    }
    columns = {name: one for name, one in columns.items() if cuts[0].get(one[0]) is not None}
    if any(cut["amplitude_mv"] is not None for cut in cuts):
        columns["Mode mV"] = ("amplitude_mv", ".2f")
    rows = [
        [
            cut["edge"],
            str(cut["cut"]),
            *(figure(cut[key], form) for key, form in columns.values()),
            "" if cut["steady"] else "not steady",
        ]
        for cut in cuts
    ]
    return aligned([["Edge", "Cut", *columns, ""], *rows], left=(0,)).split("\n")


def _ending(findings: Findings) -> list[str]:
    verdict, wear = findings.last["status"], findings.last.get("wear")
    # The end of the file closes the last cut, and so may bring news after the last status.
    if wear and wear["seq"] > verdict["seq"] and wear["state"] != "ok":
        verdict = wear if verdict["state"] in ("ok", "warn") else verdict
    if findings.parts:
        return [f"At the end: {STATE_WORDS[verdict['state']]}. {verdict['reason']}"]
    keys = ("feed_force_n", "cutting_force_n", "radial_force_n", "force_over_new")
    measured = wear is not None and any(wear.get(key) is not None for key in keys)
    if not measured and (verdict["state"] == "ok" or not findings.alarms):
        if wear and any(cut["steady"] for cut in findings.cuts):
            return [f"At the end: edge {wear['edge']} has no new steady cutting, so no verdict."]
        return ["There was no steady cutting, so there is no verdict on the tool."]
    lines = [f"At the end: {STATE_WORDS[verdict['state']]}. {verdict['reason']}"]
    if wear and measured and verdict["state"] != "broken":
        lines.append(f"Wear: {wear_words(wear)}. Life left: {remaining_words(wear)}.")
        lines += [wear["outside_profile"]] if wear["outside_profile"] else []
        if wear["speed_m_min"] is None:
            lines.append("The conditions are not known: give --speed, --feed and --depth.")
    return lines
