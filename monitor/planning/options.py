"""The options that `life` and `plan` share, and how both print."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Annotated, Any

import typer

from drivers.tables.cells import parse_quantity
from drivers.units import METRES_PER_MINUTE, MILLIMETRES, MILLIMETRES_PER_REV, MINUTES, Units
from monitor.errors import InputError
from monitor.terminal.quantities import quantity


def number(help_text: str, most: float, *names: str, least: float = 1e-3, kind: str = "") -> Any:
    """An option that takes a finite number within bounds; with a `kind`, in any unit of that."""

    def check(value: float | None) -> float | None:
        if value is not None and not least <= value <= most:
            raise typer.BadParameter(f"{value:g} is not between {least:g} and {most:g}")
        return value

    if kind:
        return quantity(kind, help_text, *names, callback=check)
    return typer.Option(*names, help=help_text, callback=check, metavar="N")


MOST_SPEED, MOST_FEED, MOST_DEPTH, MOST_WEAR, MOST_MINUTES = 10_000.0, 10.0, 50.0, 5.0, 1e6
FACTOR_UNITS = {
    "speed": METRES_PER_MINUTE,
    "feed": MILLIMETRES_PER_REV,
    "depth": MILLIMETRES,
    "wear": MILLIMETRES,
}

Speed = Annotated[float, number("Cutting speed, m/min.", MOST_SPEED, kind="speed_m_min")]
Feed = Annotated[float, number("Feed, mm/rev.", MOST_FEED, kind="feed_mm_rev")]
AnyFeed = Annotated[
    float | None, number("Feed, mm/rev, if the model has it.", MOST_FEED, kind="feed_mm_rev")
]
Depth = Annotated[float, number("Depth of cut, mm.", MOST_DEPTH, kind="depth_mm")]
AnyDepth = Annotated[
    float | None, number("Depth of cut, mm, if the model has it.", MOST_DEPTH, kind="depth_mm")
]
Limit = Annotated[float | None, number("The wear that ends a life, mm.", MOST_WEAR, kind="wear_mm")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
PlotPath = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw to a .png, .svg or .pdf file.")
]
Before = Annotated[
    list[str] | None,
    typer.Option(
        metavar="V,F[,D],MIN",
        help="Speed, feed, depth and minutes of earlier cutting on this edge. Repeat it in order.",
    ),
]


def numbers(
    flag: str, text: str, counts: Iterable[int], example: str, units: Sequence[Units] = ()
) -> list[float]:
    """The first numbers may each have one of their `units`."""
    parts = re.split(r"[,\s]+", text.strip())
    try:
        values = [
            parse_quantity(part, own)[0] if own else float(part)
            for part, own in zip_longest(parts, units[: len(parts)])
        ]
    except ValueError:
        values = []
    if len(values) not in counts or not all(abs(value) <= 1e6 for value in values):
        raise InputError(f"{flag} cannot be {text!r}; write it as in {flag} {example}")
    return values


def conditions_in(flag: str, values: list[float]) -> list[float]:
    """Speed, feed and perhaps depth, checked as their own options are."""
    bounds = {"speed": MOST_SPEED, "feed": MOST_FEED, "depth": MOST_DEPTH}
    for value, (name, most) in zip(values, bounds.items(), strict=False):
        if not 1e-3 <= value <= most:
            raise InputError(f"{flag}: a {name} of {value:g} is not between 0.001 and {most:g}")
    return values


def earlier_steps(texts: list[str] | None) -> list[tuple[list[float], float]]:
    steps = []
    for text in texts or []:
        conditions = len(re.findall(r"[,\s]+", text.strip()))
        units = [*list(FACTOR_UNITS.values())[:conditions], MINUTES]
        *values, minutes = numbers("--before", text, (3, 4), "120,0.25,2,5", units)
        if minutes < 0:
            raise InputError(f"--before {text}: the minutes cannot be negative")
        steps.append((conditions_in("--before", values), minutes))
    return steps


def check_outputs(source: Path | None, output: Path | None, plot: Path | None) -> None:
    """Before any work, so that a typo costs neither time nor the input."""
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {plot}: the name must end in .png, .svg or .pdf")
    for path in filter(None, (output, plot)):
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}")
        if source and path.exists() and source.exists() and path.samefile(source):
            raise InputError(f"{path} is the input; write to another file")


def show(result: dict[str, Any], as_json: bool, as_text: Callable[[dict[str, Any]], str]) -> None:
    for warning in result["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    print(json.dumps(result, allow_nan=False) if as_json else as_text(result))
