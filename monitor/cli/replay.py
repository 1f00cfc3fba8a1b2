"""`lathewatch replay`: a recording through the live pipeline."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from monitor.cli.inspect import Rate, RecordingPath
from monitor.cli.options import Config
from monitor.replay.choices import Choices, ZeroChoice
from monitor.replay.progress import progress
from monitor.terminal.quantities import quantity

if TYPE_CHECKING:
    from drivers.recordings.recording import Recording
    from drivers.source import Block
    from monitor.replay.plan import ReplayPlan

_CHANNEL_HELP = (
    "Which channel has a role: the feed, cutting or radial force, spindle_power, spindle_current, "
    "spindle_load, vibration_feed, vibration_cutting, temperature, or a value from the control, "
    "such as tool or running. NAME may be its number in `lathewatch inspect`."
)
_ZERO_HELP = (
    "Where the force with no load comes from: learnt in the air as when live, taken from the "
    "start of the file, or 0 as the file has it."
)


def replay(
    recording: RecordingPath,
    channel: Annotated[list[str] | None, Option(metavar="ROLE=NAME", help=_CHANNEL_HELP)] = None,
    force_unit: Annotated[
        str | None, Option(metavar="UNIT", help="What 1 stands for: N, kN, lbf, V, mV, 500N/V...")
    ] = None,
    vibration_unit: Annotated[
        str | None, Option(metavar="UNIT", help="What 1 stands for: g, m/s2, V, mV, 50g...")
    ] = None,
    rate_hz: Rate = None,
    zero: Annotated[ZeroChoice, Option(help=_ZERO_HELP)] = ZeroChoice.AUTO,
    speed: Annotated[float | None, quantity("speed_m_min", "Cutting speed.")] = None,
    feed: Annotated[float | None, quantity("feed_mm_rev", "Feed.")] = None,
    depth: Annotated[float | None, quantity("depth_mm", "Depth of cut.")] = None,
    diameter: Annotated[float | None, quantity("length_mm", "The work's diameter.")] = None,
    profile: Annotated[
        str | None, Option(metavar="FILE", help="A profile from `lathewatch fit`, or none.")
    ] = None,
    config: Config = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw a PNG, SVG or PDF.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print every message, one a line.")] = False,
    control_delay_s: Annotated[
        float,
        Option("--control-delay", metavar="S", min=0, max=5, help="How late its columns are."),
    ] = 0.0,
) -> None:
    """Run a recording through the live pipeline: its cuts, alarms and wear."""
    from drivers.recordings.formats import open_recording

    choices = Choices(
        tuple(channel or ()), force_unit, vibration_unit, rate_hz, zero, control_delay_s
    )
    flags = {
        "conditions.speed_m_min": speed,
        "conditions.feed_mm_rev": feed,
        "conditions.depth_mm": depth,
        "conditions.diameter_mm": diameter,
        "wear.profile": profile,
    }
    with open_recording(recording) as opened:
        _run(opened, _plan(opened, choices, config, flags), plot, as_json)


def _plan(
    recording: "Recording", choices: Choices, config: Path | None, flags: dict[str, Any]
) -> "ReplayPlan":
    from drivers.recordings.native import NativeRecording
    from monitor.replay.foreign import plan_foreign
    from monitor.replay.own import plan_own
    from monitor.settings.load import load_if_present, load_settings

    if not isinstance(recording, NativeRecording):
        return plan_foreign(recording, load_if_present(config, flags), choices)
    if choices != Choices():
        recording.warn("it has its own channels, units, rate and zero, so those flags are ignored.")
    return plan_own(recording, load_settings(config, flags) if config else None, flags)


def _run(recording: "Recording", plan: "ReplayPlan", plot_path: Path | None, as_json: bool) -> None:
    from monitor.core.messages import to_json
    from monitor.replay.player import Player
    from monitor.replay.summary import Findings, in_words

    player, findings, plot, name = Player(recording, plan), Findings(), None, recording.path.name
    if plot_path:
        from monitor.replay.plot import ReplayPlot, check_plot_path

        check_plot_path(plot_path, recording.path)
        plot = ReplayPlot(plan)
    # A bar and a stream of messages cannot share a screen.
    with progress(name, bar=not (as_json and sys.stdout.isatty())) as report:

        def watch(blocks: list["Block"], done: float) -> None:
            report(done)
            if plot:
                plot.add(blocks)

        for message in player.play(watch):
            findings.take(message)
            if as_json:
                print(to_json(message))
    no_zero = any(alarm["code"] == "no_zero" for alarm in findings.alarms)
    if recording.format != "lathewatch" and not plan.state and (no_zero or not findings.cuts):
        recording.warn(
            f"no {'zero' if no_zero else 'cut'} was found. If the file starts in mid-cut with its "
            "forces zeroed, give --zero file. If it starts in the air far from 0 N, --zero start."
        )
    if not as_json:
        print(in_words(findings, name, player.now_s, plan.notes))
    if plot and plot_path:
        plot.save(plot_path, name, player.now_s, findings)
