"""The rig is simulated, and speaks the real protocol on a pty."""

import contextlib
import itertools
import json
import socket

import numpy as np
import pytest

from drivers.source import Block, Stream
from dsp.options import ModeOptions
from monitor.doctor.checks import run_checks
from monitor.doctor.holder import check_taps
from monitor.doctor.host import check_stop_output
from monitor.doctor.listener import Capture
from monitor.doctor.services import check_cnc, check_influx
from monitor.settings.schema import Settings
from tests.support.commands import ROOT, lathewatch
from tests.support.influxd import Influxd
from tests.support.live import free_port
from tests.support.mtconnect import Agent
from tests.support.paced_rigs import FAST_HZ, FramesBench, settings_file
from tests.support.taps import tapped
from tests.support.wires import Pty


def examine(folder, bench, *flags, text="", ok=True):
    conditions = "[conditions]\nspeed_m_min = 100\nfeed_mm_rev = 0.2\ndepth_mm = 2\n"
    config = settings_file(folder, f'{conditions}[device]\nport = "{bench.port}"\n{text}')
    with bench:
        done = lathewatch("doctor", "-c", config, "--seconds", 1.5, "--json", *flags, ok=ok)
    findings = map(json.loads, done.stdout.splitlines())
    return {(one["check"], one["subject"]): one for one in findings}


def troubles(findings):
    """Less the rate's warning, which a busy test machine can earn by itself."""
    return {
        key: one["level"]
        for key, one in findings.items()
        if one["level"] != "ok" and (key[0], one["level"]) != ("rate", "warn")
    }


def tapping(bench, frequency_hz):
    loop = tapped([(frequency_hz, 0.01, 0.05), (6200, 0.01, 0.1)], at_s=[0.1], seconds=0.5, noise=0)
    bench.vibration_v = lambda time_s: loop[np.round(time_s * FAST_HZ).astype(int) % len(loop)]
    return bench


def test_settings_with_no_conditions_are_warned_of(tmp_path):
    settings = Settings(data_dir=tmp_path)
    findings = itertools.islice(run_checks(settings, 1, None, False), 3)  # before any port is tried
    assert ("conditions", "warn") in [(finding.check, finding.level) for finding in findings]


def test_a_healthy_rig_passes_and_nothing_is_written(tmp_path):
    sample = ROOT / "tests/samples/calibration_v1.json"
    text = f'[sensors]\ncalibration = "{sample}"\n[signal.sudden]\noverload_n = 2000'
    found = examine(tmp_path, FramesBench(tmp_path), text=text)
    assert troubles(found) == {}
    assert found["noise", "cutting"]["text"].startswith("noise 2.")
    assert found["temperature", "temperature"]["text"] == "20.0 °C"
    assert float(found["rate", "fast stream"]["text"].split()[0]) == pytest.approx(25600, rel=0.05)
    assert [path.name for path in tmp_path.iterdir()] == ["lathe.toml"]


def test_each_fault_of_a_bad_rig_is_named_with_its_cure(tmp_path):
    bench = FramesBench(tmp_path, pace=0.8)
    bench.noise_v = np.array([0.002, 0, 0.002])
    bench.extra_v = lambda time_s: np.sin(2 * np.pi * 60 * time_s) * [0.02, 0, 0] + [0.3, 0, 9]
    bench.celsius = 400
    bench.drops_frame = lambda start_s: round(100 * start_s) % 50 == 7
    found = examine(tmp_path, bench, ok=False)
    assert troubles(found) == {
        ("calibration", "calibration"): "warn",
        ("rate", "slow stream"): "fail",
        ("rate", "fast stream"): "fail",
        ("losses", "slow stream"): "fail",
        ("losses", "fast stream"): "fail",
        ("noise", "feed"): "warn",
        ("hum", "feed"): "warn",
        ("offset", "feed"): "warn",
        ("dead", "cutting"): "fail",
        ("clipping", "radial"): "fail",
        ("temperature", "temperature"): "fail",
    }
    assert all(found[key]["cure"] for key in troubles(found))
    hum = found["hum", "feed"]["text"].split()
    assert (hum[0], float(hum[5])) == ("60", pytest.approx(14.3, rel=0.2))  # the losses smear it
    assert float(found["rate", "slow stream"]["text"].split()[0]) == pytest.approx(1333, rel=0.05)


