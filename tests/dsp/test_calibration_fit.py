"""Readings are simulated from the constants of Oraby's rig."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from dsp.calibration import Calibration
from dsp.calibration_fit import fit_heat, fit_matrix
from dsp.errors import SignalError

RIG = Calibration()
MATRIX = np.array(RIG.newtons_per_volt)
LOADS = np.vstack([np.zeros(3), *(size * np.eye(3) for size in (500.0, 1000, 1500, 2000))])
PLACES = [f"row {n}" for n in range(100)]
RISES = np.linspace(0, 40, 21)


def volts_for(loads, noise_v=0.001, seed=0):
    noise = np.random.default_rng(seed).normal(0, noise_v, loads.shape)
    return loads @ np.linalg.inv(MATRIX).T + [0.2, -0.1, 0.05] + noise


def heat_for(rises):
    return np.array([RIG.apparent_volts(rise) for rise in rises])


def test_the_fit_agrees_with_statsmodels():
    volts = volts_for(LOADS)
    fit = fit_matrix(LOADS, volts, PLACES)
    oracles = [sm.OLS(bridge, sm.add_constant(LOADS)).fit() for bridge in volts.T]
    assert fit.volts_per_newton == pytest.approx(np.array([o.params[1:] for o in oracles]))
    left_out_v = np.array([o.get_influence().resid_press for o in oracles]).T
    assert fit.left_out_n == pytest.approx(left_out_v @ fit.newtons_per_volt.T)
    assert fit.newtons_per_volt == pytest.approx(MATRIX, abs=2)
    assert fit.cross_talk[0, 2] == pytest.approx(0.043, abs=0.002)


@given(
    st.lists(st.floats(-0.25, 0.25), min_size=9, max_size=9),
    st.lists(st.floats(1e-6, 1e-1) | st.floats(-1e-1, -1e-6), min_size=3, max_size=3),
)
def test_any_healthy_rig_is_recovered_whatever_its_gains(cross, gains):
    sensitivity = (np.eye(3) + np.reshape(cross, (3, 3))) * np.array(gains)[:, None]
    fit = fit_matrix(LOADS, LOADS @ sensitivity.T + 1.0, PLACES)
    assert fit.newtons_per_volt @ sensitivity == pytest.approx(np.eye(3), abs=1e-6)


@pytest.mark.parametrize(
    ("loads", "message"),
    [
        (LOADS[:4], "4 readings are too few"),
        (LOADS * [1, 1, 0], "the radial load varies by only 0 N"),
        (LOADS @ [[1, 0, 1], [0, 1, 0], [0.95, 0, 1]], "feed and radial loads rise and fall"),
        (LOADS[[0, 1, 2, 3, 4, 5, 7, 8]], "row 3 is the only load of its kind"),
    ],
)
def test_badly_chosen_loads_are_refused(loads, message):
    with pytest.raises(SignalError, match=message):
        fit_matrix(loads, volts_for(loads), PLACES)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda v: v * [1, 0, 1], "cutting bridge does not follow"),
        (lambda v: v * [1, 1, 0] + volts_for(0 * LOADS, seed=2), "radial bridge does not follow"),
        (lambda v: v[:, [0, 1, 1]], "two bridges answer the loads alike"),
        (lambda v: v[:, [1, 0, 2]], "feed bridge answers the cutting load most"),
        (lambda v: np.minimum(v, [9, 1.3, 9]), "row 11 does not fit.*does not clip"),
    ],
)
def test_bad_wiring_is_refused(spoil, message):
    with pytest.raises(SignalError, match=message):
        fit_matrix(LOADS, spoil(volts_for(LOADS)), PLACES)


@pytest.mark.parametrize("row", range(1, len(LOADS)))
@pytest.mark.parametrize("slip", [0.1, 10])
def test_a_mistyped_load_is_pointed_at(row, slip):
    typed = LOADS.copy()
    typed[row] *= slip
    with pytest.raises(SignalError, match=f"row {row}\\b"):
        fit_matrix(typed, volts_for(LOADS), PLACES)


def test_a_mistyped_load_is_shown_beside_what_its_volts_mean():
    typed = LOADS.copy()
    typed[5, 1] = 1400
    with pytest.raises(SignalError, match=r"cutting load is 1400 N, .* mean (9[5-9]|10[0-4])\d N"):
        fit_matrix(typed, volts_for(LOADS), PLACES)


def test_the_heat_curve_is_recovered_without_the_bridges_zero():
    noise = np.random.default_rng(0).normal(0, 1e-4, len(RISES))
    fit = fit_heat(RISES, 0.3 + heat_for(RISES) + noise)
    fitted = Calibration(heat_volts=fit.volts, max_rise_c=fit.max_rise_c)
    for rise in (0, 5, 17.3, 40, 60):
        assert fitted.apparent_volts(rise) == pytest.approx(RIG.apparent_volts(rise), abs=7e-4)


@pytest.mark.parametrize(("slope", "terms"), [(0.0, 0), (-0.002, 2)])
def test_noise_earns_no_extra_terms(slope, terms):
    noise = np.random.default_rng(0).normal(0, 1e-3, len(RISES))
    assert len(fit_heat(RISES, slope * RISES + noise).volts) == terms


def test_heat_is_told_from_load_in_one_run():
    loads = np.vstack([LOADS, 0 * LOADS])
    rises = np.random.default_rng(1).permutation(np.linspace(0, 40, len(loads)))
    fit = fit_heat(rises, volts_for(loads, 1e-4)[:, 0] + heat_for(rises), loads)
    assert fit.drift_v(RISES) == pytest.approx(heat_for(RISES), abs=1e-3)


@pytest.mark.parametrize(
    ("rises", "loads", "message"),
    [
        (RISES / 40, None, "needs 5 temperatures"),
        (RISES / 4 + 22, None, "no reading between rises of 0 and 22"),
        (RISES - 20, None, "negative"),
        (LOADS.sum(axis=1) / 100, LOADS, "temperature rises with the load"),
    ],
)
def test_a_bad_heat_run_is_refused(rises, loads, message):
    with pytest.raises(SignalError, match=message):
        fit_heat(rises, heat_for(rises), loads)
