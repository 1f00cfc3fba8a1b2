"""Value types that settings and commands share, and plain words for what pydantic refuses."""

import difflib
from collections.abc import Collection
from typing import Annotated

from pydantic import AfterValidator, Field, ValidationError

from drivers.sections import StrictSection


class Strict(StrictSection):
    """Refuses unknown keys, NaN and changes."""


def _check_name(name: str) -> str:
    # Names end up in topics, InfluxDB tags and file names, each with its own unsafe characters.
    plain = all(letter.isalnum() or letter in "_.-" for letter in name)
    if not (plain and name[:1].isalnum() and len(name) <= 40):
        raise ValueError("use 1 to 40 letters, digits, '_', '.' or '-', starting with no sign")
    return name


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()


def _check_wear(wear_mm: float) -> float:
    if not 0 <= wear_mm <= 5:
        raise ValueError("give it in millimetres, from 0 to 5; 180 µm is 0.18")
    return wear_mm


Name = Annotated[str, AfterValidator(_check_name)]
Note = Annotated[str, Field(max_length=500), AfterValidator(_one_line)]
Label = Annotated[str, Field(max_length=40), AfterValidator(_one_line)]
Speed = Annotated[float, Field(gt=0, le=5000)]
Feed = Annotated[float, Field(gt=0, le=10)]
Depth = Annotated[float, Field(gt=0, le=50)]
Diameter = Annotated[float, Field(gt=0, le=20_000)]
Wear = Annotated[float, AfterValidator(_check_wear)]


def explain(error: ValidationError, tags: Collection[str], known_keys: Collection[str] = ()) -> str:
    """One clause a fault, each naming its key. `tags` are union labels, which users never write."""
    clauses = []
    for fault in error.errors()[:8]:
        path = [str(part) for part in fault["loc"] if part not in tags]
        problem = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            close = difflib.get_close_matches(path[-1], set(known_keys) - {path[-1]}, 1)
            problem = "unknown key" + (f" (did you mean {close[0]}?)" if close else "")
        elif fault["type"] == "missing":
            problem = "is needed"
        elif isinstance(fault["input"], str | int | float) and not _is_secret(path):
            problem += f" (it is {fault['input']!r:.60})"
        clauses.append(f"{'.'.join(path)}: {problem}" if path else problem)
    return "; ".join(clauses)


def _is_secret(path: list[str]) -> bool:
    return bool(path) and path[-1] in ("token", "password", "url", "pin")
