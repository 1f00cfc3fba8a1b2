"""Draws a replay: the signals, with the cuts and alarms that were found, and the wear."""

import io
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drivers.source import FORCE_ROLES, SPINDLE_ROLES, VIBRATION_ROLES, Block
from dsp.channels import SPINDLE
from monitor.core.messages import Message
from monitor.errors import InputError
from monitor.files import write_atomically
from monitor.replay.envelope import Envelope
from monitor.replay.part_plot import draw_part
from monitor.replay.plan import ReplayPlan
from monitor.replay.summary import Findings

_FORMATS = (".png", ".svg", ".pdf")
_COLOURS = dict(
    zip(
        (*FORCE_ROLES, *VIBRATION_ROLES),
        ("#0072b2", "#e69f00", "#009e73", "#0072b2", "#e69f00"),
        strict=True,
    )
)
_ALARM_COLOUR = "#c00000"
_MOST_MARKS = 200


def check_plot_path(path: Path, recording: Path) -> None:
    """Before the replay, which may take minutes."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"--plot {path}: end the name with {', '.join(_FORMATS)}.")
    if not path.parent.is_dir() or path.is_dir() or (path.exists() and path.samefile(recording)):
        raise InputError(f"--plot {path}: name a new file in a folder that exists.")


class _Trace:
    """Some of one stream's channels, in physical units."""

    def __init__(self, plan: ReplayPlan, wanted: tuple[str, ...]) -> None:
        self.stream = next(s for s in plan.streams if set(wanted) & set(s.roles))
        self.roles = [role for role in wanted if role in self.stream.roles]
        self.envelope = Envelope(len(self.roles))
        if wanted == FORCE_ROLES:
            axes = [FORCE_ROLES.index(role) for role in self.roles]
            self.label = "Force before zeroing (N)"
            gains = np.array(plan.calibration.newtons_per_volt).T[np.ix_(axes, axes)]
        elif wanted[0] in SPINDLE_ROLES:
            channel = SPINDLE[SPINDLE_ROLES.index(wanted[0])]
            self.label = f"{channel.words.capitalize()} ({channel.unit})"
            gains = np.array([[plan.settings.sensors.per_volt(channel.name)]])
        else:
            g_per_volt = 1000 / plan.settings.sensors.accelerometer_mv_per_g
            self.label, gains = "Vibration (g)", np.eye(len(self.roles)) * g_per_volt
        self._gains = gains * self.stream.volts_per_count
        self._columns = [self.stream.roles.index(role) for role in self.roles]

    def add(self, block: Block) -> None:
        if block.stream == self.stream.name:
            self.envelope.add(block.counts[:, self._columns] @ self._gains, block.lost_before)

    def draw(self, axes: Axes) -> None:
        samples, lows, highs = self.envelope.spans()
        times_s = samples / self.stream.rate_hz
        for role, low, high in zip(self.roles, lows.T, highs.T, strict=True):
            name = role.removeprefix("vibration_").removeprefix("spindle_")
            # One line through both bounds shows a slow signal as well as it does a fast one.
            line = np.column_stack([low, high]).ravel()
            axes.plot(
                times_s.repeat(2),
                line,
                color=_COLOURS.get(role, "#0072b2"),
                lw=0.8,
                alpha=0.8,
                label=name,
            )
        axes.set_ylabel(self.label)


class ReplayPlot:
    def __init__(self, plan: ReplayPlan) -> None:
        roles = {role for stream in plan.streams for role in stream.roles}
        kinds = (FORCE_ROLES, *((role,) for role in SPINDLE_ROLES), VIBRATION_ROLES)
        groups = [group for group in kinds if roles & set(group)]
        self._traces = [_Trace(plan, group) for group in groups]

    def add(self, blocks: list[Block]) -> None:
        for trace in self._traces:
            for block in blocks:
                trace.add(block)

    def save(self, path: Path, title: str, duration_s: float, findings: Findings) -> None:
        heights = [2.0] + [1.0] * (len(self._traces) - 1 + bool(findings.wear))
        part = findings.shown_part
        rows = [sum(heights), *[2.0] * bool(part)]
        figure = Figure(figsize=(12, 1.5 + 1.8 * sum(rows)), layout="constrained")
        whole = figure.add_gridspec(len(rows), height_ratios=rows)
        grid = whole[0].subgridspec(len(heights), 1, height_ratios=heights)
        panels = list(grid.subplots(sharex=True, squeeze=False)[:, 0])
        below = [figure.add_subplot(whole[1])] if part else []
        if part:
            draw_part(below[0], part)
        for trace, axes in zip(self._traces, panels, strict=False):
            trace.draw(axes)
        if findings.wear:
            _draw_wear(panels[-1], sorted(findings.wear, key=lambda wear: wear["at_s"]))
        _mark(panels[0], findings, duration_s)
        for axes in panels + below:
            axes.grid(alpha=0.3)
            for handle in axes.legend(
                loc="upper left", bbox_to_anchor=(1, 1), frameon=False
            ).get_lines():
                handle.set_linewidth(2)
        panels[0].set_title(title, loc="left", parse_math=False)
        panels[-1].set(xlabel="Time into the recording (s)", xlim=(0, duration_s))
        picture = io.BytesIO()
        with warnings.catch_warnings():
            # The font may lack the script of a file's name.
            warnings.filterwarnings("ignore", "Glyph")
            figure.savefig(picture, format=path.suffix[1:].lower(), dpi=110)
        write_atomically(path, picture.getvalue())


def _mark(axes: Axes, findings: Findings, duration_s: float) -> None:
    across = axes.get_xaxis_transform()
    if findings.cuts:
        spans = [(cut["start_s"], cut["end_s"] - cut["start_s"]) for cut in findings.cuts]
        axes.broken_barh(spans, (0, 1), transform=across, color="0.92", lw=0, label="in the cut")
    # Alarms too close for a label each share one.
    groups: list[tuple[float, dict[str, None]]] = []
    for alarm in sorted(findings.alarms[:_MOST_MARKS], key=lambda alarm: alarm["at_s"]):
        axes.axvline(alarm["at_s"], color=_ALARM_COLOUR, lw=1, ls="--")
        if not groups or alarm["at_s"] - groups[-1][0] > duration_s / 60:
            groups.append((alarm["at_s"], {}))
        groups[-1][1][alarm["code"].replace("_", " ")] = None
    for at_s, codes in groups:
        axes.annotate(
            ", ".join(codes),
            (at_s, 1),
            xycoords=across,
            xytext=(-3, -5),
            textcoords="offset points",
            rotation=90,
            ha="right",
            va="top",
            color=_ALARM_COLOUR,
            bbox={"facecolor": "white", "alpha": 0.8, "lw": 0, "pad": 1},
        )


def _draw_wear(axes: Axes, wear: list[Message]) -> None:
    times_s, middle, low, high = (
        np.array([message[key] for message in wear], dtype=float)
        for key in ("at_s", "wear_mm", "wear_low_mm", "wear_high_mm")
    )
    axes.plot(times_s, middle, color="0.1", marker="." if len(wear) < 60 else "", label="estimate")
    if np.isfinite(low).any():
        axes.fill_between(times_s, low, high, color="0.5", alpha=0.3, lw=0, label="90% interval")
    if wear[-1]["limit_mm"]:
        axes.axhline(wear[-1]["limit_mm"], color=_ALARM_COLOUR, lw=1, label="limit")
    axes.set_ylabel("Wear (mm)")
    axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
