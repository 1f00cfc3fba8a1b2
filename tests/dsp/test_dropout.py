"""A spindle sensor that reads nothing. Made-up power, in kW, with an idle level of 0.5."""

import pytest

from drivers.control import ControlReport
from dsp.loads.dropout import DropoutDetector

FEEDING = {"running": True, "feed_mm_rev": 0.2, "spindle_rpm": 1000}


def knowing(idle=0.5, in_rapid=True, is_first_level=False):
    detector = DropoutDetector(least_cut=0.05)
    if not is_first_level:
        detector.note_new_level()
    detector.note_idle(idle, 0.05, ControlReport(**FEEDING, rapid=in_rapid))
    return detector


def dropped_after_s(value=0.0, known=(), update_s=0.1, rpm_per_s=0, **told):
    detector = knowing(**dict(known))
    for tick in range(60):
        report = FEEDING | {"spindle_rpm": 1100 + rpm_per_s * (tick // 2) / 10} | told
        detector.push(value, tick / 20, ControlReport(**report), update_s)
        if detector.has_dropped:
            return tick / 20
    return None


@pytest.mark.parametrize(("update_s", "after_s"), [(0, 0.15), (0.1, 0.15), (1.02, 1.45)])
def test_it_waits_for_a_report_that_could_show_the_spindle_slowing(update_s, after_s):
    assert dropped_after_s(0.049, update_s=update_s) == after_s


@pytest.mark.parametrize(
    "case",
    [
        {"value": 0.051},
        {"value": 0.025, "known": {"idle": 0.12}},  # a small spindle that has warmed up
        {"known": {"idle": 0.09}},  # a meter that shows next to nothing in the air
        {"known": {"in_rapid": False}},  # either level may have been that of a cut
        {"known": {"is_first_level": True}},
        {"spindle_rpm": 900},  # slower than it was ever seen
        {"spindle_rpm": None},
        {"rapid": True},  # a control that tells the programmed speed, after M5
        {"running": False},
        {"rpm_per_s": -10},  # coasting, as in an outward facing move
    ],
)
def test_a_healthy_sensor_is_not_accused(case):
    assert dropped_after_s(**case) is None


def test_a_speed_that_rises_in_a_facing_cut_excuses_nothing():
    assert dropped_after_s(rpm_per_s=100) == 0.15


def test_only_the_signals_return_ends_it_and_then_the_idle_level_is_learnt_again():
    detector = knowing()
    for at_s in (0, 1):
        detector.push(0.0, at_s, ControlReport(**FEEDING), 0.1)
    detector.push(0.2, 9, ControlReport(running=False, spindle_rpm=0), 0.1)
    assert detector.has_dropped
    detector.push(0.4, 10, ControlReport(**FEEDING), 0.1)
    assert not detector.has_dropped
    for at_s in (11, 12):
        detector.push(0.0, at_s, ControlReport(**FEEDING), 0.1)
    assert not detector.has_dropped
