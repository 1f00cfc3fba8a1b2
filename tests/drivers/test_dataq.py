import struct
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.dataq import DataqSource
from drivers.dataq_protocol import Dialogue, ScanDecoder, plan_scan
from drivers.errors import DriverError
from tests.support.wires import Pty, Socket, read_samples, read_until, rows_of, split_at

FORCES = ["feed", "cutting", "radial"]
SETUP_1100 = [
    (b"stop\r", b"stop\r"),
    (b"info 1\r", b"info 1 1100\r"),
    (b"encode 0\r", b"encode 0\r"),
    (b"slist 0 0\r", b"slist 0 0\r"),
    (b"slist 1 2\r", b"slist 1 2\r"),
    (b"slist 2 3\r", b"slist 2 3\r"),
    (b"srate 36014\r", b"srate 36014\r"),
    (b"ps 1\r", b"ps 1\r"),
]
SETUP_2108 = [
    (b"stop\r", b"stop\r"),
    (b"info 1\r", b"info 1 2108\r"),
    (b"encode 0\r", b"encode 0\r"),
    (b"slist 0 0\r", b"slist 0 0\r"),
    (b"slist 1 7\r", b"slist 1 7\r"),
    (b"srate 2344\r", b"srate 2344\r"),
    (b"dec 1\r", b"dec 1\r"),
    (b"deca 1\r", b"deca 1\r"),
    (b"ps 4\r", b"ps 4\r"),
]
PLAN_1100 = plan_scan("DI-1100", 1666, [0, 2, 3])
PLAN_2108 = plan_scan("DI-2108", 25600, [0, 7])
SCAN_1100 = bytes.fromhex("f37f 0080 1000")  # full scale with both digital inputs high, -10 V, 1


def converse(dialogue, script):
    """Plays the device: each command must come whole, alone, and only after the last echo."""
    sent, _ = dialogue.step(b"", 0.0)
    for command, echo in script:
        assert sent == command
        assert dialogue.step(echo[:2], 0.0) == (b"", None)
        sent, _ = dialogue.step(echo[2:], 0.0)
    return sent


def started(plan, script):
    dialogue = Dialogue(plan)
    assert converse(dialogue, script) == b""
    assert dialogue.step(b"", 0.1) == (b"start 0\r", None)
    return dialogue


def test_the_1100_is_set_up_and_its_digital_inputs_are_dropped():
    sent, scans = started(PLAN_1100, SETUP_1100).step(SCAN_1100, 0.1)
    assert (sent, scans.tolist()) == (b"", [[2047, -2048, 1]])
    assert PLAN_1100.rails == (-2048, 2047)
    assert 1024 * PLAN_1100.volts_per_count == 5.0


def test_the_2108_is_set_up_and_keeps_all_sixteen_bits():
    sent, scans = started(PLAN_2108, SETUP_2108).step(bytes.fromhex("0340 ffff"), 0.1)
    assert (sent, scans.tolist()) == (b"", [[16387, -1]])
    assert 16384 * PLAN_2108.volts_per_count == 5.0


def test_firmware_that_does_not_know_deca_still_starts():
    script = [(c, b"command not found\r" if c == b"deca 1\r" else e) for c, e in SETUP_2108]
    assert started(PLAN_2108, script).starts == 1


def test_samples_from_an_earlier_run_are_not_taken_for_echoes():
    script = [(b"stop\r", SCAN_1100 * 300 + b"\r\rstop\r"), *SETUP_1100[1:]]
    assert started(PLAN_1100, script).starts == 1


def test_a_stray_byte_after_the_last_echo_does_not_shift_the_samples():
    dialogue = Dialogue(PLAN_1100)
    converse(dialogue, SETUP_1100)
    assert dialogue.step(b"\0", 0.09) == (b"", None)
    assert dialogue.step(b"", 0.1) == (b"", None)
    assert dialogue.step(b"", 0.2) == (b"start 0\r", None)
    assert dialogue.step(SCAN_1100, 0.2)[1].tolist() == [[2047, -2048, 1]]


def test_another_model_is_named_and_never_started():
    dialogue = Dialogue(PLAN_1100)
    assert converse(dialogue, SETUP_2108[:2]) == b""
    assert "is a DI-2108, not a DI-1100" in dialogue.problem
    assert dialogue.step(b"", 0.5) == (b"", None)
    assert dialogue.step(b"", 1.5) == (b"stop\r", None)


def test_a_refused_command_is_reported():
    dialogue = Dialogue(PLAN_1100)
    assert converse(dialogue, [*SETUP_1100[:2], (b"encode 0\r", b"encode 0 not found\r")]) == b""
    assert "answers 'encode 0' with 'not found'" in dialogue.problem


