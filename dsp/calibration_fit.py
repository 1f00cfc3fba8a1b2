"""A dynamometer's constants from known loads and temperatures, by least squares.

Loads are known and volts are noisy, so volts are fitted to loads and the result is inverted.
Each fit is checked by leaving out one reading at a time, which the leverages give with no refit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.errors import SignalError

Array = NDArray[np.float64]

AXES = ("feed", "cutting", "radial")
# The limits for refusing a run are chosen by judgement: tighter ones refuse runs that would serve,
# and looser ones store a poor calibration.
MIN_HEAT_SPAN_C = 3.0

_MIN_READINGS = 6  # four constants a bridge, and two to spare for judging them
_MIN_SPAN_SHARE = 0.05  # of the largest axis's range of load
_MAX_CONDITION = 10.0  # how much the loads, or the bridges, may magnify an error
_MAX_RESIDUAL_SHARE = 0.05  # of an axis's range of load
_MIN_RESPONSE = 5.0  # a bridge's swing over its scatter
_MIN_TEMPERATURES = 5  # distinct ones, to a quarter of a degree
_MAX_HEAT_DEGREE = 5  # that of Oraby's polynomial
_MAX_HEAT_GAP_SHARE = 0.4  # of the highest rise, between two readings
_MAX_HEAT_CONFOUNDING = 0.9  # share of the temperature's variance that the loads may explain
_MIN_IMPROVEMENT = 0.8  # a higher degree must bring the left-out error down to this share
_FROM_COLD = "count the rise from the cold holder's temperature (sensors.reference_c)"


@dataclass(frozen=True)
class MatrixFit:
    newtons_per_volt: Array  # (force, bridge)
    volts_per_newton: Array  # (bridge, force)
    residuals_n: Array  # (reading, force): recovered less applied
    left_out_n: Array  # the same, each from a fit without that reading
    span_n: Array
    condition: float  # of the loads; 1 is best

    @property
    def cross_talk(self) -> Array:
        """(bridge, force): the force that a bridge alone would show, for each newton applied."""
        return np.asarray(self.volts_per_newton / np.diag(self.volts_per_newton)[:, None])


@dataclass(frozen=True)
class HeatFit:
    volts: tuple[float, ...]  # by rising powers of the rise in °C; empty if there is no drift
    max_rise_c: float
    residuals_v: Array

    def drift_v(self, rise_c: Array) -> Array:
        return np.asarray(np.polynomial.polynomial.polyval(rise_c, self.volts or (0.0,)))


def fit_matrix(loads_n: Array, volts: Array, places: Sequence[str]) -> MatrixFit:
    """`places` names each reading for messages. The bridges need not be zeroed."""
    condition = _check_loads(loads_n)
    span_n = np.ptp(loads_n, axis=0)
    centred = (loads_n - loads_n.mean(axis=0)) / span_n
    design = np.column_stack([np.ones(len(centred)), centred])
    coefficients, residuals_v, leverage = _least_squares(design, volts)
    if leverage.max() > 0.999:
        raise SignalError(
            f"{places[int(leverage.argmax())]} is the only load of its kind, so nothing checks it; "
            "apply at least two sizes of load in each direction"
        )
    volts_per_newton = coefficients[1:].T / span_n
    _check_bridges(volts_per_newton, span_n, volts, residuals_v, leverage, places)
    newtons_per_volt = np.asarray(np.linalg.inv(volts_per_newton), np.float64)
    residuals_n = residuals_v @ newtons_per_volt.T
    left_out_n = residuals_n / (1 - leverage[:, None])
    if (np.abs(residuals_n) / span_n).max() > _MAX_RESIDUAL_SHARE:
        standardised = np.abs(residuals_n) / span_n / np.sqrt(1 - leverage[:, None])
        row, axis = np.unravel_index(standardised.argmax(), standardised.shape)
        raise SignalError(
            f"{places[row]} does not fit the rest: its {AXES[axis]} load is "
            f"{loads_n[row, axis]:.0f} N, but its volts mean "
            f"{loads_n[row, axis] + left_out_n[row, axis]:.0f} N; mend or remove it, and check "
            "that the holder is clamped and the amplifier does not clip"
        )
    return MatrixFit(newtons_per_volt, volts_per_newton, residuals_n, left_out_n, span_n, condition)


def fit_heat(rise_c: Array, feed_volts: Array, loads_n: Array | None = None) -> HeatFit:
    """The lowest degree that predicts left-out readings about as well as any.

    With `loads_n`, the loads' own effect on the bridge is fitted alongside.
    """
    fixed = np.ones((len(rise_c), 1))
    if loads_n is not None:
        _check_loads(loads_n)
        fixed = np.column_stack([fixed, loads_n / np.ptp(loads_n, axis=0)])
    temperatures = _check_rises(rise_c, fixed)
    top_c = float(rise_c.max())
    most = min(_MAX_HEAT_DEGREE, temperatures - 3, len(rise_c) - fixed.shape[1] - 2)
    if most < 1:
        raise SignalError("there are too few readings to fit loads and heat together; add more")
    best: tuple[float, HeatFit] | None = None
    for degree in range(most + 1):
        powers = np.arange(1, degree + 1)
        design = np.column_stack([fixed, (rise_c[:, None] / top_c) ** powers])
        coefficients, residuals_v, leverage = _least_squares(design, feed_volts)
        error_v = float(np.sqrt(np.mean((residuals_v / np.maximum(1 - leverage, 1e-9)) ** 2)))
        if best is None or error_v < _MIN_IMPROVEMENT * best[0] - 1e-12:
            # No constant term: that is the bridge's zero, which is taken in the air.
            terms = (coefficients[fixed.shape[1] :] / top_c**powers).tolist()
            best = error_v, HeatFit((0.0, *terms) if terms else (), top_c, residuals_v)
    assert best is not None
    return best[1]


def _least_squares(design: Array, observed: Array) -> tuple[Array, Array, Array]:
    """Coefficients, residuals, and each reading's pull on its own fitted value."""
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ observed
    return coefficients, observed - design @ coefficients, np.einsum("ij,ji->i", design, inverse)


