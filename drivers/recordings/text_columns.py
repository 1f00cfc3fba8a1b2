"""Sorts the columns of delimited text into channels, clocks, counters and words."""

import re
from dataclasses import replace

import numpy as np

from drivers.recordings import labels
from drivers.recordings.clock import is_ramp, read_clock, runs_forward
from drivers.recordings.control_columns import decoder_for
from drivers.recordings.recording import RecordedChannel, Values
from drivers.recordings.text import Layout
from drivers.recordings.text_header import Heading

__all__ = ["with_channels"]

_DATE = re.compile(r"\d{1,4}[-./]\w{1,3}[-./]\d{1,4}")
_REMARKS = re.compile("(?i)comment|note|remark|event|marker|kommentar")


def with_channels(layout: Layout, heading: Heading, kinds: list[str], data: list[str]) -> Layout:
    """`data` are the first lines of samples."""
    names, units = dict(enumerate(heading.names)), dict(enumerate(heading.units))
    rows = [layout.dialect.split(line) for line in data[:200]]
    channels, decoders, notes, others = {}, {}, [], []
    for column in range(max(len(kinds), len(names))):
        kind = kinds[column] if column < len(kinds) else "empty"
        name, unit = labels.split_unit(names.get(column, ""))
        below = units.get(column, "").strip("[]()- ")
        if column == 0 and below and not labels.is_unit(below):  # it labels the row, or a counter
            if labels.is_counter(below):
                name, below = below, ""
            elif labels.is_time(name) or name in ("x", "X"):
                below = ""
        if decode := decoder_for(name):
            decoders[column] = decode
        # A named column that is empty so far may be a slow channel.
        waits = kind == "empty" and name and layout.widths and 0 < column < layout.widths[0]
        if kind == "number" or decode or (waits and not _REMARKS.search(name)):
            channels[column] = RecordedChannel(name, below or unit, heading.rate_hz)
        elif kind != "empty" and column != layout.dialect.stamp_column:
            label = name or f"column {column + 1}"
            cells = {row[column] for row in rows if column < len(row)} - {""}
            is_label = len(cells) == 1 and not re.search(r"\d", min(cells))
            others.append(label)
            if kind == "text" and not is_label and not all(map(_DATE.fullmatch, cells)):
                example = f", such as {min(cells)[:30]!r}," if cells else ""
                notes.append(f"{label!r} holds text{example} and is not read as a channel.")
    layout = replace(
        layout,
        dialect=replace(layout.dialect, decoders=decoders),
        channels=channels,
        notes=(*layout.notes, *notes),
        not_channels=tuple(others),
    )
    return _without_clocks(layout, data, heading.rate_hz) if channels else layout


def _without_clocks(layout: Layout, data: list[str], rate_hz: float | None) -> Layout:
    """Takes the time columns and the row counters out of the channels."""
    columns = list(layout.channels)
    values: Values = np.array([layout.dialect.parse_line(line, columns)[0] for line in data])
    channels: dict[int, RecordedChannel] = {}
    clocks: list[tuple[int, float | None]] = []
    counters: list[tuple[int, float | None]] = []
    rates_hz: list[float | None] = []  # of each clock that starts a group of channels
    for (column, channel), series in zip(layout.channels.items(), values.T, strict=True):
        series = series[np.isfinite(series)]
        in_seconds = labels.seconds_per_unit(channel.name, channel.unit)
        leading = column == columns[0] and len(columns) > 1
        steps = np.diff(series)
        counts = np.all(steps == 1) or (len(steps) > 10 and np.mean(steps == 1) > 0.9)
        may_count = leading or (channel.name and not channels and len(series) > 2)
        if labels.is_counter(channel.name) and may_count and counts:
            counters += [(column, 1 / rate_hz)] if rate_hz else []  # it shows the gaps
            continue
        named = in_seconds if channel.unit else labels.is_time(channel.name)
        # Beside a clock, a T that creeps upward is a temperature.
        ambiguous = clocks and channel.name == "T"
        runs = len(series) and (runs_forward(series) or (leading and len(set(series)) == 1))
        if named and not ambiguous and runs:
            clocks.append((column, in_seconds))
            if not rates_hz or channels:
                rates_hz.append(read_clock(series, in_seconds, None, lambda _: None).rate_hz)
        elif leading and not channel.unit and channel.name in ("", "x", "X") and is_ramp(series):
            clocks.append((column, None))
        else:
            first_hz, own_hz = (rates_hz[0], rates_hz[-1]) if rates_hz else (None, None)
            slower = first_hz and own_hz and abs(own_hz / first_hz - 1) > 0.03
            channels[column] = replace(channel, rate_hz=own_hz) if slower else channel
    if layout.dialect.stamp_column is not None:
        clocks.append((layout.dialect.stamp_column, 1.0))
    time_column, scale = min(
        clocks or counters, key=lambda clock: clock[1] is None, default=(None, None)
    )
    spare = [
        channel.name or f"column {column + 1}"
        for column, channel in layout.channels.items()
        if column not in channels and column != time_column
    ]
    return replace(
        layout,
        channels=channels,
        time_column=time_column,
        seconds_per_unit=scale,
        not_channels=(*layout.not_channels, *spare),
    )
