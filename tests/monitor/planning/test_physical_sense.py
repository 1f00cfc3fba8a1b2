import json
import math

import pytest
from pytest import approx
from typer.testing import CliRunner

from drivers.errors import DriverError
from monitor.cli.life import life
from monitor.cli.plan import plan
from monitor.errors import InputError
from tests.support.commands import ROOT

CASES = ROOT / "tests/cases"
SHEET = "sheet --speed 198 --feed 0.28 --depth 2 --diameter 75"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(group, text, *more):
    done = CliRunner().invoke(group, [*text.split(), *map(str, more)], catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return done


def result(group, text, *more):
    return json.loads(run(group, text, *more, "--json").stdout)


def fit(table, flags=""):
    return result(life, f"fit --model taylor -o m.json {flags}", table)


@pytest.mark.parametrize("name", ["life_taylor_textbook.csv", "life_taylor_three.csv"])
def test_taylors_constants_from_three_lives(name):
    found = fit(CASES / name)
    n, c = found["taylor"]["n"], found["taylor"]["c_m_min"]
    assert n == approx(0.256, abs=0.001)
    assert [v * t**n for v, t in ((90, 48), (120, 16), (150, 6.5))] == approx([c] * 3, rel=0.01)
    assert "cannot show the scatter" in found["warnings"][0]
    assert result(life, "predict m.json --speed 120")["life_min"] == approx(15.7, abs=0.1)


def test_two_lives_give_the_textbook_answer(tmp_path):
    (tmp_path / "t.csv").write_text("SFM,Life (min)\n400,5\n200,41\n")
    n = math.log(2) / math.log(41 / 5)
    text = run(life, "fit t.csv --model taylor -o m.json --plot f.png").stdout
    assert f"n = {n:.3f}" in text
    assert f"({400 * 5**n:.1f} sfm)" in text
    with pytest.raises(InputError, match="knows nothing of feed"):
        run(plan, "optimize --life-model m.json --depth 2 --life 20")


def test_a_feed_that_cannot_be_read_is_not_just_left_out(tmp_path):
    (tmp_path / "t.csv").write_text("Speed,Feed (mm/min),Life (min)\n90,200,48\n120,300,16\n")
    with pytest.raises(DriverError, match=r"'Feed \(mm/min\)' is close"):
        fit("t.csv")


def test_flags_take_units_and_question_inches():
    asked = "--speed 650sfm --feed 0.011ipr --depth 0.08in"
    assert fit(CASES / "life_us_good.csv", '--limit .012"')["limit_mm"] == 0.3048
    found = result(life, f"predict m.json {asked} --before 650sfm,.011ipr,.08in,120s")
    assert (found["life_min"], found["used_min"]) == approx((17.2, 2), abs=0.1)
    doubted = run(life, "fit --model taylor -o m.json --limit 0.012", CASES / "life_us_good.csv")
    assert "0.012 mm has the size of inches" in doubted.stderr
    warnings = result(plan, "optimize --life-model m.json --depth 2 --life 25")["warnings"]
    assert any("out of range: wear 0.012 mm" in warning for warning in warnings)
    refused = CliRunner().invoke(life, ["predict", "m.json", "--speed", "900rpm"])
    assert "Use m/min, m/s, mm/s, ft/min" in refused.stderr


def test_life_that_rises_with_speed_is_doubted_wherever_it_is_used():
    results = [
        fit(CASES / "life_rises_with_speed.csv"),
        result(life, "predict m.json --speed 150"),
        result(plan, f"{SHEET} --time 3 --life-model m.json"),
        result(plan, "optimize --life-model m.json --depth 0.4 --life 25"),
    ]
    assert all("life rises with speed" in " ".join(one["warnings"]) for one in results)
    assert "force equations are out of range: depth 0.4" in " ".join(results[-1]["warnings"])
    assert results[0]["taylor"] is None


def test_the_sheet_says_where_its_equations_disagree():
    text = " ".join(run(plan, f"{SHEET} --time 3.79").stdout.split())
    assert "0.214 mm (5.15)" in text
    assert "reaches 0.25 mm at 7.13 min, and the life equation (4.33) gives 3.79 min" in text
    assert f"add up to {math.hypot(542, 577):.0f} N" in text


def test_with_a_life_model_wear_reaches_the_limit_at_its_life():
    fit(CASES / "life_us_good.csv", "--limit 0.3")
    life_min = result(life, "predict m.json --speed 198 --feed 0.28 --depth 2")["life_min"]
    half = life_min / 2
    sheet = result(plan, f"{SHEET} --life-model m.json --time {half} --before 198,0.28,2,{half}")
    assert [sheet[key] for key in ("life_min", "equivalent_time_min")] == approx([life_min] * 2)
    assert sheet["wear_mm"] == approx(0.3)
