"""Profiles fitted on whatever signals a shop has. A spindle signal here is simulated: it is the
thesis's measured cutting force under another name."""

import json
import math
from dataclasses import replace
from functools import cache
from statistics import mean

import numpy as np
import pytest

from models.errors import ModelError
from models.wear.factory import EstimatorOptions, make_estimator
from models.wear.fitting import fit_profile
from models.wear.interface import Observation
from models.wear.profile import bundled_profile, load_profile
from models.wear.signals import CUTTING, POWER, SPINDLE
from tests.support.commands import ROOT
from tests.support.wear import alarm_row, cuts_of, play, records, scaled

TRAINING = [record for record in records() if record.name in ("1", "2", "3", "4", "6", "8")]
SAMPLES = ROOT / "tests/samples"


def bare(cut, **signals):
    return replace(Observation(cut.time_min, cut.conditions, None, None, None), **signals)


def as_power(cuts):
    return [
        bare(c, spindle_power_kw=c.cutting_force_n * c.conditions.speed_m_min / 60_000)
        for c in cuts
    ]


def as_rise(cuts):
    new_n = cuts[0].cutting_force_n
    return [bare(c, force_over_new=(None, c.cutting_force_n / new_n, None)) for c in cuts]


def as_time(cuts):
    return [bare(cut) for cut in cuts]


@cache
def fitted(change):
    return fit_profile([replace(r, cuts=change(r.cuts)) for r in TRAINING], 0.25, "test")


def wears_mm(profile, cuts, **options):
    return [e.wear_mm for e in play(make_estimator(EstimatorOptions(**options), profile), cuts)]


def test_a_spindle_signal_is_enough_and_the_fit_says_that_it_helps():
    fit = fitted(as_power)
    assert fit.profile.forces.channels == (POWER,)
    assert fit.findings[0].startswith("Spindle power helps")
    assert "more tools" in fit.findings[-1].lower()
    assert fit.wear_error_mm < 0.8 * fitted(as_time).wear_error_mm


@pytest.mark.parametrize("fitted_on", [as_power, as_rise, tuple])
def test_any_profile_takes_the_rise_of_any_signal_that_follows_the_cutting_force(fitted_on):
    profile, cuts = fitted(fitted_on).profile, cuts_of(7)
    load = [bare(cut, spindle_load_pct=cut.cutting_force_n / 50) for cut in cuts]
    by_rise = wears_mm(profile, as_rise(cuts))
    assert wears_mm(profile, load) == pytest.approx(by_rise, abs=0.01)
    harder = [cuts[0], scaled(cuts[1], cutting=1.2)]
    assert wears_mm(profile, as_rise(harder))[1] > by_rise[1] + 0.01


def test_a_profile_fitted_on_jobs_ignores_levels():
    profile, cuts = fitted(as_rise).profile, cuts_of(12)
    assert profile.forces.channels == (CUTTING,)
    told = play(make_estimator(EstimatorOptions(), profile), [scaled(c, 3, 3, 3) for c in cuts])
    assert [e.wear_mm for e in told] == pytest.approx(wears_mm(profile, as_rise(cuts)), abs=0.002)
    assert not any(estimate.outside_profile for estimate in told)


def test_time_alone_makes_a_profile():
    fit = fitted(as_time)
    assert fit.findings[0] == "Wear is judged by conditions and time alone."
    estimates = play(make_estimator(EstimatorOptions(), fit.profile), as_time(cuts_of(7)))
    assert alarm_row(estimates) is not None
    assert not any(estimate.why_no_evidence for estimate in estimates)


def test_vibration_alone_makes_a_profile():
    def shaking(record):
        pairs = zip(record.cuts, record.readings, strict=True)
        return replace(record, cuts=[bare(c, amplitude_mv=math.exp(5 * w)) for c, (_, w) in pairs])

    fit = fit_profile([shaking(record) for record in TRAINING], 0.25, "simulated")
    assert fit.findings[0].startswith("Vibration helps")
    assert fit.wear_error_mm < 0.6 * fitted(as_time).wear_error_mm


