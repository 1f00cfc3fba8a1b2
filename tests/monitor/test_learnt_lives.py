"""Whose lives are whose, and that a restart changes nothing that was learnt."""

import json
from dataclasses import replace

import pytest

from models.errors import ModelError
from models.wear.profile import bundled_profile
from monitor.core.messages import to_json
from monitor.store.cuts_table import cuts_table
from tests.monitor.test_learning import SLOW_RIG
from tests.support.bench import CONDITIONS, Bench, healthy


def saved(path, name):
    path.parent.mkdir(exist_ok=True)
    path.write_text(replace(bundled_profile(), name=name).to_json())
    return {"wear": {"profile": path}}


def cut(bench, seconds):
    return bench.feed(bench.signals.play([healthy(seconds)], chunk_s=5))


def wear_out_early(bench):
    for _ in range(3):
        cut(bench, 120).command("new_edge", reason="worn")
    return bench


def state_of(bench):
    return json.loads(to_json(bench.pipeline.dump()))


def left_min(bench):
    return {edge["position"]: edge["remaining_min"] for edge in bench.status()["edges"]}


def with_t2(bench):
    bench.command("new_edge", position="T2")
    return bench


def test_two_profiles_of_one_name_do_not_share_their_lives(tmp_path):
    positions = {one: saved(tmp_path / one / "profile.json", one) for one in ("T1", "T2")}
    bench = with_t2(Bench(SLOW_RIG, positions=positions))
    before = left_min(bench)
    after = left_min(wear_out_early(bench))
    assert after["T1"] < before["T1"] / 2
    assert after["T2"] == before["T2"]

    (lives,) = (state := state_of(bench))["lives"].values()
    del lives["path"]
    state["lives"] = {"profile.json to its limit": lives}  # as released: whose, no one can tell
    assert left_min(Bench(SLOW_RIG, state, positions=positions)) == before


@pytest.mark.parametrize("change", ["moved", "refitted", "upgraded"])
def test_lives_follow_their_profile(tmp_path, change):
    bench = wear_out_early(Bench(SLOW_RIG, **saved(tmp_path / "a.json", "a")))
    state = state_of(bench)
    if change == "upgraded":
        (lives,) = state["lives"].values()
        del lives["path"]
        state["lives"] = {"a.json to its limit": lives}
    file, name = {"moved": ("b.json", "a"), "refitted": ("a.json", "b")}.get(
        change, ("a.json", "a")
    )
    assert left_min(Bench(SLOW_RIG, state, **saved(tmp_path / file, name))) == left_min(bench)


def test_a_life_learnt_at_one_position_counts_at_another_with_or_without_a_restart():
    settings = {"positions": {"T2": {"wear": {"caution": 0.6}}}}
    bench = with_t2(Bench(SLOW_RIG, **settings))
    before = left_min(bench)
    after = left_min(wear_out_early(bench))
    assert after["T2"] < before["T2"] / 2
    assert left_min(Bench(SLOW_RIG, state_of(bench), **settings)) == after


def test_the_teach_in_keeps_its_lessons_over_a_restart_and_forgets_one_that_is_undone():
    wear = {"profile": "none"}
    bench = wear_out_early(Bench(SLOW_RIG, wear=wear))
    again = Bench(SLOW_RIG, state_of(bench), wear=wear)
    assert left_min(again) == left_min(bench) == {"T1": pytest.approx(2, abs=0.1)}
    again.command("undo")
    assert left_min(again) == {"T1": None}


def test_the_shops_costs_set_the_alarm():
    def state(**costs):
        bench = cut(Bench(SLOW_RIG, wear=costs), 20)
        bench.command("measure", wear_mm=0.215)
        return bench.wear()["state"]

    assert (state(), state(edge_cost=5, scrap_cost=5000)) == ("ok", "warn")
    with pytest.raises(ModelError, match="both the cost"):
        state(edge_cost=5)


def test_a_spindle_signal_goes_into_the_cuts_table():
    forces = dict.fromkeys(("feed_force_n", "cutting_force_n", "radial_force_n"))
    told = {"kind": "cut", "machine": "m", "edge": "T1-1", "time_min": 1, "steady": True}
    (row,), _ = cuts_table([told | CONDITIONS | forces | {"spindle_power_kw": 2.5}], [])
    assert row["spindle_power_kw"] == 2.5
