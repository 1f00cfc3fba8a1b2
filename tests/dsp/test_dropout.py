"""A spindle sensor that reads nothing. Made-up power, in kW, with an idle level of 0.5."""

import pytest

from drivers.control import ControlReport
from dsp.loads.dropout import DropoutDetector

FEEDING = {"running": True, "feed_mm_rev": 0.2, "spindle_rpm": 1000}


def dropped_after_s(value=0.0, idle=0.5, update_s=0.1, rpm_per_s=0, **told):
    detector = DropoutDetector()
    detector.note_idle(idle, threshold=0.05, rpm=1000)
    for tick in range(60):
        report = FEEDING | {"spindle_rpm": 1000 + rpm_per_s * (tick // 2 / 10 - 3)} | told
        detector.push(value, tick / 20, ControlReport(**report), update_s)
        if detector.has_dropped:
            return tick / 20
    return None


@pytest.mark.parametrize(("update_s", "after_s"), [(0, 0.15), (0.1, 0.15), (1.02, 1.45)])
def test_it_waits_for_a_report_that_could_show_the_spindle_slowing(update_s, after_s):
    assert dropped_after_s(0.099, update_s=update_s) == after_s


@pytest.mark.parametrize(
    "case",
    [
        {"value": 0.101},  # a spindle that has warmed up
        {"idle": 0.09},  # a meter that shows next to nothing in the air
        {"spindle_rpm": 900},  # slower than it was ever seen
        {"spindle_rpm": None},
        {"rapid": True},  # a control that tells the programmed speed, after M5
        {"running": False},
        {"rpm_per_s": -10},  # coasting, as in an outward facing move
    ],
)
def test_a_sound_sensor_is_not_accused(case):
    assert dropped_after_s(**case) is None


def test_only_the_signals_return_ends_it():
    detector = DropoutDetector()
    detector.note_idle(0.5, threshold=0.05, rpm=1000)
    for at_s in (0, 1):
        detector.push(0.0, at_s, ControlReport(**FEEDING), 0.1)
    detector.push(0.0, 9, ControlReport(running=False, spindle_rpm=0), 0.1)
    assert detector.has_dropped
    detector.push(0.4, 10, ControlReport(**FEEDING), 0.1)
    assert not detector.has_dropped
