"""The calibration file: versioned JSON that `calibrate` writes and the settings name."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dsp.calibration import Calibration, Triple
from monitor.errors import InputError
from monitor.files import write_atomically

__all__ = ["load_calibration", "save_calibration"]

_FORMAT = "lathewatch-calibration"
_VERSION = 1
_AXES = ["feed", "cutting", "radial"]
_MAX_BYTES = 1 << 20
_MAX_HEAT_TERMS = 10
_CURE = "write it again with `lathewatch calibrate`"


def save_calibration(path: Path, calibration: Calibration, report: Mapping[str, object]) -> None:
    """`report` is kept for people to read; loading ignores it."""
    content = {
        "format": _FORMAT,
        "version": _VERSION,
        "axes": _AXES,
        "newtons_per_volt": calibration.newtons_per_volt,
        "heat_volts": calibration.heat_volts,
        "max_rise_c": calibration.max_rise_c,
        "report": report,
    }
    write_atomically(path, json.dumps(content, indent=2, allow_nan=False) + "\n")


def load_calibration(path: Path) -> Calibration:
    content = _read(path)
    version = content.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: version must be a whole number; {_CURE}")
    if version > _VERSION:
        raise InputError(
            f"{path}: this calibration has version {version}, and this lathewatch reads up to "
            f"{_VERSION}; upgrade lathewatch"
        )
    if content.get("axes", _AXES) != _AXES:
        raise InputError(f"{path}: axes must be {', '.join(_AXES)}, in that order")
    rows = content.get("newtons_per_volt")
    if not (isinstance(rows, list) and len(rows) == 3 and all(_numbers(r, 3, 3) for r in rows)):
        raise InputError(f"{path}: newtons_per_volt must be three rows of three numbers; {_CURE}")
    feed, cutting, radial = ((float(a), float(b), float(c)) for a, b, c in rows)
    if _is_singular(feed, cutting, radial):
        raise InputError(f"{path}: newtons_per_volt cannot tell the three forces apart; {_CURE}")
    heat_volts = content.get("heat_volts", [])
    if not _numbers(heat_volts, 0, _MAX_HEAT_TERMS):
        raise InputError(f"{path}: heat_volts must be up to {_MAX_HEAT_TERMS} numbers; {_CURE}")
    max_rise_c: Any = content.get("max_rise_c", None if heat_volts else 0.0)
    if not _numbers([max_rise_c], 1, 1) or max_rise_c < 0:
        raise InputError(f"{path}: max_rise_c must be a number, 0 or more; {_CURE}")
    return Calibration((feed, cutting, radial), tuple(map(float, heat_volts)), float(max_rise_c))


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read this calibration ({error.strerror})") from None
    try:
        # From bytes, json finds UTF-16 and byte-order marks by itself.
        content = json.loads(data) if len(data) <= _MAX_BYTES else None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON ({error.msg}); {_CURE}") from None
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise InputError(f"{path}: not a calibration file; `lathewatch calibrate` writes one")
    return content


def _numbers(values: object, fewest: int, most: int) -> bool:
    return (
        isinstance(values, list)
        and fewest <= len(values) <= most
        and all(type(value) in (int, float) and abs(value) < 1e15 for value in values)
    )


def _is_singular(a: Triple, b: Triple, c: Triple) -> bool:
    volume = sum(a[i] * (b[i - 2] * c[i - 1] - b[i - 1] * c[i - 2]) for i in range(3))
    return abs(volume) <= 1e-6 * math.hypot(*a) * math.hypot(*b) * math.hypot(*c)