@pytest.mark.parametrize("heard", [b"", b"12,34,56\r\n"])
def test_a_device_that_does_not_answer_is_asked_again(heard):
    dialogue = Dialogue(PLAN_1100)
    dialogue.step(b"", 0.0)
    assert dialogue.step(heard, 1.1) == (b"stop\r", None)
    assert "serial (CDC) mode" in dialogue.problem


def test_a_device_that_falls_silent_is_set_up_again():
    dialogue = started(PLAN_1100, SETUP_1100)
    dialogue.step(SCAN_1100, 0.2)
    assert dialogue.problem is None
    assert dialogue.step(b"", 1.3) == (b"stop\r", None)
    assert "stopped sending" in dialogue.problem


@given(
    st.lists(st.tuples(*[st.sampled_from([0x7473, 0x7300]) | st.integers(-32768, 32767)] * 2)),
    st.binary(max_size=3),
    st.lists(st.integers(0, 500)),
)
def test_scans_are_the_same_however_the_bytes_are_split(scans, half_scan, cuts):
    wire = b"".join(struct.pack("<2h", *scan) for scan in scans) + half_scan + b"stop 01\r"
    decoder = ScanDecoder(PLAN_2108)
    got = np.concatenate([decoder.feed(part) for part in split_at(wire, cuts)])
    assert [tuple(row) for row in got.tolist()] == scans
    assert decoder.overflowed


@given(st.lists(st.binary(max_size=30) | st.sampled_from([e for _, e in SETUP_1100])))
def test_any_bytes_draw_only_known_commands(chunks):
    dialogue, known = Dialogue(PLAN_1100), {b"", b"start 0\r", *(c for c, _ in SETUP_1100)}
    for number, chunk in enumerate(chunks):
        assert dialogue.step(chunk, number * 0.2)[0] in known


@pytest.mark.parametrize(
    ("model", "rate_hz", "roles", "message"),
    [
        ("DI-1100", 25600, [*FORCES, "temperature"], "from 916 to 20000 Hz"),
        ("DI-1100", 500, FORCES, "from 916 to 24000 Hz"),
        ("DI-1100", float("nan"), FORCES, "cannot sample"),
        ("DI-1100", 1666, [*FORCES, "unused", "temperature"], "has 4 analog inputs"),
        ("DI-2108", 1666, ["unused"], "every input is unused"),
        ("DI-155", 1666, FORCES, "DI-1100 or DI-2108"),
    ],
)
def test_what_the_device_cannot_do_is_refused(model, rate_hz, roles, message):
    with pytest.raises(DriverError, match=message):
        DataqSource("unopened", model, rate_hz, roles)


@pytest.fixture(params=["pty", "socket"])
def wire(request, tmp_path):
    wire = Pty(tmp_path) if request.param == "pty" else Socket()
    yield wire
    wire.close()


def play(wire, source, stream, samples, script=SETUP_1100):
    def device():
        for command, reply in [*script, (b"start 0\r", stream)]:
            assert wire.receive(10) == command
            wire.send(reply)

    with ThreadPoolExecutor(1) as pool:
        played = pool.submit(device)
        blocks = read_samples(source, samples)
        played.result()
    return blocks


def test_overflow_and_unplug_are_survived_on_a_real_port(wire):
    source = DataqSource(wire.port, "DI-1100", 1666, ["feed", "unused", "cutting", "radial"])
    (stream,) = source.streams
    assert (stream.name, stream.roles, stream.rate_hz) == ("dataq", tuple(FORCES), 60e6 / 36014)

    blocks = play(wire, source, SCAN_1100 * 5 + b"\x10\x00stop 01", 5)
    assert rows_of(blocks) == [[2047, -2048, 1]] * 5
    assert not any(block.restarted for block in blocks)
    read_until(source, lambda _: "overflowed" in (source.problem or ""))

    blocks = play(wire, source, SCAN_1100 * 2 + b"\x10", 2)
    assert blocks[0].restarted
    assert (rows_of(blocks), source.problem) == ([[2047, -2048, 1]] * 2, None)

    wire.unplug()
    read_until(source, lambda _: source.problem)
    wire.plug()
    blocks = play(wire, source, SCAN_1100, 1)
    assert blocks[0].restarted
    assert rows_of(blocks) == [[2047, -2048, 1]]
    assert source.counters == {"overflows": 1, "reconnects": 1}

    source.close()
    assert wire.receive(10) == b"stop\r"
    assert wire.receive(0.05) == b""
