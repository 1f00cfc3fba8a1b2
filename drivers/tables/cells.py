"""The value in one cell: a number in any country's spelling, a yes or no, or text."""

import math
import re
import unicodedata
from collections.abc import Iterable

from drivers.units import Units, one_spelling_each, scaled, size_of, squash

_BLANKS = {"", "-", "--", "–", "—", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "?"}
_YES = {"1", "✓", "yes", "y", "true", "t", "x", "ja", "j", "wahr", "oui", "vrai", "si"}
_NO = {"0", "no", "n", "false", "f", "nein", "falsch", "non", "faux"}

_NUMBER = re.compile(r"([+-]?)\s*([.,]?\d(?:[\d.,]|[ '’](?=\d{3}))*)([eE][+-]?\d+)?\s*(\D.*)?")
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_FRACTION = re.compile(
    r"(?:(\d{1,3})[ -])?(\d\d?)[/\u2044](2|4|8|16|32|64) ?(\"|”|\u2032\u2032|''|in\w*\.?)"
)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_SPELLINGS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([, '’]\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. '’]\d{3})+)(,\d*)?"),
}


class CellError(ValueError):
    """Says what is wrong with a cell, and the cure. The reader adds the place."""


def is_blank(cell: str) -> bool:
    return cell.casefold() in _BLANKS


def plain_numbers(cells: list[str]) -> list[float | None] | None:
    """The quick way, for a column that holds nothing but clean numbers and empty cells."""
    try:
        values = [float(cell) if cell else None for cell in cells]
    except ValueError:
        return None
    clean = math.isfinite(sum(filter(None, values))) and "_" not in "".join(cells)
    return values if clean else None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells prove to be decimal: 0,25 proves the comma, and 1,250 nothing."""
    marks = set()
    for cell in set(cells):
        if found := _NUMBER.fullmatch(_tidy(cell)):
            fitting = [mark for mark, form in _SPELLINGS.items() if form.fullmatch(found[2])]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks


def parse_number(cell: str, marks: set[str]) -> tuple[float, str]:
    """The number and the unit typed beside it. `marks` are the decimal marks in use around it."""
    text = _tidy(cell)
    if clock := _CLOCK.fullmatch(text):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", ".")), "s"
    if inches := _FRACTION.fullmatch(text):
        return int(inches[1] or 0) + int(inches[2]) / int(inches[3]), inches[4]
    found = _NUMBER.fullmatch(text)
    if not found or re.match(r"[-:/]\d", found[4] or ""):
        raise CellError(_why_no_number(text))
    sign, digits, exponent, unit = found.groups(default="")
    fitting = [mark for mark, form in _SPELLINGS.items() if form.fullmatch(digits)]
    if not fitting or (unit and not squash(unit)):
        raise CellError(_why_no_number(text))
    mark = fitting[0]
    if either := _EITHER_WAY.fullmatch(digits):
        if exponent or (not marks and either[1] == "."):
            mark = either[1]
        elif len(marks) == 1:
            (mark,) = marks
        else:
            raise CellError(
                f"may mean {digits.replace(either[1], '')} or {digits.replace(',', '.')}0. "
                "Write it without a thousands separator, or with a fourth decimal"
            )
    value = float(sign + re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + exponent)
    if not math.isfinite(value):
        raise CellError("is too large. Type the measured value")
    return value, unit


def parse_quantity(text: str, units: Units) -> tuple[float, bool]:
    """A number typed alone, in the first of the units, and whether it named a unit: 650sfm."""
    value, unit = parse_number(text, set())
    size = size_of(unit, units) if unit else 1.0
    if size is None:
        raise CellError(f"is in no unit known here. Use {', '.join(one_spelling_each(units))}")
    return scaled(value, size), bool(unit)


def _tidy(cell: str) -> str:
    spaced = re.sub(r"(?<=\d)(?=[¼-¾⅛-⅞])", " ", cell[:200])  # or 1½ would become 11/2
    return unicodedata.normalize("NFKC", spaced).replace("−", "-").removeprefix("'").strip()


def _why_no_number(text: str) -> str:
    if text == "=formula":
        return "has no stored result. Open the workbook in a spreadsheet program, and save it"
    if text.startswith("#"):
        return "is a spreadsheet's error. Mend the formula, or type the value"
    if re.fullmatch(r"\d+:\d\d", text):
        return "may be hours and minutes, or minutes and seconds. Write h:mm:ss, or one number"
    if re.match(r"\d{1,4}[-./]\d\d?[-./]\d{2}", text):
        return "is a date, perhaps one that a spreadsheet made of a number. Type the number again"
    return "is not a number. Type the value alone"


def is_yes(cell: str) -> bool:
    return "\ufffd" not in cell and parse_text(cell).casefold() in _YES


def parse_flag(cell: str) -> bool:
    if not is_yes(cell) and parse_text(cell).casefold() not in _NO:
        raise CellError("is neither yes nor no. Write yes or no, or 1 or 0")
    return is_yes(cell)


def parse_text(cell: str) -> str:
    """Undoes what spreadsheets and their guards do to a name: 12.0 for 12, and '=A for =A."""
    if "\ufffd" in cell:  # it would pass for another tool
        raise CellError("has a letter in another encoding than the rest. Type it again")
    if re.fullmatch(r"\d+[.,]0", cell):
        return cell[:-2]
    if re.match(r"' *[-=+@\t\r\n]", cell):
        cell = cell[1:]
    unseen = r"\x1b\[[\d;]*m|[\0\u200b]"  # or one tool would be two that look the same
    return " ".join(unicodedata.normalize("NFC", re.sub(unseen, "", cell)).split())
