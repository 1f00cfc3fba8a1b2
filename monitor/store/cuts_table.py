"""Stored cuts and microscope readings as a cuts table, ready for `lathewatch fit`."""

from collections.abc import Iterable

from monitor.core.messages import Message

_CONDITIONS = ("speed_m_min", "feed_mm_rev", "depth_mm")
_FORCES = ("feed_force_n", "cutting_force_n", "radial_force_n")
_SPINDLE = ("spindle_power_kw", "spindle_current_a", "spindle_load_pct")
COLUMNS = ("tool", "time_min", *_CONDITIONS, *_FORCES, "amplitude_mv", "wear_mm", *_SPINDLE)


def cuts_table(
    cuts: Iterable[Message], measurements: Iterable[Message]
) -> tuple[list[Message], int]:
    """The rows, and how many were left out for want of conditions.

    A reading joins the cut that ended at its cutting time; one taken in mid-cut is a row alone.
    """
    by_edge: dict[tuple[str, str], dict[float, Message]] = {}
    left_out = 0
    for message in (*cuts, *measurements):
        if any(message.get(name) is None for name in _CONDITIONS):
            left_out += 1
            continue
        rows = by_edge.setdefault((message["machine"], message["edge"]), {})
        row = rows.setdefault(message["time_min"], {n: message[n] for n in _CONDITIONS})
        if message["kind"] == "measurement":
            row["wear_mm"] = message["wear_mm"]
        elif message["steady"]:
            loads = {name: message.get(name) for name in (*_FORCES, *_SPINDLE)}
            row |= {name: abs(load) for name, load in loads.items() if load is not None}
            row["amplitude_mv"] = message.get("amplitude_mv")
    several = len({machine for machine, _ in by_edge}) > 1
    table = [
        {"tool": f"{machine}.{edge}" if several else edge, "time_min": time_min, **rows[time_min]}
        for (machine, edge), rows in by_edge.items()
        for time_min in sorted(rows)
    ]
    return table, left_out
