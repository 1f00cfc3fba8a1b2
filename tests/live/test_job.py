"""Whole parts through the real daemon. The lathe is simulated, and its agent is a stand-in."""

import contextlib
import time
from collections import deque
from dataclasses import replace

import pytest

from drivers.simulator.lathe import Lathe, Mishap
from drivers.simulator.port import Framer, RigPort
from drivers.simulator.programs import Move
from drivers.simulator.signals import RigLayout, RigSignals
from monitor.store.reader import JournalReader, Selection
from tests.support.live import wait_for
from tests.support.mtconnect import StreamingAgent
from tests.support.shop import BORE, ROUGH

PROGRAM = [
    replace(ROUGH, moves=ROUGH.moves[3:]),
    replace(BORE, moves=(Move((28, 0), (28, -18), (1.5, 1.5)),)),
]
TOLD = ("tool", "running", "program_line", "rapid", "spindle_rpm", "feed_mm_rev", "x_mm", "z_mm")
SPEEDUP = 2


def test_a_job_through_a_pty_and_an_agent_that_lags_a_second(shop):
    layout = RigLayout(fast=None)
    lathe, signals, framer = Lathe(layout.slow.rate_hz), RigSignals(layout), Framer(1666)
    on_the_way = deque()

    def play(tenths):
        for tenth in tenths:
            on_the_way.append(tenth.report)
            if len(on_the_way) > 10:
                late = on_the_way.popleft()
                agent.set(program="O7", **{name: getattr(late, name) for name in TOLD})
            time.sleep(0.1 / SPEEDUP)
            port.write(b"".join(frame for frame, _ in framer.frames([signals.of_lathe(tenth)])))

    def make(mishap=None):
        play(lathe.part(PROGRAM, mishap))
        play(lathe.stand(3.5))

    with StreamingAgent() as agent, contextlib.closing(RigPort(shop.link)) as port:
        agent.set(running=False, tool="1")
        daemon = shop.daemon(
            device={"fast": {"channels": []}},
            cnc={"url": agent.url},
            conditions={},
            stop={"also_on": ["cut_missing"]},
        ).start()
        port.wait_for_reader()
        play(lathe.stand(4))
        make()
        make()
        make(Mishap("snap", call=1, share=0.3))
        daemon.heard.wait("part", part=3)
        status = daemon.status()
        assert daemon.stop() == 0

    raised = daemon.heard.of("alarm", state="unacknowledged")
    (alarm,) = [one for one in raised if one["edge"]]
    assert (alarm["code"], alarm["edge"], status["stop"]) == ("cut_missing", "T2-2", True)
    assert 0 < alarm["at_s"] - lathe.mishap_s < 3
    stored = list(JournalReader(daemon.data_dir).messages(Selection("part")))
    assert [(part["program"], part["complete"]) for part in stored] == [
        ("O7", True),
        ("O7", True),
        ("O7", False),
    ]
    job = daemon.start().status()["job"]
    assert (job["state"], job["program"], job["parts"]) == ("watching", "O7", 3)


def test_the_job_demo_learns_its_part_and_then_misses_a_cut(shop):
    demo = shop.demo("--job", "--speedup", 200).start()
    assert demo.heard.wait("part", complete=False, timeout_s=150)["part"] == 7
    raised = [m for m in demo.heard.of("alarm", state="unacknowledged") if m["edge"]]
    assert [alarm["id"] for alarm in raised] == ["cut_missing:T2-2"]


@pytest.mark.long
def test_the_job_demo_has_one_fault_and_wears_its_roughing_edge_out(shop):
    demo = shop.demo("--job", "--speedup", 200, "--exit-at-end").start()
    assert demo.process.wait(200) == 0
    wait_for(lambda: demo.heard.of("alarm", code="tool_change"))
    raised = [m for m in demo.heard.of("alarm", state="unacknowledged") if m["edge"]]
    assert [alarm["id"] for alarm in raised] == [
        "cut_missing:T2-2",
        "wear_warning:T1-1",
        "tool_change:T1-1",
    ]
    assert [part["part"] for part in demo.heard.of("part", complete=False)] == [7]
    assert "part  7 spoilt" in demo.log.read_text()