def test_a_signal_that_only_drifts_leaves_the_result_of_time_alone():
    noise = np.random.default_rng(0)

    def drifting(cuts):
        walk = np.cumsum(noise.normal(0, 0.03, len(cuts)))
        return [bare(c, spindle_current_a=math.exp(x)) for c, x in zip(cuts, walk, strict=True)]

    fit, cuts = fitted(drifting), cuts_of(7)
    assert not set(fit.profile.forces.channels) & set(SPINDLE)
    assert fit.findings[0].startswith("Spindle current is not used")
    by_time = wears_mm(fitted(as_time).profile, as_time(cuts))
    assert wears_mm(fit.profile, drifting(cuts)) == pytest.approx(by_time, abs=1e-3)


def test_a_young_edge_whose_weak_signal_jumps_is_changed():
    def weak(cuts):
        return [bare(c, spindle_load_pct=c.cutting_force_n**0.15) for c in cuts]

    estimator = make_estimator(EstimatorOptions(), fitted(weak).profile)
    first, second, third = weak(cuts_of(12))[:3]
    assert play(estimator, [first, second])[-1].state == "ok"
    jumped = estimator.update(replace(third, spindle_load_pct=1.12 * first.spindle_load_pct))
    assert jumped.state in ("change", "broken")


@pytest.mark.parametrize("name", ["wear_profile_v1.json", "wear_profile_v2.json"])
def test_dear_scrap_brings_the_alarm_forward_and_caution_still_moves_it(name):
    profile = load_profile(SAMPLES / name)

    def row(scrap_cost, caution=0.5):
        options = EstimatorOptions(caution=caution, edge_cost=8, scrap_cost=scrap_cost)
        return alarm_row(play(make_estimator(options, profile), cuts_of(11)))

    assert row(40) > row(200) > row(2000)
    assert row(40, caution=0.9) < row(40)


def test_costs_given_to_the_fit_stay_in_the_profile():
    stated = fit_profile(TRAINING, 0.25, "test", scrap_in_edges=30).profile
    options = EstimatorOptions(edge_cost=2, scrap_cost=60)
    rows = [
        alarm_row(play(make_estimator(*pair), cuts_of(11)))
        for pair in ((EstimatorOptions(), stated), (options, fitted(tuple).profile))
    ]
    usual = alarm_row(play(make_estimator(EstimatorOptions(), fitted(tuple).profile), cuts_of(11)))
    assert rows[0] == rows[1] < usual


@pytest.mark.parametrize("costs", [(5, None), (0, 5), (5, math.nan)])
def test_a_cost_that_cannot_be_is_refused(costs):
    with pytest.raises(ModelError, match="cost"):
        EstimatorOptions(edge_cost=costs[0], scrap_cost=costs[1])


def test_a_profile_of_version_1_gives_the_results_that_it_gave():
    estimator = make_estimator(EstimatorOptions(), load_profile(SAMPLES / "wear_profile_v1.json"))
    got = [(e.wear_mm, e.wear_high_mm, e.remaining_min) for e in play(estimator, cuts_of(12))[::8]]
    released = [
        (0.120169, 0.149315, 42.7115),
        (0.196708, 0.240656, 17.4642),
        (0.230247, 0.27866, 6.8742),
    ]
    assert np.array(got) == pytest.approx(np.array(released), rel=1e-5)
    assert estimator.dump()["judged_by"] == "fused 0.25 0.5 0.5 1622002185"  # alarms stay latched


def test_a_profile_and_an_edge_of_version_2_open():
    profile = load_profile(SAMPLES / "wear_profile_v2.json")
    readings = next(r for r in records() if r.name == "12").readings
    pairs = zip(wears_mm(profile, cuts_of(12)), readings, strict=True)
    assert mean(abs(got - wear_mm) for got, (_, wear_mm) in pairs) < 0.02
    state = json.loads((SAMPLES / "wear_edge_v2.json").read_text())
    estimate = make_estimator(EstimatorOptions(), bundled_profile(), state=state).current(None)
    assert estimate.force_rise == pytest.approx(0.25)
