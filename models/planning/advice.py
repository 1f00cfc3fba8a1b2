"""The feed and speed override that holds the limits, or takes this edge to the end of the job.

Advice scales the measured force, so a wrong exponent costs another step, not an offset. It only
ever slows the cut, and aims past the level that sets it off, so following it cannot hunt.
"""

import math
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal, NamedTuple

from models.conditions import Conditions, LifePrior
from models.errors import ModelError
from models.life.factors import TYPICAL_EXPONENTS

Binding = Literal["force", "thrust", "power", "life"]

_ACT_AT = 0.98  # of a limit: wear raises the force while the operator reacts
_AIM_AT = 0.95
_LIFE_MARGIN = 1.1
# Exponents of speed and feed: a new edge's forces, (5.19) and (5.21) of Oraby's thesis.
_EXPONENTS: dict[Binding, tuple[float, float]] = {
    "force": (-0.064, 0.729),
    "thrust": (-0.109, 0.324),
    "power": (0.936, 0.729),
}
_PROBE = -0.005  # in ln(override), for slopes
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Limits:
    """None is no limit. Overrides run from their minimum up to 1."""

    max_cutting_force_n: float | None = None
    max_power_kw: float | None = None
    max_thrust_n: float | None = None
    min_feed_override: float = 0.5
    min_speed_override: float = 0.5

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.startswith("min") and not 0 < value <= 1:
                raise ModelError(f"{name} is {value}; it must be above 0 and at most 1")
            if value is not None and not value > 0:
                raise ModelError(f"{name} is {value}; it must be above 0")


@dataclass(frozen=True)
class Advice:
    feed_override: float  # factors of the present conditions
    speed_override: float
    binding: Binding | None
    feasible: bool  # False: no allowed override meets `binding`
    reason: str  # for the operator


class _Bound(NamedTuple):
    """speed * ln(speed override) + feed * ln(feed override) <= room"""

    speed: float
    feed: float
    room: float


class _Load(NamedTuple):
    name: Binding
    share: float  # of its limit
    limit: float


_Step = tuple[float, float]  # ln(speed override), ln(feed override)
_CARRY_ON = Advice(1.0, 1.0, None, True, "No change of feed or speed is needed.")


def advise(
    conditions: Conditions,
    limits: Limits,
    *,
    cutting_force_n: float | None = None,
    feed_force_n: float | None = None,
    radial_force_n: float | None = None,
    remaining_min: float | None = None,
    remaining_low_min: float | None = None,
    life: LifePrior | None = None,
    job_remaining_min: float | None = None,
    programmed: Conditions | None = None,
) -> Advice:
    """The override that gives up the least removal rate.

    The forces, the remaining life and the job's minutes must all be those at `conditions`. The job
    is planned on the low bound of the remaining life. With `programmed`, the conditions before any
    override, the least overrides count from those; without it, from the present ones.
    """
    loads = _loads(conditions, limits, cutting_force_n, feed_force_n, radial_force_n)
    left_min = remaining_min if remaining_low_min is None else remaining_low_min
    shortfall = 0.0  # the job's minutes over the edge's
    if left_min is not None and job_remaining_min is not None and job_remaining_min > 0:
        shortfall = job_remaining_min / max(left_min, _TOLERANCE)
    worst = max(loads, key=lambda load: load.share, default=None)
    overloaded = worst is not None and worst.share > _ACT_AT
    if not overloaded and not shortfall > 1:
        return _CARRY_ON
    if not min(conditions.speed_m_min, conditions.feed_mm_rev, conditions.depth_mm) > 0:
        return _CARRY_ON  # not cutting, so there is nothing to scale

    floor = _floor(conditions, limits, programmed)
    advice, aim = _CARRY_ON, _ACT_AT
    if worst is not None and overloaded:
        for aim in (_AIM_AT, 1.0):
            if (step := _fastest(_load_bounds(loads, aim), floor)) is not None:
                advice = _advice(step, floor, worst.name, f"keep {_goal(worst)}")
                break
        else:
            return _overloaded(loads, floor)
    if not shortfall > 1:
        return advice

    for margin in (_LIFE_MARGIN, 1.0):
        need = math.log(shortfall * margin)
        step = _lasting(conditions, life, need, _load_bounds(loads, aim), floor)
        if step is not None:
            goal = "take this edge to the end of the job"
            if worst is not None and overloaded:
                goal += f" and keep {_goal(worst)}"
            return _advice(step, floor, "life", goal)
    verb = "may" if (remaining_min or 0) >= (job_remaining_min or 0) else "will"
    warning = f"This edge {verb} not last the job at any allowed override: plan an edge change."
    reason = f"{advice.reason} {warning}" if overloaded else warning
    return replace(advice, binding="life", feasible=False, reason=reason)


def _loads(
    conditions: Conditions,
    limits: Limits,
    cutting_n: float | None,
    feed_n: float | None,
    radial_n: float | None,
) -> list[_Load]:
    power_kw = None if cutting_n is None else cutting_n * conditions.speed_m_min / 60_000
    thrust_n = None if feed_n is None or radial_n is None else math.hypot(feed_n, radial_n)
    measured: list[tuple[Binding, float | None, float | None]] = [
        ("force", cutting_n, limits.max_cutting_force_n),
        ("thrust", thrust_n, limits.max_thrust_n),
        ("power", power_kw, limits.max_power_kw),
    ]
    return [
        _Load(name, abs(value) / limit, limit)
        for name, value, limit in measured
        if value is not None and limit is not None and 0 < abs(value) / limit < math.inf
    ]


