"""Plays tools through the fused estimator, its rivals, and itself with signals taken away."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from models.errors import ModelError
from models.wear.factory import EstimatorOptions, make_estimator
from models.wear.fitting import fit_profile
from models.wear.profile import Profile
from models.wear.signals import CHANNELS
from models.wear.training import MIN_TOOLS, ToolRecord
from monitor.evaluation.rivals import bare, count_time, plain_regression, taught_teach_in
from monitor.evaluation.scoring import Run, Score, life_min, score

FUSED = "fused"
_MAX_FOLDS = 30  # with more tools than this, several are left out at a time
_THESIS = {
    "average": "thesis, ratio (5.65)",
    "nose": "thesis, nose ratio (5.66)",
    "vibration": "thesis, vibration (6.8)",
    "time": "thesis, time (5.15)",
}
_SIGNALS = tuple(CHANNELS)
_FEED, _CUTTING, _RADIAL, _AMPLITUDE = _SIGNALS[:4]
# The signals that the fused estimator is given.
_ABLATIONS = {
    "conditions and time alone": (),
    **{f"with {name}": (signal,) for signal, name in CHANNELS.items()},
    "with radial and cutting (Fz/Fy)": (_RADIAL, _CUTTING),
    "with three forces": (_FEED, _CUTTING, _RADIAL),
    "with three forces and vibration": (_FEED, _CUTTING, _RADIAL, _AMPLITUDE),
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
    if len(records) < MIN_TOOLS:
        raise ModelError(
            f"leaving one tool out needs at least {MIN_TOOLS} tools with wear readings, "
            f"and there are {len(records)}"
        )
    folds, fitted, profiles = min(len(records), _MAX_FOLDS), dict[int, Profile](), []
    for index, record in enumerate(records):
        fold = index % folds
        if fold not in fitted:
            others = [other for i, other in enumerate(records) if i % folds != fold]
            try:
                fitted[fold] = fit_profile(
                    others, limit_mm, "trial", least_tools=MIN_TOOLS - 1
                ).profile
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
    cuts = [cut for record in records for cut in record.cuts]
    present = {name for name in _SIGNALS if any(getattr(cut, name) is not None for cut in cuts)}
    runs = {FUSED: fused}
    if regression := plain_regression(records, limit_mm):
        runs["plain regression"] = regression
    if present - {_AMPLITUDE}:
        runs["teach-in"] = play("teach-in")
        runs["teach-in, taught"] = taught_teach_in(records, options, limit_mm)
    runs["time counter"] = [(r, count_time(r.cuts, profile)) for r, profile in pairs]
    for key, name in _THESIS.items():
        # A model is scored on the tools that have its signals.
        able = [run for run in fused if any(e.thesis_mm[key] is not None for e in run[1])]
        if able:
            runs[name] = [(r, [bare(e.thesis_mm[key], limit_mm) for e in es]) for r, es in able]
    methods = {name: score(run, limit_mm) for name, run in runs.items()}

    minima = [_minimum(run, limit_mm) for run in fused if any(c.amplitude_mv for c in run[0].cuts)]
    ablation = {
        name: methods[FUSED] if set(signals) == present else score(play(FUSED, signals), limit_mm)
        for name, signals in _ABLATIONS.items()
        if set(signals) <= present
    }
    return Evaluation(limit_mm, runs, methods, ablation, minima)


def _minimum(run: Run, limit_mm: float) -> Minimum:
    record, estimates = run
    pairs = zip(record.cuts, estimates, strict=True)
    called = next((cut.time_min for cut, e in pairs if e.minimum_at_min is not None), None)
    return Minimum(record.name, called, life_min(record, limit_mm))
