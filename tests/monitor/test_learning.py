"""What the daemon learns from the shop: finished lives, and microscope readings."""

import csv
import io
import json
from dataclasses import replace

import pytest

from drivers.serial_adc import converter_stream
from drivers.simulator.signals import RigLayout
from monitor.core.messages import STORED_KINDS, to_json
from monitor.demo import measured_passes
from tests.support.bench import CONDITIONS, Bench, conditions_of, healthy
from tests.support.commands import ROOT, lathewatch
from tests.support.history import store

# Hours of cutting are played here, so the converter is slow.
SLOW_RIG = RigLayout(
    converter_stream("slow", 20, ("feed", "cutting", "radial", "temperature"), 16, 5), None
)
QUICK = CONDITIONS | {"speed_m_min": 170.0, "feed_mm_rev": 0.25}


def run_edges(bench, life_min, reason, count=5):
    for share in (1.05, 0.9, 1.0, 1.1, 0.95)[:count]:
        bench.feed(bench.signals.play([healthy(60 * life_min * share)], chunk_s=5))
        bench.command("new_edge", reason=reason)
    return bench.wear()["remaining_min"]


@pytest.mark.long
def test_a_shop_whose_tools_last_half_as_long_gets_better_first_predictions():
    bench = Bench(SLOW_RIG, conditions=QUICK)
    expected_min = bench.wear()["remaining_min"]
    learnt_min = run_edges(bench, expected_min / 2, "worn")
    assert learnt_min == pytest.approx(expected_min / 2, rel=0.2)
    again = Bench(SLOW_RIG, json.loads(to_json(bench.pipeline.dump())), conditions=QUICK)
    again.command("new_edge")
    assert again.wear()["remaining_min"] == learnt_min


@pytest.mark.parametrize(("reason", "wear"), [("precaution", {}), ("worn", {"learn_life": False})])
def test_early_changes_do_not_shorten_the_expected_life(reason, wear):
    bench = Bench(SLOW_RIG, conditions=QUICK, wear=wear)
    expected_min = bench.wear()["remaining_min"]
    assert run_edges(bench, expected_min / 3, reason, 3) == pytest.approx(expected_min, rel=0.1)


def test_lives_are_learnt_to_the_shops_own_limit():
    bench = Bench(SLOW_RIG, conditions=QUICK, wear={"limit_mm": 0.3})
    expected_min = bench.wear()["remaining_min"]
    assert run_edges(bench, expected_min / 10, "other", 1) == pytest.approx(expected_min, rel=0.1)


def test_a_fitted_life_model_can_be_the_prior(tmp_path):
    with (ROOT / "models/data/oraby1989_tool_life.csv").open() as file:
        rows = [row | {"life_min": float(row["life_min"]) / 3} for row in csv.DictReader(file)]
    with (table := tmp_path / "lives.csv").open("w") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    lathewatch("life", "fit", table, "--model", "taylor", "-o", tmp_path / "life.json")
    named, usual = (
        Bench(SLOW_RIG, wear=wear).wear()["remaining_min"]
        for wear in ({"life_model": tmp_path / "life.json"}, {})
    )
    assert 0.2 < named / usual < 0.45


def test_a_measured_wear_corrects_the_estimate_and_is_stored():
    bench = Bench(SLOW_RIG).play(healthy(120))
    before = bench.wear()
    after = bench.command("measure", wear_mm=0.21)
    assert before["wear_mm"] < 0.16
    assert after["wear_mm"] == pytest.approx(0.21, abs=0.02)
    assert after["remaining_min"] < before["remaining_min"]
    assert bench.play(healthy(20)).wear()["wear_mm"] > 0.19
    (stored,) = bench.messages("measurement")
    assert (stored["wear_mm"], stored["estimated_mm"]) == (
        0.21,
        pytest.approx(before["wear_mm"], abs=0.002),
    )


def test_from_running_to_a_profile_of_its_own_without_editing_a_file(tmp_path):
    with (ROOT / "models/data/oraby1989_cuts.csv").open() as file:
        rows = list(csv.DictReader(file))
    bench = Bench(SLOW_RIG, wear={"profile": "none"})
    for tool in ("2", "10", "15", "21"):
        passes = measured_passes(tool)
        wear_mm = [float(row["wear_mm"]) for row in rows if row["tool"] == tool]
        bench.command("conditions", **conditions_of(passes[0]))
        for one, measured_mm in zip(passes, wear_mm, strict=True):
            bench.feed(bench.signals.play([replace(one, amplitude_mv=0)], chunk_s=1))
            bench.command("measure", wear_mm=measured_mm)
        bench.command("new_edge", reason="worn")
    store(tmp_path, [message for message in bench.messages() if message["kind"] in STORED_KINDS])
    table = lathewatch("history", "--cuts-table", "--data-dir", tmp_path).stdout
    first = next(csv.DictReader(io.StringIO(table)))
    assert (first["tool"], first["wear_mm"], first["speed_m_min"]) == ("T1-1", "0.14293", "144.67")
    assert float(first["cutting_force_n"]) == pytest.approx(1490, rel=0.01)
    (tmp_path / "cuts.csv").write_text(table)
    lathewatch("fit", tmp_path / "cuts.csv", "--limit", 0.25, "-o", tmp_path / "own.json")
    passes = measured_passes("2")
    own = Bench(
        SLOW_RIG, wear={"profile": tmp_path / "own.json"}, conditions=conditions_of(passes[0])
    )
    assert own.play(passes[0]).wear()["wear_mm"] == pytest.approx(0.143, abs=0.03)
