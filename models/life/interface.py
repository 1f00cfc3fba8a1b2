"""What every life model gives, and what every fit returns."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from models.life.factors import Z90, Factor, Gaussian, Point
from models.life.quantiles import normal_quantile_beyond
from models.life.table import Array, LifeTable

Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Positive = Annotated[float, Field(gt=0, le=1e12)]
LEAST_SCATTER = 1e-6  # made-up lives can fit exactly


class Interval(NamedTuple):
    """A value with its 90% interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of_log(cls, belief: Gaussian) -> "Interval":
        return cls(*(math.exp(belief.mean + z * belief.sd) for z in (0, -Z90, Z90)))


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Scope(Stored):
    """What a model was fitted on."""

    factors: list[Factor]  # those that the model responds to
    ranges: dict[Factor, tuple[Positive, Positive]]  # of every factor in the table
    tools: int
    limit_mm: Positive | None = None

    @classmethod
    def of(cls, table: LifeTable, factors: list[Factor]) -> "Scope":
        ranges = {f: (float(c.min()), float(c.max())) for f, c in table.values.items()}
        tools = len(set(table.tools))
        return cls(factors=factors, ranges=ranges, tools=tools, limit_mm=table.limit_mm)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if set(self.factors) - set(self.ranges) or any(a > b for a, b in self.ranges.values()):
            raise ValueError("each factor needs a range, lowest first")
        return self

    def centre(self) -> dict[Factor, float]:
        return {factor: math.sqrt(low * high) for factor, (low, high) in self.ranges.items()}


class LifeModel(Stored):
    """A point holds a value for each of `scope.factors`. Times are in minutes."""

    model: str
    scope: Scope

    @abstractmethod
    def log_life(self, point: Point) -> Gaussian:
        """ln of a new edge's life: its median, and the deviation that spans its 90% interval."""

    @abstractmethod
    def equation(self) -> str: ...

    @abstractmethod
    def parameters(self) -> dict[str, Gaussian]:
        """Each estimate with its standard error."""

    def life(self, point: Point) -> Interval:
        """A new edge's median life."""
        return Interval.of_log(self.log_life(point))

    def remaining(self, point: Point, used_min: float) -> Interval:
        """The life left in an edge that still cuts after `used_min` at this point."""
        life = self.life(point)
        if used_min <= 0:
            return life
        # A log-normal with a deviation for each side, so that it has the model's own interval.
        below, above = math.log(life.value / life.low) / Z90, math.log(life.high / life.value) / Z90
        offset = math.log(used_min / life.value)
        z_used = offset / (below if offset < 0 else above)
        ends = (normal_quantile_beyond(z_used, chance) for chance in (0.5, 0.05, 0.95))
        lives = (life.value * math.exp(z * (below if z < 0 else above)) for z in ends)
        return Interval(*(max(0.0, total - used_min) for total in lives))

    def extras(self, point: Point, used_min: float | None) -> dict[str, float]:
        """What only this kind of model can say."""
        return {}


class EstimatedModel(LifeModel):
    """A model with point estimates, whose uncertainty reaches a prediction through its gradient."""

    coefficients: list[Number]
    covariance: list[list[Number]]
    scatter: Positive  # the standard deviation of ln life between like edges
    widening: Positive  # Student's t over the normal quantile

    @abstractmethod
    def _median_and_gradient(self, point: Point) -> tuple[float, Array]: ...

    @abstractmethod
    def _names(self) -> list[str]: ...

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        sizes = {len(self.coefficients), len(self.covariance), *map(len, self.covariance)}
        if sizes != {len(self._names())} or np.any(np.diag(self._covariance) < 0):
            raise ValueError("the coefficients and their covariance do not suit the terms")
        return self

    @cached_property
    def _covariance(self) -> Array:
        return np.array(self.covariance)

    def _belief(self, median: float, gradient: Array) -> Gaussian:
        variance = max(0.0, float(gradient @ self._covariance @ gradient))
        return Gaussian(median, self.widening * math.sqrt(self.scatter**2 + variance))

    def log_life(self, point: Point) -> Gaussian:
        return self._belief(*self._median_and_gradient(point))

    def parameters(self) -> dict[str, Gaussian]:
        errors = np.sqrt(np.diag(self._covariance)).tolist()
        return dict(zip(self._names(), map(Gaussian, self.coefficients, errors), strict=True))


@dataclass(frozen=True)
class Fit:
    model: LifeModel
    statistics: dict[str, Any]  # JSON data
    per_row: dict[str, list[float | None]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
