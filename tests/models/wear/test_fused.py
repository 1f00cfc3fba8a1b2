"""How the fused estimator behaves. The profile has seen these tools: this is not accuracy."""

import json
import math
import random
import subprocess
import sys
from dataclasses import replace
from statistics import mean

import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.conditions import Conditions, ExpectedLife
from models.errors import ModelError
from models.wear.factory import METHODS, EstimatorOptions, make_estimator, with_reading_of
from models.wear.interface import Observation
from models.wear.profile import bundled_profile
from tests.support.commands import ROOT
from tests.support.wear import alarm_row, cuts_of, each_second, measured, play, scaled

PROFILE = bundled_profile()
OWN_PROFILE = replace(PROFILE, name="the shop's")
CENTRE = cuts_of(11)[0].conditions
NO_FORCES = {"feed_force_n": None, "cutting_force_n": None, "radial_force_n": None}


def new(profile=PROFILE, life_prior=None, state=None, **options):
    return make_estimator(EstimatorOptions(**options), profile, life_prior=life_prior, state=state)


def after(cuts, **more):
    estimator = new(**more)
    play(estimator, cuts)
    return estimator


def stream(cuts, step_s=1.0):
    return [second for cut in each_second(cuts, step_s) for second in cut]


def width(estimate):
    return estimate.wear_high_mm - estimate.wear_low_mm


@pytest.mark.parametrize("tool", [2, 3, 4, 10, 21])
@pytest.mark.quick_cases(2)
def test_a_row_a_cut_and_a_row_a_second_agree(tool):
    live = new()
    ends = [play(live, seconds)[-1] for seconds in each_second(cuts_of(tool))]
    for by_cut, by_second in zip(play(new(), cuts_of(tool)), ends, strict=True):
        assert by_second.wear_mm == pytest.approx(by_cut.wear_mm, abs=1e-4)
        assert width(by_second) == pytest.approx(width(by_cut), abs=1e-4)
        assert by_second.remaining_min == pytest.approx(by_cut.remaining_min, abs=0.02)
        assert by_second.state == by_cut.state


@pytest.mark.parametrize("tool", [2, 4, 5, 12, 17, 23])
@pytest.mark.quick_cases(3)
def test_a_noisy_live_stream_neither_alarms_early_nor_flickers(tool):
    noise = random.Random(tool)

    def shaken(cut):
        speed, feed, *forces = (noise.gauss(1, sd) for sd in (0.01, 0.01, 0.03, 0.03, 0.03))
        c = cut.conditions
        jittered = Conditions(c.speed_m_min * speed, c.feed_mm_rev * feed, c.depth_mm)
        return scaled(cut, *forces, conditions=jittered)

    estimator = new()
    by_cut = [play(estimator, map(shaken, seconds)) for seconds in each_second(cuts_of(tool), 2)]
    for estimates, (_, wear_mm) in zip(by_cut, measured()[str(tool)], strict=True):
        assert wear_mm >= 0.2 or alarm_row(estimates) is None
    ranks = [("ok", "warn", "change", "broken").index(e.state) for cut in by_cut for e in cut]
    assert ranks == sorted(ranks)


def test_a_hard_spot_of_a_few_seconds_does_not_end_the_edge():
    seconds = stream(cuts_of(11)[:6])
    seconds[400:403] = [scaled(second, 2, 1.5, 2) for second in seconds[400:403]]
    assert alarm_row(play(new(), seconds)) is None


