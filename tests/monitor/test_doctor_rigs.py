"""`doctor` and `calibrate` on rigs that are no three-component dynamometer. Signals are made up."""

import json
import re

import numpy as np
import pytest

from drivers.source import FORCE_ROLES, Block, Stream
from dsp.calibration import Calibration
from dsp.features import SuddenEvent
from monitor.calibration.file import load_calibration
from monitor.cli.calibrate import calibrate
from monitor.doctor.checks import run_checks
from monitor.doctor.guards import check_guards
from monitor.doctor.listener import Capture
from monitor.doctor.signals import check_stream, rest_of
from monitor.errors import InputError
from monitor.settings.schema import Settings
from tests.support.live import toml
from tests.support.signals import IN_NEWTONS, LEVEL_N, make_chain, only

NEED_A_LOAD = {"overload", "cut_missing", "cut_too_heavy", "wear"}


def findings_of(stream, volts, calibration=IN_NEWTONS, **settings):
    """By check and subject, for samples that came on time."""
    capture, size = Capture(stream, 1e9), max(round(stream.rate_hz / 50), 1)
    for start in range(0, len(volts), size):
        block = Block(stream.name, np.asarray(volts, float)[start : start + size])
        capture.add(block, (start + len(block.counts)) / stream.rate_hz)
    settings = Settings.model_validate(settings)
    rest = rest_of([capture], settings, calibration)
    return {
        (one.check, one.subject): one for one in check_stream(capture, rest, settings, calibration)
    }


def troubles(findings):
    return {key: one.level for key, one in findings.items() if one.level != "ok"}


def guards_of(roles, rate_hz, **settings):
    found = check_guards(Settings(**settings), [Stream("rig", rate_hz, roles)], Calibration())
    return {one.subject: one for one in found}


def noise(samples, channels=1):
    return np.random.default_rng(0).normal(size=(samples, channels))


@pytest.mark.parametrize(("rate_hz", "level"), [(10, "warn"), (80, "ok"), (1666, "ok")])
def test_the_stated_delay_is_the_longest_that_a_breakage_takes(rate_hz, level):
    finding = guards_of(FORCE_ROLES, rate_hz)["stop"]
    stated_s, delays_s = float(re.search(r"(\d+) ms", finding.text)[1]) / 1000, []
    for step in range(4 * rate_hz, 4 * rate_hz + 7):
        forces_n = noise(5 * rate_hz, 3)
        forces_n[2 * rate_hz :] += LEVEL_N
        forces_n[step:] *= 1.4, 1, 1.4
        (event,) = only(SuddenEvent, make_chain(rate_hz=rate_hz).push(forces_n))
        delays_s.append(event.at_s - step / rate_hz)
    assert 0.85 * stated_s < max(delays_s) < stated_s + 0.0005
    assert finding.level == level


@pytest.mark.parametrize(
    ("roles", "rate_hz", "lacks"),
    [
        (FORCE_ROLES, 1666, set()),
        (FORCE_ROLES, 80, {"chatter"}),
        (("feed", "cutting"), 1666, {"chipping"}),
        (("cutting",), 1666, {"breakage", "chipping"}),
        (("spindle_power",), 10, {"breakage", "chipping", "chatter", "overload"}),
        (("vibration_feed",), 25600, {"breakage", "chipping", *NEED_A_LOAD}),
    ],
)
def test_each_guard_that_a_rig_lacks_is_named_with_the_reason(roles, rate_hz, lacks):
    found = guards_of(roles, rate_hz)
    off = {name: one.text for name, one in found.items() if one.check == "guard"}
    assert off.keys() == lacks
    assert all("it needs" in text or "no limit is set" in text for text in off.values())
    assert not lacks & set(re.findall(r"\w+", found["guards"].text))
    assert ("stop" in found) == ("overload" not in lacks)


def test_a_spindle_overload_states_its_wait():
    stop = guards_of(("spindle_load",), 10, signal={"spindle": {"overload": 50}})["stop"]
    assert stop.text.startswith("overload is called within 700 ms")


@pytest.mark.parametrize(("rate_hz", "taken_off"), [(1000, True), (120, False)])
def test_hum_fails_the_noise_only_where_it_cannot_be_taken_off(rate_hz, taken_off):
    hum = 100 * np.sin(2 * np.pi * 50 * np.arange(3 * rate_hz) / rate_hz)[:, None]
    found = findings_of(Stream("rig", rate_hz, ("cutting",)), hum + noise(3 * rate_hz))
    assert ("is taken off" in found["hum", "cutting"].text) == taken_off
    assert found["noise", "cutting"].level == ("warn" if taken_off else "fail")


