"""A job tells the estimator how far the forces have risen, and not their levels."""

import pytest

from models.conditions import Conditions
from models.wear.factory import EstimatorOptions, make_estimator
from models.wear.interface import Observation
from models.wear.profile import bundled_profile

CONDITIONS = Conditions(104.0, 0.2, 2.25)


def risen(time_min, *force_over_new):
    return Observation(time_min, CONDITIONS, None, None, None, force_over_new=force_over_new)


def test_a_greater_rise_means_more_wear():
    def wear_mm(*force_over_new):
        estimator = make_estimator(EstimatorOptions(), bundled_profile())
        return estimator.update(risen(20, *force_over_new)).wear_mm

    assert wear_mm(1.4, 1.12, 1.6) > wear_mm(1.0, 1.0, 1.0) + 0.03
    assert wear_mm(None, 1.15, None) > wear_mm(None, 1.0, None) + 0.01


def test_levels_from_before_the_job_was_known_are_dropped():
    estimator = make_estimator(EstimatorOptions(), bundled_profile())
    estimator.update(Observation(0.2, CONDITIONS, 90.0, 250.0, 100.0))  # a light facing pass
    estimate = estimator.update(risen(0.5, 1.0, 1.0, 1.0))
    assert (estimate.state, estimate.method, estimate.outside_profile) == ("ok", "fused", None)
    assert estimate.force_rise == 0


def test_the_teach_in_takes_a_rise_and_keeps_it_over_a_restart():
    estimator = make_estimator(EstimatorOptions(), None)
    assert estimator.update(risen(1, None, 1.2, None)).force_rise == pytest.approx(0.2)
    restored = make_estimator(EstimatorOptions(), None, state=estimator.dump())
    assert restored.update(risen(2, 1.55, 1.2, 1.55)).state == "change"


def test_a_rise_that_is_told_after_the_cutting_counts_at_once():
    estimator = make_estimator(EstimatorOptions(), bundled_profile())
    assert estimator.update(risen(20, 1.0, 1.0, 1.0)).state == "ok"
    assert estimator.update(risen(20, 1.6, 1.2, 1.7)).state == "change"
    assert estimator.update(risen(20.01, 1.0, 1.0, 1.0)).state == "change"
