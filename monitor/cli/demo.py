"""`demo` and `simulate`."""

import contextlib
import logging
import signal
import socket
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.cli.options import Control, DataDir, InfluxUrl, Port, Pub
from monitor.errors import InputError

_DEMO_S = 60
_Tool = Annotated[str, Option(metavar="N", help="Which of the thesis's 24 tools to play.")]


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
) -> None:
    """Play one tool's life through the whole daemon, with no hardware and no server."""
    from drivers.simulator.port import RigPort
    from drivers.simulator.signals import DIAMETER_MM, duration_s
    from monitor.daemon.logs import start_logging
    from monitor.daemon.runner import Daemon
    from monitor.demo import measured_passes, narrate, play_into
    from monitor.settings.load import load_settings

    passes = measured_passes(tool)
    speedup = _check_speedup(round(duration_s(passes) / _DEMO_S) if speedup is None else speedup)
    rig, first = RigPort(), passes[0]
    with tempfile.TemporaryDirectory(prefix="lathewatch-demo-") as scratch:
        flags = {
            "machine": "demo",
            "data_dir": (data_dir or Path(scratch)).absolute(),
            "device.port": rig.path,
            "conditions.speed_m_min": first.speed_m_min,
            "conditions.feed_mm_rev": first.feed_mm_rev,
            "conditions.depth_mm": first.depth_mm,
            "conditions.diameter_mm": DIAMETER_MM,
            "screen.port": _usual_port_or_any() if port is None else port,
            "bus.pub": pub,
            "bus.control": control,
            "influx.url": influx,
            "log_level": "warning",
        }
        settings = load_settings(None, flags)
        start_logging(settings.log_level)
        logging.getLogger("monitor.daemon.hub").setLevel(logging.ERROR)  # narrated instead
        with Daemon(settings, simulated=True) as daemon:
            print(
                f"Signals are simulated from the {len(passes)} measured cuts of tool {tool} "
                f"(Oraby, 1989), at {speedup:g} times real time.\n"
                "The bundled profile was fitted on that table, so this shows how the parts work "
                "together, and not their accuracy.\n"
                f"Screen: {daemon.screen_url}   Messages: {settings.bus.pub}   Ctrl-C stops.",
                flush=True,
            )
            daemon.spawn("narrator", partial(narrate, settings.bus, daemon.stop))
            play = partial(play_into, daemon, rig, passes, speedup, exit_at_end)
            daemon.spawn("rig", play, joined=False)
            daemon.run()


def simulate(
    tool: _Tool = "2",
    speedup: Annotated[float, Option(metavar="X", help="Times real time.")] = 1.0,
    link: Annotated[Path | None, Option(help="Make this path a link to the pty.")] = None,
    cuts: Annotated[Path | None, Option(help="A cuts table to play, for the thesis's.")] = None,
    config: Annotated[Path | None, Option("--config", "-c", help="Take its channels.")] = None,
    exit_at_end: Annotated[
        bool, Option("--exit-at-end", help="Unplug after the last cut.")
    ] = False,
) -> None:
    """Run the simulated rig alone. Prints its pty, and starts when that is opened."""
    from drivers.simulator.port import Framer, RigPort
    from drivers.simulator.signals import RigLayout, RigSignals
    from monitor.demo import measured_passes
    from monitor.settings.devices import FramesDevice
    from monitor.settings.load import load_settings
    from monitor.sources import frame_streams

    _check_speedup(speedup)
    device = load_settings(config).device
    slow, fast = frame_streams(device) if isinstance(device, FramesDevice) else (None, None)
    if slow is None:
        raise InputError(f"{config}: the simulated rig is a frames device with slow channels")
    passes = measured_passes(tool, cuts)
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
        rig.send(framer.frames(signals.play(passes)), speedup)
        if not exit_at_end:
            rig.send(framer.frames(signals.endless_air()), 1)
        time.sleep(0.2)  # closing a pty drops what has not been read
