"""What a replay found, for a person to read."""

from collections.abc import Sequence

from monitor.core.messages import Message
from monitor.replay.wording import aligned, figure, printable
from monitor.terminal.words import STATE_WORDS, remaining_words, wear_words

_MOST_KEPT = 10_000  # cuts, and alarms; --json has them all
_MOST_WEAR_POINTS = 2000


class Findings:
    """Keeps a bounded selection of the messages."""

    def __init__(self) -> None:
        self.cuts: list[Message] = []
        self.alarms: list[Message] = []  # as each was raised
        self.wear: list[Message] = []  # thinned evenly
        self.cut_count = self.alarm_count = 0
        self.last: dict[str, Message] = {}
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
        elif kind == "wear" and message["wear_mm"] is not None:
            self.wear += [message] * (self._wear_count % self._wear_stride == 0)
            self._wear_count += 1
            if len(self.wear) == _MOST_WEAR_POINTS:
                self.wear, self._wear_stride = self.wear[::2], 2 * self._wear_stride


def in_words(findings: Findings, name: str, duration_s: float, notes: Sequence[str]) -> str:
    counts = f"{_counted(findings.cut_count, 'cut')}, {_counted(findings.alarm_count, 'alarm')}"
    parts = [[f"{name}: {duration_s:.1f} s of signal, {counts}.", *notes]]
    if findings.cuts:
        parts.append(_cut_lines(findings.cuts))
    if findings.alarms:
        parts.append([f"{a['at_s']:9.3f} s  {a['code']}: {a['reason']}" for a in findings.alarms])
    if max(findings.cut_count, findings.alarm_count) > _MOST_KEPT:
        parts.append([f"Only the first {_MOST_KEPT:,} are listed: --json gives them all."])
    parts.append(_ending(findings))
    return "\n\n".join("\n".join(map(printable, lines)) for lines in parts)


def _counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'' if count == 1 else 's'}"


def _cut_lines(cuts: list[Message]) -> list[str]:
    columns = {
        "From s": ("start_s", ".2f"),
        "To s": ("end_s", ".2f"),
        "Feed N": ("feed_force_n", ".0f"),
        "Cutting N": ("cutting_force_n", ".0f"),
        "Radial N": ("radial_force_n", ".0f"),
    }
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
    measured = wear is not None and wear["cutting_force_n"] is not None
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
