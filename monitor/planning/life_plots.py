"""Residual plots of a fit, and the held-out predictions of a comparison."""

import math
from collections.abc import Callable
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from models.life.bayes import Bayes
from models.life.compare import LifeScore
from models.life.factors import UNITS, Factor
from models.life.interface import LifeModel
from models.life.table import Array, LifeTable
from models.life.three_stage import ThreeStage
from models.life.weibull import Weibull
from monitor.planning.figures import plain_log_ticks
from monitor.planning.text import equation_text

_RESIDUAL = "ln(measured / fitted)"


def _panels(count: int, title: str) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3 if count in (5, 6, 9) else 4)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(6.0, 3.7 * columns), 3.4 * rows + 0.8), layout="constrained")
    figure.suptitle(title, fontsize=11, wrap=True)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def _points(axes: Axes, x: Array, y: Array, table: LifeTable) -> None:
    axes.plot(x[~table.censored], y[~table.censored], "o", markersize=4)
    if table.censored.any():
        axes.plot(x[table.censored], y[table.censored], "^", fillstyle="none", label="censored")
        axes.legend()


def _diagonal(axes: Axes, values: Array) -> None:
    ends = values.min() / 1.5, values.max() * 1.5
    axes.plot(ends, ends, color="grey", linewidth=1)
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    plain_log_ticks(axes.xaxis, axes.yaxis)


def fit_figure(model: LifeModel, table: LifeTable, result: dict[str, Any]) -> Figure:
    fitted = np.array([row["fitted_min"] for row in result["rows"]])
    residuals = np.log(table.life_min / fitted)

    def measured(axes: Axes) -> None:
        _points(axes, fitted, table.life_min, table)
        _diagonal(axes, np.append(fitted, table.life_min))
        axes.set(xlabel="Fitted, min", ylabel="Measured, min")

    def against(label: str, x: Array, axes: Axes, log: bool = True) -> None:
        _points(axes, x, residuals, table)
        axes.axhline(0, color="grey", linewidth=1)
        axes.set(xlabel=label, ylabel=_RESIDUAL, xscale="log" if log else "linear")
        if log:
            plain_log_ticks(axes.xaxis)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))

    def normality(axes: Axes) -> None:
        worn = np.sort(residuals[~table.censored])
        scores = [NormalDist().inv_cdf((rank + 0.5) / len(worn)) for rank in range(len(worn))]
        axes.plot(scores, worn, "o", markersize=4)
        axes.set(xlabel="Normal score", ylabel=_RESIDUAL)

    def cooks(axes: Axes) -> None:
        axes.bar(order, [row["cooks_distance"] or 0 for row in result["rows"]])
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.set(xlabel="Row", ylabel="Cook's distance")

    order = np.arange(1.0, len(table) + 1)
    drawers: list[Callable[[Axes], None]] = [partial(_life_by_speed, model, table, residuals)]
    drawers += [measured, partial(against, "Fitted, min", fitted)]
    drawers += [partial(against, _label(f), table.values[f]) for f in table.varied()]
    drawers += [partial(against, "Row", order, log=False), normality]
    if "cooks_distance" in result["rows"][0]:
        drawers.append(cooks)
    if isinstance(model, ThreeStage):
        drawers += [partial(_wear_curve, model), partial(_wear_region, model)]
    elif isinstance(model, Weibull):
        drawers += [partial(_reliability, model, hazard) for hazard in (False, True)]
    elif isinstance(model, Bayes):
        drawers += [partial(_posterior, model, factor) for factor in model.scope.factors]
    figure, panels = _panels(len(drawers), f"{model.model}: {equation_text(result)}")
    for draw, axes in zip(drawers, panels, strict=True):
        draw(axes)
    return figure


def _label(factor: Factor) -> str:
    return f"{factor.capitalize()}, {UNITS[factor]}"


def _at_centre(model: LifeModel, axes: Axes, but: Factor | None = None) -> dict[Factor, float]:
    centre = model.scope.centre()
    shown = [f"{value:.3g} {UNITS[f]}" for f, value in centre.items() if f != but]
    axes.set_title(f"At {', '.join(shown)}" if shown else "", fontsize=9)
    return centre