@pytest.mark.parametrize("other_tool", [1, 4, 10, 16, 18, 21])
def test_a_change_of_conditions_is_not_read_as_wear(other_tool):
    """Tool 6 goes on under another tool's conditions, with that tool's measured forces."""
    cuts, other = cuts_of(6)[:8], cuts_of(other_tool)[0]
    before = play(new(), cuts)[-1]
    estimator = after(cuts)
    later = estimator.update(replace(other, time_min=cuts[-1].time_min + 0.2))
    assert later.wear_mm == pytest.approx(before.wear_mm, abs=0.005)
    assert later.force_rise == pytest.approx(before.force_rise, abs=0.02)
    assert later.thesis_mm["time"] == pytest.approx(before.thesis_mm["time"], abs=0.005)
    lives = [PROFILE.expected_life(cut.conditions).median_min for cut in (cuts[0], other)]
    ratio = later.remaining_min / before.remaining_min
    assert ratio == pytest.approx(lives[1] / lives[0], rel=0.2)


def test_wear_is_carried_over_by_equivalent_time():
    fast = Conditions(145, 0.3, 2.25)
    slow_min, fast_min = (PROFILE.expected_life(c).median_min for c in (CENTRE, fast))

    def wear_after(*steps):
        cuts, time_min = [], 0
        for conditions, minutes in steps:
            time_min += minutes
            cuts.append(Observation(time_min, conditions, **NO_FORCES))
        return play(new(), cuts)[-1].wear_mm

    mixed = wear_after((CENTRE, slow_min / 4), (fast, fast_min / 4))
    assert mixed == pytest.approx(wear_after((fast, fast_min / 4), (CENTRE, slow_min / 4)))
    assert wear_after((fast, fast_min / 2)) < mixed < wear_after((CENTRE, slow_min / 2))


def test_wear_is_still_seen_when_two_operations_alternate():
    light = Conditions(71.97, 0.15, 2.0)
    seconds = [
        scaled(second, 0.6, 0.48, 0.6, conditions=light) if i // 20 % 2 else second
        for i, second in enumerate(stream(cuts_of(4), 2))
    ]
    alarm = alarm_row(play(new(), seconds))
    assert 29.23 < seconds[alarm].time_min < 33


def test_conditions_told_late_do_not_leave_a_false_rise():
    deeper = replace(CENTRE, depth_mm=2.8)
    first = cuts_of(11)[0]
    heavier = scaled(first, 1.24, 1.24, 1.17, time_min=4)
    told = replace(heavier, time_min=6, conditions=deeper)
    rises = [estimate.force_rise for estimate in play(new(), [first, heavier, told])]
    assert rises == pytest.approx([0, 0.24, 0], abs=0.01)


@pytest.mark.parametrize(
    "lost", ["amplitude_mv", "feed_force_n", "cutting_force_n", "radial_force_n"]
)
def test_it_copes_without_any_one_channel(lost):
    whole = play(new(), cuts_of(2))
    without = play(new(), [replace(cut, **{lost: None}) for cut in cuts_of(2)])
    assert max(abs(a.wear_mm - b.wear_mm) for a, b in zip(whole, without, strict=True)) < 0.02
    assert alarm_row(without) in (6, 7)


def test_a_cut_with_no_forces_keeps_what_the_last_ones_showed():
    cuts = cuts_of(18)[:16]
    before = play(new(), cuts)[-1]
    blind = Observation(cuts[-1].time_min + 0.2, None, math.nan, None, math.inf)
    assert after(cuts).update(blind).wear_mm == pytest.approx(before.wear_mm, abs=0.003)


def test_with_no_forces_at_all_time_still_ends_the_edge():
    cuts = [Observation(minute, CENTRE, **NO_FORCES) for minute in range(1, 80)]
    alarm_min = cuts[alarm_row(play(new(), cuts))].time_min
    assert alarm_min == pytest.approx(PROFILE.expected_life(CENTRE).median_min, rel=0.3)


def second_half(tool, row):
    cuts = cuts_of(tool)
    return [replace(cut, time_min=cut.time_min - cuts[row - 1].time_min) for cut in cuts[row:]]


def test_an_edge_that_starts_worn_is_recognised_by_its_forces():
    first = new().update(second_half(7, 18)[0])  # measured: 0.254 mm
    assert first.wear_low_mm < 0.254 < first.wear_high_mm
    assert "started worn" in first.reason


