import csv
import io
import json

import pytest

from drivers.errors import DriverError
from models.wear.profile import load_profile
from monitor.errors import InputError
from monitor.evaluation.cuts import read_cuts
from tests.support.commands import lathewatch
from tests.support.wear import THESIS_TABLE

HEADER, *LINES = THESIS_TABLE.read_text().splitlines()
SHORT = "tool,time_min,speed_m_min,feed_mm_rev,depth_mm,feed_force_n,cutting_force_n,radial_force_n"


def table(path, *tools):
    lines = [line for line in LINES if int(line.split(",")[0]) in tools]
    path.write_text("\n".join([HEADER, *lines]) + "\n")
    return path


def rows_of(done):
    return list(csv.DictReader(io.StringIO(done.stdout)))


def test_fit_then_estimate(tmp_path):
    profile = tmp_path / "en19.json"
    done = lathewatch("fit", table(tmp_path / "a.csv", 5, 6, 11), "--limit", 0.25, "-o", profile)
    assert "from 3 tools" in done.stdout
    assert "by time alone" in done.stdout
    assert "limit was not reached: tool 5" in done.stderr
    assert load_profile(profile).name == "en19"

    done = lathewatch("estimate", table(tmp_path / "b.csv", 2, 12), "--profile", profile)
    assert done.stdout.splitlines()[0] == (
        "tool,time_min,wear_mm,wear_low_mm,wear_high_mm,"
        "remaining_min,remaining_low_min,remaining_high_min,state"
    )
    rows = rows_of(done)
    assert [row["tool"] for row in rows] == ["2"] * 9 + ["12"] * 17
    assert (rows[0]["state"], rows[8]["state"], rows[9]["state"]) == ("ok", "change", "ok")
    assert "tool 2 is outside the profile en19: speed is 145 m/min" in done.stderr


def test_estimate_sees_neither_later_cuts_nor_other_tools_nor_the_wear(tmp_path):
    whole = rows_of(lathewatch("estimate", table(tmp_path / "a.csv", 4)))
    fourth, other = ([line for line in LINES if line.startswith(t)][:8] for t in ("4,", "9,"))
    mixed = [line for pair in zip(other, fourth, strict=True) for line in pair]
    path = tmp_path / "b.csv"
    path.write_text("\n".join(",".join(line.split(",")[:11]) for line in [HEADER, *mixed]))
    assert rows_of(lathewatch("estimate", path))[1::2] == whole[:8]


def test_estimate_can_use_readings_and_give_details(tmp_path):
    done = lathewatch("estimate", table(tmp_path / "a.csv", 4), "--details", "--use-readings")
    last = rows_of(done)[-1]
    assert float(last["wear_mm"]) == pytest.approx(0.363, abs=0.01)
    assert last["reason"] == "Wear was measured at 0.36 mm; the limit is 0.25 mm."
    assert float(last["thesis_average_mm"]) == pytest.approx(0.418, abs=0.001)
    assert last["minimum_at_min"] == "27.23"


def test_evaluate_prints_figures_and_writes_a_plot_for_each_tool(tmp_path):
    cuts = table(tmp_path / "a.csv", 6, 11, 12)
    cuts.write_text(cuts.read_text().replace("\n12,", "\n<b>12,"))
    done = lathewatch("evaluate", cuts, "--json", cwd=tmp_path)
    methods = json.loads(done.stdout)["methods"]
    assert max(methods[name]["wear_error_mm"] for name in ("fused", "plain regression")) < 0.03
    assert "Fitting without each tool" in done.stderr
    page = (tmp_path / "wear-report.html").read_text()
    assert page.count("data:image/png") == 3
    assert "Tool &lt;b&gt;12" in page
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "a.csv", "--limit", 0.25, "-o", "kept.json"], "a.csv: a profile needs at least 3"),
        (["fit", "a.csv", "--limit", 0.25, "-o", "a.csv"], "would be lost"),
        (["estimate", "a.csv", "--profile", "kept.json"], "kept.json is not a profile"),
        (["estimate", "a.csv", "--caution", 1], "between 0 and 1"),
        (["evaluate", "a.csv"], "at least 3 tools"),
    ],
)
@pytest.mark.quick_cases(3)
def test_a_refusal_says_why_and_loses_nothing(tmp_path, arguments, message):
    before = table(tmp_path / "a.csv", 2, 3).read_text()
    (tmp_path / "kept.json").write_text("{}")
    assert message in lathewatch(*arguments, ok=False, cwd=tmp_path).stderr
    assert (tmp_path / "a.csv").read_text() == before
    assert (tmp_path / "kept.json").read_text() == "{}"


@pytest.mark.parametrize(
    ("times", "message"),
    [((2, 4, 3), "line 4: tool 1's time goes back from 4 to 3"), ((2, 2, 2), "take no time")],
)
def test_times_that_are_not_running_totals_are_refused(tmp_path, times, message):
    path = tmp_path / "a.csv"
    path.write_text("\n".join([SHORT, *(f"1,{t},100,0.2,2,400,1200,400" for t in times)]))
    with pytest.raises(InputError, match=message):
        read_cuts(path, need_wear=False)


def test_a_reading_on_its_own_row_does_not_hide_its_cut(tmp_path):
    path = tmp_path / "a.csv"
    rows = ["1,2,100,0.2,2,400,1200,400,", "1,4,,,,,,,0.15", "1,4,,,,450,1250,450,"]
    path.write_text("\n".join([f"{SHORT},wear_mm", *rows]))
    first, reading, _ = read_cuts(path, need_wear=True)
    assert (reading.wear_mm, reading.observation.feed_force_n) == (0.15, 450)
    assert reading.observation.conditions == first.observation.conditions


def test_a_table_may_have_any_signals_but_not_forces_by_axis(tmp_path):
    path, start = (
        tmp_path / "a.csv",
        SHORT.removesuffix(",feed_force_n,cutting_force_n,radial_force_n"),
    )
    path.write_text(f"{start},Power (W),Spindle load (%),Fc\n1,2,100,0.2,2,-2500,40,1200\n")
    seen = read_cuts(path, need_wear=False)[0].observation
    assert (seen.spindle_power_kw, seen.spindle_load_pct, seen.cutting_force_n) == (2.5, 40, 1200)
    path.write_text(f"{start},Fx,Fy,Fz\n1,2,100,0.2,2,400,1200,400\n")
    with pytest.raises(DriverError, match="head the forces by role"):
        read_cuts(path, need_wear=False)


def test_estimate_does_not_say_ok_with_nothing_to_judge_by(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(
        "tool,time_min,speed_m_min,feed_mm_rev,depth_mm\nA,2,350,0.1,0.5\nB,2,100,0.2,2"
    )
    done = lathewatch("estimate", path)
    assert [row["state"] for row in rows_of(done)] == ["warn", "ok"]  # the profile knows B's job
    assert "nothing to judge by" in done.stderr
