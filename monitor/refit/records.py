"""Finished edges from the journal, as the records that a profile is fitted to.

They come from the `wear` messages, which hold what the estimator was told. The `cut` messages
would not do: in a job they are passes of differing depth.
"""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from models.conditions import Conditions
from models.wear.interface import Observation
from models.wear.signals import CHANNELS
from models.wear.training import ToolRecord
from monitor.core.messages import Message
from monitor.refit.readings import ReadEdge
from monitor.store.reader import JournalReader, Selection

__all__ = ["tool_records"]

# What was never told is taken not to change. The profile then knows one job, and any figure serves.
_ASSUMED_CONDITIONS = {"speed_m_min": 100.0, "feed_mm_rev": 0.2, "depth_mm": 1.0}
_KEPT = ("time_min", "force_over_new", *_ASSUMED_CONDITIONS, *CHANNELS)


def tool_records(reader: JournalReader, edges: Sequence[ReadEdge]) -> list[ToolRecord]:
    rows: list[list[Message]] = [
        [
            {name: row.get(name) for name in _KEPT}
            for row in reader.messages(Selection("wear", edge.edge))
            if row["time_min"] > 0
        ]
        for edge in edges
    ]
    usual = {
        name: median([row[name] for own in rows for row in own if row[name]] or [untold])
        for name, untold in _ASSUMED_CONDITIONS.items()
    }
    records = []
    for edge, own in zip(edges, rows, strict=True):
        in_job = any(row["force_over_new"] for row in own)
        cuts = [_observation(row, usual, in_job) for row in own]
        # A reading is scored at a row of its own time, and the last message may be a little older.
        times = {cut.time_min for cut in cuts}
        for time_min in (time_min for time_min, _ in edge.readings if time_min not in times):
            if before := [cut for cut in cuts if cut.time_min < time_min]:
                cuts.insert(len(before), replace(before[-1], time_min=time_min))
        records.append(ToolRecord(edge.edge, cuts, edge.readings))
    return records


def _observation(row: Message, usual: dict[str, float], in_job: bool) -> Observation:
    # A job's depth only stands in, and changes with the profile that was in use.
    told = {name: row[name] for name in usual if row[name] and not (in_job and name == "depth_mm")}
    signals = {name: row[name] and abs(row[name]) for name in CHANNELS}
    feed, cutting, radial = row["force_over_new"] or (None, None, None)
    over_new = (feed, cutting, radial) if in_job else None
    return Observation(
        row["time_min"], Conditions(**usual | told), force_over_new=over_new, **signals
    )
