"""A recording's columns from the control, as the reports that a live link would give."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from drivers.control import MIN_DIAMETER_MM, STOPPED_RPM, ControlReport
from drivers.recordings.recording import Recording
from drivers.units import MILLIMETRES
from monitor.errors import InputError
from monitor.replay.batches import clocked

__all__ = ["CONTROL_ROLES", "reports"]

CONTROL_ROLES = (
    *("tool", "edge", "running", "program", "part_count", "program_line", "rapid"),
    *("spindle_rpm", "feed_mm_rev", "feed_mm_min", "x_mm", "z_mm"),
)
_FASTEST_MM_REV, _FASTEST_MM_MIN = 2.0, 3000.0  # of a cut; a faster move is a rapid


def reports(
    recording: Recording, columns: Mapping[str, int], rate_hz: float | None, delay_s: float
) -> Iterator[tuple[float, ControlReport]]:
    """Ten a second, with their times. A value stands until the column has another."""
    rates_hz = {rate_hz or recording.channels[index].rate_hz for index in columns.values()}
    rate_hz = rates_hz.pop()
    if rates_hz or rate_hz is None:
        raise InputError(f"{recording.path}: the columns {', '.join(columns)} must share a rate.")
    scales = [_scale(recording, role, index) for role, index in columns.items()]
    values: dict[str, float] = {}
    report = ControlReport()
    for at_s, chunk in clocked(rate_hz, recording.read(list(columns.values()))):
        before, rows = dict(values), chunk.values
        _update(values, columns, (rows[0] * scales).tolist())
        if values != before:
            report = _report(values, delay_s)
        yield at_s, report
        if np.isnan(rows[-1]).any():  # a column that is written only when it changes
            for row in rows[1:] * scales:
                _update(values, columns, row.tolist())
            report = _report(values, delay_s)


def _scale(recording: Recording, role: str, index: int) -> float:
    """A length in inches, mapped to its role by --channel."""
    unit = (recording.channels[index].unit or "").lower()
    in_inches = unit.startswith(("in", "ip", '"'))
    return MILLIMETRES["in"] if in_inches and "_mm" in role else 1.0


def _update(values: dict[str, float], roles: Mapping[str, int], row: list[float]) -> None:
    values.update(
        (role, value) for role, value in zip(roles, row, strict=True) if math.isfinite(value)
    )


def _report(values: Mapping[str, float], delay_s: float) -> ControlReport:
    def whole(role: str) -> int | None:
        return round(values[role]) if role in values else None

    def flag(role: str) -> bool | None:
        return values[role] > 0.5 if role in values else None

    rpm = abs(values["spindle_rpm"]) if "spindle_rpm" in values else None
    feed, rapid = values.get("feed_mm_rev"), flag("rapid")
    per_min = values.get("feed_mm_min")
    if feed is None and per_min is not None and rpm is not None:
        feed = per_min / rpm if rpm >= STOPPED_RPM else 0.0
    if rapid is None and (feed is not None or per_min is not None):
        rapid = abs(feed or 0) > _FASTEST_MM_REV or abs(per_min or 0) > _FASTEST_MM_MIN
    diameter_mm = abs(values.get("x_mm", 0.0))
    tool, edge, program = whole("tool"), whole("edge"), whole("program")
    return ControlReport(
        str(tool) if tool and tool > 0 else None,
        None if edge is None else str(edge),
        flag("running"),
        str(program) if program else None,
        whole("part_count"),
        whole("program_line"),
        rapid,
        rpm,
        None if feed is None or rapid else abs(feed),
        values.get("x_mm"),
        values.get("z_mm"),
        diameter_mm if diameter_mm >= MIN_DIAMETER_MM else None,
        delay_s,
    )