def test_an_edge_that_is_said_to_start_worn_starts_there():
    estimator = new()
    estimator.measure(0.0, 0.2)
    start = estimator.current(CENTRE)
    assert start.wear_mm == pytest.approx(0.2, abs=0.002)
    assert start.remaining_min < new().current(CENTRE).remaining_min / 2
    cuts = second_half(11, 11)  # from 0.198 mm, with forces that hardly show it
    truth = [wear_mm for _, wear_mm in measured()["11"][11:]]
    told, untold = (
        mean(abs(e.wear_mm - wear_mm) for e, wear_mm in zip(play(one, cuts), truth, strict=True))
        for one in (estimator, new())
    )
    assert told < 0.6 * untold


def test_a_reading_corrects_the_estimate_and_its_hold_lasts():
    rows = measured()["9"]  # wears faster than its forces show
    plain, read = after(cuts_of(9)[:31]), after(cuts_of(9)[:31])
    before = plain.current(None)
    corrected = read.measure(rows[30][0].time_min, rows[30][1])
    assert corrected.wear_mm == pytest.approx(rows[30][1], abs=0.002)
    assert width(corrected) < width(before) / 2
    errors = [[abs(e.update(c).wear_mm - w) for c, w in rows[31:40]] for e in (plain, read)]
    assert mean(errors[1]) < mean(errors[0])


def test_a_reading_can_lower_the_state_and_raise_it():
    cuts = cuts_of(16)[:36]  # the forces look worn at 0.2 mm
    estimator = after(cuts)
    assert estimator.current(None).state == "change"
    assert estimator.measure(cuts[-1].time_min, 0.2).state == "ok"
    assert estimator.update(cuts_of(16)[36]).state == "ok"
    assert estimator.measure(cuts_of(16)[36].time_min, 0.26).state == "change"


@pytest.mark.parametrize("wear_mm", [-0.1, 250, math.nan])
def test_an_impossible_reading_is_refused(wear_mm):
    with pytest.raises(ModelError, match="from 0 to 10 mm"):
        new().measure(1.0, wear_mm)


def test_more_caution_alarms_sooner():
    rows = [alarm_row(play(new(caution=c), cuts_of(11))) for c in (0.2, 0.5, 0.9)]
    assert rows[0] > rows[1] > rows[2]


def test_a_lower_limit_shortens_the_life_and_leaves_the_wear():
    usual, strict = play(new(), cuts_of(11)), play(new(limit_mm=0.2), cuts_of(11))
    assert [e.wear_mm for e in strict] == [e.wear_mm for e in usual]
    assert strict[0].remaining_min < 0.6 * usual[0].remaining_min
    assert 0.16 < measured()["11"][alarm_row(strict)][1] < 0.22


def test_the_force_rise_limit_is_a_backstop():
    assert alarm_row(play(new(force_rise_limit=0.1), cuts_of(4))) < alarm_row(
        play(new(), cuts_of(4))
    )


def test_a_life_prior_replaces_the_profiles_expected_life():
    def halved(conditions):
        return ExpectedLife(PROFILE.expected_life(conditions).median_min / 2, 0.2)

    hurried = [replace(cut, time_min=cut.time_min / 2) for cut in cuts_of(12)]
    life_min = 34.7 / 2
    told, untold = (new(life_prior=prior).update(hurried[0]) for prior in (halved, None))
    errors = [abs(e.remaining_min + hurried[0].time_min - life_min) for e in (told, untold)]
    assert errors[0] < 0.15 * life_min < 0.7 * life_min < errors[1]


@pytest.mark.parametrize("limit_mm", [None, 0.2])
def test_a_life_prior_is_to_the_limit_in_force(limit_mm):
    estimator = new(life_prior=lambda _: ExpectedLife(100.0, 0.2), limit_mm=limit_mm)
    assert estimator.current(CENTRE).remaining_min == pytest.approx(100, rel=0.15)


