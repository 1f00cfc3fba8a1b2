"""The belief, the backstop and the fits, on cases small enough to work out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from models.conditions import Conditions
from models.wear.belief import WearBelief, WearFusion
from models.wear.blend import Regressions
from models.wear.change_rule import ChangeRule
from models.wear.edge import EdgeHistory
from models.wear.evidence import EdgeStart
from models.wear.factory import make_estimator
from models.wear.interface import Observation
from models.wear.options import EstimatorOptions
from models.wear.parts import TERMS, Blend, BlendRegression, Growth
from models.wear.profile import bundled_profile
from models.wear.regression import fit_robust, fit_surface
from models.wear.signals import CUTTING, EdgeSignals, log_conditions
from models.wear.teaching import Lesson, end_of_life
from models.wear.training import ToolRecord, prepare

CUT = Conditions(104, 0.2, 2.25)
LOGS = log_conditions(CUT)
# Wear + 0.2 is 1.2 times the root of (age + 0.02).
GROWTH = Growth((-4.0, 2.0), (math.log(1.2) - 2, math.log(1.2) + 1), (0.0,) * 5, 0.12)
PROFILE = replace(bundled_profile(), growth=GROWTH, blend=None)
LIFE_MIN = PROFILE.expected_life(CUT).median_min


def wear_at(age):
    return 1.2 * math.sqrt(age + 0.02) - 0.2


def age_at(wear):
    return ((wear + 0.2) / 1.2) ** 2 - 0.02


def loaded(time_min, share=1.0, conditions=CUT):
    return Observation(time_min, conditions, 400 * share, 1000 * share, 300 * share)


def belief_at(age, read_at=None, read=None):
    """By time alone. Ages are shares of the life, and wear a share of the limit."""
    edge = EdgeHistory()
    if read is not None:
        edge.update(Observation(read_at * LIFE_MIN, CUT, None, None, None))
        edge.measure(read_at * LIFE_MIN, read * PROFILE.limit_mm)
    edge.update(Observation(age * LIFE_MIN, CUT, None, None, None))
    return WearFusion(PROFILE).posterior(edge, LOGS)


def log_t(median, log_sd):
    """The mean and sd of wear, where ln(wear + 0.2) is Student's t."""
    wears = np.linspace(0, 2.6, 2000)
    density = stats.t.pdf(np.log(wears + 0.2), 8, math.log(median + 0.2), log_sd) / (wears + 0.2)
    mean = np.average(wears, weights=density)
    return mean, math.sqrt(np.average((wears - mean) ** 2, weights=density))


@pytest.mark.parametrize("age", [0.2, 0.6, 1.3])
def test_by_time_alone_wear_scatters_about_the_growth_curve(age):
    belief = belief_at(age)
    assert (belief.wear, belief.sd) == pytest.approx(log_t(wear_at(age), 0.12), rel=0.005)
    assert (belief.age, belief.rate, belief.surprise) == pytest.approx((age, 1, 0), abs=0.002)


@pytest.mark.parametrize("read", [0.3, 0.8, 1.5])
def test_just_after_a_reading_wear_is_as_sure_as_the_microscope_whatever_its_size(read):
    belief = belief_at(0.5, 0.5, read)
    assert belief.wear == pytest.approx(read, abs=0.002)
    assert belief.sd == pytest.approx(stats.t.std(8, scale=0.025), rel=0.02)


@pytest.mark.parametrize(("read_at", "read"), [(0.2, 0.7), (0.9, 0.5), (0.4, wear_at(0.4))])
@pytest.mark.parametrize("since", [0.05, 0.5])
def test_after_a_reading_the_edge_goes_on_at_its_own_rate_and_doubt_returns(read_at, read, since):
    rate = ((age_at(read) + 0.3) / (read_at + 0.3)) ** 0.7
    age = age_at(read) + rate * since
    variance = (0.025 / (read + 0.2)) ** 2 + 0.12**2 * -math.expm1(-4 * rate * since)
    belief = belief_at(read_at + since, read_at, read)
    assert (belief.rate, belief.age) == pytest.approx((rate, age), rel=0.002)
    assert (belief.wear, belief.sd) == pytest.approx(log_t(wear_at(age), variance**0.5), rel=0.005)


