"""The fused estimator's rules at their borders, on made-up cuts under the bundled profile."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from models.conditions import Conditions, ExpectedLife
from models.errors import ModelError
from models.wear.factory import EstimatorOptions, make_estimator
from models.wear.interface import Observation
from models.wear.profile import bundled_profile, load_profile

PROFILE = replace(bundled_profile(), name="the shop's")
CUT = Conditions(104, 0.2, 2.25)
LIFE_MIN = PROFILE.expected_life(CUT).median_min


def new(profile=PROFILE, life_prior=None, state=None, **options):
    return make_estimator(EstimatorOptions(**options), profile, life_prior=life_prior, state=state)


def time_only(time_min, conditions=CUT):
    return Observation(time_min, conditions, None, None, None)


def forces(time_min, factors=1.0, conditions=CUT):
    """Over what the profile expects of a new edge."""
    logs = np.log([conditions.speed_m_min, conditions.feed_mm_rev, conditions.depth_mm])
    new_n = np.exp(PROFILE.forces.log_new(PROFILE.span, logs.tolist()))
    return Observation(time_min, conditions, *(new_n * factors).tolist())


def read_at(time_min, wear_mm, **options):
    estimator = new(**options)
    estimator.update(time_only(time_min))
    estimator.measure(time_min, wear_mm)
    return estimator


def test_of_two_edges_with_the_same_wear_the_one_that_got_there_sooner_has_less_left():
    fast, usual, slow = (read_at(share * LIFE_MIN, 0.17).current(CUT) for share in (0.1, 0.5, 1.5))
    assert 1.2 * fast.remaining_min < usual.remaining_min < slow.remaining_min / 1.2


def test_an_edge_that_was_measured_to_wear_fast_goes_on_wearing_fast():
    def wear_later_mm(read_min):
        return read_at(read_min, 0.17).update(time_only(read_min + LIFE_MIN / 4)).wear_mm

    assert wear_later_mm(0.1 * LIFE_MIN) > wear_later_mm(1.5 * LIFE_MIN) + 0.01


@pytest.mark.parametrize("start_mm", [None, 0.15])
def test_a_reading_that_agrees_with_the_estimate_hardly_moves_the_life_left(start_mm):
    estimator = new()
    if start_mm:
        estimator.measure(0, start_mm)
    before = estimator.update(time_only(0.25 * LIFE_MIN))
    after = estimator.measure(0.25 * LIFE_MIN, before.wear_mm)
    assert after.remaining_min == pytest.approx(before.remaining_min, rel=0.2)


def test_a_reading_makes_the_interval_narrow_and_it_opens_again_with_cutting():
    estimator = read_at(0.3 * LIFE_MIN, 0.15)
    estimates = [estimator.update(time_only((0.3 + more) * LIFE_MIN)) for more in (0, 0.05, 0.4)]
    halves_mm = [estimate.wear_high_mm - estimate.wear_mm for estimate in estimates]
    assert 0.005 < halves_mm[0] < 0.02 and halves_mm[0] < halves_mm[1] / 1.3 < halves_mm[2] / 2
    assert estimates[0].wear_mm == pytest.approx(0.15, abs=0.002)
    assert estimates[2].wear_mm - estimates[2].wear_low_mm == pytest.approx(halves_mm[2])


@pytest.mark.parametrize("limit_mm", [0.15, 0.25, 0.4])
def test_the_states_follow_the_shops_limit(limit_mm):
    states = [
        read_at(5, share * limit_mm, limit_mm=limit_mm).current(CUT).state
        for share in (0.8, 0.93, 1.0)
    ]
    assert states == ["ok", "warn", "change"]
    failed_mm = 2 * max(limit_mm, PROFILE.limit_mm)
    near, past = (read_at(5, k * failed_mm, limit_mm=limit_mm).current(CUT) for k in (0.97, 1.03))
    assert (near.state, past.state) == ("change", "broken")
    assert (near.remaining_low_min, near.remaining_min, near.remaining_high_min) == (0, 0, 0)
    assert "measured at" in near.reason


@pytest.mark.parametrize("limit_mm", [0.18, 0.25, 0.3])
def test_a_new_edge_has_about_its_expected_life_and_is_called_at_about_that_time(limit_mm):
    estimator, life_min = new(limit_mm=limit_mm), PROFILE.expected_life(CUT, limit_mm).median_min
    first = estimator.current(CUT)
    assert first.remaining_min == pytest.approx(life_min, rel=0.3)
    assert (
        life_min / 4 < first.remaining_low_min < life_min < first.remaining_high_min < 3 * life_min
    )
    assert first.reason.startswith("The edge is new")
    estimates = {k: estimator.update(time_only(k * life_min)) for k in np.arange(0.05, 2, 0.05)}
    called = next(share for share, one in estimates.items() if one.state == "change")
    assert 0.6 < called < 1.25 and estimates[called].remaining_low_min == 0
    assert "may have reached" in estimates[called].reason
    assert f"it has cut for {called * life_min:.1f} min" in estimates[called].reason


def test_a_vague_life_widens_the_intervals_and_a_senseless_one_is_passed_over():
    def estimate(life):
        return new(life_prior=life and (lambda _: life)).update(time_only(LIFE_MIN / 2))

    sure, vague = (estimate(ExpectedLife(LIFE_MIN, sd)) for sd in (PROFILE.life.log_sd, 0.6))
    assert sure.wear_high_mm == pytest.approx(estimate(None).wear_high_mm, abs=1e-3)
    assert vague.wear_high_mm > sure.wear_high_mm + 0.005
    assert vague.remaining_high_min > 1.2 * sure.remaining_high_min
    for senseless in ((0.0, 0.2), (math.inf, 0.2), (math.nan, 0.2), (5.0, -0.1)):
        assert estimate(ExpectedLife(*senseless)) == estimate(None)


def test_life_used_adds_up_over_operations_in_any_order():
    fast = replace(CUT, speed_m_min=140)
    fast_min, slow_min = 0.3 * PROFILE.expected_life(fast).median_min, 0.3 * LIFE_MIN
    wears_mm = []
    for first in (time_only(fast_min, fast), time_only(slow_min)):
        estimator = new()
        estimator.update(first)
        second = CUT if first.conditions is fast else fast
        wears_mm.append(estimator.update(time_only(fast_min + slow_min, second)).wear_mm)
    alone_mm = [
        new().update(one).wear_mm
        for one in (time_only(2 * fast_min, fast), time_only(2 * slow_min))
    ]
    assert wears_mm == pytest.approx([np.mean(alone_mm)] * 2, abs=0.002)


def test_a_speed_that_wanders_within_an_operation_ages_the_edge_as_its_mean_does():
    estimator = new()
    for time_min, speed_m_min in ((2, 100), (8, 112), (10, 100)):
        estimate = estimator.update(time_only(time_min, replace(CUT, speed_m_min=speed_m_min)))
    steady = new().update(time_only(10, replace(CUT, speed_m_min=100**0.4 * 112**0.6)))
    assert estimate.wear_mm == pytest.approx(steady.wear_mm, abs=1e-5)


def test_forces_that_have_stopped_coming_lose_their_say():
    heavy, usual = new(), new()
    for estimator, factors in ((heavy, (1.25, 1.05, 1.3)), (usual, 1.0)):
        estimator.update(forces(0.2))
        estimator.update(forces(0.2 * LIFE_MIN, factors))
    gaps_mm = [
        heavy.update(later).wear_mm - usual.update(later).wear_mm
        for later in (time_only(share * LIFE_MIN) for share in (0.2, 0.205, 1.2))
    ]
    assert gaps_mm[0] > 0.01 and gaps_mm[1] == pytest.approx(gaps_mm[0], rel=0.1)
    assert abs(gaps_mm[2]) < gaps_mm[0] / 20


@pytest.mark.parametrize("limit_mm", [None, 0.3])
def test_a_rise_past_all_that_was_fitted_calls_for_a_change_until_a_reading_vouches(limit_mm):
    profile = replace(PROFILE, blend=replace(PROFILE.blend, ceilings=(9, 0.1, 9)))
    estimator, ceiling = new(profile, limit_mm=limit_mm), 0.1 * ((limit_mm or 0.25) / 0.25) ** 2

    def after(time_min, log_rise):
        rise = (None, math.exp(log_rise), None)
        return estimator.update(replace(time_only(time_min), force_over_new=rise))

    assert after(0.2, ceiling - 0.01).state != "change"
    called = after(0.3, ceiling + 0.01)
    assert called.state == "change"
    assert f"The load is up {math.expm1(ceiling + 0.01):.0%}" in called.reason
    assert estimator.measure(0.3, 0.05).state == "ok"
    assert after(0.4, ceiling + 0.06).state == "ok"
    assert after(0.5, ceiling + 0.2).state == "change"


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("side", ["low", "high"])
def test_the_condition_that_is_outside_the_profile_is_named_with_the_fitted_range(axis, side):
    def outside(step):
        logs = list(PROFILE.span.centre)
        logs[axis] = getattr(PROFILE.span, side)[axis] + (step if side == "high" else -step)
        return new().current(Conditions(*np.exp(logs))).outside_profile

    low, high = np.exp([PROFILE.span.low[axis], PROFILE.span.high[axis]])
    assert outside(0.02) is None
    assert outside(0.2).startswith(("speed", "feed", "depth")[axis])
    assert f"knows {low:.3g} to {high:.3g}" in outside(0.2) and ";" not in outside(0.2)


def test_cutting_outside_the_profile_is_remembered_and_with_no_force_it_is_blind():
    estimator, far = new(), replace(CUT, depth_mm=0.3)
    assert estimator.current(far).why_no_evidence is None
    assert "does not know these conditions" in estimator.update(time_only(3, far)).why_no_evidence
    back = estimator.update(forces(4))
    assert "part of this edge's cutting" in back.outside_profile and back.why_no_evidence is None


def shortened(values):
    return values[:-1]


DAMAGE = {
    "limit_mm": (0, 5.5),
    "span.centre": (shortened,),
    "life.log_sd": (0, -1),
    "life.mechanisms": (shortened, lambda values: [500, *values[1:]]),
    "life.correction": (shortened,),
    "growth.sd": (0, -1),
    "growth.shift": (shortened,),
    "growth.log_ages": (shortened, lambda values: values[::-1]),
    "growth.log_wears": (lambda values: [values[1], *values[1:]],),
    "forces.channels": ([0, 2, 1], [0, 1, 3], [0, 1]),
    "forces.new": (shortened, lambda rows: [row[:-1] for row in rows]),
    "forces.wears": (shortened, lambda values: values[::-1]),
    "forces.first_sds": (shortened, [0.1, 0, 0.1]),
    "forces.covariance": ([[1, 2, 0], [2, 1, 0], [0, 0, 1]], [[1, 0, 0], [0, 0, 0], [0, 0, 1]]),
    "vibration.amplitude_sd": (0, -1),
    "vibration.minimum": (shortened,),
    "calibration.remaining": (shortened, [1, 0, 0, 0], [-1, 1, 0, 0]),
    "calibration.surprise_sd": (0, "0.1", True, None),
    "calibration.wear_spread": (0, -1, 150),
    "calibration.remaining_spread": (0, -1, 150),
    "blend.weights": (shortened, lambda values: [0, *values[1:]]),
    "blend.ceilings": (shortened,),
    "blend.limit_sd": (0, -1, 15),
    "blend.regressions": (lambda lines: [lines[0] | {"slopes": [1]}, *lines[1:]],),
}


@pytest.mark.parametrize("place", DAMAGE)
def test_a_profile_with_one_impossible_value_is_refused_and_the_part_is_named(place, tmp_path):
    *parts, key = place.split(".")
    for damage in DAMAGE[place]:
        data = json.loads(PROFILE.to_json())
        part = data[parts[0]] if parts else data
        part[key] = damage(part[key]) if callable(damage) else damage
        (tmp_path / "p.json").write_text(json.dumps(data))
        with pytest.raises(ModelError, match=rf"damaged \(profile\.{place.split('.')[0]}"):
            load_profile(tmp_path / "p.json")


def test_another_kind_of_file_is_no_profile_though_its_keys_fit(tmp_path):
    (tmp_path / "p.json").write_text(json.dumps(json.loads(PROFILE.to_json()) | {"format": "x"}))
    with pytest.raises(ModelError, match="is not a profile"):
        load_profile(tmp_path / "p.json")


@pytest.mark.parametrize(
    ("place", "value"),
    [
        (("signals", "time_min"), -0.5),
        (("signals", "rise"), [0.0] * 4),
        (("signals", "rise"), [150.0] * 7),
        (("signals", "logs"), [1.0] * 2),
        (("signals", "logs"), [1.0] * 4),
        (("signals", "operations", 0, "minutes"), -0.5),
        (("signals", "operations", 0, "new"), [0.0] * 8),
        (("reading", "wear_mm"), -0.1),
        (("reading", "rise"), [0.0]),
        (("start_mm",), -0.1),
        (("held_state",), "fine"),
        (("version",), 0),
    ],
)
def test_an_edge_with_one_impossible_value_is_refused(place, value):
    part = state = read_at(3, 0.1).dump()
    for key in place[:-1]:
        part = part[key]
    part[place[-1]] = value
    with pytest.raises(ModelError, match="stored state"):
        new(state=state)
