"""Life models as versioned JSON, and as the estimator's prior. Needs no scipy."""

import json
import math
from functools import lru_cache
from pathlib import Path

from pydantic import ValidationError

from models.conditions import Conditions, ExpectedLife, LifePrior
from models.errors import ModelError
from models.life.bayes import Bayes
from models.life.factors import TYPICAL_EXPONENTS, Factor, Gaussian, point_of
from models.life.interface import LifeModel
from models.life.predict import require_limit
from models.life.regression import Regression
from models.life.three_stage import ThreeStage
from models.life.weibull import Weibull

_FORMAT = "lathewatch life model"
_VERSION = 1
_MAX_BYTES = 5_000_000
_CLASSES: dict[str, type[LifeModel]] = {
    **dict.fromkeys(("taylor", "quadratic", "robust", "nonlinear"), Regression),
    "three-stage": ThreeStage,
    "bayes": Bayes,
    "weibull": Weibull,
}
_MOST_LOG_LIFE = 14.0  # about a million minutes


def dump_life_model(model: LifeModel) -> str:
    fields = {"format": _FORMAT, "version": _VERSION, **model.model_dump(mode="json")}
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in fields.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def load_life_model(path: Path | str) -> LifeModel:
    with Path(path).open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    cure = "make one with `lathewatch life fit`"
    if len(content) > _MAX_BYTES:
        raise ModelError(f"{path} is over {_MAX_BYTES // 10**6} MB, so no life model; {cure}")
    try:
        fields = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ModelError(f"{path} is not a life model ({error}); {cure}") from error
    if not isinstance(fields, dict) or fields.get("format") != _FORMAT:
        raise ModelError(f"{path} is not a life model; {cure}")
    version, kind = fields.get("version"), _CLASSES.get(str(fields.get("model")))
    if isinstance(version, int) and version > _VERSION:
        raise ModelError(
            f"{path} is version {version}, and this lathewatch reads up to {_VERSION}: upgrade it"
        )
    if version != _VERSION or kind is None:
        raise ModelError(f"{path} is damaged (its version or model is unknown); fit it again")
    try:
        return kind.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "model"
        raise ModelError(f"{path} is damaged ({place}: {first['msg']}); fit it again") from error


def as_life_prior(model: LifeModel, limit_mm: float) -> LifePrior:
    """The model's life to `limit_mm`, safe to call at any conditions.

    Outside the fitted range a curved model can turn round, so from the range's edge life follows
    a power law, with a widening interval.
    """
    require_limit(model, limit_mm)
    ranges, slopes = model.scope.ranges, _outer_slopes(model)

    @lru_cache(maxsize=256)
    def expected_life(conditions: Conditions) -> ExpectedLife:
        point = point_of(conditions) | ({"wear": limit_mm} if "wear" in model.scope.factors else {})
        inside = {f: min(max(point.get(f, low), low), high) for f, (low, high) in ranges.items()}
        mean, sd = model.log_life(inside)
        variance = sd**2
        for factor in slopes.keys() & point.keys():
            distance = math.log(min(max(point[factor] / inside[factor], 1e-3), 1e3))
            mean += slopes[factor].mean * distance
            variance += (slopes[factor].sd * distance) ** 2
        median = math.exp(min(max(mean, -_MOST_LOG_LIFE), _MOST_LOG_LIFE))
        return ExpectedLife(median, math.sqrt(variance))

    return expected_life


def _outer_slopes(model: LifeModel) -> dict[Factor, Gaussian]:
    """Each factor's mean exponent over its range, or the typical one if it was never varied."""
    centre, slopes = model.scope.centre(), {}
    for factor, (low, high) in model.scope.ranges.items():
        typical = slopes[factor] = TYPICAL_EXPONENTS[factor]
        if factor in model.scope.factors:
            tested, high = high > 1.1 * low, max(high, 1.1 * low)
            ends = [model.log_life(centre | {factor: end}).mean for end in (low, high)]
            slope = (ends[1] - ends[0]) / math.log(high / low)
            slope = slope if slope * typical.mean > 0 else 0.0  # harder cutting never lasts longer
            slopes[factor] = Gaussian(slope, typical.sd / 2 if tested else typical.sd)
    return slopes
