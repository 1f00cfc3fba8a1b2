"""Settings that are changed while running. The signals are simulated."""

import json
import shutil

import pytest

from monitor.core.messages import to_json
from monitor.errors import InputError
from monitor.terminal.words import status_lines
from tests.support.bench import NO_VIBRATION, Bench, healthy
from tests.support.commands import ROOT
from tests.support.shop import JobBench


def lathe(after=None, **settings):
    state = after and json.loads(to_json(after.pipeline.dump()))
    return Bench(NO_VIBRATION, state=state, **settings)


def test_a_change_gives_what_the_file_would_have_and_is_journalled():
    bench = lathe().play(healthy())
    bench.command("new_edge", position="T2")
    bench.command("setup", name="Rougher", limit_mm=0.1, caution=0.8)
    in_file = lathe(wear={"limit_mm": 0.1, "caution": 0.8}).play(healthy())
    for key in ("wear_mm", "limit_mm", "remaining_min"):
        assert bench.wear()[key] == pytest.approx(in_file.wear()[key])
    assert bench.play(healthy()).status()["state"] == "change"
    assert [(one["name"], one["limit_mm"]) for one in bench.status()["edges"]] == [
        ("Rougher", 0.1),
        (None, 0.25),
    ]
    told = [(one["setting"], one["was"], one["value"]) for one in bench.messages("setup")]
    assert told == [("name", None, "Rougher"), ("limit_mm", None, "0.1"), ("caution", "0.5", "0.8")]
    assert {one["position"] for one in bench.messages("setup")} == {"T1"}
    bench.command("setup", clear=["limit_mm", "caution"])
    assert (bench.status()["state"], bench.wear()["limit_mm"]) == ("ok", 0.25)


def test_the_later_change_wins():
    bench = lathe(wear={"limit_mm": 0.3})
    bench.command("setup", limit_mm=0.2, overload=1000)
    same_file = lathe(bench, wear={"limit_mm": 0.3})
    assert same_file.pipeline.setup_view()["tools"][0]["limit_mm"] == {
        "value": 0.2,
        "in_file": 0.3,
        "set_here": True,
    }
    edited = lathe(same_file, wear={"limit_mm": 0.35})
    assert edited.wear()["limit_mm"] == 0.35
    assert [one["reason"] for one in edited.messages("setup")] == ["the settings file has changed"]
    for one in (bench, edited):
        assert "overload" in one.play(healthy(2)).raised()


def test_a_profile_is_chosen_by_name_and_a_bad_one_changes_nothing(tmp_path):
    (folder := tmp_path / "profiles").mkdir()
    shutil.copy(ROOT / "tests/samples/wear_profile_v1.json", folder / "steel.json")
    (folder / "torn.json").write_text("{")
    bench = lathe(data_dir=tmp_path).play(healthy())
    for fields, words in [
        ({"profile": "torn.json"}, "torn.json"),
        ({"profile": "../journal.sqlite"}, "choose bundled, none, steel.json, torn.json"),
        ({"test_mode": False}, "no stop output"),
        ({"position": "T9"}, "nothing is mounted"),
    ]:
        with pytest.raises(InputError, match=words):
            bench.command("setup", name="Never", **fields)
    assert not bench.messages("setup")

    bench.command("setup", profile="none")
    assert (bench.wear()["method"], bench.wear()["wear_mm"]) == ("teach-in", None)
    bench.command("new_edge", old_wear_mm=0.2)
    assert bench.messages("edge")[-2]["wear_mm"] == 0.2
    bench.command("setup", profile="steel.json")
    assert lathe(bench, data_dir=tmp_path).status()["edges"][0]["profile"] == "steel.json"
    (folder / "steel.json").unlink()
    without = lathe(bench, data_dir=tmp_path)
    assert without.status()["edges"][0]["profile"] == "bundled"
    assert "no profile 'steel.json'" in without.messages("setup")[0]["reason"]


def test_a_rig_with_no_forces_takes_overload_in_its_own_unit_and_reads_well_in_a_terminal():
    bench = JobBench("power", units="inch")
    assert not bench.status()["guards"]["overload"]["armed"]
    bench.command("setup", overload=2.0, name="Rougher")
    assert "overload" in bench.make().raised()
    status = bench.status() | {"health": {}, "simulated": False}
    lines = dict(status_lines(status, bench.wear()))
    assert lines["Load"].endswith(" hp (in the air)") and "Forces" not in lines
    assert lines["T1"].endswith("(Rougher)")


def test_a_restart_while_unplugged_does_not_end_the_fault():
    bench = lathe()
    bench.pipeline.set_fault("no_data", "device", "No data.")
    again = lathe(bench)
    again.pipeline.set_fault("no_data", "device", None)  # the device is given time to start
    again.pipeline.advance_timers(60)
    again.pipeline.set_fault("no_data", "device", "No data.")
    assert not again.messages("alarm")
    again.pipeline.set_fault("no_data", "device", None)
    assert again.alarms() == {"no_data": "returned"}
