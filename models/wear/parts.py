"""The learnt parts of a profile, as they are stored. `logs` is always ln of speed, feed and depth.

Together they say what to expect of an edge: LifeSurface gives its life under some conditions,
Growth its wear at a share of that life, and ForceModel and VibrationModel its signals at that wear.
ErrorCalibration and Blend hold what the errors on left-out tools taught.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import starmap
from operator import mul

from models.wear.signals import CHANNEL_POWERS, CHANNELS

Vector = tuple[float, ...]

# Chosen by judgement, with the five measured sets of docs/wear.md in view. Stored profiles depend
# on the two offsets.
WEAR_OFFSET = 0.2  # growth is fitted to ln(wear / limit + this), which zero wear does not upset
AGE_OFFSET = 0.02  # likewise ln(age + this)
_LIFE_SD_PER_LOG = (2.0, 1.0, 1.0)  # sd of ln life for each unit of `logs` beyond the fitted range
BAYES_MEMBERS = ("time", "levels", "rises")
# What a regression may use. Conditions are logarithms less the centre; signals are logarithms.
TERMS = (
    *("one", "speed", "feed", "depth", "ln time", "root time"),
    *(f"{kind} of {name}" for kind in ("level", "rise") for name in CHANNELS),
)


def interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Linear between rising knots, and level beyond them."""
    i = bisect_left(xs, x)
    if i == 0 or i == len(xs):
        return ys[0] if i == 0 else ys[-1]
    return ys[i - 1] + (x - xs[i - 1]) / (xs[i] - xs[i - 1]) * (ys[i] - ys[i - 1])


def dot(one: Sequence[float], other: Sequence[float]) -> float:
    return float(sum(starmap(mul, zip(one, other, strict=True))))


@dataclass(frozen=True)
class FittedRange:
    """The conditions that were fitted."""

    low: Vector
    centre: Vector
    high: Vector

    def clip(self, logs: Sequence[float]) -> list[float]:
        return [min(max(v, a), b) for v, a, b in zip(logs, self.low, self.high, strict=True)]

    def beyond(self, logs: Sequence[float]) -> list[float]:
        return [v - inside for v, inside in zip(logs, self.clip(logs), strict=True)]

    def extra_life_sd(self, logs: Sequence[float]) -> float:
        """What going beyond the range adds to the sd of ln life."""
        return min(dot([abs(v) for v in self.beyond(logs)], _LIFE_SD_PER_LOG), 1.5)

    def terms(self, logs: Sequence[float]) -> Vector:
        """A quadratic's terms, held at the edge of the range: a parabola extrapolates badly."""
        v, f, d = (a - b for a, b in zip(self.clip(logs), self.centre, strict=True))
        return (1.0, v, f, d, v * v, f * f, d * d, v * f, v * d, f * d)

    # Released names.
    doubt = extra_life_sd


@dataclass(frozen=True)
class LifeSurface:
    """ln life: two wear mechanisms whose rates add, and a quadratic for what they leave.

    Abrasion goes with the distance cut. Diffusion follows Taylor's power law.
    """

    mechanisms: Vector  # ln minutes; diffusion's three powers; ln of diffusion over abrasion
    correction: Vector
    log_sd: float

    def log_life(self, span: FittedRange, logs: Sequence[float]) -> float:
        scale, *powers, balance = self.mechanisms
        steps = [a - b for a, b in zip(logs, span.centre, strict=True)]
        diffusion, abrasion = balance / 2 + dot(powers, steps), steps[0] - balance / 2
        rate = max(diffusion, abrasion) + math.log1p(math.exp(-abs(diffusion - abrasion)))
        return min(max(scale - rate + dot(self.correction, span.terms(logs)), -9.0), 14.0)

    def shift_terms(self, span: FittedRange, logs: Sequence[float]) -> Vector:
        """What Growth.shift weighs."""
        return (*span.terms(logs)[:4], self.log_life(span, span.clip(logs)))


