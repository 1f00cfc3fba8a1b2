"""The map of a plan over speed and feed, after Oraby's Figures 7.13 and 7.14."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from models.planning.job import Job
from models.planning.optimize import Plan

_POINTS = 90
_MARGIN = 0.06
_FEASIBLE = "#d5efd5"
_LIMIT_COLOURS = ("tab:red", "tab:orange", "tab:purple", "tab:brown", "tab:cyan")
_GOALS = {"rate": "Highest removal rate", "life": "Wanted life", "cost": "Lowest cost a part"}


def _around(low: float, high: float) -> np.ndarray:
    margin = _MARGIN * max(high - low, 0.3 * high)
    return np.linspace(max(low - margin, 0.7 * low), high + margin, _POINTS)


def _levels(values: np.ndarray) -> list[float]:
    """Round numbers, spread evenly over the map."""
    return sorted({float(f"{v:.2g}") for v in np.quantile(values, np.linspace(0.05, 0.95, 7))})


def plan_figure(job: Job, plan: Plan | None, bounds: str = "Range searched") -> Figure:
    """With no plan, the map shows how the limits leave no room. `bounds` names the job's ranges."""
    speeds, feeds = _around(*job.speeds_m_min), _around(*job.feeds_mm_rev)
    grid = [[job.figures(speed, feed) for speed in speeds] for feed in feeds]
    figure = Figure(figsize=(10, 7), layout="constrained")
    axes = figure.add_subplot()
    (slowest, fastest), (finest, coarsest) = job.speeds_m_min, job.feeds_mm_rev
    machine = Rectangle(
        (slowest, finest), fastest - slowest, coarsest - finest, fill=False, label=bounds
    )
    axes.add_patch(machine)
    legend: list[Artist] = [Patch(color=_FEASIBLE, label="Within every limit"), machine]

    worst = np.full((_POINTS, _POINTS), -1.0)
    for limit, colour in zip(job.limits(), _LIMIT_COLOURS, strict=False):
        excess = np.array([[limit.excess(figures) for figures in row] for row in grid])
        worst = np.maximum(worst, excess)
        label = str(limit)[0].upper() + str(limit)[1:]
        if excess.min() < 0 < excess.max():
            axes.contour(speeds, feeds, excess, [0], colors=colour, linewidths=2.2)
        else:
            label += " (met everywhere)" if excess.max() <= 0 else " (met nowhere)"
        legend.append(Line2D([], [], color=colour, linewidth=2.2, label=label))
    axes.contourf(speeds, feeds, worst, [-2, 0], colors=_FEASIBLE, zorder=0).set_clip_path(machine)

    aim = ("removal_rate_mm3_min", "Removal rate, mm³/min")
    if job.goal == "cost":
        aim = ("part_cost", "Cost a part")
    for (key, label), colour, style in (
        (aim, "dimgrey", "solid"),
        (("life_min", "Median life, min"), "tab:blue", "dashed"),
    ):
        values = np.array([[figures[key] for figures in row] for row in grid])
        lines = axes.contour(
            speeds, feeds, values, _levels(values), colors=colour, linewidths=0.8, linestyles=style
        )
        axes.clabel(lines, fmt="%g", fontsize=8)
        legend.append(Line2D([], [], color=colour, linewidth=0.8, label=label))
        legend[-1].set(linestyle=style)

    title = "no speed and feed meet every limit"
    if plan:
        speed, feed = plan.figures["speed_m_min"], plan.figures["feed_mm_rev"]
        legend += axes.plot(speed, feed, "k*", markersize=17, label="Best")
        title = f"{speed:.1f} m/min, {feed:.3f} mm/rev"
        title += f", limited by {' and '.join(plan.binding)}" * bool(plan.binding)
    axes.set(xlabel="Speed, m/min", ylabel="Feed, mm/rev")
    axes.set_title(f"{_GOALS[job.goal]} at a depth of {job.depth_mm:g} mm:\n{title}", fontsize=11)
    figure.legend(handles=legend, loc="outside lower center", ncols=3, frameon=False)
    return figure
