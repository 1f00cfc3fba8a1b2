"""From runs of readings to a calibration, and a report of how good it is."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from dsp.calibration import Calibration
from dsp.calibration_fit import (
    AXES,
    MIN_HEAT_SPAN_C,
    Array,
    HeatFit,
    MatrixFit,
    fit_heat,
    fit_matrix,
)
from dsp.errors import SignalError
from monitor.calibration.readings import Readings
from monitor.errors import InputError

Report = dict[str, Any]

_GOOD_SHARE = 0.01  # of an axis's range of load
_GOOD_CROSS_TALK = 0.15
_HEAT_GOOD_N, _HEAT_WORST_N = 10.0, 25.0


def calibrate_from(
    runs: Sequence[Readings], earlier: Calibration | None
) -> tuple[Calibration, Report]:
    """What the runs do not measure is kept from `earlier`."""
    load_run = _at_most_one([run for run in runs if run.loads_n is not None], "loads")
    heat_run = _at_most_one([run for run in runs if run.loads_n is None], "temperatures")
    if load_run and load_run.rise_c is not None and np.ptp(load_run.rise_c) >= MIN_HEAT_SPAN_C:
        heat_run = heat_run or load_run
    # The reference rig's drift is its own: on another dynamometer it would add an error.
    calibration = earlier or Calibration(heat_volts=(), max_rise_c=0.0)
    report: Report = {"matrix": None, "heat": None, "notes": []}
    heat = None
    if heat_run and heat_run.rise_c is not None:
        with _blaming(heat_run):
            heat = fit_heat(heat_run.rise_c, heat_run.volts[:, 0], heat_run.loads_n)
        calibration = replace(calibration, heat_volts=heat.volts, max_rise_c=heat.max_rise_c)
    elif calibration.heat_volts:
        report["notes"].append("Heat was not measured: the earlier calibration's curve is kept.")
    else:
        report["notes"].append("Heat was not measured, so it will not be compensated.")
    if load_run and load_run.loads_n is not None:
        with _blaming(load_run):
            places = [f"line {line}" for line in load_run.lines]
            matrix = fit_matrix(load_run.loads_n, _cold_volts(load_run, calibration), places)
        feed, cutting, radial = ((a, b, c) for a, b, c in matrix.newtons_per_volt.tolist())
        calibration = replace(calibration, newtons_per_volt=(feed, cutting, radial))
        report["matrix"] = _matrix_report(matrix, load_run)
        report["notes"] += _matrix_notes(matrix)
    else:
        whose = "earlier calibration's" if earlier else "reference rig's"
        report["notes"].append(f"Loads were not measured: the {whose} matrix is kept.")
    if heat and heat_run:
        report["heat"] = _heat_report(heat, heat_run, calibration)
        report["notes"] += _heat_notes(report["heat"], heat_run, calibration)
    return calibration, report


def _at_most_one(runs: list[Readings], what: str) -> Readings | None:
    if len(runs) > 1:
        raise InputError(f"{runs[0].name} and {runs[1].name} both hold {what}; make them one table")
    return runs[0] if runs else None


@contextmanager
def _blaming(run: Readings) -> Iterator[None]:
    try:
        yield
    except SignalError as error:
        raise SignalError(f"{run.name}: {error}") from None


def _cold_volts(run: Readings, calibration: Calibration) -> Array:
    volts = run.volts.copy()
    if run.rise_c is not None:
        volts[:, 0] -= [calibration.apparent_volts(rise_c) for rise_c in run.rise_c]
    return volts


def _rms(values: Array) -> Any:
    return np.sqrt(np.mean(values**2, axis=0)).round(2).tolist()


def _matrix_report(fit: MatrixFit, run: Readings) -> Report:
    return {
        "readings": len(run.lines),
        "condition": round(fit.condition, 2),
        "span_n": fit.span_n.round(1).tolist(),
        "residual_rms_n": _rms(fit.residuals_n),
        "residual_max_n": np.abs(fit.residuals_n).max(axis=0).round(2).tolist(),
        "left_out_rms_n": _rms(fit.left_out_n),
        "worst_line": run.lines[int(np.abs(fit.residuals_n).max(axis=1).argmax())],
        "cross_talk_percent": (100 * fit.cross_talk).round(2).tolist(),
    }


def _matrix_notes(fit: MatrixFit) -> Iterator[str]:
    errors = np.array(_rms(fit.left_out_n)) / fit.span_n
    cross_talk = np.abs(fit.cross_talk - np.eye(3))
    for number, axis in enumerate(AXES):
        if errors[number] > _GOOD_SHARE:
            yield (
                f"The {axis} force is good to only {errors[number]:.1%} of its range. "
                "Look for friction in the loading rig, and a loose holder."
            )
        if cross_talk[number].max() > _GOOD_CROSS_TALK:
            yield (
                f"The {axis} bridge shows {cross_talk[number].max():.0%} of the "
                f"{AXES[int(cross_talk[number].argmax())]} load. Was it applied squarely?"
            )


def _heat_report(fit: HeatFit, run: Readings, calibration: Calibration) -> Report:
    gain = abs(calibration.newtons_per_volt[0][0])
    residual_n = _rms(gain * fit.residuals_v)
    worst_line = run.lines[int(np.abs(fit.residuals_v).argmax())]
    if residual_n > _HEAT_WORST_N:
        raise SignalError(
            f"{run.name}: the feed bridge does not follow the temperature (it scatters by "
            f"{residual_n:.0f} N, most on line {worst_line}); keep the holder unloaded, and "
            "let each temperature settle"
        )
    drift_v = fit.drift_v(np.linspace(0, fit.max_rise_c, 200))
    return {
        "readings": len(run.lines),
        "degree": max(len(fit.volts) - 1, 0),
        "max_rise_c": round(fit.max_rise_c, 2),
        "drift_max_n": round(gain * float(np.abs(drift_v).max()), 2),
        "residual_rms_n": residual_n,
        "worst_line": worst_line,
    }


def _heat_notes(heat: Report, run: Readings, calibration: Calibration) -> Iterator[str]:
    if heat["residual_rms_n"] > _HEAT_GOOD_N:
        yield "The heat curve fits loosely. Let each temperature settle before its reading."
    for bridge in (1, 2) if run.loads_n is None else ():
        drift_n = np.ptp(run.volts[:, bridge]) * abs(calibration.newtons_per_volt[bridge][bridge])
        if drift_n > _HEAT_GOOD_N:
            yield (
                f"The {AXES[bridge]} bridge also drifts, by {drift_n:.0f} N. Only the feed bridge "
                "is compensated; the others rely on being zeroed between cuts."
            )
