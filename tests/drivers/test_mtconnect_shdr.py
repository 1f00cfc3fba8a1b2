import re
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import DriverError
from drivers.mtconnect.shdr import ShdrAdapter
from drivers.mtconnect.shdr_protocol import Items, ShdrCondition, encode_changes
from tests.support.mtconnect import ShdrClient

WORN = {"wear": ShdrCondition("WARNING", "Wear is near the limit")}
BROKEN = {"breakage": ShdrCondition("FAULT", "Feed force stepped up 80%")}


def test_everything_is_sent_first_and_then_only_changes():
    first = Items({"mm": 0.1234567, "min": None, "state": "ok"}, {"tool": {}, "rig": None})
    assert encode_changes(Items(), first, "T") == (
        b"T|mm|0.123457|min|UNAVAILABLE|state|ok\nT|tool|NORMAL||||\nT|rig|UNAVAILABLE||||\n"
    )
    second = Items({"mm": 0.2, "min": float("inf"), "state": "ok"}, {"tool": WORN, "rig": None})
    assert encode_changes(first, second, "T") == (
        b"T|mm|0.2\nT|tool|WARNING|wear|||Wear is near the limit\n"
    )
    assert encode_changes(second, second, "T") == b""


def test_one_alarm_clears_while_another_stands():
    assert encode_changes(Items({}, {"tool": WORN}), Items({}, {"tool": BROKEN}), "T") == (
        b"T|tool|FAULT|breakage|||Feed force stepped up 80%\nT|tool|NORMAL|wear|||\n"
    )


def test_no_native_code_has_a_colon_for_the_agent_to_split_it_at():
    broken = {"breakage:T1-1": ShdrCondition("FAULT", "a: b")}
    chipped = {"chipping:T1-1": ShdrCondition("WARNING", "c")}
    assert encode_changes(Items({}, {"tool": chipped}), Items({}, {"tool": broken}), "T") == (
        b"T|tool|FAULT|breakage/T1-1|||a: b\nT|tool|NORMAL|chipping/T1-1|||\n"
    )


def test_a_pipe_is_quoted():
    assert encode_changes(Items(), Items({"edge": "T1|a"}), "T") == b'T|edge|"T1\\|a"\n'


@given(st.text(st.sampled_from('|"\\\n\r\0\u2028 aé*') | st.characters()))
def test_no_text_can_add_a_line_or_a_field(text):
    items = Items({"edge": text}, {"tool": {"c": ShdrCondition("FAULT", text)}})
    lines = encode_changes(Items(), items, "T").decode().splitlines()
    assert [len(re.split(r"(?<!\\)\|", line)) for line in lines] == [3, 7]


@pytest.fixture
def adapter():
    adapter = ShdrAdapter("127.0.0.1", 0, stale_s=600)
    yield adapter
    adapter.close()


def test_each_agent_gets_all_values_then_changes_and_a_pong(adapter):
    adapter.publish(Items({"mm": 0.1, "state": "ok"}, {"tool": WORN}))
    agents = [ShdrClient(adapter.port) for _ in range(2)]
    for agent in agents:
        assert agent.line() == "mm|0.1|state|ok"
        assert agent.line() == "tool|WARNING|wear|||Wear is near the limit"
    agents[0].socket.sendall(b"\xff" * 9000 + b"\n* PI")
    agents[0].socket.sendall(b"NG\r\n")
    assert agents[0].line() == "* PONG 10000"
    adapter.publish(Items({"mm": 0.2, "state": "ok"}, {"tool": WORN}))
    assert [agent.line() for agent in agents] == ["mm|0.2"] * 2
    adapter.close()
    assert agents[1].line() == "mm|UNAVAILABLE|state|UNAVAILABLE"


def test_values_go_unavailable_when_the_publisher_hangs_and_pings_are_still_answered():
    adapter = ShdrAdapter("127.0.0.1", 0, stale_s=0.2)
    adapter.publish(Items({"mm": 0.1}, {"tool": {}}))
    agent = ShdrClient(adapter.port)
    assert agent.wait_for("UNAVAILABLE") == "mm|UNAVAILABLE"
    assert agent.line() == "tool|UNAVAILABLE||||"
    agent.socket.sendall(b"* PING\n")
    assert agent.line() == "* PONG 10000"
    adapter.close()


def test_an_agent_that_never_reads_is_dropped_and_holds_nobody_up(adapter):
    stalled = socket.socket()
    stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
    stalled.settimeout(20)
    stalled.connect(("127.0.0.1", adapter.port))
    healthy, sent = ShdrClient(adapter.port), 0
    for turn in range(120):
        adapter.publish(Items({f"item{n}": f"{turn:0400}" for n in range(200)}))
        healthy.socket.sendall(b"* PING\n")  # wakes the adapter sooner than its tick
        sent += len(healthy.wait_for(f"{turn:0400}"))
    received = 0
    while data := stalled.recv(1 << 16):
        received += len(data)
    assert received < sent
    stalled.close()


def test_a_port_in_use_is_a_message(adapter):
    with pytest.raises(DriverError, match=f"cannot listen on 127.0.0.1:{adapter.port}"):
        ShdrAdapter("127.0.0.1", adapter.port)