def state_at(rise, usual_rise, outside, blended=True, **options):
    """Of a young edge, under a profile whose forces rise that much by 1.2 times the limit."""
    curve = (0.0, math.log1p(usual_rise), math.log1p(usual_rise))
    forces = replace(PROFILE.forces, wears=(0.0, 1.2, 3.0), curves=(curve,) * 3, first_wear=0.0)
    blend = Blend((), (1.0, 1.0, 1.0), ceilings=(9.0,) * 3) if blended else None
    profile, edge = replace(PROFILE, forces=forces, blend=blend), EdgeHistory()
    edge.update(loaded(1.0))
    edge.update(loaded(3.0, 1 + rise))
    rule = ChangeRule(EstimatorOptions(**options), profile, WearFusion(profile).evidence, edge)
    young = WearBelief(0.3, 0.05, 0.0, 0.2, 1.0, 0.0, EdgeStart(0.0, 0.0, 0.0), 0.0)
    return rule.verdict(young, outside).state


@pytest.mark.parametrize(
    ("usual_rise", "setting", "backstop"), [(0.2, 0.5, 0.5), (1.0, 0.5, 1.0), (0.75, 0.2, 0.3)]
)
def test_the_backstop_moves_up_for_an_insert_whose_force_rises_over_half(
    usual_rise, setting, backstop
):
    def states(outside):
        rises = backstop * np.array([0.58, 0.62, 0.98, 1.02])
        return [state_at(rise, usual_rise, outside, force_rise_limit=setting) for rise in rises]

    assert states(outside=False) == ["ok", "ok", "ok", "change"]
    assert states(outside=True) == ["ok", "warn", "warn", "change"]


def test_outside_a_profile_that_has_no_blend_the_force_rise_limit_is_as_set():
    assert [state_at(rise, 1.0, True, blended=False) for rise in (0.49, 0.51)] == ["warn", "change"]
    assert state_at(0.51, 1.0, False, blended=False) == "ok"


@pytest.mark.parametrize(("life_min", "wait_s"), [(10.0, 6.0), (100.0, 15.0)])
def test_a_change_must_seem_due_for_a_hundredth_of_the_life_or_at_most_15_s(life_min, wait_s):
    life = replace(
        PROFILE.life, mechanisms=(math.log(2 * life_min), 0, 0, 0, 0), correction=(0,) * 10
    )
    centre = Conditions(*np.exp(PROFILE.span.centre))  # there, both mechanisms have a rate of 1
    estimator = make_estimator(EstimatorOptions(), replace(PROFILE, life=life))
    step_min, states = wait_s / 60 / 9.5, []
    while "change" not in states and len(states) < 2000:
        time_min = 0.6 * life_min + step_min * len(states)
        estimate = estimator.update(Observation(time_min, centre, None, None, None))
        states.append(
            "due" if estimate.state == "warn" and "reached" in estimate.reason else estimate.state
        )
    assert states[-1] == "change" and states.count("due") == 9


LINES = (
    BlendRegression(("one", "ln time"), (0.3, 0.1), False),
    BlendRegression(("one", "rise of feed_force_n"), (-1.0, 2.0), True),
    BlendRegression(("ln time", "rise of radial_force_n"), (0.2, 3.0), False),
)


def members(**rises):
    values = {"one": 1.0, "ln time": 2.0} | {f"rise of {k}_force_n": v for k, v in rises.items()}
    trusts = {
        "ln time": 0.9,
        "rise of feed_force_n": 0.6,
        "rise of radial_force_n": 1.0,
        "one": 1.0,
    }
    regressions = Regressions(replace(PROFILE, blend=Blend(LINES, (1.0,) * 6)))
    terms = [values.get(term, math.nan) for term in TERMS]
    return regressions.members((0.1, 0.2, 0.3), terms, [trusts.get(t, 0.0) for t in TERMS], 0.5)


def test_a_regression_is_a_sum_of_terms_and_is_trusted_as_the_least_of_them():
    found = members(feed=0.5, radial=0.1)
    assert found.wears == pytest.approx([0.1, 0.2, 0.3, 0.5, math.exp(0) - 0.2, 0.7])
    assert found.presence == pytest.approx([1, 1, 1, 0.9, 0.6, 0.9])