@pytest.mark.parametrize("limit_mm", [0.2, 0.3])
def test_the_profiles_own_life_to_another_limit_changes_nothing_as_a_prior(limit_mm):
    def own(conditions):
        return PROFILE.expected_life(conditions, limit_mm)

    assert (own(CENTRE).median_min > PROFILE.expected_life(CENTRE).median_min) == (limit_mm > 0.25)
    told, untold = (after(cuts_of(11)[:4], life_prior=p, limit_mm=limit_mm) for p in (own, None))
    assert told.current(None).remaining_min == pytest.approx(untold.current(None).remaining_min)


def test_outside_the_fitted_conditions_it_says_so_and_widens():
    inside, outside = (new().current(replace(CENTRE, speed_m_min=v)) for v in (205, 250))
    assert inside.outside_profile is None
    assert outside.outside_profile == "speed is 250 m/min, and the profile knows 50 to 207 m/min"
    assert width(outside) > 1.4 * width(inside)
    spreads = [e.remaining_high_min / e.remaining_min for e in (inside, outside)]
    assert spreads[1] > 1.2 * spreads[0]


@pytest.mark.parametrize("factor", [0.4, 0.7, 1.5, 2.5])
def test_other_force_levels_are_flagged_and_only_their_rise_counts(factor):
    usual = play(new(OWN_PROFILE), cuts_of(4))
    other = play(new(OWN_PROFILE), [scaled(cut, factor, factor, factor) for cut in cuts_of(4)])
    assert "forces" in other[0].outside_profile
    assert other[0].wear_mm == pytest.approx(usual[0].wear_mm, abs=0.01)
    assert width(other[5]) > 1.4 * width(usual[5])
    assert alarm_row(other) in (13, 14)


@pytest.mark.parametrize(
    ("profile", "change"),
    [
        (None, lambda cut: cut),
        (PROFILE, lambda cut: replace(cut, conditions=None)),
        (PROFILE, lambda cut: scaled(cut, 0.3, 0.3, 0.3)),
        (PROFILE, lambda cut: replace(cut, conditions=Conditions(400, 0.3, 2.5))),
    ],
    ids=["no profile", "no conditions", "aluminium's forces", "far too fast"],
)
def test_with_no_profile_that_fits_it_teaches_in_and_claims_no_millimetres(profile, change):
    estimates = play(new(profile), map(change, cuts_of(4)))
    assert {(e.method, e.wear_mm, e.remaining_min) for e in estimates} == {("teach-in", None, None)}
    assert alarm_row(estimates) == 14
    assert "vibration has passed its minimum" in estimates[14].reason
    assert "risen 219%" in estimates[15].reason


@pytest.mark.parametrize(
    "changed", [{"profile": OWN_PROFILE}, {"caution": 0.6}, {"method": "teach-in"}]
)
def test_an_edge_is_carried_over_a_change_of_settings(changed):
    state = after(cuts_of(5)[:12], **changed).dump()
    assert new(state=state).current(None) == after(cuts_of(5)[:12]).current(None)


def test_a_raised_limit_lifts_the_alarm_and_a_restart_does_not():
    cuts = cuts_of(22)[:27]
    healed = replace(cuts[3], time_min=cuts[-1].time_min + 2)
    state = after([*cuts, healed]).dump()
    assert new(state=state).current(None).state == "change"
    assert new(state=state, limit_mm=0.35).current(None).state == "ok"


def test_a_stored_state_of_version_1_opens():
    state = json.loads((ROOT / "tests/samples/wear_edge_v1.json").read_text())
    estimate = new(state=state, method="teach-in").current(None)
    assert (estimate.state, estimate.minimum_at_min) == ("change", 27.23)
    assert estimate.force_rise == pytest.approx(2.19, abs=0.01)
    assert new(state=state).current(None).wear_mm > 0.3


def test_the_daemons_path_does_not_import_scipy():
    code = "import sys, models.wear.factory; sys.exit('scipy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


