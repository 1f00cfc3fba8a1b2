"""`demo` and `simulate`."""

import contextlib
import logging
import signal
import socket
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.cli.options import Control, DataDir, InfluxUrl, Port, Pub
from monitor.errors import InputError

_DEMO_S = 60
_JOB_TOOLS = ("Rough", "Bore", "Finish", "Groove")
_JOB_SPEEDUP = 16  # so that the job too takes about a minute
_Tool = Annotated[str, Option(metavar="N", help="Which of Oraby's 24 tools to play.")]
_Job = Annotated[bool, Option("--job", help="Make parts with four tools, in place of one bar.")]


def _check_speedup(speedup: float) -> float:
    if not 0.01 <= speedup <= 10_000:
        raise InputError(f"--speedup {speedup:g}: give a number from 0.01 to 10000")
    return speedup


def _usual_port_or_any() -> int:
    from monitor.settings.network import ScreenSettings

    usual = ScreenSettings()
    with contextlib.suppress(OSError), socket.create_server((usual.host, usual.port)):
        return usual.port
    return 0


def demo(
    tool: _Tool = "2",
    speedup: Annotated[
        float | None, Option(metavar="X", help="Times real time.  [default: a life a minute]")
    ] = None,
    data_dir: DataDir = None,
    port: Port = None,
    pub: Pub = None,
    control: Control = None,
    influx: InfluxUrl = None,
    exit_at_end: Annotated[bool, Option("--exit-at-end", help="Stop after the last cut.")] = False,
    job: _Job = False,
) -> None:
    """Play a job, or one tool's life, through the whole daemon, with no hardware and no server."""
    from drivers.simulator.port import RigPort
    from drivers.simulator.signals import DIAMETER_MM, RigLayout, duration_s
    from drivers.source import FORCE_ROLES, TEMPERATURE_ROLE, WIRE_ROLES
    from monitor.daemon.logs import start_logging
    from monitor.daemon.runner import Daemon
    from monitor.demo import measured_passes, narrate, play_into
    from monitor.demo.job import ROUGHING_TOOL, DemoJob, narrate_job, play_job_into
    from monitor.settings.load import load_settings

    tool = ROUGHING_TOOL if job else tool
    passes = measured_passes(tool)
    usual_speedup = _JOB_SPEEDUP if job else round(duration_s(passes) / _DEMO_S)
    speedup = _check_speedup(usual_speedup if speedup is None else speedup)
    rig, first, section = RigPort(), passes[0], "positions.T1.conditions" if job else "conditions"
    with tempfile.TemporaryDirectory(prefix="lathewatch-demo-") as scratch:
        flags: dict[str, object] = {
            "machine": "demo",
            "data_dir": (data_dir or Path(scratch)).absolute(),
            "device.port": rig.path,
            f"{section}.speed_m_min": first.speed_m_min,
            f"{section}.feed_mm_rev": first.feed_mm_rev,
            f"{section}.depth_mm": first.depth_mm,
            f"{section}.diameter_mm": None if job else DIAMETER_MM,
            "screen.port": _usual_port_or_any() if port is None else port,
            "bus.pub": pub,
            "bus.control": control,
            "influx.url": influx,
            "log_level": "warning",
        }
        layout = RigLayout()
        if job:
            roles = (*FORCE_ROLES, TEMPERATURE_ROLE, *WIRE_ROLES)
            layout = RigLayout(replace(layout.slow, roles=roles), None)
            flags |= {"device.slow.channels": roles, "device.fast.channels": ()}
            flags |= {f"positions.T{n}.name": name for n, name in enumerate(_JOB_TOOLS, 1)}
        settings = load_settings(None, flags)
        start_logging(settings.log_level)
        logging.getLogger("monitor.daemon.hub").setLevel(logging.ERROR)  # narrated instead
        with Daemon(settings, simulated=True) as daemon:
            what = (
                "A job of four tools is simulated, and T1 wears like"
                if job
                else "Signals are simulated from"
            )
            print(
                f"{what} the {len(passes)} measured cuts of tool {tool} "
                f"(Oraby, 1989), at {speedup:g} times real time.\n"
                "The bundled profile was fitted on that table, so this shows how the parts work "
                "together, and not their accuracy.\n"
                f"Screen: {daemon.screen_url}   Messages: {settings.bus.pub}   Ctrl-C stops.",
                flush=True,
            )
            if job:
                narrator = partial(narrate_job, settings.bus, daemon.stop)
                play = partial(play_job_into, daemon, rig, DemoJob(passes, layout))
            else:
                narrator = partial(narrate, settings.bus, daemon.stop)
                play = partial(play_into, daemon, rig, passes)
            daemon.spawn("narrator", narrator)
            daemon.spawn("rig", partial(play, speedup, exit_at_end), joined=False)
            daemon.run()