def _check_loads(loads_n: Array) -> float:
    if len(loads_n) < _MIN_READINGS:
        raise SignalError(
            f"{len(loads_n)} readings are too few; take one with no load, and at least two "
            "loads in each direction"
        )
    span_n = np.ptp(loads_n, axis=0)
    for axis, span in zip(AXES, span_n, strict=True):
        if span <= _MIN_SPAN_SHARE * span_n.max():
            raise SignalError(
                f"the run is badly conditioned: the {axis} load varies by only {span:.0f} N; "
                "load each direction in turn, up to the forces of a real cut"
            )
    centred = loads_n - loads_n.mean(axis=0)
    _, sizes, directions = np.linalg.svd(centred / centred.std(axis=0), full_matrices=False)
    if sizes[0] > _MAX_CONDITION * sizes[-1]:
        tied = [axis for axis, part in zip(AXES, directions[-1], strict=True) if abs(part) > 0.2]
        raise SignalError(
            f"the run is badly conditioned: the {' and '.join(tied)} loads rise and fall together, "
            "so their effects cannot be told apart; load one direction at a time"
        )
    return float(sizes[0] / sizes[-1])


def _check_bridges(
    volts_per_newton: Array,
    span_n: Array,
    volts: Array,
    residuals_v: Array,
    leverage: Array,
    places: Sequence[str],
) -> None:
    for bridge, axis in enumerate(AXES):
        swing_v = np.abs(volts_per_newton[bridge] * span_n).max()
        scatter_v = np.sqrt(np.sum(residuals_v[:, bridge] ** 2) / (len(volts) - 4))
        if np.ptp(volts[:, bridge]) == 0 or swing_v <= _MIN_RESPONSE * scatter_v:
            worst = int(np.argmax(np.abs(residuals_v[:, bridge]) / np.sqrt(1 - leverage)))
            suspect = f", and {places[worst]}, which fits worst" if scatter_v > 1e-9 else ""
            raise SignalError(
                f"the {axis} bridge does not follow the loads; check its cable and gain{suspect}"
            )
    shapes = volts_per_newton / np.linalg.norm(volts_per_newton, axis=1, keepdims=True)
    sizes = np.linalg.svd(shapes, compute_uv=False)
    if sizes[0] > _MAX_CONDITION * sizes[-1]:
        raise SignalError(
            "the run is badly conditioned: two bridges answer the loads alike, so the forces "
            "cannot be told apart; check that each bridge has an input of its own"
        )
    for axis, shape in zip(AXES, shapes, strict=True):
        if (strongest := AXES[int(np.abs(shape).argmax())]) != axis:
            raise SignalError(
                f"the {axis} bridge answers the {strongest} load most; the channels are swapped, "
                "so mend the roles in the settings, or the table's columns"
            )


def _check_rises(rise_c: Array, fixed: Array) -> int:
    levels = np.unique(np.round(rise_c * 4) / 4)
    if len(levels) < _MIN_TEMPERATURES or np.ptp(levels) < MIN_HEAT_SPAN_C:
        raise SignalError(
            f"the heat run is badly conditioned: it needs {_MIN_TEMPERATURES} temperatures or more "
            f"over at least {MIN_HEAT_SPAN_C:g} °C; warm the holder as far as a long cut does"
        )
    edges = np.unique([0.0, *levels])
    gap = int(np.diff(edges).argmax())
    if levels[0] < -MIN_HEAT_SPAN_C or levels[-1] <= 0:
        raise SignalError(f"a temperature rise is negative; {_FROM_COLD}")
    if edges[gap + 1] - edges[gap] > _MAX_HEAT_GAP_SHARE * levels[-1]:
        raise SignalError(
            f"the heat run is badly conditioned: it has no reading between rises of {edges[gap]:g} "
            f"and {edges[gap + 1]:g} °C; take readings all the way up, and {_FROM_COLD}"
        )
    unexplained = _least_squares(fixed, rise_c)[1]
    if unexplained.var() < (1 - _MAX_HEAT_CONFOUNDING) * rise_c.var():
        raise SignalError(
            "the run is badly conditioned: the temperature rises with the load, so their effects "
            "cannot be told apart; add readings of the warm holder with no load"
        )
    return len(levels)
