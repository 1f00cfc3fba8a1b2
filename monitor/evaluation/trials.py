"""Plays tools through the fused estimator, its rivals, and itself with signals taken away."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from models.errors import ModelError
from models.wear.factory import EstimatorOptions, make_estimator
from models.wear.fitting import fit_profile
from models.wear.interface import Estimate, Observation
from models.wear.profile import Profile
from models.wear.training import MIN_TOOLS, ToolRecord
from monitor.evaluation.scoring import Run, Score, life_min, score

FUSED = "fused"
_MAX_FOLDS = 30  # with more tools than this, several are left out at a time
_THESIS = {
    "average": "thesis, ratio (5.65)",
    "nose": "thesis, nose ratio (5.66)",
    "vibration": "thesis, vibration (6.8)",
    "time": "thesis, time (5.15)",
}
_FEED, _CUTTING, _RADIAL, _AMPLITUDE = _SIGNALS = (
    "feed_force_n",
    "cutting_force_n",
    "radial_force_n",
    "amplitude_mv",
)
# The signals that the fused estimator is given.
_ABLATIONS = {
    "conditions and time alone": (),
    "with vibration": (_AMPLITUDE,),
    "with cutting force": (_CUTTING,),
    "with radial force": (_RADIAL,),
    "with feed force": (_FEED,),
    "with radial and cutting (Fz/Fy)": (_RADIAL, _CUTTING),
    "with three forces": (_FEED, _CUTTING, _RADIAL),
}


class Minimum(NamedTuple):
    """What the amplitude detector did alone on one tool."""

    tool: str
    called_min: float | None  # when it first confirmed a minimum
    life_min: float | None


@dataclass(frozen=True)
class Evaluation:
    limit_mm: float
    runs: dict[str, list[Run]]  # by method
    methods: dict[str, Score]
    ablation: dict[str, Score]
    minima: list[Minimum]


def leave_out(
    records: Sequence[ToolRecord], limit_mm: float, on_tool: Callable[[], None]
) -> list[Profile]:
    """For each tool, a profile that was fitted without it."""
    if len(records) <= MIN_TOOLS:
        raise ModelError(
            f"leaving one tool out needs at least {MIN_TOOLS + 1} tools with wear readings, "
            f"and there are {len(records)}"
        )
    folds, fitted, profiles = min(len(records), _MAX_FOLDS), dict[int, Profile](), []
    for index, record in enumerate(records):
        fold = index % folds
        if fold not in fitted:
            others = [other for i, other in enumerate(records) if i % folds != fold]
            try:
                fitted[fold] = fit_profile(others, limit_mm, "trial").profile
            except ModelError as error:
                raise ModelError(f"without tool {record.name}, {error}") from error
        profiles.append(fitted[fold])
        on_tool()
    return profiles


def evaluate(
    records: Sequence[ToolRecord], profiles: Sequence[Profile], options: EstimatorOptions
) -> Evaluation:
    """Each tool is played under its own profile, and never shown its readings."""
    limit_mm = options.limit_mm or profiles[0].limit_mm
    pairs = list(zip(records, profiles, strict=True))

    def play(method: str, signals: Sequence[str] = _SIGNALS) -> list[Run]:
        blanks: dict[str, Any] = {name: None for name in _SIGNALS if name not in signals}
        runs: list[Run] = []
        for record, profile in pairs:
            estimator = make_estimator(replace(options, method=method), profile)
            runs.append((record, [estimator.update(replace(c, **blanks)) for c in record.cuts]))
        return runs

    fused = play(FUSED)
    runs = {FUSED: fused, "teach-in": play("teach-in")}
    runs["time counter"] = [(r, _count_time(r.cuts, profile)) for r, profile in pairs]
    for key, name in _THESIS.items():
        # A model is scored on the tools that have its signals.
        able = [run for run in fused if any(e.thesis_mm[key] is not None for e in run[1])]
        if able:
            runs[name] = [(r, [_bare(e.thesis_mm[key], limit_mm) for e in es]) for r, es in able]
    methods = {name: score(run, limit_mm) for name, run in runs.items()}

    minima = [_minimum(run, limit_mm) for run in fused if any(c.amplitude_mv for c in run[0].cuts)]
    ablation = {
        name: score(play(FUSED, signals), limit_mm)
        for name, signals in _ABLATIONS.items()
        if minima or _AMPLITUDE not in signals
    }
    if minima:
        ablation["with three forces and vibration"] = methods[FUSED]
    return Evaluation(limit_mm, runs, methods, ablation, minima)


def _bare(wear_mm: float | None, limit_mm: float) -> Estimate:
    """An equation by itself, with no force-rise limit to help it."""
    due = wear_mm is not None and wear_mm >= limit_mm
    return Estimate("change" if due else "ok", "", "", wear_mm=wear_mm)


def _count_time(cuts: Sequence[Observation], profile: Profile) -> list[Estimate]:
    """Changes the edge when the life that the profile expects has been used."""
    estimates, used, last_min = [], 0.0, 0.0
    for cut in cuts:
        if cut.conditions is None:
            estimates.append(Estimate("ok", "", ""))
            continue
        life = profile.expected_life(cut.conditions).median_min
        used, last_min = used + (cut.time_min - last_min) / life, cut.time_min
        left_min = max(1 - used, 0.0) * life
        estimates.append(Estimate("ok" if used < 1 else "change", "", "", remaining_min=left_min))
    return estimates


def _minimum(run: Run, limit_mm: float) -> Minimum:
    record, estimates = run
    pairs = zip(record.cuts, estimates, strict=True)
    called = next((cut.time_min for cut, e in pairs if e.minimum_at_min is not None), None)
    return Minimum(record.name, called, life_min(record, limit_mm))
