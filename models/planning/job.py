"""A planning request, and what any speed and feed would give for it."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from models.conditions import Conditions, LifePrior, spindle_rpm
from models.errors import ModelError
from models.life.factors import DEFAULT_LIMIT_MM, Z90
from models.planning import data_bank
from models.wear.thesis import time_to_wear_min

Goal = Literal["rate", "life", "cost"]


@dataclass(frozen=True)
class Costs:
    """In any one currency."""

    cut_length_mm: float  # of all passes on one part
    machine_per_hour: float
    per_edge: float
    change_min: float = 0.0
    handling_min: float = 0.0  # a part


class Limit(NamedTuple):
    name: str
    figure: str  # a key of Job.figures
    value: float
    unit: str
    is_least: bool = False

    def excess(self, figures: dict[str, float]) -> float:
        """ln of the factor by which the limit is broken; negative within it."""
        ratio = math.log(figures[self.figure] / self.value)
        return -ratio if self.is_least else ratio

    def __str__(self) -> str:
        return (
            f"{self.name} of at {'least' if self.is_least else 'most'} {self.value:g} {self.unit}"
        )


@dataclass(frozen=True)
class Job:
    goal: Goal
    depth_mm: float
    speeds_m_min: tuple[float, float]
    feeds_mm_rev: tuple[float, float]
    life: LifePrior
    limit_mm: float = DEFAULT_LIMIT_MM
    diameter_mm: float | None = None
    wanted_life_min: float | None = None
    reliable: bool = False  # the wanted life is for 19 edges in 20, not for the median one
    max_power_kw: float | None = None
    max_cutting_force_n: float | None = None
    max_thrust_n: float | None = None
    max_rpm: float | None = None
    force_scale: float = 1.0  # this material's forces over Oraby's
    costs: Costs | None = None

    def __post_init__(self) -> None:
        for name, (low, high) in (("speed", self.speeds_m_min), ("feed", self.feeds_mm_rev)):
            if not 0 < low <= high:
                raise ModelError(f"the lowest {name}, {low:g}, is above the highest, {high:g}")
        if self.goal == "life" and self.wanted_life_min is None:
            raise ModelError("the goal `life` needs the wanted life (--life)")
        if self.goal == "cost" and self.costs is None:
            raise ModelError("the goal `cost` needs --length, --machine-cost and --edge-cost")
        if self.diameter_mm is None and (self.costs or self.max_rpm):
            raise ModelError("costs and a spindle limit need the workpiece's diameter (--diameter)")

    def limits(self) -> list[Limit]:
        life = "life_low_min" if self.reliable else "life_min"
        wanted = [
            ("power", "power_kw", self.max_power_kw, "kW"),
            ("cutting force", "cutting_force_n", self.max_cutting_force_n, "N"),
            ("thrust", "thrust_force_n", self.max_thrust_n, "N"),
            ("spindle speed", "spindle_rpm", self.max_rpm, "rpm"),
            ("life", life, self.wanted_life_min, "min"),
        ]
        return [
            Limit(name, figure, value, unit, is_least=name == "life")
            for name, figure, value, unit in wanted
            if value is not None
        ]

    def figures(self, speed_m_min: float, feed_mm_rev: float) -> dict[str, float]:
        """Forces and power are those at the end of the edge's life, when they are highest."""
        conditions = Conditions(speed_m_min, feed_mm_rev, self.depth_mm, self.diameter_mm)
        life_min, log_sd = self.life(conditions)
        life_min = max(life_min, 1e-9)
        # The force equations were fitted along Oraby's wear curve, so they take its time.
        worn_min = time_to_wear_min(conditions, self.limit_mm)
        cutting_n, thrust_n = (
            self.force_scale * data_bank.worn_force_n(role, conditions, worn_min, self.limit_mm)
            for role in ("cutting", "thrust")
        )
        figures = {
            "speed_m_min": speed_m_min,
            "feed_mm_rev": feed_mm_rev,
            "depth_mm": self.depth_mm,
            "removal_rate_mm3_min": data_bank.removal_rate_mm3_min(conditions),
            "life_min": life_min,
            "life_low_min": life_min * math.exp(-Z90 * min(log_sd, 100)),
            "life_high_min": life_min * math.exp(Z90 * min(log_sd, 100)),
            "cutting_force_n": cutting_n,
            "thrust_force_n": thrust_n,
            "power_kw": data_bank.power_kw(conditions, cutting_n),
        }
        if self.diameter_mm is not None:
            rpm = figures["spindle_rpm"] = spindle_rpm(speed_m_min, self.diameter_mm)
            if costs := self.costs:
                cutting_min = costs.cut_length_mm / (rpm * feed_mm_rev)
                edges = cutting_min / life_min
                part_min = cutting_min + costs.handling_min + edges * costs.change_min
                cost = part_min * costs.machine_per_hour / 60 + edges * costs.per_edge
                figures |= {"part_min": part_min, "parts_per_edge": 1 / edges, "part_cost": cost}
        return figures

    def objective(self, figures: dict[str, float]) -> float:
        if self.goal == "cost":
            return math.log(figures["part_cost"])
        return -math.log(figures["removal_rate_mm3_min"])

    # Released names.
    badness = objective
