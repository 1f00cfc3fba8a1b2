"""The results of `life` and `plan`, for a person to read."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

from drivers.units import US_UNITS
from models.life.compare import MAX_FOLDS

_Result = dict[str, Any]

_STATISTICS = {
    "r_squared": "R squared",
    "adjusted_r_squared": "Adjusted R squared",
    "standard_error": "Standard error",
    "durbin_watson": "Durbin-Watson",
    "log_likelihood": "Log-likelihood, in minutes",
    "log_likelihood_in_seconds": "Log-likelihood, in seconds",
    "aic": "AIC",
    "draws": "Draws",
    "acceptance": "Share accepted",
    "r_hat": "Worst R-hat",
    "effective_draws": "Fewest effective draws",
}
_WORST_ROWS = 5
_SYMBOLS = {
    "speed_m_min": ("V", "m/min"),
    "feed_mm_rev": ("f", "mm/rev"),
    "depth_mm": ("d", "mm"),
    "wear_mm": ("VB", "mm"),
}


def _figure(value: object, digits: int = 4) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"
    return "" if value is None else "".join(c if c.isprintable() else " " for c in str(value))


def _table(rows: Sequence[Sequence[object]]) -> str:
    cells = [[_figure(value) for value in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return "\n".join(
        "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]).rstrip() for row in cells
    )


def _minutes(result: _Result, value: str, low: str, high: str) -> str:
    middle, least, most = (_figure(float(result[key]), 3) for key in (value, low, high))
    return f"{middle} min (90%: {least} to {most})"


def _lines(pairs: Sequence[tuple[str, str]]) -> str:
    width = max(len(label) for label, _ in pairs)
    return "\n".join(f"{label:{width}}  {text}" for label, text in pairs)


def equation_text(result: _Result) -> str:
    """A fit's equation with its units, and in Taylor's form if it has one."""
    units = [" in ".join(_SYMBOLS[key]) for key in result["ranges"]]
    text = f"{result['equation']}\nwith {', '.join(['T in min', *units])}"
    if taylor := result.get("taylor"):
        held = [f"{taylor[key]:.3g} {unit}" for key, (_, unit) in _SYMBOLS.items() if key in taylor]
        us, size = US_UNITS["m/min"]
        text += (
            f"\nTaylor's V T^n = C: n = {taylor['n']:.3f}, C = {_figure(taylor['c_m_min'])} m/min "
            f"({_figure(taylor['c_m_min'] / size)} {us}){' at ' * bool(held)}{', '.join(held)}"
        )
    return text


def fit_text(result: _Result) -> str:
    statistics, rows = result["statistics"], result["rows"]
    censored = sum(row["censored"] for row in rows)
    heading = f"{result['model']}, fitted on {result['tools']} tool{'s' * (result['tools'] > 1)}"
    heading += f", {len(rows)} rows" * (len(rows) != result["tools"])
    heading += f", {censored} censored" * bool(censored)
    parameters = [(name, *found.values()) for name, found in result["parameters"].items()]
    blocks = [
        f"{heading}. Times are in minutes.\n{equation_text(result)}",
        _table([("Parameter", "Estimate", "Standard error"), *parameters]),
    ]
    if "anova" in statistics:
        sources = [
            (name.replace("_", " "), *(source.get(key) for key in ("df", "ss", "ms", "f", "p")))
            for name, source in statistics["anova"].items()
        ]
        blocks.append(_table([("Source", "df", "Squares", "Mean square", "F", "p"), *sources]))
    if known := [(label, statistics[k]) for k, label in _STATISTICS.items() if k in statistics]:
        blocks.append(_table(known))
    if "region_95_half_axes" in statistics:
        axes = [
            (part, "  ".join(f"({', '.join(f'{v:.3g}' for v in axis)})" for axis in half_axes))
            for part, half_axes in statistics["region_95_half_axes"].items()
        ]
        blocks.append(f"Half-axes of the 95% joint confidence region\n{_lines(axes)}")
    labels = {"tool": "Furthest tools", "wear_mm": "Wear", "life_min": "Measured"}
    labels |= {"fitted_min": "Fitted", "cooks_distance": "Cook's distance", "weight": "Weight"}
    keys = [key for key in labels if key in rows[0]]
    worn = [row for row in rows if not row["censored"]]
    worst = sorted(worn, key=lambda row: -abs(row["log_residual"]))[:_WORST_ROWS]
    if worst:
        blocks.append(_table([[labels[k] for k in keys], *([r[k] for k in keys] for r in worst)]))
    return "\n\n".join(blocks)


def prediction_text(result: _Result) -> str:
    label = f"Time to {result['wear_mm']:g} mm" if "wear_mm" in result else "Life"
    lines = [(label, _minutes(result, "life_min", "low_min", "high_min"))]
    for name in ("critical", "remaining"):
        if f"{name}_min" in result:
            text = _minutes(result, f"{name}_min", f"{name}_low_min", f"{name}_high_min")
            used = f"Left after {_figure(float(result.get('used_min', 0)), 3)} min"
            lines.append(("Critical time" if name == "critical" else used, text))
    if "reliability" in result:
        lines.append(("Reliability now", f"{result['reliability']:.1%}"))
        lines.append(("Hazard now", f"{result['hazard_per_min']:.3g} a minute"))
    return _lines(lines)


def comparison_text(result: _Result) -> str:
    rows = [
        (
            score["model"],
            f"{score['rms_log_error']:.3f}",
            f"{score['mean_error_percent']:.1f}%",
            f"{score['coverage']:.0%}",
            f"{score['interval_ratio']:.2f}",
        )
        for score in result["models"]
    ]
    way = "in turn" if result["tools"] <= MAX_FOLDS else f"in {MAX_FOLDS} groups"
    heading = ("Model", "RMS error of ln life", "Mean error", "In 90% interval", "High / low")
    blocks = [f"{result['tools']} tools, left out {way}. Best first.", _table([heading, *rows])]
    if result["not_scored"]:
        blocks.append("Not scored\n" + _lines(list(result["not_scored"].items())))
    return "\n\n".join(blocks)


def sheet_text(sheet: _Result) -> str:
    zones = {"Run-in": "initial_", "Nose": "nose_", "Flank": "flank_", "Notch": "notch_"}
    zones["Average"] = ""

    def source(*keys: str) -> str:
        return f"({', '.join(sheet['equations'][key] for key in keys)})"

    wear = [
        (f"{name} wear", f"{sheet[f'{key}wear_mm']:.3f} mm  {source(f'{key}wear_mm')}")
        for name, key in zones.items()
    ]
    loads = [
        (f"{role.capitalize()} force, N", round(sheet[new]), round(sheet[now]), source(new, now))
        for role in ("feed", "cutting", "radial", "thrust")
        for new, now in [(f"initial_{role}_force_n", f"{role}_force_n")]
    ]
    powers = (f"{sheet[key]:.2f}" for key in ("initial_power_kw", "power_kw"))
    power = ("Power, kW", *powers, source("power_kw"))
    life = _minutes(sheet, "life_min", "life_low_min", "life_high_min")
    vibration = "unknown"
    if sheet["initial_vibration_mv"] is not None:
        vibration = "{initial_vibration_m_s2:.2f} m/s2 ({initial_vibration_mv:.2f} mV)"
    others = [
        ("Life by average wear", f"{life}  {source('life_min')}"),
        (
            "Life by nose wear",
            f"{_figure(sheet['nose_life_min'], 3)} min  {source('nose_life_min')}",
        ),
        ("Removal rate", f"{sheet['removal_rate_mm3_min']:.0f} mm3/min"),
        ("Spindle", f"{sheet['spindle_rpm']:.0f} rpm"),
        ("Vibration when new", vibration.format(**sheet)),
    ]
    heading = (
        "EN19 steel, GC435 insert, dry; life ends at {limit_mm:g} mm. In brackets: equations of "
        "Oraby's thesis.\n{speed_m_min:g} m/min, "
        "{feed_mm_rev:g} mm/rev, {depth_mm:g} mm deep, diameter {diameter_mm:g} mm, after "
        "{equivalent_time_min:.4g} min"
    ).format(**sheet)
    forces = _table([("", "New", "Now", ""), *loads, power])
    return "\n\n".join([heading, _lines(wear), forces, _lines(others), *map(fill, sheet["notes"])])


def plan_text(plan: _Result) -> str:
    spindle = f" ({plan['spindle_rpm']:.0f} rpm)" if "spindle_rpm" in plan else ""
    lines = [
        ("Speed", f"{plan['speed_m_min']:.1f} m/min{spindle}"),
        ("Feed", f"{plan['feed_mm_rev']:.3f} mm/rev"),
        ("Limited by", " and ".join(plan["binding"]) or "nothing: this is the least cost"),
        ("Removal rate", f"{plan['removal_rate_mm3_min']:.0f} mm3/min"),
        ("Life", _minutes(plan, "life_min", "life_low_min", "life_high_min")),
        ("Worn cutting force", f"{plan['cutting_force_n']:.0f} N"),
        ("Worn thrust", f"{plan['thrust_force_n']:.0f} N"),
        ("Worn power", f"{plan['power_kw']:.2f} kW"),
    ]
    if "part_cost" in plan:
        lines.append(("Cost a part", _figure(plan["part_cost"])))
        lines.append(("Time a part", f"{_figure(plan['part_min'], 3)} min"))
        lines.append(("Parts an edge", _figure(plan["parts_per_edge"], 3)))
    return _lines(lines)
