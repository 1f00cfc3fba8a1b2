"""The link's faults. tests/live/test_linuxcnc.py has it against the real controller."""

import contextlib
import json
import socket
import threading

import pytest

from drivers.control import ControlReport
from drivers.linuxcnc import LinuxcncLink

CUTTING = {
    **{"version": 1, "tool": 3, "called_tool": 1, "running": True, "program": "a.ngc", "line": 8},
    **{"rapid": False, "rpm": 600, "speed_mm_s": 2, "override": 0.8, "scalable": True},
    **{"x_mm": 23, "z_mm": -4, "unwired": []},
}


def read(wire):
    """From a bridge that sends these bytes and hangs up."""
    with socket.create_server(("127.0.0.1", 0)) as server:

        def answer():
            with server.accept()[0] as daemon, contextlib.suppress(OSError):
                daemon.sendall(wire)

        threading.Thread(target=answer, daemon=True).start()
        with contextlib.closing(LinuxcncLink(f"127.0.0.1:{server.getsockname()[1]}")) as link:
            return link.read()


def line(**changes):
    return json.dumps(CUTTING | changes).encode() + b"\n"


def test_the_newest_whole_line_is_read_and_an_unwired_pin_is_named():
    reading = read(line(tool=2) + line(unwired=["motion.feed-inhibit"]) + b'{"vers')
    report = reading.report
    assert (report.tool, report.called_tool, report.feed_mm_rev) == ("3", "1", 0.2)
    assert (report.diameter_mm, reading.feed_scalable, reading.problem) == (46, True, None)
    assert reading.order_problem.startswith("motion.feed-inhibit is not wired")


@pytest.mark.parametrize(
    ("wire", "words"),
    [
        (b"", "it hung up"),
        (b"HTTP/1.1 400 Bad Request\r\n", "another protocol"),
        (line(version=2), "another protocol"),
        (line(rpm=float("nan")), "another protocol"),
        pytest.param(b"x" * 100_000, "another protocol", id="endless"),
    ],
)
def test_anything_else_is_a_problem_and_no_values(wire, words):
    reading = read(wire)
    assert reading.report == ControlReport()
    assert words in reading.problem
