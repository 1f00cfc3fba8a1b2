"""What one check found."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    level: Literal["ok", "warn", "fail"]
    check: str  # such as "hum", for programs
    subject: str  # such as "feed", for people
    text: str
    cure: str | None = None


def failure(check: str, subject: str, problem: object) -> Finding:
    """From one of our own messages, which end in their cure."""
    text, _, cure = str(problem).rpartition("; ")
    if not text:
        return Finding("fail", check, subject, cure)
    return Finding("fail", check, subject, text, f"{cure[:1].upper()}{cure[1:].rstrip('.')}.")
