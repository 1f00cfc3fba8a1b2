import json

import pytest
from pytest import approx
from typer.testing import CliRunner

from drivers.errors import DriverError
from models.errors import ModelError
from monitor.cli.life import life
from monitor.cli.plan import plan
from monitor.errors import InputError
from monitor.planning.tables import load_lives
from tests.support.commands import ROOT, lathewatch
from tests.support.life_tables import GHOSH, NAGASAKA, ORABY

MODELS = ["taylor", "quadratic", "robust", "nonlinear", "three-stage", "bayes", "weibull"]
INSIDE = {
    ORABY: "--speed 104 --feed 0.2 --depth 2.25",
    NAGASAKA: "--speed 211 --feed 0.25 --wear 0.25",
    GHOSH: "--speed 100 --feed 0.15 --depth 0.5",
}
MEASURED_MIN = {ORABY: 45, NAGASAKA: 35, GHOSH: 4.8}  # the mean of the tools run there
SHEET = "sheet --speed 120 --feed 0.25 --depth 3 --diameter 100 --time 8"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(group, *parts):
    """In this process, for speed. Text is split into words; a path stays whole."""
    words = [w for part in parts for w in (part.split() if isinstance(part, str) else [str(part)])]
    done = CliRunner().invoke(group, words, catch_exceptions=False)
    if done.exit_code:
        raise InputError(done.stderr)
    return json.loads(done.stdout) if "--json" in words else done.stdout


def test_the_real_commands(tmp_path):
    lathewatch("life", "fit", GHOSH, "--model", "weibull", "-o", tmp_path / "m.json")
    asked = "--speed 70 --feed 0.2 --depth 0.6 --used 1 --json".split()  # noqa: SIM905
    done = lathewatch("life", "predict", tmp_path / "m.json", *asked)
    assert {"life_min", "low_min", "high_min", "remaining_min"} <= json.loads(done.stdout).keys()
    assert "depth 0.6 mm is outside the fitted range (0.25 to 0.5)" in done.stderr
    failed = lathewatch("life", "fit", ORABY, "--model", "three-stage", ok=False)
    assert "oraby1989_tool_life.csv: three-stage needs" in failed.stderr


@pytest.mark.parametrize(
    ("table", "model"),
    [(t, m) for t in INSIDE for m in MODELS if m != "three-stage" or t == NAGASAKA],
)
def test_every_model_fits_the_papers_tables_as_they_are(table, model):
    assert model in run(life, "fit", table, f"--model {model} -o m.json")
    found = run(life, f"predict m.json {INSIDE[table]} --used 1 --json")
    assert found["low_min"] < MEASURED_MIN[table] < found["high_min"]
    assert found["remaining_min"] == approx(found["life_min"] - 1, rel=0.06)
    assert found["warnings"] == []
    assert "Left after 1 min" in run(life, f"predict m.json {INSIDE[table]} --used 1")


def test_options_reach_the_fit():
    found = run(life, "fit", ORABY, "--model quadratic --nominal-speed --json")
    assert found["parameters"]["constant"]["estimate"] == approx(-10.652, abs=1e-3)
    found = run(life, "fit", ORABY, "--model robust --terms speed,feed*depth --json")
    assert list(found["parameters"]) == ["constant", "speed", "feed*depth"]
    assert "weight" in run(life, "fit", ORABY, "--model nonlinear --weighted --json")["rows"][0]


def test_a_prior_then_one_tool_at_a_time(tmp_path):
    (tmp_path / "t.csv").write_text("speed_m_min,feed_mm_rev,life_s,censored\n200,0.2,60,yes\n")
    prior = "--prior life=20,0.3 --prior-at 100,0.2 --prior speed=-2,0.01"
    run(life, f"fit t.csv --model bayes {prior} -o m.json")
    ask = "predict m.json --speed 200 --feed 0.2 --json"
    assert run(life, ask)["life_min"] == approx(5, rel=0.03)
    assert (
        run(life, "update m.json --speed 200 --feed 0.2 --life 9 --censored --json")["tools"] == 2
    )
    assert run(life, ask)["life_min"] > 6.5


def test_refit_and_plan_with_the_shops_own_model(tmp_path):
    run(life, "fit", NAGASAKA, "--model three-stage -o m.json")
    rows = "".join(f"211,0.25,{minutes}\n" for minutes in (8, 10, 12.5))
    (tmp_path / "t.csv").write_text(f"speed_m_min,feed_mm_rev,life_min\n{rows}")
    run(life, "refit m.json t.csv --part conditions --limit 0.3 -o shop.json")
    fixed = "--min-feed 0.25 --max-feed 0.25"
    found = run(plan, f"optimize --depth 1 --life 10 --life-model shop.json {fixed} --json")
    assert found["speed_m_min"] == approx(211, rel=1e-3)


