"""A position's microscope readings from the journal, edge by edge, less those that cannot be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from monitor.store.reader import JournalReader, Selection

__all__ = ["Outlier", "ReadEdge", "read_edges", "without_outliers"]

_MOST_ROWS = 5000  # of each kind: months of a busy turret
_MOST_EDGES = 20  # the latest, so that a position's profile follows its work
_FAR = 4.0  # a misplaced decimal point is a factor of 10, and an honest surprise seldom one of 2
_READING_NOISE_MM, _READING_NOISE_SHARE = 0.03, 0.2  # two people's readings differ this much
_LEAST_MM = 0.005  # keeps the logarithm of a zero finite


@dataclass
class ReadEdge:
    edge: str
    readings: list[tuple[float, float]]  # cutting minutes, mm
    reason: str | None = None  # why it came out; None while it is mounted


class Outlier(NamedTuple):
    edge: str
    time_min: float
    wear_mm: float
    why: str


def read_edges(reader: JournalReader) -> dict[str, list[ReadEdge]]:
    """For each position, its latest edges that have a reading, oldest first."""
    ends = {
        row["edge"]: row
        for row in reader.latest(Selection("edge"), _MOST_ROWS)
        if row["event"] == "finished"
    }
    readings: dict[tuple[str, str], dict[float, float]] = {}
    for row in reversed(reader.latest(Selection("measurement"), _MOST_ROWS)):
        # A second reading with no cutting between corrects the first.
        readings.setdefault((row["position"], row["edge"]), {})[row["time_min"]] = row["wear_mm"]
    positions: dict[str, list[ReadEdge]] = {}
    for (position, edge), by_time in readings.items():
        end = ends.get(edge, {})
        if end.get("reason") in ("broken", "chipped"):  # that reading is of a fracture
            by_time.pop(end["time_min"], None)
        if any(by_time):
            read = ReadEdge(edge, sorted(by_time.items()), end.get("reason"))
            positions.setdefault(position, []).append(read)
    return {position: edges[-_MOST_EDGES:] for position, edges in positions.items()}


def without_outliers(edges: Sequence[ReadEdge]) -> tuple[list[ReadEdge], list[Outlier]]:
    kept, outliers = [], []
    for edge in edges:
        others = [r for other in edges if other is not edge for r in other.readings if r[0] > 0]
        valid: list[tuple[float, float]] = []
        for reading in edge.readings:
            off = _log_off(reading, others)
            if abs(off) > math.log(_FAR):
                way = "above" if off > 0 else "below"
                why = f"It is far {way} the other edges' readings: was the decimal point right?"
                outliers.append(Outlier(edge.edge, *reading, why))
                continue
            valid.append(reading)
            while len(valid) > 1 and _wear_falls(*valid[-2:]):
                earlier, later = valid[-2:]
                wrong = max(later, earlier, key=lambda one: abs(_log_off(one, others)))
                other_min, other_mm = later if wrong is earlier else earlier
                why = f"It had {other_mm:g} mm at {other_min:.1f} min, and wear does not heal."
                outliers.append(Outlier(edge.edge, *wrong, why))
                valid.remove(wrong)
        if any(time_min for time_min, _ in valid):
            kept.append(ReadEdge(edge.edge, valid, edge.reason))
    return kept, outliers


def _wear_falls(earlier: tuple[float, float], later: tuple[float, float]) -> bool:
    return earlier[1] - later[1] > max(_READING_NOISE_MM, _READING_NOISE_SHARE * earlier[1])


def _log_off(reading: tuple[float, float], others: Sequence[tuple[float, float]]) -> float:
    """ln of the reading over what the others suggest, as they stand or scaled by the root of time.

    Whichever is kinder counts: an edge may be young, or may have cut harder than the rest.
    """
    time_min, wear_mm = reading
    if len(others) < 2 or time_min == 0:
        return 0.0
    ratios = [(max(wear_mm, _LEAST_MM) / max(mm, _LEAST_MM), time_min / t) for t, mm in others]
    plain = [math.log(wear) for wear, _ in ratios]
    by_time = [math.log(wear / math.sqrt(time)) for wear, time in ratios]
    # Of two others one may itself be wrong, so only what they agree on counts.
    offs = [*plain, *by_time] if len(others) == 2 else [median(plain), median(by_time)]
    return min(offs, key=abs) if min(offs) * max(offs) > 0 else 0.0