def test_a_regression_that_lacks_a_signal_has_no_say_and_spoils_no_other():
    found = members(radial=0.1)
    assert found.presence == pytest.approx([1, 1, 1, 0.9, 0, 0.9])
    assert found.wears[[3, 5]] == pytest.approx([0.5, 0.7]) and np.isfinite(found.wears).all()


def test_a_wild_signal_takes_no_regression_below_no_wear_or_past_a_failed_edge():
    assert members(feed=1000.0, radial=-5.0).wears[4:] == pytest.approx([2.6, 0])
    assert members(feed=-1000.0, radial=5.0).wears[4:] == pytest.approx([0, 2.6])


def quadratic_terms(steps):
    v, f, d = steps.T
    return np.column_stack([np.ones(len(v)), v, f, d, v * v, f * f, d * d, v * f, v * d, f * d])


def test_one_tool_gives_a_level_surface_at_its_own_value():
    surface, errors = fit_surface(quadratic_terms(np.array([[0.1, 0.2, 0.3]])), np.array([2.5]))
    assert (surface.tolist(), errors.tolist()) == ([2.5] + [0] * 9, [0])


def test_tools_at_one_condition_give_their_mean_and_each_errs_from_the_mean_of_the_rest():
    values = np.array([1.0, 2.0, 6.0])
    jitter = np.random.default_rng(0).normal(0, 0.005, (3, 3))
    surface, errors = fit_surface(quadratic_terms(jitter), values)
    assert surface == pytest.approx([3] + [0] * 9)
    assert errors == pytest.approx([1 - 4, 2 - 3.5, 6 - 1.5], rel=0.001)


def test_many_tools_give_every_term_of_a_curved_surface_and_its_noise():
    random = np.random.default_rng(1)
    terms = quadratic_terms(random.normal(0, (0.2, 0.5, 1.0), (300, 3)))
    truth = np.array([3, -2, 0.8, -0.3, 2, -0.4, 0.1, 0.6, -0.3, 0.15])
    values = terms @ truth + random.normal(0, 0.02, 300)
    surface, errors = fit_surface(terms, values)
    assert surface == pytest.approx(truth, rel=0.06)
    assert errors.std() == pytest.approx(0.02, rel=0.15)


def test_a_robust_line_passes_by_an_outlier_and_gives_a_constant_feature_no_slope():
    xs = np.linspace(10, 30, 21)
    values = 2 + 0.5 * xs
    values[-1] += 30  # least squares would give a slope of 0.89
    fitted = fit_robust(np.column_stack([xs, np.full(21, 7.0)]), values, np.ones(21), 1e-9)
    start, slope, other = fitted
    assert slope == pytest.approx(0.5, abs=0.05) and other == 0
    assert start + 20 * slope == pytest.approx(12, abs=0.2)


@pytest.mark.parametrize("ridge", [0.25, 1.0])
def test_a_ridge_shrinks_a_slope_by_one_plus_itself_whatever_the_unit(ridge):
    xs = np.array([100.0, 300.0])
    start, slope = fit_robust(xs[:, None], 0.01 * xs, np.array([5.0, 5.0]), ridge)
    assert (slope, start + 200 * slope) == pytest.approx((0.01 / (1 + ridge), 2))


def rise_after_deeper_cut(depth_ratio, before, after):
    """The force goes to `before` times the new edge's; then a new depth is told, with `after`."""
    signals = EdgeSignals()
    signals.update(loaded(1.0))
    signals.update(loaded(11.0, before))
    signals.update(loaded(12.0, after, replace(CUT, depth_mm=depth_ratio * CUT.depth_mm)))
    return math.exp(signals.log_rise[CUTTING])


@pytest.mark.parametrize("ratio", [1.12, 1.5, 0.6])
def test_a_step_that_a_depth_told_late_explains_is_no_longer_taken_for_wear(ratio):
    assert rise_after_deeper_cut(ratio, 1.03 * ratio, 1.03 * ratio) == pytest.approx(1.03, abs=1e-4)


@pytest.mark.parametrize("ratio", [1.09, 0.92])
def test_a_change_of_depth_under_a_tenth_explains_no_earlier_step(ratio):
    assert rise_after_deeper_cut(ratio, ratio, ratio) == pytest.approx(ratio, abs=1e-4)


