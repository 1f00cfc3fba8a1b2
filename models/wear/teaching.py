"""What the teach-in learns from a position's finished edges: how far the force rises by the end
of life, along what curve, and in how many minutes.

An edge's life is then foreseen twice, from the lives before it and from its own rise along that
curve, and the two are averaged by their precision.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist, fmean, median
from typing import Any, NamedTuple

from models.wear.edge import restore_edge
from models.wear.options import EstimatorOptions

__all__ = ["EDGES_FOR_A_LIFE", "EndOfLife", "Lesson", "end_of_life", "lesson_of"]

# Chosen by judgement. More edges, wider sds and a larger margin are safer, and use less of each
# edge's life.
EDGES_FOR_A_LIFE = 3
_NEAR_LIMIT = (0.8, 1.5)  # a reading at these shares of the limit speaks of the end of life
_LOG_RISE_NOISE = 0.02  # what hardness and stock do to a healthy edge's force
_LEAST_LOG_RISE = 4 * _LOG_RISE_NOISE  # less cannot be told from that, and time decides
_USUAL_RISE_SD, _USUAL_LIFE_SD = 0.15, 0.25  # of their logarithms; each counts as two edges
_SHAPE_SD = 0.4  # sd of ln life for each unit of it that the curve has to extrapolate
_MARGIN_SDS = 0.5  # the alarm comes this far before the usual end
_ON_ALARM_FACTOR = 1.1  # an edge taken out within this of the usual end came out for the alarm
_NORMAL = NormalDist()


@dataclass(frozen=True)
class Lesson:
    """One finished edge."""

    log_rise: float | None  # at the end of its life; None if no signal was seen
    life_min: float | None  # None if it came out early: its life would have ended at a higher rise
    power: float = 1.0  # n in log_rise ~ time^n


class EndOfLife(NamedTuple):
    edges: int  # those that wore out
    log_rise: float
    log_rise_sd: float
    power: float
    life_min: float | None  # once there are enough edges
    life_sd: float
    margin: float  # in sds

    @property
    def by_time(self) -> bool:
        """Whether the force rises too little to call for the change."""
        return self.life_min is not None and self.log_rise < _LEAST_LOG_RISE

    @property
    def rise_limit(self) -> float:
        """Where the alarm stands; 0.5 is 50%."""
        return math.expm1(
            max(self.log_rise * math.exp(-self.margin * self.log_rise_sd), _LEAST_LOG_RISE)
        )

    @property
    def time_limit_min(self) -> float:
        return (self.life_min or math.inf) * math.exp(-self.margin * self.life_sd)

    def remaining_min(self, time_min: float, log_rise: float | None) -> tuple[float, float, float]:
        """The median, and a 90% interval."""
        assert self.life_min is not None
        log_life, sd = math.log(self.life_min), self.life_sd
        if time_min > 0 and log_rise is not None and not self.by_time:
            log_rise = max(log_rise, _LOG_RISE_NOISE)
            ahead = math.log(self.log_rise / log_rise) / self.power
            own_sd = math.hypot(_LOG_RISE_NOISE / log_rise / self.power, _SHAPE_SD * ahead)
            own_sd = math.hypot(own_sd, self.log_rise_sd / self.power)
            weight = sd**2 / (sd**2 + own_sd**2)
            log_life += weight * (math.log(time_min) + ahead - log_life)
            sd *= math.sqrt(1 - weight)
        sd *= 1 + 1 / self.edges  # for having seen so few
        # The life is known to be longer than the time so far.
        passed = min((math.log(time_min) - log_life) / sd, 4.0) if time_min > 0 else -8.0
        longer = _NORMAL.cdf(-passed)
        log_life = max(log_life, math.log(time_min) - passed * sd) if time_min > 0 else log_life
        middle, low, high = (
            max(math.exp(log_life - sd * _NORMAL.inv_cdf(longer * share)) - time_min, 0.0)
            for share in (0.5, 0.95, 0.05)
        )
        return middle, low, high


def end_of_life(lessons: Sequence[Lesson], options: EstimatorOptions) -> EndOfLife | None:
    """None if there is nothing to go by but `force_rise_limit`."""
    worn = [lesson for lesson in lessons if lesson.life_min]
    lives = [math.log(lesson.life_min) for lesson in worn if lesson.life_min]
    log_rises = [
        max(lesson.log_rise, _LOG_RISE_NOISE) for lesson in worn if lesson.log_rise is not None
    ]
    unworn = [lesson.log_rise for lesson in lessons if lesson.log_rise and not lesson.life_min]
    usual = math.log1p(options.force_rise_limit)
    if not worn and median(unworn or [0.0]) <= usual:
        return None
    if len(log_rises) >= EDGES_FOR_A_LIFE:
        log_rise = median(log_rises)
    elif not log_rises and len(lives) >= EDGES_FOR_A_LIFE:
        log_rise = 0.0
    else:  # the setting still counts as one edge
        log_rise = max(fmean([usual, *log_rises]), median(unworn or [0.0]))
    return EndOfLife(
        len(worn),
        log_rise,
        _log_sd([math.log(value) for value in log_rises], _USUAL_RISE_SD),
        median([lesson.power for lesson in worn] or [1.0]),
        math.exp(median(lives)) if len(lives) >= EDGES_FOR_A_LIFE else None,
        _log_sd(lives, _USUAL_LIFE_SD),
        _MARGIN_SDS + _NORMAL.inv_cdf(options.caution),
    )


def lesson_of(
    state: dict[str, Any], marked_worn: bool, earlier: Sequence[Lesson], options: EstimatorOptions
) -> Lesson | None:
    """What an edge teaches as it comes out. `state` is its estimator's `dump`."""
    edge = restore_edge(state)
    time_min, reading, rise = edge.signals.time_min, edge.reading, edge.signals.last_force_rise()
    if time_min <= 0 or edge.start_mm or edge.held_state == "broken":
        return None
    log_rise = None if rise is None else math.log1p(rise)
    # Under a power law, the mean rise is the last one over n + 1.
    power = (
        log_rise * time_min / edge.rise_area_min - 1 if log_rise and edge.rise_area_min > 0 else 1.0
    )
    power = min(max(power, 0.5), 4.0)
    if reading and reading.log_rise is not None and reading.wear_mm > 0 and options.limit_mm:
        # A measurement overrides the reason given.
        share = reading.wear_mm / options.limit_mm
        read = math.log1p(reading.force_rise) if log_rise is not None else None
        if _NEAR_LIMIT[0] <= share <= _NEAR_LIMIT[1]:
            return Lesson(read and read / share, reading.time_min / share, power)
        if share > 1:
            return None  # it failed, at a time that is not known
        if not marked_worn or reading.time_min >= 0.9 * time_min:
            # The rise may flatten, so it is not extrapolated all the way.
            return Lesson(read / math.sqrt(max(share, 0.25)), None) if read else None
    if not marked_worn:
        return None
    known = end_of_life(earlier, options)
    if edge.held_state == "change" or (edge.held_state == "warn" and known and known.life_min):
        # A change on the alarm confirms the learnt end. Taken as a new end, a little short of
        # it, that would bring the alarm forward with every edge.
        end = known.log_rise if known else math.log1p(options.force_rise_limit)
        if known and known.life_min and known.by_time:
            if time_min <= _ON_ALARM_FACTOR * known.life_min:
                time_min = known.life_min
        elif log_rise is not None and log_rise <= _ON_ALARM_FACTOR * end:
            log_rise = end
    return Lesson(log_rise, time_min, power)


def _log_sd(logs: Sequence[float], usual: float) -> float:
    middle = median(logs) if logs else 0.0
    squares = sum((value - middle) ** 2 for value in logs) + 2 * usual**2
    return min(math.sqrt(squares / (max(len(logs), 1) + 1)), 1.0)