@pytest.mark.long
def test_compare_and_plots(tmp_path):
    (tmp_path / "t.csv").write_text("".join(GHOSH.read_text().splitlines(True)[0:14:2]))
    found = run(life, "compare t.csv --plot c.svg --json")
    assert found["best"] == "bayes"
    assert "without tool 2, taylor needs at least 6 lives" in found["not_scored"]["taylor"]
    for model in ("three-stage", "weibull", "bayes"):
        run(life, "fit", NAGASAKA, f"--model {model} --plot {model}.svg")
    for name, words in {
        "c": "mean error",
        "three-stage": "joint region",
        "weibull": "Reliability",
        "bayes": "posterior",
    }.items():
        assert words in (tmp_path / f"{name}.svg").read_text()


def test_readings_of_one_tool_are_left_out_together():
    table, _ = load_lives(NAGASAKA)
    assert len(set(table.tools)) == 12
    assert len(set(table.tools[0:40:8])) == 1
    cuts, _ = load_lives(ROOT / "models/data/oraby1989_cuts.csv")
    assert (len(set(cuts.tools)), list(cuts.values)) == (24, ["speed", "feed", "depth", "wear"])


def test_the_wear_column_of_a_table(tmp_path):
    def loaded(heading, *rows):
        lines = [f"speed_m_min,feed_mm_rev,{heading}", *(f"100,0.2,{row}" for row in rows)]
        (tmp_path / "t.csv").write_text("\n".join(lines))
        return load_lives(tmp_path / "t.csv")

    table, notes = loaded("time_min,wear_mm", "0,0", "2,0.1", "4,", "6,0.2")
    assert (list(table.values["wear"]), notes[0][:6]) == ([0.1, 0.2], "2 rows")
    table, notes = loaded("life_min,wear_mm", "10,0.31", "12,0.29")
    assert "wear" not in table.values and "passed over" in notes[0]
    assert loaded("life_min,wear_mm", "10,0.3", "12,0.3")[0].limit_mm == 0.3
    with pytest.raises(InputError, match="line 3: life_min must be above 0"):
        loaded("life_min", "10", "0")
    with pytest.raises(InputError, match="2001 usable rows"):
        loaded("life_min", *["10"] * 2001)


def test_sheet():
    found = run(plan, f"{SHEET} --json")
    keys = ("wear_mm", "life_min", "cutting_force_n", "power_kw")
    assert [found[key] for key in keys] == approx([0.209, 13.5, 2071, 4.14], rel=2e-3)
    stepped = run(plan, SHEET.replace("--time 8", "--time 3 --before 120,0.25,5"))
    assert stepped == run(plan, SHEET)


def test_optimize_draws_its_map_even_when_there_is_no_answer(tmp_path):
    costs = "--diameter 100 --length 300 --machine-cost 60 --edge-cost 5"
    printed = run(plan, f"optimize --depth 2 --max-force 1500 {costs} --plot map.png")
    assert "cutting force" in printed.splitlines()[2] and "Cost a part" in printed
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(ModelError, match="the best power is"):
        run(plan, "optimize --depth 2 --max-power 0.1 --plot map.svg")
    assert "met nowhere" in (tmp_path / "map.svg").read_text()


@pytest.mark.parametrize(
    ("group", "command", "reason"),
    [
        (life, "fit t.csv -o t.csv", "is the input"),
        (life, "fit t.csv -o nowhere/m.json", "no folder"),
        (life, "fit t.csv --plot p.docx", "must end in"),
        (life, "fit t.csv --model taylor --weighted", "is for --model nonlinear"),
        (life, "fit t.csv --prior speed=3,1", "falls with speed"),
        (life, "fit t.csv --prior speed=-3", "as in --prior speed=-3,1"),
        (life, "fit t.csv --prior life=10,0.5", "go together"),
        (life, "fit t.csv --prior life=10,0.5 --prior-at 100,0.2", "--prior-at 200,0.25,2"),
        (life, "fit t.csv --nominal-speed", "no column nominal"),
        (life, "predict t.csv --speed 70 --feed 0.2", "not a life model"),
        (life, "predict t.csv --speed nan --feed 0.2", "--speed"),
        (plan, f"{SHEET} --before 120,0,5", "a feed of 0"),
        (plan, "optimize --depth 2 --goal life", "--life"),
        (plan, "optimize --depth 2 --edge-cost 5", "--machine-cost"),
        (plan, "optimize --depth 2 --max-rpm 500", "--diameter"),
        (plan, "optimize --depth 2 --min-speed 300", "both --min-speed and --max-speed"),
        (plan, "optimize --depth 2 --min-feed 0.3 --max-feed 0.2", "above the highest"),
    ],
)
def test_bad_input_gets_a_reason_and_loses_nothing(tmp_path, group, command, reason):
    (tmp_path / "t.csv").write_text(GHOSH.read_text())
    with pytest.raises((InputError, ModelError, DriverError), match=reason):
        run(group, command)
    assert (tmp_path / "t.csv").read_text() == GHOSH.read_text()