@pytest.mark.parametrize(("share", "rise"), [(0.23, 1.5**0.23), (0.27, 1.5), (1.0, 1.5)])
def test_a_force_that_steps_with_the_new_depth_keeps_its_earlier_rise(share, rise):
    assert rise_after_deeper_cut(1.5, 1.5, 1.5 ** (1 + share)) == pytest.approx(rise, abs=1e-4)


@pytest.mark.parametrize(("worn", "rise"), [(1.45, 1.45), (1.55, 1.55 * 1.5)])
def test_a_depth_told_late_must_explain_over_half_of_the_rise(worn, rise):
    assert rise_after_deeper_cut(1.5, 1.5 * worn, 1.5 * worn) == pytest.approx(rise, abs=1e-4)


@pytest.mark.parametrize("logs", [[0.0], [-0.1, 0.3], [-0.4, 0.0, 0.1], [0.0] * 7, [-3.0, 0, 3.0]])
def test_the_scatter_of_edges_is_pooled_with_two_edges_of_the_usual_scatter(logs):
    lessons = [Lesson(0.6 * math.exp(one / 2), 20 * math.exp(one)) for one in logs]
    end = end_of_life(lessons, EstimatorOptions())
    squares, freedom = np.sum((logs - np.median(logs)) ** 2), len(logs) - 1 + 2
    assert end.life_sd == pytest.approx(min(math.sqrt((squares + 2 * 0.25**2) / freedom), 1))
    assert end.log_rise_sd == pytest.approx(
        min(math.sqrt((squares / 4 + 2 * 0.15**2) / freedom), 1)
    )


def test_a_long_record_is_thinned_evenly_and_keeps_the_last_cut_before_each_reading():
    cuts = [loaded(float(minute)) for minute in range(1, 201)]
    read_min = [12.0, 52.5, 108.0, 159.0]
    record = ToolRecord("a", cuts, [(at, 0.3 * math.sqrt(at / 108)) for at in read_min])
    (tool, *_), _ = prepare([replace(record, name=name) for name in "abc"], 0.3)
    evenly = range(1, 160, 2)  # 80 of the 159 cuts up to the last reading
    assert tool.times_min.tolist() == sorted({*evenly, 12, 52, 108})
    assert tool.wears == pytest.approx(np.sqrt(tool.times_min / 108))
    assert tool.times_min[tool.trust == 1].tolist() == [12, 108, 159]
    assert (tool.life_min, tool.life_sd) == pytest.approx((108, 0))


def test_the_regressions_have_their_whole_say_until_a_reading_and_regain_it_slowly():
    fusion, edge = WearFusion(bundled_profile()), EdgeHistory()

    def influence(age):
        edge.update(Observation(age * LIFE_MIN, CUT, None, None, None))
        belief, members = fusion.unblended(edge, LOGS)
        return members.influence, belief.rate

    assert influence(0.3)[0] == 1
    edge.measure(0.3 * LIFE_MIN, 0.15)
    assert influence(0.3)[0] == pytest.approx(0)
    later, rate = influence(0.8)
    assert later == pytest.approx((1 - math.exp(-rate)) ** 2, rel=1e-3)  # half a life on


def test_an_edges_offset_from_the_profile_is_the_mean_over_its_operations_by_time():
    meter, other = WearFusion(PROFILE).meter, Conditions(104, 0.25, 2.25)

    def offsets(*cuts):
        edge = EdgeHistory()
        for one in cuts:
            edge.update(one)
        return np.array(meter.read(edge.signals, LOGS).offset)

    first, second = offsets(loaded(1)), offsets(loaded(3, 1.4, other))
    assert offsets(loaded(1), loaded(4, 1.4, other)) == pytest.approx((first + 3 * second) / 4)


def test_under_a_lower_limit_an_edge_that_was_read_near_it_has_little_life_left():
    def share_left(limit_mm):
        estimator = make_estimator(EstimatorOptions(limit_mm=limit_mm), PROFILE)
        life_min = estimator.current(CUT).remaining_min
        estimator.update(Observation(0.9 * life_min, CUT, None, None, None))
        return estimator.measure(0.9 * life_min, 0.95 * limit_mm).remaining_min / life_min

    assert share_left(0.15) == pytest.approx(share_left(PROFILE.limit_mm), abs=0.03)
