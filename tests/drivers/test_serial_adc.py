import contextlib
import socket

import numpy as np
import pytest

from drivers.errors import DriverError
from drivers.frames import encode_frame
from drivers.serial_adc import SerialAdc, converter_stream
from drivers.simulator.port import RigPort
from drivers.source import FORCE_ROLES
from tests.support.live import wait_for

FORCES = converter_stream("slow", 1666, FORCE_ROLES, 12, 5.0)
COUNTS = np.arange(24).reshape(8, 3)


def adc(port):
    return contextlib.closing(SerialAdc(str(port), 2_000_000, FORCES, None))


def test_twelve_bits_over_five_volts():
    assert FORCES.volts_per_count == 10 / 4096
    assert FORCES.rails == (-2048, 2047)


def test_an_unplugged_port_is_opened_again_and_the_gap_is_counted(tmp_path):
    link = tmp_path / "rig"
    with adc(link) as source:
        assert source.read() == []
        assert "no such device" in source.problem
        for counter, lost in ((0, 0), (1000, 992)):
            rig = RigPort(link)
            wait_for(lambda rig=rig: source.read() or rig.has_reader())
            frame = encode_frame(counter, COUNTS)
            rig.write(frame + frame[:30])  # the half frame must not spoil the next connection
            (block,) = wait_for(source.read)
            assert (block.counts == COUNTS).all()
            assert (block.lost_before, source.problem) == (lost, None)
            rig.close()
            wait_for(lambda: not source.read() and source.problem)
            assert "unplugged" in source.problem
        assert source.counters["reconnects"] == 1


def test_a_socket_url_reconnects_too():
    server = socket.create_server(("127.0.0.1", 0))
    with server, adc(f"socket://127.0.0.1:{server.getsockname()[1]}") as source:
        for counter in (0, 8):
            wait_for(lambda: not source.read() and "sends nothing" in source.problem)
            with server.accept()[0] as peer:
                peer.sendall(encode_frame(counter, COUNTS))
                assert (wait_for(source.read)[0].counts == COUNTS).all()


def test_bytes_that_are_no_frames_point_to_the_baud():
    with contextlib.closing(RigPort()) as rig, adc(rig.path) as source:
        source.read()
        for _ in range(3):
            rig.write(b"\x00\xff" * 1000)
            assert source.read() == []
        assert "check the baud" in source.problem


def test_a_second_reader_of_a_port_is_told_so():
    with contextlib.closing(RigPort()) as rig, adc(rig.path) as first, adc(rig.path) as second:
        first.read()
        second.read()
        assert "another program has it open" in second.problem


def test_other_urls_are_refused():
    with pytest.raises(DriverError, match="socket://"):
        SerialAdc("loop://", 9600, FORCES, None)
