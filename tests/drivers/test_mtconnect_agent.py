import math
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import DriverError
from drivers.mtconnect.agent import AgentClient, CncReading
from drivers.mtconnect.streams import parse_current
from tests.support.mtconnect import LATHE, Agent, device_stream, document, reply

UNPOLLED = "http://127.0.0.1:1"
CUTTING = CncReading("3", 600, 0.25, 100, math.pi * 60, True)
MORNING = "2026-03-02T07:00:00Z"


def interpret(*devices, **options):
    return AgentClient(UNPOLLED, **options).interpret(parse_current(document(*devices)), 0.0)


@pytest.fixture
def agent():
    with Agent() as agent:
        yield agent


@pytest.mark.parametrize("version", ["1.3", "2.0"])
def test_a_cut_is_read_with_no_item_named(version):
    own = device_stream("Agent", {"a": ("Events", "Availability", "", "UNAVAILABLE")})
    current = parse_current(document(own, device_stream(), version=version))
    reading = AgentClient(UNPOLLED).interpret(current, 0.0)
    assert vars(reading) == pytest.approx(vars(CUTTING))


def test_feed_per_revolution_a_radius_and_a_reversed_spindle():
    items = {**LATHE, "fpr": ("Samples", "PathFeedratePerRevolution", "ACTUAL", "0.3")}
    lathe = device_stream(items=items, rpm=-600)
    reading = interpret(lathe, diameter_item="X", diameter_is_radius=True)
    assert (reading.feed_mm_rev, reading.diameter_mm) == (0.3, 80)
    assert reading.speed_m_min == pytest.approx(150.8, abs=0.01)


@pytest.mark.parametrize(
    "values",
    [
        {"feed": 200},  # a rapid move
        {"feed": 80, "rpm": 4000},  # one that is only 1.2 mm a revolution
        {"feed": 0},
        {"rpm": 0},
        {"exec": "FEED_HOLD"},
        {"gcodes": "G00,G18,G96"},
        {"gcodes": "G18 G0"},
    ],
)
def test_what_is_no_cut_gives_no_conditions(values):
    items = {**LATHE, "gcodes": ("Events", "Message", "", "G01,G18,G00.5")}
    assert interpret(device_stream(items=items), motion_item="gcodes").feeding
    reading = interpret(device_stream(items=items, **values), motion_item="gcodes")
    assert (reading.feeding, reading.feed_mm_rev, reading.speed_m_min) == (False, None, None)
    assert (reading.tool, reading.problem) == ("3", None)


@pytest.mark.parametrize("value", ["UNAVAILABLE", "", "NaN", "1e99", "fast"])
def test_an_unavailable_value_is_unknown_and_the_rest_stand(value):
    reading = interpret(device_stream(rpm=value))
    assert reading == CncReading("3", diameter_mm=100, problem=reading.problem)
    assert "the spindle (rpm)" in reading.problem


def test_nothing_is_believed_of_a_cnc_that_the_agent_has_lost():
    client = AgentClient(UNPOLLED)
    client.interpret(parse_current(document(device_stream())), 0.0)
    reading = client.interpret(parse_current(document(device_stream(avail="UNAVAILABLE"))), 1.0)
    assert reading == CncReading(problem=reading.problem)
    assert "lost the CNC" in reading.problem
    assert "lost the CNC" in interpret(device_stream(**dict.fromkeys(LATHE, "UNAVAILABLE"))).problem


@pytest.mark.parametrize(
    ("text", "digits", "tool"),
    [
        ("03", 0, "3"),
        ("3.0", 0, "3"),
        ("T0303", 2, "3"),
        ("1212", 2, "12"),
        ("7", 2, "7"),
        ("0", 0, None),
        ("ROUGH 1", 0, "ROUGH_1"),
        ("UNAVAILABLE", 0, None),
    ],
)
def test_tool_numbers(text, digits, tool):
    assert interpret(device_stream(tool=text), tool_offset_digits=digits).tool == tool


def test_two_spindles_are_never_guessed_between():
    lathe = device_stream(items={**LATHE, "sub": ("Samples", "RotaryVelocity", "ACTUAL", "1200")})
    unsure = interpret(lathe)
    assert (unsure.spindle_rpm, unsure.feeding) == (None, None)
    assert "set spindle_item to one of 'rpm', 'sub'" in unsure.problem
    assert interpret(lathe, spindle_item="sub").feed_mm_rev == 0.125


def test_wrong_items_and_several_machines_are_explained():
    assert (
        "no data item 'S1'; set spindle_item"
        in interpret(device_stream(), spindle_item="S1").problem
    )
    assert "which is no feed" in interpret(device_stream(), feed_item="feed_ovr").problem
    assert "add one of 'A', 'B' to" in interpret(device_stream("A"), device_stream("B")).problem


