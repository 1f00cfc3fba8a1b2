import pytest

from dsp.calibration import Calibration, estimated_rise_c


def test_the_heat_polynomial_meets_its_check_value_and_is_held_in_range():
    rig = Calibration()
    assert rig.apparent_volts(5) == pytest.approx(-0.0176, abs=5e-5)
    assert rig.apparent_volts(-20) == rig.apparent_volts(0)
    assert rig.apparent_volts(90) == rig.apparent_volts(40)


def test_heat_comes_off_the_feed_bridge_before_the_matrix():
    rig = Calibration()
    assert rig.newtons((1, 0, 0)) == (1008.2, 12.57, -48.0)
    assert rig.newtons((rig.apparent_volts(10), 1, 0), 10) == pytest.approx((20.1, 987.46, 16.69))


def test_the_estimated_rise_meets_its_check_value():
    assert estimated_rise_c(3, 200, 0.6, 3, 200) == pytest.approx(5.1, abs=0.05)