values = st.none() | st.floats(1, 5000) | st.floats()
sizes = st.floats(0.01, 500) | st.floats()
steps = st.tuples(
    st.floats(0, 30) | st.sampled_from([-1.0, 1e-12, 1e5, math.nan]),
    st.none() | st.just(CENTRE) | st.builds(Conditions, sizes, sizes, sizes),
    st.tuples(values, values, values, values),
    st.none() | st.floats(0, 10),
)


@given(st.lists(steps, max_size=25), st.sampled_from([*METHODS, *["fused"] * 10]))
def test_any_input_gives_an_ordered_estimate_and_a_small_state_that_restores(steps, method):
    estimator, time_min = new(OWN_PROFILE, method=method), 0.0
    for minutes, conditions, signals, reading in steps:
        got = estimator.update(Observation(time_min + minutes, conditions, *signals))
        time_min += minutes if minutes > 0 else 0
        if reading is not None:
            got = estimator.measure(time_min, reading)
        if got.method == "fused":
            assert 0 <= got.wear_low_mm <= got.wear_mm <= got.wear_high_mm < math.inf
            assert 0 <= got.remaining_low_min <= got.remaining_min <= got.remaining_high_min < 1e12
    text = json.dumps(estimator.dump(), allow_nan=False)
    assert len(text) < 8000
    restored = new(OWN_PROFILE, method=method, state=json.loads(text))
    following = replace(cuts_of(11)[0], time_min=time_min + 1)
    assert restored.update(following) == estimator.update(following)


@pytest.mark.parametrize("method", ["fused", "teach-in", "time"])
def test_asking_and_restarting_at_any_moment_change_nothing(method):
    steady, pestered = new(method=method), new(method=method)
    for row, cut in enumerate(cuts_of(4)):
        expected = steady.update(cut)
        assert pestered.update(cut) == expected
        if row == 5:
            expected = steady.measure(cut.time_min, 0.17)
            pestered.measure(cut.time_min, 0.17)
        state = json.loads(json.dumps(pestered.dump()))
        assert pestered.current(replace(cut.conditions, speed_m_min=720)).state == expected.state
        assert pestered.dump() == state
        pestered = new(method=method, state=state)
        assert pestered.current(None) == expected


def test_a_life_that_was_learnt_meanwhile_counts_as_it_would_after_a_restart():
    lives = [60.0]

    def prior(_):
        return ExpectedLife(lives[-1], 0.2)

    estimator = after(cuts_of(11)[:4], life_prior=prior)
    lives.append(20.0)
    assert estimator.current(None) == new(life_prior=prior, state=estimator.dump()).current(None)


def test_a_reading_past_the_limit_stands_under_a_new_profile_with_no_more_cutting():
    taught_in = after(cuts_of(11)[:4], profile=None)
    taught_in.measure(cuts_of(11)[3].time_min, 0.31)
    taught_in.update(replace(cuts_of(11)[3], time_min=cuts_of(11)[3].time_min + 0.01))
    assert new(OWN_PROFILE, state=taught_in.dump()).current(None).state == "change"


def test_a_reading_can_be_taken_back_after_more_cutting():
    cuts = cuts_of(11)[:8]
    estimator = after(cuts[:4])
    before = estimator.dump()
    assert estimator.measure(cuts[3].time_min, 1.4).state in ("change", "broken")
    play(estimator, cuts[4:])
    undone = new(state=with_reading_of(estimator.dump(), before))
    assert undone.current(None) == after(cuts).current(None)


def test_the_state_stays_small_through_endless_changes_and_loses_no_time():
    estimator = new()
    for i in range(1, 300):
        estimator.update(Observation(i / 60, Conditions(60 + i / 2, 0.1 + i % 7 / 20, 2), 5, 9, 5))
    state = estimator.dump()
    assert len(json.dumps(state)) < 8000
    assert sum(o["minutes"] for o in state["signals"]["operations"]) == pytest.approx(299 / 60)
