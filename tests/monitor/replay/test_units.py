"""Made-up cuts of 420, 310 and 1150 N, saved in the units that instruments use."""

import json

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from pytest import approx

from monitor.cli.replay import replay
from tests.support.commands import ROOT, lathewatch

CASES = ROOT / "tests/cases"
ROLES = ["feed=1", "radial=2", "cutting=3"]
FORCE_N = [420, 310, 1150]
LOAD = np.interp(np.arange(500) / 200, [0.5, 0.6, 2.0, 2.1], [0, 1, 1, 0])[:, None] * FORCE_N
LOAD += np.random.default_rng(0).normal(0, 2, LOAD.shape)


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(path, roles=ROLES, **flags):
        replay(path, roles, as_json=True, **flags)
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


def forces(messages):
    (cut,) = (message for message in messages if message["kind"] == "cut")
    assert cut["start_s"] == approx(0.5, abs=0.02)
    return [cut[f"{role}_force_n"] for role in ("feed", "radial", "cutting")]


def write(path, heading, values):
    rows = np.column_stack([np.arange(500) / 200, values])
    np.savetxt(path, rows, "%.9g", ",", header=f"t,{heading}", comments="")
    return path


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("pounds_in_brackets.csv", None),
        ("late_channel.tdms", None),
        ("dynoware_commas.csv", None),
        ("pico_mixed_ranges.csv", "500N"),
        ("pico_mixed_ranges.csv", "0.5 N/mV"),
    ],
)
def test_cases(run, name, unit):
    assert forces(run(CASES / name, force_unit=unit)) == approx(FORCE_N, rel=0.01)


@pytest.mark.parametrize("unit", ["500N", "0.5N", "500N/V", "112.4 lbf per volt"])
def test_a_gain_for_channels_that_are_all_in_millivolts(run, tmp_path, caplog, unit):
    path = write(tmp_path / "r.csv", "A (mV),B (mV),C (mV)", 2 * LOAD)
    assert forces(run(path, force_unit=unit)) == approx(FORCE_N, rel=0.01)
    assert ("is in mV" in caplog.text) == unit.endswith("N")


def test_pounds_by_name_and_in_tdms(run, tmp_path):
    pounds = LOAD / 4.44822
    path = write(tmp_path / "r.csv", "feed_force_lbf,Radial force (lbs.),Cutting force lb", pounds)
    assert forces(run(path, [])) == approx(FORCE_N, rel=0.01)
    properties = {"wf_increment": 0.005, "unit_string": "Pounds"}
    with TdmsWriter(tmp_path / "r.tdms") as writer:
        writer.write_segment(
            [ChannelObject("A", f"F{i}", pounds[:, i].copy(), properties) for i in range(3)]
        )
    assert forces(run(tmp_path / "r.tdms")) == approx(FORCE_N, rel=0.01)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("dynoware_commas.csv", "lines of the file were ambiguous"),
        ("late_channel.tdms", "0.25 s late"),
    ],
)
def test_samples_that_a_file_lacks_are_not_blamed_on_a_cable(run, name, cause):
    messages = run(CASES / name)
    assert cause in next(m["reason"] for m in messages if m.get("code") == "lost_frames")
    assert "cable" not in json.dumps(messages)


def test_conditions_in_us_units():
    flags = [f"--channel={role}" for role in ROLES]
    flags += ["--speed=650sfm", "--feed=0.011ipr", "--depth=0.08in", "--json"]
    lines = lathewatch("replay", CASES / "pounds_in_brackets.csv", *flags).stdout.splitlines()
    cut = next(message for message in map(json.loads, lines) if message["kind"] == "cut")
    conditions = [cut[key] for key in ("speed_m_min", "feed_mm_rev", "depth_mm")]
    assert conditions == approx([198.12, 0.2794, 2.032], rel=1e-3)
