import contextlib

import pytest
from pydantic import ValidationError

from drivers.control import Orders
from monitor.cnc.links import build_links
from monitor.doctor.services import check_cnc
from monitor.settings.schema import Settings
from monitor.sources import build_sources
from tests.support.live import wait_for
from tests.support.modbus import ModbusDevice

PATIENT = {"timeout_s": 10}


@pytest.fixture(params=["tcp", "rtu"])
def device(request):
    with ModbusDevice(rtu=request.param == "rtu") as device:
        yield device


@pytest.fixture
def module():
    with ModbusDevice() as device:
        yield device


def meter(device, **keys):
    settings = Settings(device={"kind": "modbus", "port": device.port, **PATIENT, **keys})
    return contextlib.closing(build_sources(settings)["device"])


def relays(device, **keys):
    settings = Settings(relays={"port": device.port, "poll_s": 0.005, **PATIENT, **keys})
    return contextlib.closing(build_links(settings)["relays"])


def value_of(source):
    return wait_for(source.read)[0].counts[0, 0]


HOLDING = {"channel": "spindle_current", "table": "holding", "address": 7}


@pytest.mark.parametrize(
    ("mbpoll", "written", "keys", "value"),
    [
        ("-t 4:float -B -r 3059", 4.25, {"preset": "schneider-iem3000"}, 4.25),
        ("-t 4 -r 8459", 473, {"preset": "automationdirect-gs2"}, 47.3),
        ("-t 4:int -r 7", -70000, {**HOLDING, "format": "int32", "low_word_first": True}, -70000),
    ],
)
def test_what_libmodbus_writes_is_read(device, mbpoll, written, keys, value):
    device.mbpoll(*mbpoll.split(), write=[written])
    with meter(device, **keys) as source:
        assert value_of(source) == pytest.approx(value)


@pytest.mark.parametrize(
    ("preset", "words", "mbpoll", "raw"),
    [
        ("eastron-sdm630", {52: 0x4587, 53: 0x0C00}, "-t 3:float -B -r 52", 4321.5),
        ("carlo-gavazzi-em300", {40: 43215, 41: 0}, "-t 3:int -r 40", 43215),
    ],
)
def test_a_meters_power_is_what_libmodbus_reads_in_kilowatts(module, preset, words, mbpoll, raw):
    module.input_registers = words
    assert module.mbpoll(*mbpoll.split()) == [raw]
    with meter(module, preset=preset) as source:
        assert source.streams[0].roles == ("spindle_power",)
        assert value_of(source) == pytest.approx(4.3215)


def test_a_meter_that_goes_off_gives_no_samples_and_comes_back(module):
    with meter(module, **HOLDING, rate_hz=100) as source:
        value_of(source)
        module.power_off()
        wait_for(lambda: not source.read() and "nothing answers there" in (source.problem or ""))
        module.power_on()
        assert (value_of(source), source.problem) == (0, None)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({**HOLDING, "address": 60000}, "no such address; addresses count from 0"),
        ({"preset": "eastron-sdm630"}, "gives no number; check the address and the word order"),
        ({**HOLDING, "port": "/dev/no-such-meter"}, "no such device"),
    ],
)
def test_a_wrong_map_or_port_is_named(module, keys, words):
    module.input_registers = {52: 0x7FC0}
    with meter(module, **keys) as source:
        assert source.read() == []
        assert words in source.problem


@pytest.mark.parametrize(
    ("code", "on", "tool"),
    [
        ("binary", {2, 5}, "9"),
        ("bcd", {3, 6}, "12"),
        ("bcd", {3, 5}, None),
        ("one_each", {4}, "3"),
        ("one_each", {3, 4}, None),
    ],
)
def test_a_tool_number_counts_once_it_has_been_read_twice(module, code, on, tool):
    module.inputs = on
    with relays(module, tool_inputs=[2, 3, 4, 5, 6], tool_code=code) as link:
        assert [link.read().report.tool for _ in range(2)] == [None, tool]


def test_lamps_are_read_and_coils_are_written_only_once_there_are_orders(device):
    wiring = {"cycle_input": 8, "hold_input": 9, "hold_coil": 1, "expired_coil": 2}
    with relays(device, **wiring) as link:
        for device.inputs, running in ((set(), False), ({8}, True), ({8, 9}, False)):
            assert link.read().report.running is running
        assert device.coil_writes == []
        link.tell(Orders(hold=True))
        link.read()
    assert device.mbpoll("-t", 0, "-r", 0, "-c", 3) == [0, 1, 0]
    assert device.mbpoll("-t", 1, "-r", 7, "-c", 3) == [0, 1, 1]


def test_an_inverted_hold_is_set_again_after_a_power_cut_and_drops_at_the_end(module):
    with relays(module, hold_coil=0, invert_hold=True) as link:
        link.tell(Orders())
        link.read()
        module.power_off()
        assert "nothing answers there" in link.read().problem
        module.power_on()
        assert link.read().problem is None
        assert module.mbpoll("-t", 0, "-r", 0) == [1]
    assert module.coil(0) is False


def test_a_meter_and_relays_share_one_serial_line():
    with ModbusDevice(rtu=True) as device:
        device.inputs = {0}
        with meter(device, **HOLDING) as source, relays(device, cycle_input=0) as link:
            assert (value_of(source), link.read().report.running) == (0, True)


def test_doctor_shows_the_inputs_and_writes_nothing(module):
    module.inputs = {0, 1, 4}
    wiring = {"tool_inputs": [0, 1, 2], "cycle_input": 4, "hold_coil": 0}
    (found,) = check_cnc(Settings(relays={"port": module.port, **wiring, **PATIENT}))
    assert (found.level, found.text, module.coil_writes) == ("ok", "answers, tool 3, in cycle", [])


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"device": {"kind": "modbus", "port": "/dev/x"}}, "set preset to one of eastron"),
        ({"device": {"kind": "modbus", "port": "http://x", **HOLDING}}, "tcp://HOST:PORT"),
        ({"relays": {"port": "/dev/x"}}, "at least one input or coil"),
        ({"relays": {"port": "/dev/x", "hold_coil": 0, "expired_coil": 0}}, "used twice"),
        ({"relays": {"port": "/dev/x", "cycle_input": 0}, "linuxcnc": {}}, "keep one"),
    ],
)
def test_bad_settings_are_named(sections, words):
    with pytest.raises(ValidationError, match=words):
        Settings(**sections)
