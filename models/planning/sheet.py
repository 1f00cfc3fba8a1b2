"""The data-bank sheet of Oraby's Table 7.3."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from models.conditions import Conditions, LifePrior, spindle_rpm
from models.life.factors import DEFAULT_LIMIT_MM, Gaussian, point_of
from models.life.interface import Interval
from models.life.predict import range_warnings
from models.planning import data_bank
from models.wear.thesis import time_to_wear_min, time_wear_mm

_TESTED_DIAMETERS_MM = (53, 186)
_AGREE = 0.03  # figures this close need no note
_EQUATIONS = {
    "initial_wear_mm": "5.7",
    "nose_wear_mm": "5.12",
    "flank_wear_mm": "5.13",
    "notch_wear_mm": "5.14",
    "wear_mm": "5.15",
    "life_min": "4.33",
    "nose_life_min": "5.17",
    **{f"initial_{role}_force_n": f"5.{18 + i}" for i, role in enumerate(data_bank.FORCES)},
    **{f"{role}_force_n": f"5.{29 + i}" for i, role in enumerate(data_bank.FORCES)},
    "power_kw": "7.12",
}


@dataclass(frozen=True)
class Sheet:
    figures: dict[str, float | None]
    warnings: list[str]
    equations: dict[str, str] = field(default_factory=dict)  # of Oraby's thesis, behind each figure
    notes: list[str] = field(default_factory=list)  # where two of them disagree


def data_sheet(
    conditions: Conditions,
    diameter_mm: float,
    time_min: float,
    before: Sequence[tuple[Conditions, float]] = (),
    own_life: LifePrior | None = None,
    limit_mm: float = DEFAULT_LIMIT_MM,
) -> Sheet:
    """The edge after `time_min` at these conditions, having first cut the steps of `before`.

    Wear carries over a change by equivalent time, so an edge runs in once however it is stepped.
    With `own_life`, Oraby's wear curves are stretched in time to reach the limit at that life.
    """

    def pace(step: Conditions) -> float:
        """Minutes along Oraby's curves for each real one."""
        return time_to_wear_min(step, limit_mm) / own_life(step).median_min if own_life else 1.0

    steps = [*before, (conditions, time_min)]
    wear_mm, zones = 0.0, dict.fromkeys(data_bank.ZONE_WEAR_MM, 0.0)
    for step, minutes in steps:
        minutes *= pace(step)
        wear_mm = time_wear_mm(step, time_to_wear_min(step, wear_mm) + minutes)
        for zone, law in data_bank.ZONE_WEAR_MM.items():
            zones[zone] = law.at(step, law.time_to(step, zones[zone]) + minutes)
    curve_min = time_to_wear_min(conditions, wear_mm)
    equivalent_min = curve_min / pace(conditions)

    expected = (own_life or data_bank.life_prior(limit_mm))(conditions)
    life = Interval.of_log(Gaussian(math.log(max(expected.median_min, 1e-300)), expected.log_sd))
    new = {role: data_bank.new_force_n(role, conditions) for role in data_bank.FORCES}
    worn = {role: data_bank.worn_force_n(role, conditions, curve_min, wear_mm) for role in new}
    vibration_mv = data_bank.initial_vibration_mv(conditions, diameter_mm)
    as_printed = own_life is None and limit_mm == DEFAULT_LIMIT_MM
    nose_life_min = (
        data_bank.nose_life_min(conditions)
        if as_printed
        else data_bank.ZONE_WEAR_MM["nose"].time_to(conditions, limit_mm) / pace(conditions)
    )
    figures: dict[str, float | None] = {
        "limit_mm": limit_mm,
        "equivalent_time_min": equivalent_min,
        "initial_wear_mm": data_bank.initial_wear_mm(steps[0][0], diameter_mm),
        **{f"{zone}_wear_mm": value for zone, value in zones.items()},
        "wear_mm": wear_mm,
        "life_min": life.value,
        "life_low_min": life.low,
        "life_high_min": life.high,
        "nose_life_min": nose_life_min,
        **{f"initial_{role}_force_n": value for role, value in new.items()},
        **{f"{role}_force_n": value for role, value in worn.items()},
        "initial_power_kw": data_bank.power_kw(conditions, new["cutting"]),
        "power_kw": data_bank.power_kw(conditions, worn["cutting"]),
        "removal_rate_mm3_min": data_bank.removal_rate_mm3_min(conditions),
        "spindle_rpm": spindle_rpm(conditions.speed_m_min, diameter_mm),
        "initial_vibration_mv": vibration_mv if vibration_mv > 0 else None,
        "initial_vibration_m_s2": vibration_mv * data_bank.MS2_PER_MV if vibration_mv > 0 else None,
    }

    scope = data_bank.tested_scope()
    warnings = [text for step, _ in steps for text in range_warnings(scope, point_of(step))]
    if own_life:
        warnings = [f"the wear and force equations are out of range: {text}" for text in warnings]
    low, high = _TESTED_DIAMETERS_MM
    if not low <= diameter_mm <= high:
        warnings.append(
            f"diameter {diameter_mm:g} mm is outside the fitted range ({low} to {high})"
        )
    if vibration_mv <= 0:
        warnings.append("the vibration equation gives no positive amplitude at these conditions")
    if wear_mm > limit_mm or equivalent_min > life.value:
        warnings.append("this is past the edge's expected life, where wear can run away")
    equations = _EQUATIONS | ({} if as_printed else {"nose_life_min": "5.12"})
    if own_life:
        equations["life_min"] = "the life model"
        notes = ["Wear follows Oraby's curves, stretched to end at the life model's life."]
    else:
        notes = _life_notes(conditions, life.value, limit_mm)
    return Sheet(figures, list(dict.fromkeys(warnings)), equations, notes + _thrust_notes(worn))


def _life_notes(conditions: Conditions, life_min: float, limit_mm: float) -> list[str]:
    curve_min = time_to_wear_min(conditions, limit_mm)
    if math.isclose(curve_min, life_min, rel_tol=_AGREE):
        return []
    return [
        f"Wear and life come from equations that were fitted apart. The wear curve (5.15) reaches "
        f"{limit_mm:g} mm at {curve_min:.3g} min, and the life equation (4.33) gives "
        f"{life_min:.3g} min. Plan by the life, which has an interval."
    ]


def _thrust_notes(forces_n: dict[str, float]) -> list[str]:
    resultant_n = math.hypot(forces_n["feed"], forces_n["radial"])
    if math.isclose(resultant_n, forces_n["thrust"], rel_tol=_AGREE):
        return []
    return [
        f"Thrust has an equation of its own, fitted apart. The feed and radial forces above add "
        f"up to {resultant_n:.0f} N."
    ]