def _floor(conditions: Conditions, limits: Limits, programmed: Conditions | None) -> _Step:
    start = programmed or conditions
    speed = limits.min_speed_override * start.speed_m_min / conditions.speed_m_min
    feed = limits.min_feed_override * start.feed_mm_rev / conditions.feed_mm_rev
    return math.log(min(max(speed, 0.01), 1.0)), math.log(min(max(feed, 0.01), 1.0))


def _load_bounds(loads: list[_Load], aim: float) -> list[_Bound]:
    return [_Bound(*_EXPONENTS[load.name], math.log(aim) - math.log(load.share)) for load in loads]


def _fastest(bounds: list[_Bound], floor: _Step) -> _Step | None:
    """A linear programme in two unknowns: the best point is where two bounds cross."""
    box = [_Bound(1, 0, 0), _Bound(0, 1, 0), _Bound(-1, 0, -floor[0]), _Bound(0, -1, -floor[1])]
    bounds = bounds + box
    best = None
    for (a1, b1, c1), (a2, b2, c2) in combinations(bounds, 2):
        determinant = a1 * b2 - a2 * b1
        if abs(determinant) < _TOLERANCE:
            continue
        speed, feed = (c1 * b2 - c2 * b1) / determinant, (a1 * c2 - a2 * c1) / determinant
        if (best is None or speed + feed > best[0] + best[1]) and all(
            a * speed + b * feed <= room + _TOLERANCE for a, b, room in bounds
        ):
            best = speed, feed
    return best


def _lasting(
    conditions: Conditions, life: LifePrior | None, need: float, bounds: list[_Bound], floor: _Step
) -> _Step | None:
    """The fastest step that raises ln(the edge's minutes / the job's minutes) by `need`."""

    def log_work(speed: float, feed: float) -> float:
        """Life times removal rate: slowing down lengthens the job too."""
        if life is None:
            log_life = TYPICAL_EXPONENTS["speed"].mean * speed
            log_life += TYPICAL_EXPONENTS["feed"].mean * feed
        else:
            slower = Conditions(
                conditions.speed_m_min * math.exp(speed),
                conditions.feed_mm_rev * math.exp(feed),
                conditions.depth_mm,
                conditions.diameter_mm,
            )
            log_life = math.log(life(slower).median_min)
        return log_life + speed + feed

    now = log_work(0.0, 0.0)
    speed = feed = 0.0
    here = now
    for _ in range(6):  # the life model may be curved: linearise again at each answer
        by_speed = (log_work(speed + _PROBE, feed) - here) / _PROBE
        by_feed = (log_work(speed, feed + _PROBE) - here) / _PROBE
        room = here - now - need - by_speed * speed - by_feed * feed
        step = _fastest([*bounds, _Bound(-by_speed, -by_feed, room)], floor)
        if step is None:
            return None
        speed, feed = step
        here = log_work(speed, feed)
        if abs(here - now - need) < 0.002:
            break
    return (speed, feed) if here - now > need - 0.002 else None


def _goal(load: _Load) -> str:
    if load.name == "power":
        return f"the power under {load.limit:g} kW"
    return f"the {'cutting force' if load.name == 'force' else 'thrust'} under {load.limit:g} N"


def _overrides(step: _Step, floor: _Step) -> tuple[float, float]:
    """Whole percents, as on the dial, rounded to the safe side."""
    speed, feed = (
        min(1.0, max(math.floor(100 * math.exp(value) + 1e-6) / 100, round(math.exp(least), 6)))
        for value, least in zip(step, floor, strict=True)
    )
    return speed, feed


def _changes(speed: float, feed: float) -> str:
    cuts = (("feed", feed), ("speed", speed))
    return " and ".join(f"the {name} by {1 - value:.0%}" for name, value in cuts if value < 0.995)


def _advice(step: _Step, floor: _Step, binding: Binding, goal: str) -> Advice:
    speed, feed = _overrides(step, floor)
    changes = _changes(speed, feed)
    reason = f"Lower {changes} to {goal}." if changes else f"Hold the feed and speed to {goal}."
    return Advice(feed, speed, binding, True, reason)


def _overloaded(loads: list[_Load], floor: _Step) -> Advice:
    """No override is enough: the least feed, and as little speed as the power asks for."""
    speed = 0.0
    for load, bound in zip(loads, _load_bounds(loads, _AIM_AT), strict=True):
        if load.name == "power":
            speed = min(0.0, max(floor[0], (bound.room - bound.feed * floor[1]) / bound.speed))

    def share_after(load: _Load) -> float:
        by_speed, by_feed = _EXPONENTS[load.name]
        return load.share * math.exp(by_speed * speed + by_feed * floor[1])

    worst = max(loads, key=share_after)
    speed_override, feed_override = _overrides((speed, floor[1]), floor)
    changes = _changes(speed_override, feed_override)
    cure = f"lower {changes}, and take a shallower cut" if changes else "take a shallower cut"
    reason = f"No allowed override keeps {_goal(worst)}: {cure}."
    return Advice(feed_override, speed_override, worst.name, False, reason)
