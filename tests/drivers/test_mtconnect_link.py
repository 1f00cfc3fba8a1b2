import contextlib
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.control import ControlReport
from drivers.errors import DriverError
from drivers.mtconnect.http import PartSplitter
from drivers.mtconnect.interpreter import AgentOptions, Interpreter
from drivers.mtconnect.link import MtconnectLink
from drivers.mtconnect.streams import parse_current
from drivers.polled import ControlLoad
from tests.support.live import wait_for
from tests.support.mtconnect import LATHE, PRODUCTION_LATHE, StreamingAgent, device_stream, document

CUT = {
    "tool": "3",
    "running": True,
    "program": "O31",
    "part_count": 12,
    "program_line": 140,
    "rapid": False,
    "spindle_rpm": 600,
    "feed_mm_rev": 0.25,
    "x_mm": -40.5,
    "z_mm": -12.0,
    "feed_override": 0.8,
}


@contextlib.contextmanager
def linked(options=None, **agent_options):
    with StreamingAgent(**agent_options) as agent:
        link = MtconnectLink(agent.url, options or AgentOptions(), poll_s=0.02, timeout_s=20)
        with contextlib.closing(link):
            yield agent, link


def read_until(link, **fields):
    def fits():
        reading = link.read()
        assert reading.problem is None
        return all(getattr(reading.report, k) == v for k, v in fields.items()) and reading

    return wait_for(fits, what=fields)


def requests(agent):
    return [path.partition("?")[0] for path in agent.paths]


def test_a_production_lathe_is_streamed_with_no_item_named():
    with linked() as (agent, link):
        assert link.read().report.running is False
        agent.set(**CUT, load_pct=7)
        reading = read_until(link, feed_mm_rev=0.25)
        assert (reading.report, reading.load_pct) == (ControlReport(**CUT, delay_s=1.0), 7)
        agent.set(rapid=True, tool=None)
        assert read_until(link, rapid=True, tool=None).report.feed_mm_rev is None
    assert requests(agent) == ["/current", "/probe", "/sample"]


def test_a_stream_that_falls_out_of_the_buffer_starts_again_and_misses_no_value():
    with linked(buffer_size=3) as (agent, link):
        link.read()
        agent.set(**CUT)  # before the stream opens
        read_until(link, **CUT)
        link.read()
        agent.set(tool="4", program="O32", part_count=13, program_line=1, x_mm=1, z_mm=2)
        read_until(link, tool="4", program="O32", z_mm=2)
    assert requests(agent).count("/current") == 3


def test_a_restarted_agent_is_read_and_probed_anew():
    with linked() as (agent, link):
        agent.set(**CUT)
        read_until(link, **CUT)
        agent.restart(tool=8)
        read_until(link, tool="8")
        agent.set(tool="9")
        read_until(link, tool="9")
    assert requests(agent) == ["/current", "/probe", "/sample"] * 2


def test_an_agent_that_will_not_stream_is_polled():
    with linked() as (agent, link):
        agent.streams = False
        for tool in "123456":
            agent.set(tool=tool)
            read_until(link, tool=tool)
    assert requests(agent).count("/sample") == 3


def test_an_agent_that_stops_in_mid_stream_is_unknown():
    with linked() as (agent, link):
        agent.set(**CUT)
        read_until(link, **CUT)
        agent.close()
        reading = wait_for(lambda: (reading := link.read()).problem and reading)
    assert reading.report == ControlReport()
    assert "cannot be reached" in reading.problem


def test_the_spindle_that_turns_is_followed_with_its_load_through_a_transfer():
    with linked() as (agent, link):
        agent.send(rpm=600, load=7, rpm2=0, load2=1)
        assert read_until(link, spindle_rpm=600).load_pct == 7
        agent.send(rpm=500, rpm2=499)
        assert read_until(link, spindle_rpm=500).load_pct == 7
        agent.send(rpm=0, rpm2=900)
        assert read_until(link, spindle_rpm=900).load_pct == 1


