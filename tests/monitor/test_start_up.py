"""A device's first seconds, and its true rate. The signals are simulated, on a real pty."""

import contextlib
import time

import numpy as np
import pytest

from drivers.source import Block
from drivers.text_lines import TextLinesSource
from monitor.daemon.acquisition import Acquisition
from monitor.daemon.health import Health
from monitor.terminal.words import state_words
from tests.support.bench import NO_VIBRATION, Bench
from tests.support.paced_rigs import TextBench
from tests.support.wires import Pty


class BootingArduino(TextBench):
    def await_driver(self):
        super().await_driver()
        time.sleep(2)


@pytest.fixture
def device(tmp_path):
    """Its port is `tmp_path / "ttyDevice"`, and is not there yet."""
    source = TextLinesSource(str(tmp_path / "ttyDevice"), 9600, 1666, ["cutting"], 1.0)
    with contextlib.closing(source):
        yield Acquisition(source, lambda blocks: None)


def health_of(device):
    device.report(health := Health({}), "device")
    return health.fields(0)["health"]["device"]


def test_an_arduino_that_boots_is_starting_and_leaves_nothing_to_acknowledge(shop, tmp_path):
    channels = ["unused", "feed", "cutting", "radial"]
    text = {"kind": "text", "rate_hz": 1000, "channels": channels, "volts_per_count": 0.001}
    with BootingArduino(tmp_path, pace=4) as bench:
        daemon = shop.daemon(device=text | {"port": bench.port}, sensors={"heat": "off"}).start()
        daemon.heard.wait("status", state="ok")
        heard = list(daemon.heard.all)
    shown = [(state_words(one), one["starting"]) for one in heard if one["kind"] == "status"]
    assert list(dict.fromkeys(shown)) == [("starting", True), (state_words({"state": "ok"}), False)]
    assert [one for one in heard if one["kind"] == "alarm"] == []


def test_a_port_that_is_absent_alarms_sooner_than_one_that_stays_silent(device, tmp_path):
    device.source.read()
    assert [device.fault(100), device.fault(101.5)] == [None, None]
    assert "no such device" in device.fault(101.8)
    assert not device.is_starting
    with contextlib.closing(Pty(tmp_path)):
        silent = Acquisition(TextLinesSource(str(tmp_path / "ttyDevice"), 9600, 9, ["feed"], 1), id)
        with contextlib.closing(silent.source):
            silent.source.read()
        assert [silent.fault(100), silent.fault(103.9)] == [None, None]
        assert (health_of(silent)["ok"], health_of(silent)["detail"]) == (None, "starting")
        assert "is open but sends nothing" in silent.fault(104.1)


def test_once_a_device_has_sent_it_gets_no_more_time_to_boot(device):
    device.fault(100)
    device.take([Block("text", np.zeros((5, 1)))], 100.1)
    assert device.fault(100.7) is None
    assert device.fault(100.9)


def test_a_demo_that_a_busy_computer_holds_up_is_not_a_silent_device(device):
    demo = Acquisition(device.source, id, simulated=True)
    for one in (device, demo):
        one.take([], 100.0)
    assert device.fault(103.0) and not demo.fault(103.0)
    assert demo.fault(111.0)


def test_a_monitor_with_a_fault_or_at_its_end_is_not_starting():
    faulty, ended = Bench(NO_VIBRATION), Bench(NO_VIBRATION)
    assert faulty.status()["starting"]
    faulty.pipeline.set_fault("no_data", "device", "No data.")
    ended.pipeline.end_signal()
    for bench in (faulty, ended):
        assert (bench.status()["state"], bench.status()["starting"]) == ("cannot_see", False)


def test_the_true_rate_shows_through_late_blocks_lost_samples_and_an_outage(device):
    random, now_s = np.random.default_rng(0), 100.0
    for true_hz in (1666.67, 1658.0):  # the second after five seconds of silence
        for number in range(1200):
            now_s += 50 / true_hz
            lost = 20 * (number % 100 == 99)
            late_s = random.exponential(0.004)
            device.take([Block("text", np.zeros((50 - lost, 1)), lost)], now_s + late_s)
            if number % 7 == 0:
                device.fault(now_s + late_s)
        assert health_of(device)["rates_hz"] == {"text": pytest.approx(true_hz, abs=0.05)}
        assert health_of(device)["detail"] == f"sending {true_hz:.5g} samples/s"
        now_s += 5
        assert device.fault(now_s)
        assert health_of(device)["rates_hz"] == {}
