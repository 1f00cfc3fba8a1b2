"""What was learnt for one insert and work material, and its file.

A profile is the parts of parts.py as versioned JSON. On loading, each value's type is checked, and
then that the parts fit together, so that a damaged file is refused and never gives a wrong wear.
"""

import json
import math
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import numpy as np

from models.conditions import Conditions, ExpectedLife
from models.errors import ModelError
from models.wear.parts import (
    BAYES_MEMBERS,
    TERMS,
    Blend,
    ErrorCalibration,
    FittedRange,
    ForceModel,
    Growth,
    LifeSurface,
    VibrationModel,
    dot,
)
from models.wear.signals import LOADS, log_conditions
from models.wear.stored import check_version, rebuild

_FORMAT, _VERSION = "lathewatch profile", 2
_MAX_BYTES = 1_000_000  # far above any profile, so that a wrong file is refused quickly
_BUNDLED = Path(__file__).parent.parent / "data" / "oraby1989_profile.json"


@dataclass(frozen=True)
class Profile:
    name: str
    limit_mm: float
    tools: int  # how many it was fitted on
    span: FittedRange
    life: LifeSurface
    growth: Growth
    forces: ForceModel
    vibration: VibrationModel | None
    calibration: ErrorCalibration
    blend: Blend | None = None  # version 1 has none, and is Bayes' rule alone
    fitted_on: tuple[str, ...] = ()  # the tools' names, so that it is not scored on them

    def expected_life(self, conditions: Conditions, limit_mm: float | None = None) -> ExpectedLife:
        """A new edge's life to that limit, or the profile's; vaguer outside the fitted range."""
        logs = log_conditions(conditions)
        if logs is None:
            raise ModelError("speed, feed and depth must all be above zero to expect a life")
        median_min = math.exp(self.life.log_life(self.span, logs))
        limit_ratio = (limit_mm or self.limit_mm) / self.limit_mm
        if limit_ratio != 1:
            shift = dot(self.growth.shift, self.life.shift_terms(self.span, logs))
            median_min *= self.growth.life_ratio(limit_ratio, shift)
        return ExpectedLife(median_min, math.hypot(self.life.log_sd, self.span.extra_life_sd(logs)))

    def to_json(self) -> str:
        """A line for each part."""
        parts = {"format": _FORMAT, "version": _VERSION, **asdict(self)}
        if self.blend is None:
            del parts["blend"], parts["fitted_on"]
            parts["version"] = 1
        lines = [f"  {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in parts.items()]
        return "{\n" + ",\n".join(lines) + "\n}\n"


def load_profile(path: Path) -> Profile:
    cure = "make one with `lathewatch fit`"
    try:
        with path.open("rb") as file:
            data = json.loads(file.read(_MAX_BYTES))
    except OSError as error:
        raise ModelError(f"cannot read the profile {path}: {error.strerror}; {cure}") from error
    except (ValueError, RecursionError) as error:
        raise ModelError(f"{path} is not a profile, or is cut short: {cure}") from error
    if not isinstance(data, dict) or data.get("format") != _FORMAT:
        raise ModelError(f"{path} is not a profile: {cure}")
    check_version(data, _VERSION, str(path))
    try:
        profile = rebuild(Profile, data, "profile")
        check_profile(profile)
    except ModelError as error:
        raise ModelError(f"{path} is damaged ({error}): {cure}") from error
    return profile


@cache
def bundled_profile() -> Profile:
    """EN19 steel and a GC435 insert, dry, from the measurements of Oraby (1989)."""
    return load_profile(_BUNDLED)


def named_profile(name: str | Path) -> Profile | None:
    """As the settings name one: a file, "bundled" or "none"."""
    if isinstance(name, Path):
        return load_profile(name)
    return bundled_profile() if name == "bundled" else None


def check_profile(profile: Profile) -> None:
    span, life, growth, forces = profile.span, profile.life, profile.growth, profile.forces
    vibration, calibration, count = profile.vibration, profile.calibration, len(forces.channels)
    checks = {
        "limit_mm": 0 < profile.limit_mm <= 5,
        "span": _sized(3, span.low, span.centre, span.high),
        "life": _sized(5, life.mechanisms) and _sized(10, life.correction) and life.log_sd > 0,
        "growth": _rising(growth.log_ages)
        and _rising(growth.log_wears)
        and _sized(len(growth.log_ages), growth.log_ages, growth.log_wears)
        and _sized(5, growth.shift)
        and growth.sd > 0,
        "forces": (count > 0 or profile.blend is not None)
        and list(forces.channels) == sorted(set(LOADS) & set(forces.channels))
        and len(forces.new) == len(forces.curves) == len(forces.covariance) == count
        and _sized(10, *forces.new)
        and _rising(forces.wears)
        and _sized(len(forces.wears), *forces.curves)
        and _sized(count, forces.first_sds, *forces.covariance)
        and min(forces.first_sds, default=1) > 1e-6
        and (count == 0 or np.linalg.eigvalsh(np.array(forces.covariance)).min() > 1e-9),
        "vibration": vibration is None
        or (_sized(2, vibration.amplitude, vibration.minimum) and vibration.amplitude_sd > 0),
        "calibration": _sized(4, calibration.remaining)
        and min(*calibration.remaining[:2], calibration.surprise_sd) > 0
        and 0 < calibration.wear_spread < 100
        and 0 < calibration.remaining_spread < 100,
        "blend": profile.blend is None or _is_valid_blend(profile.blend, count),
    }
    for part, is_valid in checks.items():
        if not is_valid:
            raise ModelError(f"profile.{part} does not add up")


def _is_valid_blend(blend: Blend, channels: int) -> bool:
    lines = blend.regressions
    return (
        _sized(len(BAYES_MEMBERS) + len(lines), blend.weights)
        and min(blend.weights) > 0
        and _sized(channels, blend.ceilings)
        and 0 < blend.limit_sd < 10
        and all(set(line.terms) <= set(TERMS) for line in lines)
        and all(len(line.slopes) == len(line.terms) for line in lines)
    )


def _sized(length: int, *vectors: tuple[float, ...]) -> bool:
    return all(len(v) == length and all(abs(x) < 200 for x in v) for v in vectors)


def _rising(values: tuple[float, ...]) -> bool:
    return len(values) > 1 and bool(np.all(np.diff(values) > 0))
