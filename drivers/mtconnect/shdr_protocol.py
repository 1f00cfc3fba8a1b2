"""SHDR, the lines that an adapter sends to an MTConnect agent."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

PONG = b"* PONG 10000\n"

_UNAVAILABLE = "UNAVAILABLE"
_MAX_TEXT = 500


class ShdrCondition(NamedTuple):
    level: Literal["WARNING", "FAULT"]
    message: str


@dataclass(frozen=True)
class Items:
    """Everything that is served, by data item. None is UNAVAILABLE."""

    values: Mapping[str, float | str | None] = field(default_factory=dict)
    # A condition's active alarms by their code; with none it is NORMAL.
    conditions: Mapping[str, Mapping[str, ShdrCondition] | None] = field(default_factory=dict)

    def unavailable(self) -> "Items":
        return Items(dict.fromkeys(self.values), dict.fromkeys(self.conditions))


def encode_changes(before: Items, after: Items, timestamp: str) -> bytes:
    """The lines that take an agent from one state to the other. From `Items()`, all of them."""
    pairs = [
        (item, _value(value))
        for item, value in after.values.items()
        if item not in before.values or _value(before.values[item]) != _value(value)
    ]
    lines = [tuple(text for pair in pairs for text in pair)] if pairs else []
    for item, alarms in after.conditions.items():
        if item not in before.conditions or before.conditions[item] != alarms:
            lines += _condition_lines(item, before.conditions.get(item), alarms)
    return "".join(f"{timestamp}|{'|'.join(map(_escape, line))}\n" for line in lines).encode()


def _condition_lines(
    item: str, before: Mapping[str, ShdrCondition] | None, after: Mapping[str, ShdrCondition] | None
) -> list[tuple[str, ...]]:
    if not after:
        return [(item, _UNAVAILABLE if after is None else "NORMAL", "", "", "", "")]
    before = before or {}
    # Raised before cleared, so that the agent never shows NORMAL in between.
    return [
        *(
            (item, alarm.level, _native_code(code), "", "", alarm.message)
            for code, alarm in after.items()
            if before.get(code) != alarm
        ),
        *((item, "NORMAL", _native_code(code), "", "", "") for code in before if code not in after),
    ]


def _native_code(code: str) -> str:
    # From schema 2.3 the C++ agent takes what follows a colon as the condition's identity, so
    # `breakage:T1-1` and `chipping:T1-1` would replace and clear each other.
    return code.replace(":", "/")


def _value(value: float | str | None) -> str:
    if isinstance(value, str):
        return value.strip() or _UNAVAILABLE
    return f"{value:.6g}" if value is not None and math.isfinite(value) else _UNAVAILABLE


def _escape(text: str) -> str:
    """Users' text must not start a line or a field of its own."""
    text = "".join(c if c.isprintable() else " " for c in text[:_MAX_TEXT])
    text = text.replace("\\", "/").replace('"', "'")
    return '"' + text.replace("|", "\\|") + '"' if "|" in text else text


# Released names.
Alarm = ShdrCondition