def test_a_tap_finds_another_holders_mode(tmp_path):
    bench = tapping(FramesBench(tmp_path), 2240)
    flags = "--seconds", 1, "--tap", "--tap-seconds", 1.2
    tap = examine(tmp_path, bench, *flags, ok=False)["tap", "holder"]
    assert float(tap["text"].split()[3]) == pytest.approx(2240, abs=2)
    assert f"set frequency_hz = {tap['text'].split()[3]}" in tap["cure"]


def test_a_mode_within_the_band_passes():
    capture = Capture(Stream("fast", FAST_HZ, ("vibration_feed",)), most_samples=1e6)
    capture.add(Block("fast", tapped([(1310, 0.01, 1)])[:, None]), 0.0)
    (tap,) = check_taps([capture], ModeOptions())
    assert (tap.level, tap.text) == ("ok", "first mode at 1310 Hz, damping 1.0%, from 3 taps")


def test_a_cut_during_the_check_is_not_taken_for_noise(tmp_path):
    bench = FramesBench(tmp_path)
    bench.extra_v = lambda time_s: (time_s > 1.9) * np.array([0.4, 1.2, 0.5])
    found = troubles(examine(tmp_path, bench, "--seconds", 2))
    assert found == {("calibration", "calibration"): "warn", ("rest", "lathe"): "warn"}


def test_the_stop_output_is_switched_only_when_asked(tmp_path):
    with contextlib.closing(Pty(tmp_path)) as relay:
        settings = Settings(stop={"port": relay.port, "kind": "relay"})
        assert "test mode" in next(check_stop_output(settings, switch=False)).text
        assert relay.receive(0.05) == b""
        assert next(check_stop_output(settings, switch=True)).level == "ok"
        sent = relay.receive(1) + relay.receive(0.1)
        assert sent.hex(" ", 4).split() == ["a00100a1", "a00101a2", "a00101a2", "a00100a1"]
        line = Settings(stop={"port": relay.port, "kind": "rts"})
        assert "no RTS line" in next(check_stop_output(line, switch=True)).text


def test_faults_of_the_set_up_are_all_listed_in_one_run(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        text = f"""
data_dir = "lathe.toml/data"
[device]
port = "{tmp_path}/ttyGone"
fast.rate_hz = 2000
[sensors]
calibration = "lost.json"
[shdr]
port = {taken.getsockname()[1]}
[stop]
port = "{tmp_path}/ttyRelay"
"""
        done = lathewatch("doctor", "-c", settings_file(tmp_path, text), "--tap", ok=False)
    failed = [line[6:].split(":")[0] for line in done.stdout.splitlines() if line[:4] == "FAIL"]
    expected = "calibration, settings, data folder, shdr.port, device, holder, stop output"
    assert ", ".join(failed) == expected
    assert "no such device\n      -> Check the cable and the port setting." in done.stdout
    assert "7 failed" in done.stderr


def test_an_influxdb_that_is_down_fails():
    (finding,) = check_influx(Settings(influx={"url": f"http://127.0.0.1:{free_port()}"}))
    assert finding.level == "fail"
    assert "cannot be reached" in finding.text


def test_a_real_influxdb_is_checked_and_not_written_to(influxd):
    settings = Settings(influx={"url": influxd.url})
    (before,) = check_influx(settings)
    assert before.level == "ok"
    assert "lathewatch will be created" in before.text
    assert influxd.rows("SHOW DATABASES") == []
    influxd.rows("CREATE DATABASE lathewatch")
    assert next(check_influx(settings)).text.endswith("and has lathewatch")


def test_a_wrong_influxdb_log_in_fails(tmp_path):
    with contextlib.closing(Influxd(tmp_path, auth=True).start()) as server:
        server.rows("CREATE USER admin WITH PASSWORD 'right' WITH ALL PRIVILEGES")
        levels = [
            next(check_influx(Settings(influx={"url": server.url, **log_in}))).level
            for log_in in ({"username": "admin", "password": word} for word in ("right", "wrong"))
        ]
    assert levels == ["ok", "fail"]


def test_the_devices_of_a_running_daemon_are_left_alone(shop):
    _, daemon = shop.running()
    assert "WARN  daemon: is running" in daemon.cli("doctor").stdout
    assert daemon.heard.of("alarm") == []


def test_the_cncs_items_are_shown_and_an_unavailable_one_fails():
    with Agent() as agent:
        settings = Settings(cnc={"url": agent.url})
        (healthy,) = check_cnc(settings)
        agent.values["tool"] = "UNAVAILABLE"
        (unknown,) = check_cnc(settings)
    assert "tool 3 from 'tool', spindle 600 rpm from 'rpm', feed 0.25 mm/rev" in healthy.text
    assert (healthy.level, unknown.level) == ("ok", "fail")