def test_the_device_file_gives_units_and_tells_machine_from_work_coordinates():
    items = {"x_work": PRODUCTION_LATHE["x"], **PRODUCTION_LATHE}
    declared = {"x": 'coordinateSystem="MACHINE"', "feed": 'units="MILLIMETER/MINUTE"'}
    with linked(items=items, declared=declared) as (agent, link):
        agent.send(rpm=600, feed=120, x=310, x_work=25)
        read_until(link, feed_mm_rev=0.2, x_mm=310)


def interpret(interpreter, now_s=0.0, items=LATHE, **values):
    current = parse_current(document(device_stream(items=items, **values)))
    return interpreter.interpret(current, now_s)


def test_a_label_stands_in_for_a_line_number_and_a_programmed_feed_takes_the_override():
    items = {
        **{item: row for item, row in LATHE.items() if item not in ("feed", "x")},
        "feed": ("Samples", "PathFeedrate", "PROGRAMMED", "2.5"),
        "number": ("Events", "LineNumber", "", "UNAVAILABLE"),
        "label": ("Events", "LineLabel", "", "N0120"),
        "path": ("Samples", "PathPosition", "", "40 0 -7.5"),
    }
    report = interpret(Interpreter(AgentOptions()), items=items, feed_ovr=50).report
    assert (report.program_line, report.feed_mm_rev) == (120, 0.125)
    assert (report.x_mm, report.z_mm) == (40, -7.5)


@pytest.mark.parametrize("between", ["", "UNAVAILABLE"])
def test_no_tool_is_ordinary_while_the_turret_indexes_but_not_through_a_cut(between):
    interpreter = Interpreter(AgentOptions())
    interpret(interpreter)
    assert interpret(interpreter, 600, tool=between, feed=0).problem is None
    indexing = interpret(interpreter, 605, tool=between)
    assert (indexing.report.tool, indexing.problem) == (None, None)
    assert "gives the tool (tool)" in interpret(interpreter, 611, tool=between, x=1).problem
    assert interpret(interpreter, 612).problem is None


def test_a_feed_that_is_never_a_cutting_feed_is_named_but_rapids_between_cuts_are_not():
    wrong, right = Interpreter(AgentOptions()), Interpreter(AgentOptions())
    problems = [interpret(wrong, s, feed=120 * (s % 4 > 0), x=s).problem for s in range(16)]
    assert problems[5] is None
    assert "never a cutting feed: 120 mm/s at 600 rpm" in problems[-1]
    for s in range(60):
        assert interpret(right, s, feed=200 if s % 10 > 5 else 2, x=s).problem is None
    mended = Interpreter(replace(AgentOptions(), feed_unit="mm/min"))
    assert interpret(mended, feed=120).report.feed_mm_rev == 0.2


@given(st.lists(st.binary(max_size=40), max_size=4), st.integers(1, 30))
def test_parts_come_whole_however_the_bytes_arrive(bodies, size):
    wire = b"".join(
        b"--B\r\nContent-Length: %d\r\nContent-type: text/xml\r\n\r\n%s\r\n" % (len(body), body)
        for body in bodies
    )
    splitter = PartSplitter()
    pieces = [wire[at : at + size] for at in range(0, len(wire), size)]
    assert [part for piece in pieces for part in splitter.feed(piece)] == bodies


@pytest.mark.parametrize("wire", [b"Content-length: 99999999\r\n\r\n", b"x" * 5000])
def test_a_part_that_is_huge_or_has_no_length_is_refused_at_once(wire):
    with pytest.raises(DriverError):
        PartSplitter().feed(wire)


def test_the_controls_load_is_a_signal_that_stops_when_the_load_is_unknown():
    with StreamingAgent() as agent:
        source = ControlLoad(MtconnectLink(agent.url, AgentOptions(), poll_s=0.02), "no load")
        with contextlib.closing(source):
            assert source.streams[0].roles == ("spindle_load",)
            for load_pct in (3, 9):
                agent.set(load_pct=load_pct)
                wait_for(lambda now=load_pct: [b for b in source.read() if b.counts[-1, 0] == now])
            agent.set(load_pct=None)
            wait_for(lambda: not source.read() and source.problem == "no load")