def _life_by_speed(model: LifeModel, table: LifeTable, residuals: Array, axes: Axes) -> None:
    """Taylor's plot. Each life is moved, as the model says, to the middle of the other factors."""
    centre = _at_centre(model, axes, but="speed")
    low, high = model.scope.ranges["speed"]
    speeds = np.geomspace(low / 1.08, high * 1.08, 40)
    lives, lows, highs = np.transpose([model.life(centre | {"speed": v}) for v in speeds])
    axes.plot(speeds, lives, color="grey", linewidth=1)
    axes.fill_between(speeds, lows, highs, color="grey", alpha=0.15, label="90% interval")
    tested = table.values["speed"]
    on_line = np.exp([model.log_life(centre | {"speed": v}).mean for v in tested])
    _points(axes, tested, on_line * np.exp(residuals), table)
    axes.set(xlabel=_label("speed"), ylabel="Life, min", xscale="log", yscale="log")
    plain_log_ticks(axes.xaxis, axes.yaxis)
    axes.legend()


def _wear_curve(model: ThreeStage, axes: Axes) -> None:
    centre = _at_centre(model, axes, but="wear")
    wears = np.linspace(0.01, 1.2 * model.scope.ranges["wear"][1], 80)
    times, lows, highs = np.transpose([model.life(centre | {"wear": wear}) for wear in wears])
    axes.plot(times, wears)
    axes.fill_betweenx(wears, lows, highs, alpha=0.2, label="90% interval")
    axes.set(xlabel="Time, min", ylabel="Wear, mm", xlim=(0, 1.5 * times[-1]))
    axes.legend()


def _wear_region(model: ThreeStage, axes: Axes) -> None:
    angles = np.linspace(0, 2 * math.pi, 100)
    outline = np.column_stack([np.cos(angles), np.sin(angles)]) @ model.region_axes("wear")
    axes.plot(*(outline + model.coefficients[-2:]).T)
    axes.plot(*model.coefficients[-2:], "k+")
    axes.set(xlabel="k", ylabel="n")
    axes.set_title("95% joint region, conditions part held", fontsize=9)


def _reliability(model: Weibull, hazard: bool, axes: Axes) -> None:
    centre = _at_centre(model, axes)
    times = np.linspace(0.01, 1.0, 200) * model.life(centre).high
    curve = model.hazard_per_min if hazard else model.reliability
    axes.plot(times, [curve(centre, time) for time in times])
    axes.set(xlabel="Time, min", ylabel="Hazard a minute" if hazard else "Reliability")


def _posterior(model: Bayes, factor: Factor, axes: Axes) -> None:
    draws = np.array(model.draws)[:, 1 + model.scope.factors.index(factor)]
    axes.hist(draws, bins=25, density=True, label="posterior")
    prior = NormalDist(*model.prior.exponents[factor])
    values = prior.mean + prior.stdev * np.linspace(-3, 3, 100)
    axes.plot(values, [prior.pdf(value) for value in values], label="prior")
    axes.set(xlabel=f"Exponent of {factor}", yticks=[])
    axes.legend()


def comparison_figure(scores: list[LifeScore], table: LifeTable) -> Figure:
    title = "Tools that the model was not fitted on, with 90% intervals; red ones miss"
    figure, panels = _panels(len(scores), title)
    lives = table.life_min[~table.censored]
    for score, axes in zip(scores, panels, strict=True):
        median, low, high = score.predicted_min[~table.censored].T
        colours = np.where((low <= lives) & (lives <= high), "tab:blue", "tab:red").tolist()
        axes.vlines(lives, low, high, colors=colours, alpha=0.4)
        axes.scatter(lives, median, 14, colours)
        _diagonal(axes, np.append(lives, median))
        axes.set(xlabel="Measured, min", ylabel="Predicted, min")
        axes.set_title(f"{score.model}: {score.mean_error_percent:.0f}% mean error", fontsize=10)
    return figure
