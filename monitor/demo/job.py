"""The production job that `demo --job` and `simulate --job` play, edge after edge."""

import threading
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate, count

import numpy as np

from drivers.simulator.lathe import Lathe, Mishap, Tenth
from drivers.simulator.passes import Pass
from drivers.simulator.port import Framer, RigPort
from drivers.simulator.programs import flange
from drivers.simulator.signals import RigLayout, RigSignals
from monitor.bus.client import Subscriber
from monitor.core import commands
from monitor.core.messages import Message
from monitor.daemon.runner import Daemon
from monitor.settings.network import BusSettings
from monitor.terminal import words

__all__ = ["ROUGHING_TOOL", "DemoJob", "narrate_job", "play_job_into"]

ROUGHING_TOOL = "10"  # of Oraby's: its life of seven minutes is some fifteen parts
_PART_CHANGE_S, _EDGE_CHANGE_S = 5.0, 25.0
_FAULTY_PART, _SNAP = 7, Mishap("snap", call=1, move=1)
_SLACK_S = 0.1


class DemoJob:
    """T1's forces follow a measured tool's, by its cutting time. The other tools barely wear."""

    def __init__(self, passes: Sequence[Pass], layout: RigLayout) -> None:
        self.lathe, self._signals = Lathe(layout.slow.rate_hz), RigSignals(layout)
        self._framer, first = Framer(layout.slow.rate_hz), passes[0]
        self._times_min = list(accumulate(one.duration_s / 60 for one in passes))
        self._over_new = (
            np.array([one.force_n for one in passes]).T / np.array(first.force_n)[:, None]
        )
        feed, cutting, radial = (force_n / first.depth_mm for force_n in first.force_n)
        self._program = flange(first.speed_m_min, first.feed_mm_rev, (feed, cutting, radial))
        self.lathe.over_new = self._over_new_at

    @property
    def is_worn_out(self) -> bool:
        return self.lathe.minutes[1] >= self._times_min[-1]

    def frames(self, tenths: Iterator[Tenth]) -> Iterator[tuple[bytes, float]]:
        return self._framer.frames(map(self._signals.of_lathe, tenths))

    def part(self, number: int) -> Iterator[Tenth]:
        """In one of them the boring tool's edge snaps off, and is replaced."""
        yield from self.lathe.part(self._program, _SNAP if number == _FAULTY_PART else None)
        yield from self.lathe.stand(_PART_CHANGE_S)
        if number == _FAULTY_PART:
            yield from self.change_edge(self._program[_SNAP.call].tool)

    def change_edge(self, tool: int) -> Iterator[Tenth]:
        yield from self.lathe.stand(_EDGE_CHANGE_S)
        self.lathe.fit_edge(tool)

    def edge_after_edge(self, once: bool) -> Iterator[Tenth]:
        yield from self.lathe.stand(_PART_CHANGE_S)
        for number in count(1):
            yield from self.part(number)
            if self.is_worn_out and once:
                return
            if self.is_worn_out:
                yield from self.change_edge(1)

    def _over_new_at(self, tool: int, minutes: float) -> Sequence[float]:
        if tool != 1:
            return 1 + 0.012 * minutes, 1 + 0.004 * minutes, 1 + 0.015 * minutes
        return [float(np.interp(minutes, self._times_min, ratios)) for ratios in self._over_new]


def play_job_into(
    daemon: Daemon, port: RigPort, job: DemoJob, speedup: float, exit_at_end: bool
) -> None:
    """Makes parts until T1 is called to be changed, and goes on when that is done."""
    with daemon.hub.locked() as pipeline:
        used = [name for name in pipeline.positions if pipeline.edge_at(name).record.cutting_s]
    for position in used:  # the data folder is from an earlier demo
        daemon.hub.execute(commands.NewEdge(position=position, note="the demo started again"))
    port.wait_for_reader()

    def play(tenths: Iterator[Tenth], pace: float) -> None:
        port.send(job.frames(tenths), pace)
        while pipeline.now_s < job.lathe.now_s - _SLACK_S and not daemon.stop.wait(0.01):
            pass

    def rougher() -> tuple[str, str]:
        with daemon.hub.locked():
            edge = pipeline.edge_at("T1")
            return edge.id, edge.state

    play(job.lathe.stand(_PART_CHANGE_S), speedup)
    edge_id, _ = rougher()
    for number in count(1):
        play(job.part(number), speedup)
        now_id, state = rougher()
        if now_id == edge_id and (state in ("change", "broken") or job.is_worn_out):
            if exit_at_end:
                break
            print("T1 is worn out. Fit a new edge at T1 to go on.", flush=True)
            while rougher()[0] == edge_id:
                play(job.lathe.stand(0.2), 1)
        if rougher()[0] != edge_id:
            edge_id, job.lathe.minutes[1] = rougher()[0], 0.0
    daemon.stop.set()


def narrate_job(bus: BusSettings, stop: threading.Event) -> None:
    wear: Message = {}
    say = partial(print, flush=True)
    with Subscriber(bus, ("wear", "part", "alarm")) as subscriber:
        while (message := subscriber.receive(0.2)) or not stop.is_set():
            if message is None:
                continue
            if message["kind"] == "wear" and message["position"] == "T1":
                wear = message
            elif message["kind"] == "part" and wear:
                left = "?" if wear["parts_left"] is None else wear["parts_left"]
                worn = "not known yet" if wear["wear_mm"] is None else words.wear_words(wear)
                say(
                    f"part {message['part']:>2} {'done  ' if message['complete'] else 'spoilt'}  "
                    f"T1: wear {worn}  parts left {left}  "
                    f"{words.STATE_WORDS[wear['state']]}"
                )
            elif message["kind"] == "alarm" and message["state"] == "unacknowledged":
                say(f"ALARM {message['id']}: {message['reason']}")
