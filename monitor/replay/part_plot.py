"""Draws one part against the band that was learnt for it."""

from itertools import groupby

import numpy as np
from matplotlib.axes import Axes

from monitor.replay.summary import ShownPart

__all__ = ["draw_part"]

_BAND_COLOUR, _ALARM_COLOUR = "#56b4e9", "#c00000"


def draw_part(axes: Axes, shown: ShownPart) -> None:
    times_s, load, usual, low, high = (
        np.array([value for message in shown.loads for value in message[key]], dtype=float)
        for key in ("times_s", "load", "usual", "low", "high")
    )
    axes.fill_between(
        times_s, np.nan_to_num(low), high, color=_BAND_COLOUR, alpha=0.3, lw=0, label="learnt band"
    )
    axes.plot(times_s, usual, color="#0072b2", lw=0.8, ls="--", label="usual")
    axes.plot(times_s, load, color="0.1", lw=1, label="this part")
    across = axes.get_xaxis_transform()
    for position, messages in groupby(shown.loads, key=lambda message: message["position"]):
        start_s = next(messages)["times_s"][0]
        axes.axvline(start_s, color="0.6", lw=0.6)
        axes.text(start_s, 0.97, f" {position}", transform=across, va="top", parse_math=False)
    for alarm in shown.alarms:
        label = alarm["code"].replace("_", " ")
        axes.axvline(alarm["at_s"], color=_ALARM_COLOUR, lw=1.2, ls="--", label=label)
    title = f"Part {shown.part['part']} of {shown.part['program']}"
    axes.set_title(title, loc="left", parse_math=False)
    axes.set(xlabel="Time into the recording (s)", xlim=(times_s[0], times_s[-1]))
    axes.set(ylabel=f"Load ({shown.loads[0]['unit']})", ylim=(0, 1.15 * axes.get_ylim()[1]))
