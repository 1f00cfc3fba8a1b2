"""One tool's estimates against what was measured."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from models.wear.interface import Estimate
from monitor.evaluation.scoring import Run, alarm_index, life_min

_BLUE, _ORANGE, _RED, _GREY = "#0072b2", "#e69f00", "#c1121f", "#666666"


def plot_tool(run: Run, counter: Sequence[Estimate], limit_mm: float) -> bytes:
    """A PNG of wear and of remaining life. `counter` is the time counter's run."""
    record, estimates = run
    times = [cut.time_min for cut in record.cuts]
    figure = Figure(figsize=(10, 3.5))
    figure.subplots_adjust(left=0.07, right=0.99, bottom=0.14, top=0.88, wspace=0.18)
    wear, left = figure.subplots(1, 2, sharex=True)

    _band(wear, times, [(e.wear_mm, e.wear_low_mm, e.wear_high_mm) for e in estimates])
    thesis = np.array([e.thesis_mm["average"] for e in estimates], dtype=float)
    if np.isfinite(thesis).any():
        wear.plot(times, thesis, color=_ORANGE, linewidth=1, label="thesis (5.65)")
    wear.plot(*np.array(record.readings).T, "k.", markersize=4, label="measured")
    wear.axhline(limit_mm, color=_GREY, linestyle=":", linewidth=1)
    wear.set(ylabel="wear, mm", ylim=(0, min(1.08 * wear.get_ylim()[1], 2.4 * limit_mm)))

    _band(
        left,
        times,
        [(e.remaining_min, e.remaining_low_min, e.remaining_high_min) for e in estimates],
    )
    counted = np.array([e.remaining_min for e in counter], dtype=float)
    left.plot(times, counted, color=_ORANGE, linewidth=1, label="time counter")
    if life := life_min(record, limit_mm):
        left.plot([0, life], [life, 0], "k--", linewidth=1, label="measured")
    left.set(ylabel="remaining, min", ylim=(0, None), xlim=(0, None))

    alarm = alarm_index(estimates)
    for axes in (wear, left):
        if alarm is not None:
            axes.axvline(times[alarm], color=_RED, linewidth=1.2, label="alarm")
        axes.set_xlabel("cutting time, min")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(
            loc="lower left", bbox_to_anchor=(-0.02, 1), ncols=4, frameon=False, fontsize=8,
            columnspacing=1.0, handlelength=1.5,
        )  # fmt: skip
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=100)
    return picture.getvalue()


def _band(axes: Axes, times: list[float], values: Sequence[tuple[float | None, ...]]) -> None:
    middle, low, high = np.array(values, dtype=float).T
    axes.fill_between(times, low, high, color=_BLUE, alpha=0.18, linewidth=0)
    axes.plot(times, middle, color=_BLUE, label="fused, with 90%")
