"""What an edge's record holds of its cutting, on loads that the test dictates."""

from dataclasses import replace

import pytest

from monitor.core.profiles import Profiles
from tests.support.bench import FORCE_N
from tests.support.plain_rig import TEACH_IN, PlainRig
from tests.support.shop import BORE, FINISH, JobBench


def test_each_set_of_conditions_keeps_its_own_minutes():
    rig = PlainRig().cut(12)
    rig.command("conditions", feed_mm_rev=0.3)
    exposure = rig.cut(6).pipeline.edge.record.exposure
    assert [(feed, 60 * minutes) for _, feed, _, minutes in exposure] == [
        (0.2, pytest.approx(12, abs=1)),
        (0.3, pytest.approx(6, abs=1)),
    ]


def test_a_reading_counts_the_passes_before_it_that_were_too_short_to_judge():
    rig = PlainRig().cut(0.4).cut(0.4).cut(0.4)
    rig.command("measure", wear_mm=0.1)
    assert 60 * rig.wear()["time_min"] == pytest.approx(1.2, abs=0.2)


def test_a_touch_off_is_not_the_level_of_a_new_edge():
    rig = PlainRig(wear=TEACH_IN).cut(4, (60, 20, 80)).cut(12)
    assert (rig.wear()["force_rise"], rig.raised()) == (pytest.approx(0, abs=0.02), [])


@pytest.mark.parametrize(("cut_s", "is_lost"), [(11, False), (13, True)])
def test_the_zero_is_lost_after_the_longest_cut_that_is_set(cut_s, is_lost):
    rig = PlainRig(signal={"cuts": {"max_cut_min": 0.2}}).hold(cut_s, FORCE_N)
    assert ("no_zero" in rig.alarms()) == is_lost


def test_each_finished_edge_is_counted_as_a_lesson():
    rig = PlainRig(wear=TEACH_IN)
    for _ in range(2):
        rig.cut(12).command("new_edge", reason="worn")
    assert [one["edges"] for one in rig.pipeline.dump()["lives"].values() if "kept" in one] == [2]


def test_an_edge_that_is_changed_on_the_alarm_teaches_the_life_that_it_had_left_too(monkeypatch):
    rig, taught = PlainRig().cut(12), []
    edge = rig.pipeline.edge
    monkeypatch.setattr(edge, "_estimate", replace(edge.estimate, state="change", remaining_min=1))
    monkeypatch.setattr(Profiles, "learn", lambda _, position, cuts, censored: taught.extend(cuts))
    rig.command("new_edge", reason="worn")
    assert sum(minutes for _, minutes in taught) == pytest.approx(1.2, abs=0.01)


def test_a_jobs_rise_stands_through_the_load_readings_of_a_long_pass():
    long_bore = replace(BORE, moves=(replace(BORE.moves[0], end_mm=(28, -30)),))
    bench = JobBench(link="wired").make([long_bore, FINISH], parts=3)
    seen = len(bench.messages("wear"))
    rises = [m["force_rise"] for m in bench.make([long_bore]).messages("wear")[seen:]]
    assert rises == pytest.approx([0] * len(rises), abs=0.06)
    assert len(rises) > 6
