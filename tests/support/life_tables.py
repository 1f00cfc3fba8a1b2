"""The papers' life tables, read without the product's table reader, and simulated ones."""

import numpy as np

from models.life.table import LifeTable
from tests.support.commands import ROOT

ORABY = ROOT / "models/data/oraby1989_tool_life.csv"
NAGASAKA = ROOT / "models/data/nagasaka1983_wear_times.csv"
GHOSH = ROOT / "models/data/ghosh_tool_life.csv"


def _columns(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def oraby(speed="nominal_speed_m_min", tools=24):
    rows = _columns(ORABY)[:tools]
    values = {"speed": rows[speed], "feed": rows["feed_mm_rev"], "depth": rows["depth_mm"]}
    return LifeTable.of(values, rows["life_min"])


def nagasaka(coded=False):
    rows = _columns(NAGASAKA)
    speed, feed = rows["speed_m_min"], rows["feed_mm_rev"]
    if coded:
        speed, feed = np.exp(rows["x1"]), np.exp(rows["x2"])
    values = {"speed": speed, "feed": feed, "wear": rows["flank_wear_mm"]}
    return LifeTable.of(values, rows["time_min"])


def ghosh():
    rows = _columns(GHOSH)
    values = {"speed": rows["speed_m_min"], "feed": rows["feed_mm_rev"], "depth": rows["depth_mm"]}
    return LifeTable.of(values, rows["life_s"] / 60)


def stopped_at(table, minutes):
    """The same tests, had every tool been taken out after `minutes`."""
    lives = table.life_min
    return LifeTable.of(table.values, np.minimum(lives, minutes), lives > minutes)


def simulated(rng, tools, noise=None):
    """Taylor lives at random conditions, with log-normal scatter unless `noise` is given."""
    speed, feed = rng.uniform(100, 200, tools), rng.uniform(0.1, 0.4, tools)
    noise = rng.normal(0, 0.25, tools) if noise is None else noise
    lives = 20 * (speed / 150) ** -3 * (feed / 0.2) ** -1 * np.exp(noise)
    return LifeTable.of({"speed": speed, "feed": feed}, lives)
