"""The depth that stands in for a job's, when no one has told it."""

import math

import pytest

from models.conditions import Conditions
from models.job.frame import Rise
from models.wear.profile import bundled_profile
from monitor.core.job_conditions import job_conditions
from monitor.settings.schema import ConditionSettings

PROFILE, UNTOLD = bundled_profile(), ConditionSettings()


def rise(load, speed_m_min=110.0, feed_mm_rev=0.2):
    return Rise("T1-1", (None, 1.0, None), speed_m_min, feed_mm_rev, load)


def cutting_force_n(depth_mm):
    return math.exp(PROFILE.forces.log_new(PROFILE.span, logs_of(110, 0.2, depth_mm))[1])


def logs_of(*values):
    return [math.log(value) for value in values]


@pytest.mark.parametrize("depth_mm", [1.8, 2.4])
def test_it_is_the_depth_at_which_the_profile_expects_that_force_or_power(depth_mm):
    force_n = cutting_force_n(depth_mm)
    motor_kw = force_n * (110 / 60) / 1000 / 0.8
    for load, unit in ((force_n, "N"), (motor_kw, "kW")):
        found = job_conditions(rise(load), UNTOLD, PROFILE, unit)
        assert found == Conditions(110, 0.2, pytest.approx(depth_mm, abs=0.015))


@pytest.mark.parametrize("unit", ["A", "%", None])
def test_a_signal_that_is_no_force_leaves_the_profiles_usual_depth(unit):
    found = job_conditions(rise(12.0), UNTOLD, PROFILE, unit)
    assert found.depth_mm == round(math.exp(PROFILE.span.centre[2]), 2)


def test_what_was_told_is_used_and_the_jobs_own_speed_and_feed_come_first():
    told = ConditionSettings(speed_m_min=90, feed_mm_rev=0.1, depth_mm=0.5, diameter_mm=40)
    assert job_conditions(rise(1), told, None, "N") == Conditions(110, 0.2, 0.5, 40)
    assert job_conditions(rise(1, None, None), told, None, "N") == Conditions(90, 0.1, 0.5, 40)


def test_nothing_stands_in_with_no_feed_no_profile_or_the_profile_of_another_tool():
    usual_n, deepest_mm = cutting_force_n(2), math.exp(PROFILE.span.high[2])
    assert job_conditions(rise(usual_n, 110.0, None), UNTOLD, PROFILE, "N") is None
    assert job_conditions(rise(usual_n), UNTOLD, None, "N") is None
    for load_n in (usual_n / 4, cutting_force_n(1.6 * deepest_mm)):
        assert job_conditions(rise(load_n), UNTOLD, PROFILE, "N") is None
    just_beyond = job_conditions(rise(cutting_force_n(1.1 * deepest_mm)), UNTOLD, PROFILE, "N")
    assert just_beyond.depth_mm == pytest.approx(deepest_mm, abs=0.005)
