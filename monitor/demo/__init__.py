"""The demo: the simulated rig on a pty, the real daemon reading it, and a running commentary."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import as_file, files
from pathlib import Path

from drivers.simulator.passes import Pass, passes_of_tool
from drivers.simulator.port import Framer, RigPort
from drivers.simulator.signals import RigLayout, RigSignals
from drivers.tables import CUTS, read_table
from monitor.bus.client import Subscriber
from monitor.core import commands
from monitor.core.messages import Message
from monitor.daemon.runner import Daemon
from monitor.settings.network import BusSettings
from monitor.terminal import words

_SLACK_S = 0.1


def measured_passes(tool: str, table: Path | None = None) -> list[Pass]:
    """From Oraby's table, unless another is named."""
    with as_file(files("models") / "data" / "oraby1989_cuts.csv") as bundled:
        return passes_of_tool(read_table(table or bundled, CUTS).rows, tool)


def play_into(
    daemon: Daemon, port: RigPort, passes: Sequence[Pass], speedup: float, exit_at_end: bool
) -> None:
    """Plays the tool's life, and plays it again from new whenever a new edge is fitted."""
    layout = RigLayout()
    signals, framer = RigSignals(layout), Framer(layout.slow.rate_hz)
    with daemon.hub.locked() as pipeline:
        used = pipeline.edge.record.cutting_s > 0
    if used:  # the data folder is from an earlier demo
        daemon.hub.execute(commands.NewEdge(note="the demo started again"))
    port.wait_for_reader()
    sent_s = 0.0

    def until_new_edge(frames: Iterable[tuple[bytes, float]]) -> Iterator[tuple[bytes, float]]:
        nonlocal sent_s
        for frame, length_s in frames:
            yield frame, length_s
            sent_s += length_s
            if pipeline.edge.id != edge_id and not exit_at_end:
                return

    while True:
        edge_id = pipeline.edge.id
        port.send(until_new_edge(framer.frames(signals.play(passes))), speedup)
        if exit_at_end:
            break
        if pipeline.edge.id == edge_id:
            print("The tool's life is over. Fit a new edge to play it again.", flush=True)
            port.send(until_new_edge(framer.frames(signals.endless_air())), 1)
    while pipeline.now_s < sent_s - _SLACK_S and not daemon.stop.wait(0.01):
        pass
    daemon.stop.set()


def narrate(bus: BusSettings, stop: threading.Event) -> None:
    wear: Message = {}
    with Subscriber(bus, ("wear", "cut", "alarm")) as subscriber:
        while (message := subscriber.receive(0.2)) or not stop.is_set():
            if message is None:
                continue
            if message["kind"] == "wear":
                wear = message
            elif message["kind"] == "cut" and wear:
                print(
                    f"cut {message['cut']:>2} {message['time_min']:5.1f} min  "
                    f"wear {words.wear_words(wear)}  left {words.remaining_words(wear)}  "
                    f"{words.STATE_WORDS[wear['state']]}",
                    flush=True,
                )
            elif message["kind"] == "alarm" and message["state"] == "unacknowledged":
                print(f"ALARM {message['code']}: {message['reason']}", flush=True)
