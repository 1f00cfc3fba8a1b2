"""Makes tools' records ready for fitting: wear between the readings, lives, and worn starts.

Wear is measured only now and then, so it is interpolated for the cuts between, by time and by when
the forces rose, and those rows count less. A tool's life is where that curve crosses the limit. A
tool with far more early wear than the others is taken to have started worn.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.errors import ModelError
from models.wear._released import SameAsBase, renamed_fields
from models.wear.evidence import Array
from models.wear.interface import Observation
from models.wear.signals import EdgeSignals

# Chosen by judgement, with the five measured sets of docs/wear.md in view. Lower minimums give a
# profile sooner, and a worse one.
MIN_TOOLS = 3
_CUTS_A_TOOL = 4
# Rows kept, for each tool and in all: rows a second apart add nothing but fitting time.
_TOOL_ROWS, _ALL_ROWS = (8, 80), 2000
_USUAL_POWER = 0.5  # of time, in wear, where the readings cannot say
_RISE_HALF_WEIGHT = 0.2  # ln force rise between readings at which it counts as much as time
_GAP_HALF_TRUST = 0.15  # wear between readings at which a row midway counts half
# A worn start: this much more wear than usual, this early in life.
_EARLY_SHARE, _WORN_EXCESS = 0.1, 0.3


@dataclass(frozen=True)
class ToolRecord:
    """One edge from fitting to removal. Both lists are in order of time."""

    name: str
    cuts: Sequence[Observation]
    readings: Sequence[tuple[float, float]]  # cutting minutes, wear in mm


@dataclass
class TrainingTool:
    """Wear is a share of the limit."""

    name: str
    rows: list[EdgeSignals]  # as they stood after each kept cut, up to the last reading
    times_min: Array
    wears: Array
    trust: Array  # 1 at a reading, less far from one
    life_min: float  # from the first cut
    life_sd: float  # sd of its logarithm where it had to be extrapolated; else 0
    start_share: float = 0.0  # of a life, used before the first cut
    start_wear: float | None = None  # a reading before the first cut

    # Released names.
    life_doubt = property(
        lambda self: self.life_sd, lambda self, value: setattr(self, "life_sd", value)
    )
    told_start = property(
        lambda self: self.start_wear, lambda self, value: setattr(self, "start_wear", value)
    )


def prepare(
    records: Sequence[ToolRecord], limit_mm: float, least_tools: int = MIN_TOOLS
) -> tuple[list[TrainingTool], list[str]]:
    """The tools that can teach something, and notes on what was left out or assumed."""
    faults = {record.name: _fault(record) for record in records}
    usable = [record for record in records if not faults[record.name]]
    notes = [
        f"left out for having {fault}: {_listed([n for n, f in faults.items() if f == fault])}"
        for fault in sorted(set(faults.values()) - {""})
    ]
    if len(usable) < least_tools:
        raise ModelError(
            f"a profile needs at least {least_tools} tools, each with conditions and a wear "
            f"reading above zero, and there are {len(usable)}" + "".join(f"; {n}" for n in notes)
        )
    _check_limit([wear for record in usable for _, wear in record.readings], limit_mm)
    power, was_learnt = _growth_power(usable)
    if not was_learnt:
        notes.append(
            "no tool has two readings, so wear is assumed to grow as the square root of time; "
            "measure each tool two or three times"
        )
    rows = int(np.clip(_ALL_ROWS // len(usable), *_TOOL_ROWS))
    tools = [_tool(record, limit_mm, power, rows) for record in usable]
    least_cuts = _CUTS_A_TOOL * least_tools
    if (cuts := sum(len(tool.rows) for tool in tools)) < least_cuts:
        raise ModelError(
            f"a profile needs at least {least_cuts} cuts up to their tools' last readings, "
            f"and there are {cuts}"
        )
    _find_worn_starts(tools)
    if worn := [tool.name for tool in tools if tool.start_share]:
        notes.append(f"taken to have started worn: {_listed(worn)}")
    if short := [tool.name for tool in tools if tool.wears.max() < 1 and tool.life_sd]:
        notes.append(f"life extrapolated, as the limit was not reached: {_listed(short)}")
    return tools, notes


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return f"tool{'s' * (len(names) > 1)} {', '.join(names[:8])}{more}"


def _fault(record: ToolRecord) -> str:
    read_min = max((time for time, wear in record.readings if wear > 0), default=0.0)
    if read_min <= 0:
        return "no wear_mm above zero after cutting"
    signals = EdgeSignals()
    for cut in record.cuts:
        if cut.time_min > read_min:
            break
        signals.update(cut)
        if signals.logs:
            return ""
    return "no cut with conditions before the last reading"


def _check_limit(wears_mm: list[float], limit_mm: float) -> None:
    if max(wears_mm) < limit_mm / 2:
        raise ModelError(
            f"the greatest wear is {max(wears_mm):g} mm, under half of the limit of {limit_mm:g} "
            "mm: run a tool for longer, or lower the limit"
        )
    least = min(wear for wear in wears_mm if wear > 0)
    if least > 1.5 * limit_mm:
        raise ModelError(
            f"the least wear is {least:g} mm, far past the limit of {limit_mm:g} mm: "
            "check that both are in millimetres, and measure tools earlier"
        )


def _growth_power(records: Sequence[ToolRecord]) -> tuple[float, bool]:
    """The typical n in wear ~ time^n."""
    powers = []
    for record in records:
        logs = np.log([pair for pair in record.readings if min(pair) > 0])
        if np.ptp(logs[:, 0]) > 0.1:
            powers.append(np.polyfit(logs[:, 0], logs[:, 1], 1)[0])
    if not powers:
        return _USUAL_POWER, False
    return float(np.clip(np.median(powers), 0.15, 1.5)), True


def _tool(record: ToolRecord, limit_mm: float, power: float, most_rows: int) -> TrainingTool:
    read_min, read = np.array(record.readings).T / [[1.0], [limit_mm]]
    start_wear = float(read[0]) if read_min[0] == 0 else None
    if start_wear is not None and start_wear < _WORN_EXCESS:  # new: running in is no straight line
        start_wear, read, read_min = None, read[read_min > 0], read_min[read_min > 0]
    cuts = [cut for cut in record.cuts if cut.time_min <= read_min[-1]]
    kept = set(np.linspace(0, len(cuts) - 1, most_rows).round().astype(int).tolist())
    if len(read_min) <= most_rows:
        kept.update(
            (np.searchsorted([cut.time_min for cut in cuts], read_min, "right") - 1).tolist()
        )
    signals, rows, wanted = EdgeSignals(), [], False
    for index, cut in enumerate(cuts):
        signals.update(cut)
        wanted |= index in kept
        if wanted and signals.logs:
            rows.append(signals.copy())
            wanted = False
    times = np.array([row.time_min for row in rows])
    rises = np.maximum.accumulate([max(row.force_rise() or 0.0, 0.0) for row in rows])
    knots_min, knots = np.append(0.0, read_min), np.append(start_wear or 0.0, read)
    wears, trust = _between_readings(times, np.log1p(rises), knots_min, knots, min(power, 1.0))
    # The life is read off the readings and the rows between them together.
    inner = (times > read_min[0]) & ~np.isin(times, read_min)
    order = np.argsort(np.append(read_min, times[inner]), kind="stable")
    life_min, life_sd = _life(
        np.append(read_min, times[inner])[order], np.append(read, wears[inner])[order], power
    )
    return TrainingTool(
        record.name, rows, times, wears, trust, life_min, life_sd, start_wear=start_wear
    )


def _between_readings(
    times: Array, log_rises: Array, read_min: Array, read: Array, power: float
) -> tuple[Array, Array]:
    """Each row's wear, and how far to trust it. The first reading is the edge's start."""
    after = np.searchsorted(read_min, times).clip(1, len(read) - 1)
    before, gap = after - 1, read[after] - read[after - 1]
    # A straight line in time^n follows running in, where one in time would cut it off.
    clock = read_min**power
    by_time = (times**power - clock[before]) / np.maximum(clock[after] - clock[before], 1e-12)
    # Where the forces rose much between two readings, the wear came when they did.
    read_log_rises = np.interp(read_min, times, log_rises)
    risen = read_log_rises[after] - read_log_rises[before]
    by_force = (log_rises - read_log_rises[before]) / np.maximum(risen, 1e-12)
    # Less so before the first reading: running in hardly shows in the forces.
    force_weight = risen / (risen + _RISE_HALF_WEIGHT) * np.where(before == 0, 0.5, 1.0)
    progress = np.clip(by_time + force_weight * (by_force - by_time), 0, 1)
    uncertainty = gap * 2 * np.sqrt(np.clip(by_time * (1 - by_time), 0, None)) / _GAP_HALF_TRUST
    return read[before] + gap * progress, 1 / (1 + uncertainty**2)


def _life(read_min: Array, read: Array, power: float) -> tuple[float, float]:
    past = np.flatnonzero((read >= 1) & (read_min > 0))
    if past.size and past[0] > 0 and read[past[0] - 1] < 1:
        pair = slice(past[0] - 1, past[0] + 1)
        return float(np.interp(1.0, read[pair], read_min[pair])), 0.0
    nearest = past[0] if past.size else np.flatnonzero(read > 0)[-1]
    # Wear speeds up in its third stage, so a slow power law would promise too much.
    log_factor = -math.log(read[nearest]) * min(1 / power, 1.5)
    return float(read_min[nearest]) * math.exp(log_factor), abs(log_factor) / 2 + 1e-6


def _find_worn_starts(tools: list[TrainingTool]) -> None:
    """A tool started worn if, early in its life, it had far more wear than the others then."""
    curves = [(t.times_min / t.life_min, np.maximum.accumulate(t.wears)) for t in tools]
    for tool, (shares, _) in zip(tools, curves, strict=True):
        first = int((tool.trust > 0.9).argmax())
        share, wear = shares[first], tool.wears[first]
        if tool.start_wear is not None:
            share, wear = 0.0, tool.start_wear
        others = [curve for other, curve in zip(tools, curves, strict=True) if other is not tool]
        usual = np.median([np.interp(share, *curve) for curve in others])
        if tool.start_wear is not None or (share <= _EARLY_SHARE and wear > usual + _WORN_EXCESS):
            reached = np.median([np.interp(wear, wears, ages) for ages, wears in others])
            tool.start_share = float(np.clip(reached - share, 0.01, 0.8))


# Released names.
@renamed_fields(life_doubt="life_sd", told_start="start_wear")
class Tool(TrainingTool, metaclass=SameAsBase):
    def __init__(
        self,
        name: str,
        rows: list[EdgeSignals],
        times_min: Array,
        wears: Array,
        trust: Array,
        life_min: float,
        life_doubt: float,
        start_share: float = 0.0,
        told_start: float | None = None,
    ) -> None:
        known = name, rows, times_min, wears, trust
        super().__init__(*known, life_min, life_doubt, start_share, told_start)
