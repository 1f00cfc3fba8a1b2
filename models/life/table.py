"""Measured lives, and the checks that come before a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.errors import ModelError
from models.life.factors import Factor

Array = NDArray[np.float64]

MAX_ROWS = 2000
_SAME_LEVEL = 1.04  # measured speeds wander by a few percent about the one that was set
_SPARE_ROWS = 2  # beyond the parameters, to measure the scatter


@dataclass(frozen=True)
class LifeTable:
    """A row a tool or, where wear is a factor, a row for each wear that a tool reached."""

    values: dict[Factor, Array]
    life_min: Array
    censored: NDArray[np.bool_]
    tools: tuple[str, ...]
    limit_mm: float | None = None  # the wear that ends a life, if known

    @classmethod
    def of(
        cls,
        values: Mapping[Factor, ArrayLike],
        life_min: ArrayLike,
        censored: ArrayLike | None = None,
        tools: Sequence[str] | None = None,
        limit_mm: float | None = None,
    ) -> "LifeTable":
        lives = np.asarray(life_min, dtype=float)
        if not 0 < len(lives) <= MAX_ROWS:
            raise ModelError(f"the table has {len(lives)} lives; a fit takes 1 to {MAX_ROWS}")
        columns = {factor: np.asarray(column, dtype=float) for factor, column in values.items()}
        for name, column in [("life", lives), *columns.items()]:
            if column.shape != lives.shape or not np.all((column > 1e-6) & (column < 1e7)):
                raise ModelError(f"every row needs a {name} between 0.000001 and 10,000,000")
        flags = np.zeros(len(lives), bool) if censored is None else np.asarray(censored, bool)
        names = tools or [str(row + 1) for row in range(len(lives))]
        return cls(columns, lives, flags, tuple(names), limit_mm)

    def __len__(self) -> int:
        return len(self.life_min)

    def rows(self, keep: NDArray[np.bool_]) -> "LifeTable":
        return LifeTable(
            {factor: column[keep] for factor, column in self.values.items()},
            self.life_min[keep],
            self.censored[keep],
            tuple(tool for tool, kept in zip(self.tools, keep, strict=True) if kept),
            self.limit_mm,
        )

    def point(self, row: int) -> dict[Factor, float]:
        return {factor: float(column[row]) for factor, column in self.values.items()}

    def varied(self) -> list[Factor]:
        """The factors that were run at more than one level."""
        return [f for f, column in self.values.items() if column.max() > _SAME_LEVEL * column.min()]

    def replicates(self, factors: Sequence[Factor]) -> NDArray[np.int_]:
        """For each row, the first row that was run at the same levels of these factors."""
        groups = np.full(len(self), -1)
        for row in range(len(self)):
            if groups[row] < 0:
                same = groups < 0
                for factor in factors:
                    ratios = self.values[factor] / self.values[factor][row]
                    same &= (ratios <= _SAME_LEVEL) & (ratios >= 1 / _SAME_LEVEL)
                groups[same] = row
        return groups

    def refuse_censored(self, model: str) -> None:
        if self.censored.any():
            tools = list(dict.fromkeys(self.rows(self.censored).tools))
            listed = ", ".join(tools[:5]) + (", ..." if len(tools) > 5 else "")
            raise ModelError(
                f"{model} cannot use censored tools ({listed}), and leaving them out would "
                "understate the life; use bayes or weibull"
            )


def require_rows(model: str, rows: int, parameters: int, what: str = "lives") -> None:
    if rows < parameters + _SPARE_ROWS:
        raise ModelError(
            f"{model} needs at least {parameters + _SPARE_ROWS} {what} here, and the table has "
            f"{rows}; test more tools, or use bayes, which works from one"
        )


def is_independent(column: Array, others: Array) -> bool:
    """Whether a column varies in a way that the others, with a constant, do not explain."""
    centred = column - column.mean()
    basis = others - others.mean(0)
    left = centred - basis @ np.linalg.lstsq(basis, centred)[0]
    return bool(np.linalg.norm(left) > max(0.05 * float(np.linalg.norm(centred)), 1e-9))


def require_separable(model: str, table: LifeTable, factors: Sequence[Factor]) -> None:
    for index, factor in enumerate(factors):
        before = [np.log(table.values[other]) for other in factors[:index]]
        others = np.column_stack([np.ones(len(table)), *before])
        if not is_independent(np.log(table.values[factor]), others):
            raise ModelError(
                f"{model} cannot tell the effect of {factor}: among the tools that wore out it "
                f"never changes on its own. Wear out a tool with only the {factor} changed, or "
                "use bayes"
            )