def simulate(
    tool: _Tool = "2",
    speedup: Annotated[float, Option(metavar="X", help="Times real time.")] = 1.0,
    link: Annotated[Path | None, Option(help="Make this path a link to the pty.")] = None,
    cuts: Annotated[Path | None, Option(help="A cuts table to play, in place of Oraby's.")] = None,
    config: Annotated[Path | None, Option("--config", "-c", help="Take its channels.")] = None,
    exit_at_end: Annotated[
        bool, Option("--exit-at-end", help="Unplug after the last cut.")
    ] = False,
    job: _Job = False,
    readings: Annotated[
        bool,
        Option(
            "--readings",
            help="Enter conditions, measured wear and new edges at the daemon; --tool 2,10,15.",
        ),
    ] = False,
) -> None:
    """Run the simulated rig alone. Prints its pty, and starts when that is opened."""
    from drivers.simulator.port import Framer, RigPort
    from drivers.simulator.signals import RigLayout, RigSignals
    from monitor.demo import measured_passes
    from monitor.demo.job import ROUGHING_TOOL, DemoJob
    from monitor.demo.operator import Operator, measured_lives
    from monitor.settings.devices import FramesDevice
    from monitor.settings.load import load_if_present, load_settings

    _check_speedup(speedup)
    if readings and job:
        raise InputError("--readings plays plain bars: leave out --job")
    settings = load_if_present(config) if readings else load_settings(config)
    device = settings.device
    slow, fast = device.streams() if isinstance(device, FramesDevice) else (None, None)
    if slow is None:
        raise InputError(f"{config}: the simulated rig is a frames device with slow channels")
    tool = ROUGHING_TOOL if job and cuts is None else tool
    lives = measured_lives(tool, cuts) if readings else {}
    passes = measured_passes(next(iter(lives), tool), cuts)
    if job and "tool" not in slow.roles:
        print(
            "warning: the rig has no `tool` channel, so all four tools will pass for one. "
            "Give -c config/job.toml, here and to `run`.",
            file=sys.stderr,
        )
    signals, framer = RigSignals(RigLayout(slow, fast)), Framer(slow.rate_hz)
    # A link left behind would point at whichever terminal next gets the pty's number.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), contextlib.closing(RigPort(link)) as rig:
        print(rig.path, flush=True)
        first = passes[0]
        print(
            f"Simulated from measured cuts of tool {tool}: speed {first.speed_m_min:g} m/min, "
            f"feed {first.feed_mm_rev:g} mm/rev, depth {first.depth_mm:g} mm.",
            file=sys.stderr,
        )
        rig.wait_for_reader()
        if job:
            shop = DemoJob(passes, RigLayout(slow, fast))
            rig.send(shop.frames(shop.edge_after_edge(once=exit_at_end)), speedup)
        elif readings:
            Operator(settings.bus, signals, framer, rig, speedup).work(lives)
        else:
            rig.send(framer.frames(signals.play(passes)), speedup)
        if not exit_at_end:
            rig.send(framer.frames(signals.endless_air()), 1)
        time.sleep(0.2)  # closing a pty drops what has not been read
