import fcntl
import os
import struct
import termios

import pytest

from drivers.stop_output import StopOutput
from tests.support.wires import Pty

ON, OFF = bytes.fromhex("a00101a2"), bytes.fromhex("a00100a1")


@pytest.fixture
def wire(tmp_path):
    wire = Pty(tmp_path)
    yield wire
    wire.close()


def heard(wire):
    data = b""
    while more := wire.receive(0.05):
        data += more
    return data


@pytest.mark.parametrize(("invert", "run", "stop"), [(False, OFF, ON), (True, ON, OFF)])
def test_a_relay_gets_exactly_its_frames(wire, invert, run, stop):
    output = StopOutput(wire.port, "relay", invert)
    output.maintain()
    assert (heard(wire), output.problem) == (run, None)
    assert termios.tcgetattr(wire.host_fd)[5] == termios.B9600
    output.set(True)
    output.set(True)
    assert heard(wire) == stop
    output.maintain()
    output.set(False)
    assert heard(wire) == stop + run
    output.close()
    output.maintain()
    output.set(True)
    assert heard(wire) == (stop if invert else b"")


def test_a_stop_asked_for_while_unplugged_is_the_first_thing_sent(wire):
    output = StopOutput(wire.port, "relay")
    output.maintain()
    wire.unplug()
    output.set(True)
    assert "unplugged" in output.problem
    output.maintain()
    output.maintain()
    assert "no such device" in output.problem
    wire.plug()
    output.maintain()
    assert (heard(wire), output.problem) == (ON, None)
    output.close()


def test_a_relay_that_takes_no_data_is_reported_and_blocks_nothing(wire):
    output = StopOutput(wire.port, "relay")
    output.maintain()
    termios.tcflow(wire.host_fd, termios.TCOOFF)
    output.set(True)
    assert "takes no data" in output.problem
    output.close()


def test_a_port_in_use_is_left_alone(wire):
    first, second = StopOutput(wire.port, "relay"), StopOutput(wire.port, "relay", invert=True)
    first.maintain()
    second.maintain()
    assert "another program" in second.problem
    assert heard(wire) == OFF
    first.close()


def test_an_ordinary_file_is_never_written_to(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("keep")
    output = StopOutput(str(path), "relay")
    output.maintain()
    assert "no serial port" in output.problem
    assert path.read_text() == "keep"


def test_a_port_with_no_modem_lines_says_so_and_leaks_nothing(wire):
    output = StopOutput(wire.port, "dtr")
    lowest_free = os.dup(0)
    os.close(lowest_free)
    output.maintain()
    assert "no DTR line" in output.problem
    still_free = os.dup(0)
    os.close(still_free)
    assert still_free == lowest_free


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize(("kind", "bit"), [("rts", 0x004), ("dtr", 0x002)])
def test_a_line_goes_to_run_before_the_port_is_even_set_up(wire, monkeypatch, kind, bit, invert):
    # A pty has no modem lines, so these two requests are recorded in place of the kernel.
    calls, real_ioctl = [], fcntl.ioctl

    def ioctl(fd, request, argument):
        if request not in (termios.TIOCMBIS, termios.TIOCMBIC):
            return real_ioctl(fd, request, argument)
        assert struct.unpack("I", argument) == (bit,)
        set_up = termios.tcgetattr(fd)[5] == termios.B9600
        calls.append(("stop" if (request == termios.TIOCMBIS) != invert else "run", set_up))
        return argument

    monkeypatch.setattr(fcntl, "ioctl", ioctl)
    output = StopOutput(wire.port, kind, invert)
    output.maintain()
    assert (calls, output.problem) == ([("run", False), ("run", True)], None)
    output.set(True)
    output.maintain()
    output.set(False)
    assert [level for level, _ in calls[2:]] == ["stop", "stop", "run"]
    output.close()
    assert heard(wire) == b""


def test_a_port_in_use_is_not_even_opened(wire, monkeypatch):
    # Linux raises RTS and DTR at each open, under the program that holds the port too.
    first, second = StopOutput(wire.port, "relay"), StopOutput(wire.port, "rts")
    first.maintain()
    opened, real_open = [], os.open
    monkeypatch.setattr(
        os, "open", lambda path, *rest: opened.append(path) or real_open(path, *rest)
    )
    second.maintain()
    assert (opened, "another program" in second.problem) == ([], True)
    first.close()
    second.maintain()
    assert opened == [wire.port]


@pytest.mark.parametrize("invert", [False, True])
def test_a_line_that_says_stop_says_so_after_the_port_is_closed(wire, monkeypatch, invert):
    real_ioctl, lines = fcntl.ioctl, (termios.TIOCMBIS, termios.TIOCMBIC)
    monkeypatch.setattr(fcntl, "ioctl", lambda *call: call[1] in lines or real_ioctl(*call))

    def drops_at_close():
        return bool(termios.tcgetattr(wire.host_fd)[2] & termios.HUPCL)

    output = StopOutput(wire.port, "rts", invert)
    output.maintain()
    assert drops_at_close() == invert  # from the start, since a kill may follow a stop at once
    output.close()
    assert drops_at_close()
    output = StopOutput(wire.port, "rts", invert)
    output.maintain()
    output.set(True)
    output.close()
    assert drops_at_close() == invert