def test_a_cut_on_a_lone_force_is_not_taken_for_noise():
    volts = noise(3000) + 800 * (np.arange(3000) > 2000)[:, None]
    assert troubles(findings_of(Stream("rig", 1000, ("radial",)), volts)) == {}


@pytest.mark.parametrize("rails", [None, (0, 5)])
def test_a_meter_that_stands_still_at_rest_is_neither_dead_nor_clipped(rails):
    found = findings_of(Stream("meter", 5, ("spindle_power",), 1, rails), np.zeros((5, 1)))
    assert troubles(found) == {}
    assert found["spindle", "spindle_power"].text.startswith("reads 0 kW")


def test_a_spindle_signal_is_judged_in_its_own_unit():
    clamp = Stream("rig", 100, ("spindle_current",), 1, (0, 5))
    volts, scale = 0.4 + 0.02 * noise(300), {"amperes_per_volt": 10}
    (_, healthy) = findings_of(clamp, volts, sensors=scale).values()
    assert (healthy.level, healthy.text) == ("ok", "reads 3.99 A, noise 0.2 A RMS")
    noisy = findings_of(clamp, volts, sensors=scale, signal={"spindle": {"threshold": 0.1}})
    assert troubles(noisy) == {("spindle", "spindle_current"): "warn"}
    assert troubles(findings_of(clamp, 0 * volts + 5)) == {("clipping", "spindle_current"): "fail"}


def test_the_wires_show_what_the_daemon_would_read():
    stream = Stream("rig", 100, ("tool", "running", "edge"), 1, (0, 5))
    found = findings_of(stream, np.tile([0.6, 5.0, 0.0], (100, 1)))
    assert [one.text for one in found.values() if one.check == "wire"] == [
        "0.60 V reads as tool 3",
        "5.00 V reads as in cycle",
        "0.00 V reads as edge 0",
    ]
    assert troubles(found) == {}
    between = findings_of(stream, np.tile([0.69, 0.0, 0.0], (100, 1)))
    assert troubles(between) == {("wire", "tool"): "warn"}


def rig(folder, roles):
    device = {"kind": "text", "port": str(folder / "absent"), "rate_hz": 8000, "channels": roles}
    return {"data_dir": str(folder), "device": device | {"volts_per_count": 1}}


@pytest.mark.parametrize(("role", "is_asked"), [("cutting", True), ("spindle_power", False)])
def test_only_a_rig_with_a_force_is_asked_for_a_calibration(tmp_path, role, is_asked):
    first = next(run_checks(Settings.model_validate(rig(tmp_path, [role])), 1, None, False))
    assert (first.check == "calibration") == is_asked


@pytest.mark.parametrize(
    ("role", "cure"),
    [("spindle_current", "amperes_per_volt"), ("vibration_feed", "accelerometer_mv_per_g")],
)
def test_calibrate_names_the_setting_for_a_rig_with_no_force(tmp_path, role, cure):
    (config := tmp_path / "lathe.toml").write_text(toml(rig(tmp_path, [role])))
    with pytest.raises(InputError, match=cure):
        calibrate(config=config, output=tmp_path / "out.json")


def test_the_file_that_calibrate_offers_for_one_force_scales_that_force(tmp_path):
    (config := tmp_path / "lathe.toml").write_text(toml(rig(tmp_path, ["cutting"])))
    with pytest.raises(InputError, match="has only cutting") as refusal:
        calibrate(config=config, output=tmp_path / "out.json")
    (table := tmp_path / "loads.csv").write_text("cutting_force_n,cutting_bridge_v\n0,0\n500,2\n")
    with pytest.raises(InputError, match=r"no column feed_force_n.*has only cutting"):
        calibrate([table], config, tmp_path / "out.json")
    content = json.loads(re.search(r"\{.*\}", str(refusal.value))[0])
    content["newtons_per_volt"][1][1] = 250
    (path := tmp_path / "calibration.json").write_text(json.dumps(content))
    volts = 0.4 + 0.001 * noise(1000)
    found = findings_of(Stream("rig", 1000, ("cutting",)), volts, load_calibration(path))
    assert found["noise", "cutting"].text.endswith("offset 100 N")
