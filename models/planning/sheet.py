"""The data-bank sheet of the thesis's Table 7.3."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from models.conditions import Conditions, spindle_rpm
from models.life.factors import DEFAULT_LIMIT_MM, Belief, point_of
from models.life.interface import Interval
from models.life.predict import range_warnings
from models.planning import data_bank
from models.wear.thesis import time_to_wear_min, time_wear_mm

_TESTED_DIAMETERS_MM = (53, 186)


@dataclass(frozen=True)
class Sheet:
    figures: dict[str, float | None]
    warnings: list[str]


def data_sheet(
    conditions: Conditions,
    diameter_mm: float,
    time_min: float,
    before: Sequence[tuple[Conditions, float]] = (),
) -> Sheet:
    """The edge after `time_min` at these conditions, having first cut the steps of `before`.

    Wear carries over a change by equivalent time, so an edge runs in once however it is stepped.
    """
    steps = [*before, (conditions, time_min)]
    wear_mm, zones = 0.0, dict.fromkeys(data_bank.ZONE_WEAR_MM, 0.0)
    for step, minutes in steps:
        wear_mm = time_wear_mm(step, time_to_wear_min(step, wear_mm) + minutes)
        for zone, law in data_bank.ZONE_WEAR_MM.items():
            zones[zone] = law.at(step, law.time_to(step, zones[zone]) + minutes)
    equivalent_min = time_to_wear_min(conditions, wear_mm)

    expected = data_bank.life_prior()(conditions)
    life = Interval.of_log(Belief(math.log(max(expected.median_min, 1e-300)), expected.log_sd))
    new = {role: data_bank.new_force_n(role, conditions) for role in data_bank.FORCES}
    worn = {role: data_bank.worn_force_n(role, conditions, equivalent_min, wear_mm) for role in new}
    vibration_mv = data_bank.initial_vibration_mv(conditions, diameter_mm)
    figures: dict[str, float | None] = {
        "equivalent_time_min": equivalent_min,
        "initial_wear_mm": data_bank.initial_wear_mm(steps[0][0], diameter_mm),
        **{f"{zone}_wear_mm": value for zone, value in zones.items()},
        "wear_mm": wear_mm,
        "life_min": life.value,
        "life_low_min": life.low,
        "life_high_min": life.high,
        "nose_life_min": data_bank.nose_life_min(conditions),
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
    low, high = _TESTED_DIAMETERS_MM
    if not low <= diameter_mm <= high:
        warnings.append(
            f"diameter {diameter_mm:g} mm is outside the fitted range ({low} to {high})"
        )
    if vibration_mv <= 0:
        warnings.append("the vibration equation gives no positive amplitude at these conditions")
    if wear_mm > DEFAULT_LIMIT_MM or equivalent_min > life.value:
        warnings.append("this is past the edge's expected life, where wear can run away")
    return Sheet(figures, list(dict.fromkeys(warnings)))
