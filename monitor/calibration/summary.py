"""A calibration's report, as text for a terminal."""

from collections.abc import Iterator, Sequence

from dsp.calibration import Calibration
from dsp.calibration_fit import AXES
from monitor.calibration.fitting import Report


def describe(calibration: Calibration, report: Report) -> str:
    lines = []
    if matrix := report["matrix"]:
        residuals = ("residual_rms_n", "residual_max_n", "left_out_rms_n", "span_n")
        lines += [
            f"Matrix, from {matrix['readings']} readings (condition {matrix['condition']:.1f}; "
            f"line {matrix['worst_line']} fits worst)",
            *_grid(
                "N/V from bridge", [f"{axis} force" for axis in AXES], calibration.newtons_per_volt
            ),
            *_grid(
                "Cross-talk, % of load",
                [f"{axis} bridge" for axis in AXES],
                matrix["cross_talk_percent"],
            ),
            *_grid(
                "Residuals, N",
                ["RMS", "largest", "RMS if left out", "range of load"],
                [matrix[key] for key in residuals],
            ),
            "",
        ]
    if heat := report["heat"]:
        lines += [
            f"Heat, from {heat['readings']} readings up to a rise of {heat['max_rise_c']:g} °C",
            f"  degree {heat['degree']}, drift up to {heat['drift_max_n']:.1f} N, "
            f"residual {heat['residual_rms_n']:.1f} N RMS",
            "",
        ]
    return "\n".join([*lines, *report["notes"]]).rstrip()


def _grid(title: str, names: Sequence[str], rows: Sequence[Sequence[float]]) -> Iterator[str]:
    yield ""
    yield f"{title:<22}" + "".join(f"{axis:>10}" for axis in AXES)
    for name, row in zip(names, rows, strict=True):
        yield f"  {name:<20}" + "".join(f"{value:>10.2f}" for value in row)