def test_a_cut_in_which_nothing_changes_goes_stale_but_a_lathe_at_rest_does_not():
    client = AgentClient(UNPOLLED, stale_s=60)

    def at(now_s, **values):
        return client.interpret(parse_current(document(device_stream(**values))), now_s)

    assert at(0).feeding
    assert at(59).feeding
    stale = at(61)
    assert stale == CncReading(problem=stale.problem)
    assert "is stale" in stale.problem
    assert at(62, x=-39).feeding
    at(63, rpm=0)
    assert at(9999, rpm=0).tool == "3"


def test_old_timestamps_are_stale_until_a_change_shows_that_the_clock_is_only_wrong():
    client = AgentClient(UNPOLLED)
    old, moved = (parse_current(document(device_stream(at=MORNING, x=x))) for x in (1, 2))
    assert "is stale" in client.interpret(old, 0).problem
    assert client.interpret(moved, 1).feeding


@given(st.data())
def test_a_damaged_document_gives_a_message_or_sane_values(data):
    body = bytearray(document(device_stream()))
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(body) - 1))
        body[at : at + data.draw(st.integers(0, 3))] = data.draw(st.binary(max_size=3))
    try:
        reading = AgentClient(UNPOLLED).interpret(parse_current(bytes(body)), 0.0)
    except DriverError:
        return
    assert reading.feed_mm_rev is None or 0 < reading.feed_mm_rev <= 2


@given(st.floats(), st.floats(), st.floats())
def test_conditions_are_finite_and_positive_whatever_the_numbers(rpm, feed, dia):
    reading = interpret(device_stream(rpm=rpm, feed=feed, dia=dia))
    for value in (reading.feed_mm_rev, reading.speed_m_min):
        assert value is None or (reading.feeding and 0 < value < math.inf)


@pytest.mark.parametrize("suffix", ["/Lathe 1", "/Lathe%201/", "/Lathe 1/current"])
def test_polling_goes_straight_to_the_agent(agent, suffix, monkeypatch):
    with Agent() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        assert AgentClient(agent.url + suffix).poll().feed_mm_rev == 0.25
    assert (agent.paths, proxy.paths) == (["/Lathe%201/current"], [])


def test_a_redirect_is_not_followed(agent):
    with Agent() as other:
        agent.answer = lambda handler: reply(handler, b"", 302, Location=other.url)
        assert "redirects to" in AgentClient(agent.url).poll().problem
    assert other.paths == []


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        (200, b"<html>printer</html>", "does not answer with MTConnect streams"),
        (200, b"{}", "does not answer with MTConnect XML"),
        (200, b'<!DOCTYPE a [<!ENTITY b "c">]><MTConnectStreams/>', "MTConnect XML"),
        (200, b'<?xml version="1.0" encoding="nope"?><a/>', "MTConnect XML"),
        (500, b"", "HTTP status 500"),
        (404, b"<MTConnectError><Error>No device L9</Error></MTConnectError>", "No device L9"),
        pytest.param(200, b" " * (3 << 20), "more than 2 MB", id="huge"),
    ],
)
def test_a_wrong_answer_is_a_problem_and_no_values(agent, status, body, message):
    agent.answer = lambda handler: reply(handler, body, status)
    reading = AgentClient(agent.url).poll()
    assert reading == CncReading(problem=reading.problem)
    assert message in reading.problem


def test_an_answer_that_trickles_is_cut_off(agent):
    finished = []

    def trickle(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\nX: ")
        for _ in range(400):
            handler.wfile.write(b"x")
            time.sleep(0.05)
        finished.append(True)

    agent.answer = trickle
    assert "no answer within 0.3 s" in AgentClient(agent.url, timeout_s=0.3).poll().problem
    assert not finished


def test_an_agent_that_has_stopped_is_unknown():
    with Agent() as agent:
        client = AgentClient(agent.url)
        assert client.poll().tool == "3"
    reading = client.poll()
    assert (reading.tool, reading.feeding) == (None, None)
    assert "cannot be reached (Connection refused)" in reading.problem


@pytest.mark.parametrize(
    "url",
    ["localhost:5000", "ftp://localhost", "http://", "http://localhost:x", "http://u:pw@localhost"],
)
def test_a_bad_address_is_refused_at_once(url):
    with pytest.raises(DriverError, match="such as http://HOST:5000") as refusal:
        AgentClient(url)
    assert "pw" not in str(refusal.value)


def test_a_shops_agent_names_each_of_its_machines_once():
    no_tool = {item: row for item, row in LATHE.items() if item != "tool"}
    mills, lathes = [f"Mill{number}" for number in range(9)], ["Turn1", "Turn2"]
    streams = [device_stream(name, no_tool) for name in mills] + list(map(device_stream, lathes))
    problem = interpret(*streams).problem
    assert [problem.count(f"'{name}'") for name in mills + lathes] == [1] * 11
    assert problem.count("several machines") == 1
