"""How well a few measured tools predict the rest: `python -m benchmarks.few_tools`."""

import math
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import numpy as np

from models.conditions import Conditions
from models.life.bayes import fit_bayes
from models.life.factors import Gaussian, Point
from models.life.interface import Interval
from models.life.shop import ShopLife
from models.life.table import LifeTable
from models.planning.data_bank import life_prior
from monitor.planning.tables import load_lives

_DRAWS = 30
_Predictor = Callable[[Point], Interval]


def _bayes(known: LifeTable) -> _Predictor:
    return fit_bayes(known).model.life


def _shop(known: LifeTable) -> _Predictor:
    """Starts from Oraby's life equation."""
    shop = ShopLife(life_prior())
    for row, minutes in enumerate(known.life_min):
        shop.add_edge([(Conditions(*known.point(row).values()), minutes)], censored=False)

    def life(point: Point) -> Interval:
        median_min, log_sd = shop.expected_life(Conditions(*point.values()))
        return Interval.of_log(Gaussian(math.log(median_min), log_sd))

    return life


def _score(learn: Callable[[LifeTable], _Predictor], table: LifeTable, tools: int) -> str:
    rng, errors, inside = np.random.default_rng(0), [], []
    for _ in range(_DRAWS):
        known = rng.permutation(len(table)) < tools
        life = learn(table.rows(known))
        for row in np.flatnonzero(~known):
            median, low, high = life(table.point(row))
            errors.append(abs(median / table.life_min[row] - 1))
            inside.append(low <= table.life_min[row] <= high)
    return f"median error {np.median(errors):.0%}, in the 90% interval {np.mean(inside):.0%}"


def main() -> None:
    oraby, ghosh = (
        load_lives(Path(str(files("models") / "data" / f"{name}_tool_life.csv")))[0]
        for name in ("oraby1989", "ghosh")
    )
    for name, table in (("Oraby", oraby), ("Ghosh", ghosh)):
        for tools in (2, 3, 5):
            print(f"bayes, {name}, {tools} tools: {_score(_bayes, table, tools)}")
    for tools in (0, 2, 5, 10):
        print(f"shop model, Ghosh, {tools} edges: {_score(_shop, ghosh, tools)}")


if __name__ == "__main__":
    main()