@dataclass(frozen=True)
class Growth:
    """Wear against age, which is cutting time as a share of the expected life."""

    log_ages: Vector  # ln(age + AGE_OFFSET)
    log_wears: Vector  # ln(wear / limit + WEAR_OFFSET), rising
    shift: Vector  # added to log_wears: weights of 1, the three logs and ln life
    sd: float  # of log_wears, from tool to tool

    def log_wear(self, age: float) -> float:
        return interpolate(math.log(age + AGE_OFFSET), self.log_ages, self.log_wears)

    def age(self, log_wear: float) -> float:
        log_age = interpolate(log_wear, self.log_wears, self.log_ages)
        return max(math.exp(log_age) - AGE_OFFSET, 0.0)

    def life_ratio(self, limit_ratio: float, shift: float) -> float:
        """Life to `limit_ratio` times the limit, over life to the limit."""
        if limit_ratio == 1:
            return 1.0
        own, fitted = (
            self.age(math.log(wear + WEAR_OFFSET) - shift) for wear in (limit_ratio, 1.0)
        )
        # Past the fitted limit lies the third stage, of which the curve has seen little.
        return min(max(own, 0.01) / max(fitted, 0.01), math.pow(max(limit_ratio, 1.0), 1.5))

    # Released names.
    def stretch(self, reach: float, shift: float) -> float:
        return self.life_ratio(reach, shift)


@dataclass(frozen=True)
class ForceModel:
    """ln force is a new edge's under the conditions, plus a curve in wear, plus scatter."""

    channels: tuple[int, ...]  # those that were fitted, of signals.LOADS; none if time alone counts
    new: tuple[Vector, ...]  # a quadratic for each, on top of the textbook powers
    wears: Vector  # as shares of the limit
    curves: tuple[Vector, ...]
    covariance: tuple[Vector, ...]
    first_wear: float  # where on the curves a new edge's first cut lies
    first_sds: Vector  # new edges scatter less than worn ones

    def log_new(self, span: FittedRange, logs: Sequence[float]) -> list[float]:
        terms = span.terms(logs)
        return [
            dot(weights, terms) + dot(CHANNEL_POWERS[channel], logs)
            for channel, weights in zip(self.channels, self.new, strict=True)
        ]


@dataclass(frozen=True)
class VibrationModel:
    """Two straight lines in wear / limit, each as intercept and slope."""

    amplitude: Vector  # ln(amplitude / amplitude when new)
    amplitude_sd: float
    minimum: Vector  # log odds that the minimum has been confirmed


@dataclass(frozen=True)
class ErrorCalibration:
    """What the estimator's errors on tools left out of the fit have taught."""

    wear_spread: float = 1.645  # half of the 90% interval, in the belief's sds
    # Change when wear plus this many sds reaches the limit. The usual is a chance of one in five.
    alarm_margin: float = 0.84
    remaining: Vector = (1.0, 1.5, 0.0, 0.0)  # see remaining.share_left
    surprise_sd: float = 0.1
    remaining_spread: float = 0.4  # half of the 90% interval, in logs


@dataclass(frozen=True)
class BlendRegression:
    """Wear / limit, or with `in_logs` ln(that + WEAR_OFFSET), as a sum of terms."""

    terms: tuple[str, ...]  # of TERMS
    slopes: Vector
    in_logs: bool


@dataclass(frozen=True)
class Blend:
    """What is averaged into the estimate, and how much each member counts: see blend.py."""

    regressions: tuple[BlendRegression, ...]
    weights: Vector  # of BAYES_MEMBERS, and then of the regressions
    # For each of the forces' channels, the ln rise past which no edge was within the limit.
    ceilings: Vector = ()
    limit_sd: float = 0.1  # the belief's sd near the limit
    rise_only: bool = False  # fitted on jobs, which give no levels: ForceModel.new means nothing


# Released names.
Calibration = ErrorCalibration
LifeModel = LifeSurface
NEWBORN_AGE = AGE_OFFSET
SOFTENING = WEAR_OFFSET
Span = FittedRange
