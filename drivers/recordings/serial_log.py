"""What a serial terminal saves: a stamp before each line, or a label before each value.

Such lines are rewritten as plain ones, which the reader of delimited text then takes.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from drivers.recordings.labels import is_unit
from drivers.recordings.text_rows import number

__all__ = ["Rewrite", "find_rewrite"]

_CLOCK = r"(?:\d{1,4}[-./]\d\d?[-./]\d{1,4}[ T])?\d\d?:\d\d:\d\d(?:[.,]\d+|:\d{3})?(?: ?[AP]M)?"
_STAMP = re.compile(
    rf"\s*(?:[\[(<]({_CLOCK})[\])>]:?|({_CLOCK})(?: ?(?:->|>|→)|:(?= )|\s(?!\s*[,;|]|[AP]M)))\s*"
)
_VALUE = r"[-+]?(?:\d+(?:\.\d*|,\d+(?![\d.]))?|\.\d+)(?:[eE][-+]?\d+)?"
_WORD = r'"[^"\t]*"|[^\W\d][\w.-]*'  # such as nan, or a state
_LABELLED = re.compile(
    rf"""[\s{{>"]*["']?([^\W\d][\w ()\[\]/%°-]{{0,40}}?)["']?\s*[:=]\s*({_VALUE}|{_WORD})"""
    r"(?: ?([^\W\d]{1,6}|%|°C)(?![\w(\[]|\s*[:=]))?(?:\s*[,;|}\"]+|\s|$)\s*"
)
_BRACKETED = re.compile(r"\s*[\[(<{]\s*([-+.\d][^\[\]()<>{}]*)[\])>}],?\s*")
_SAMPLE_LINES = 200

_Field = tuple[str, str]  # a label and its unit


@dataclass(frozen=True)
class Rewrite:
    line: Callable[[str], str]
    heading: str | None = None  # the row of names that the labels stand for


def find_rewrite(lines: list[str]) -> Rewrite | None:
    """None if the lines are plain already."""
    sample = [line[:5000] for line in lines if re.search(r"\d", line)][-_SAMPLE_LINES:]

    def most(count: int) -> bool:
        return 2 * count > len(sample)

    stamps = [found for line in sample if (found := _STAMP.match(line))]
    stamped = most(len(stamps))
    rests = [_split_stamp(line)[1] for line in sample] if stamped else sample
    shapes = Counter(tuple(values) for rest in rests if (values := _labelled(rest)))
    if most(shapes.total()) and (fields := _fields(shapes)):
        return _by_label(fields, stamped)
    bracketed = most(sum(bool(_BRACKETED.fullmatch(rest)) for rest in rests))
    separator = next((s for s in "\t;|," if most(sum(s in rest for rest in rests))), " ")
    # With only blanks after it, a stamp may be an ordinary column, and a comma a decimal mark.
    bare = all(found[0].strip() == found[2] for found in stamps)
    blanks_will_do = most(sum(None not in map(number, rest.split()) for rest in rests))
    ordinary = bare and (blanks_will_do or all(separator in found[0] for found in stamps))
    if not bracketed and (ordinary or not stamped):
        return None
    if (
        separator == ","
        and blanks_will_do
        and most(sum(bool(re.search(r"\d +[-\d]", r)) for r in rests))
    ):
        separator = " "
    marks = Counter(rest.count(separator) for rest in rests).most_common(1)[0][0]

    def plain(line: str) -> str:
        stamp, rest = _split_stamp(line) if stamped else ("", line)
        rest = inner[1] if (inner := _BRACKETED.fullmatch(rest)) else rest
        if re.match(r"(?!(?i:nan|inf|ovf))[^\W\d]", rest):  # a banner, or the row of names
            return f"Stamp{separator}{rest}" if stamped and rest.count(separator) == marks else rest
        return f"{stamp}{separator}{rest}" if stamp and rest else rest

    return Rewrite(plain)


def _fields(shapes: Counter[tuple[_Field, ...]]) -> list[_Field]:
    """The labels that recur. None if the lines are a list of settings, or take turns."""
    usual, count = shapes.most_common(1)[0]
    fields = [field for shape, n in shapes.most_common() for field in shape if n > 1]
    fields = list(dict.fromkeys(fields))
    return fields if 4 * count > shapes.total() and (len(usual) > 1 or len(fields) == 1) else []


def _split_stamp(line: str) -> tuple[str, str]:
    found = _STAMP.match(line)
    if not found:
        return "", line
    time_of_day = re.search(r"\d+:.*", found[1] or found[2])
    assert time_of_day
    return time_of_day[0].replace(",", ".").replace(" ", ""), line[found.end() :]


def _labelled(text: str) -> dict[_Field, str] | None:
    """None unless the whole line is labels and values."""
    values, at = {}, 0
    while at < len(text):
        found = _LABELLED.match(text, at)
        if not found or (found[3] and not is_unit(found[3])):
            return None
        field = found[1].strip(), found[3] or ""
        if field in values:  # two lines have run together
            return None
        values[field], at = found[2].strip('"').replace(",", "."), found.end()
    return values


def _by_label(fields: list[_Field], stamped: bool) -> Rewrite:
    known = set(fields)

    def plain(line: str) -> str:
        stamp, rest = _split_stamp(line) if stamped else ("", line)
        values = _labelled(rest)
        if not values or not known >= values.keys():
            return f"* {rest}" if rest.strip() else ""  # as words, which are passed over aloud
        return "\t".join([*[stamp] * stamped, *(values.get(field, "nan") for field in fields)])

    names = [f"{label} [{unit}]" if unit else label for label, unit in fields]
    return Rewrite(plain, "\t".join([*["Stamp"] * stamped, *names]))
