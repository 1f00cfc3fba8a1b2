"""Opens and joins the daemon's parts. Whatever is wrong with the set-up is found here."""

import contextlib
import fcntl
import json
import os
import socket
import subprocess
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import NamedTuple

from drivers.serial_adc import SerialAdc
from drivers.source import WIRE_ROLES, Block, Source
from drivers.wires import WireDecoder
from monitor.bus.server import BusServer
from monitor.children import child_command, child_environment
from monitor.core.pipeline import Pipeline
from monitor.daemon.acquisition import Acquisition
from monitor.daemon.health import Health
from monitor.daemon.hub import Hub, Outlets
from monitor.daemon.recorder import Recorder
from monitor.daemon.stop import StopLine
from monitor.daemon.supervisor import Supervisor, listen
from monitor.errors import InputError
from monitor.settings.load import as_data
from monitor.settings.schema import Settings
from monitor.sources import build_calibration, build_sources
from monitor.store.keeper import JournalKeeper
from monitor.store.stop_note import StopNote

_Feed = Callable[[list[Block]], None]


class Parts(NamedTuple):
    hub: Hub
    outlets: Outlets
    acquisitions: dict[str, Acquisition]
    supervisor: Supervisor
    screen_url: str | None


def assemble(settings: Settings, simulated: bool, stack: contextlib.ExitStack) -> Parts:
    """`stack` takes the parts down again: the journal first, so InfluxDB gets its last rows."""
    sources, calibration = build_sources(settings), build_calibration(settings)
    streams = [stream for source in sources.values() for stream in source.streams]
    stop_line = StopLine(settings.stop)
    make_pipeline = partial(Pipeline, settings, streams, calibration, on_stop=stop_line.set)
    pipeline = make_pipeline()  # proves the settings, so a failure with a state is the state's
    stack.callback(os.close, _claim(settings.data_dir))
    bus = stack.enter_context(contextlib.closing(BusServer(settings.bus)))
    listener = stack.enter_context(listen(settings.screen)) if settings.screen.enabled else None
    supervisor = Supervisor(settings, listener)
    stack.callback(supervisor.finish)
    keeper = JournalKeeper(settings.data_dir, settings.journal)
    stack.callback(keeper.close)
    header = {"settings": as_data(settings), "calibration": asdict(calibration)}
    recorder = Recorder(settings.recording, settings.data_dir, streams, header)
    stack.callback(recorder.close)
    health = Health({"simulated": simulated, "output": stop_line.mode})
    if settings.influx.url:
        health.report("influx", None, "starting")
    stop_note = stack.enter_context(contextlib.closing(StopNote(settings.data_dir)))
    pipeline = (
        _restored(make_pipeline, keeper) or _after_used_ids(make_pipeline, settings) or pipeline
    )
    for alarm in stop_note.unsaved(keeper.state):
        pipeline.raise_again(alarm)
    outlets = Outlets(bus, keeper, recorder, stop_line, stop_note, health)
    hub = Hub(pipeline, outlets)
    acquisitions = {
        name: Acquisition(
            source, _sparing(_feeder(hub, source, settings), source, pipeline), simulated
        )
        for name, source in sources.items()
    }
    return Parts(hub, outlets, acquisitions, supervisor, _url(listener) if listener else None)


def _sparing(feed: _Feed, source: Source, pipeline: Pipeline) -> _Feed:
    """Frames that can decide nothing wait for one that can: each run begins with cold caches."""
    if not (isinstance(source, SerialAdc) and source.can_wait):
        return feed

    def feed_and_wait(blocks: list[Block]) -> None:
        feed(blocks)
        source.wait_for(pipeline.samples_to_decide)  # only this thread can make that smaller

    return feed_and_wait


def _feeder(hub: Hub, source: Source, settings: Settings) -> _Feed:
    wired = [stream for stream in source.streams if set(stream.roles) & set(WIRE_ROLES)]
    if not wired:
        return hub.feed
    if len(wired) > 1 or settings.reporting_links:
        raise InputError(
            f"channels: {', '.join(WIRE_ROLES)} belong in one group, and with them no other link "
            "may say what the lathe is doing"
        )
    wires = WireDecoder(wired[0], settings.sensors.volts_per_tool)

    def feed(blocks: list[Block]) -> None:
        for piece in wires.split(blocks):
            if isinstance(piece, list):
                hub.feed(piece)
            else:
                with hub.locked():
                    hub.follow(piece)

    return feed


def _restored(make_pipeline: Callable[..., Pipeline], keeper: JournalKeeper) -> Pipeline | None:
    while keeper.state:
        try:
            return make_pipeline(state=keeper.state)
        except InputError:
            raise  # from a newer release: that is no damage, and must not be set aside
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            keeper.discard_unreadable_state(error)
    return None


def _after_used_ids(make_pipeline: Callable[..., Pipeline], settings: Settings) -> Pipeline | None:
    """A first start fits an edge at once, so it cannot leave this question to the services."""
    if not settings.influx.url:
        return None
    # In a child, or the InfluxDB client would stay in this process's memory: 13 MB.
    question = json.dumps(as_data(settings, with_secrets=True)).encode()
    command, env = child_command("monitor.store.edge_serial"), child_environment()
    try:
        done = subprocess.run(command, input=question, stdout=subprocess.PIPE, env=env, check=True)
        serial = int(done.stdout)
    except (OSError, ValueError, subprocess.SubprocessError):
        return None
    return make_pipeline(state={"version": 1, "turret": {"serial": serial}}) if serial else None


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def _claim(folder: Path) -> int:
    """Locks the folder itself: that needs no free space, and ends with the process."""
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError(
            f"another lathewatch is using {folder}: stop it, or give this one its own data_dir"
        ) from None
    return descriptor
