"""The thesis's measured cuts as observations, and ways to play them."""

import csv
from dataclasses import replace
from functools import cache

from models.conditions import Conditions
from models.wear.interface import Observation
from models.wear.training import ToolRecord
from tests.support.commands import ROOT

THESIS_TABLE = ROOT / "models" / "data" / "oraby1989_cuts.csv"
_SIGNALS = ("feed_force_n", "cutting_force_n", "radial_force_n", "amplitude_mv")


@cache
def measured(path=THESIS_TABLE):
    """Tool name: a list of (observation, measured wear)."""
    tools = {}
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            conditions = Conditions(
                *(float(row[name]) for name in ("speed_m_min", "feed_mm_rev", "depth_mm"))
            )
            signals = [float(row[name]) if row.get(name) else None for name in _SIGNALS]
            observation = Observation(float(row["time_min"]), conditions, *signals)
            tools.setdefault(row["tool"], []).append((observation, float(row["wear_mm"])))
    return tools


def cuts_of(tool):
    return [observation for observation, _ in measured()[str(tool)]]


def each_second(cuts, step_s=1.0):
    """Each cut held constant for its length. A list of observations for each cut."""
    start = 0.0
    for cut in cuts:
        count = max(round((cut.time_min - start) * 60 / step_s), 1)
        times = [start + (cut.time_min - start) * i / count for i in range(1, count)]
        yield [*(replace(cut, time_min=time) for time in times), cut]
        start = cut.time_min


def play(estimator, observations):
    return [estimator.update(observation) for observation in observations]


def records(path=THESIS_TABLE):
    return [
        ToolRecord(name, [cut for cut, _ in rows], [(cut.time_min, wear) for cut, wear in rows])
        for name, rows in measured(path).items()
    ]


def scaled(cut, feed=1.0, cutting=1.0, radial=1.0, **changes):
    """The same cut with its forces multiplied."""
    factors = dict(zip(_SIGNALS, (feed, cutting, radial), strict=False))
    forces = {name: getattr(cut, name) and getattr(cut, name) * k for name, k in factors.items()}
    return replace(cut, **forces, **changes)


def alarm_row(estimates):
    return next((i for i, e in enumerate(estimates) if e.state in ("change", "broken")), None)
