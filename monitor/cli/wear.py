"""`fit`, `estimate` and `evaluate`: the wear estimator on tables of cuts."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from models.errors import ModelError
from models.wear.factory import METHODS, EstimatorOptions, make_estimator
from models.wear.interface import Estimate, Estimator
from models.wear.profile import Profile, bundled_profile, load_profile
from monitor.errors import InputError
from monitor.evaluation.cuts import by_tool, read_cuts
from monitor.files import write_atomically, write_csv
from monitor.terminal.quantities import quantity

_DEFAULTS = EstimatorOptions()
_DEFAULT_LIMIT_MM = 0.25
_WEAR = ("wear_mm", "wear_low_mm", "wear_high_mm")
_REMAINING = ("remaining_min", "remaining_low_min", "remaining_high_min")
_COLUMNS = ("tool", "time_min", *_WEAR, *_REMAINING, "state")
_THESIS_KEYS = ("average", "nose", "vibration", "time")
_DETAILS = (
    *("reason", "method", "outside_profile", "force_rise", "minimum_at_min"),
    *(f"thesis_{key}_mm" for key in _THESIS_KEYS),
)

_Cuts = Annotated[Path, typer.Argument(metavar="CUTS", help="A cuts table, as CSV or xlsx.")]
_Caution = Annotated[float, typer.Option(help="Between 0 and 1. Higher calls for a change sooner.")]
_EdgeCost = Annotated[float | None, typer.Option(help="What an edge costs, with changing it.")]
_ScrapCost = Annotated[
    float | None,
    typer.Option(help="What a scrapped part costs. With --edge-cost it sets the alarm."),
]


def fit(
    cuts: _Cuts,
    limit: Annotated[float, quantity("wear_mm", "The wear that ends an edge's life.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The profile to write.")],
    name: Annotated[
        str | None, typer.Option(help="The profile's name. [default: its file's]")
    ] = None,
    edge_cost: _EdgeCost = None,
    scrap_cost: _ScrapCost = None,
) -> None:
    """Learn a profile for one insert and work material from measured tools."""
    from models.wear.fitting import fit_profile

    # Refuses a bad limit or cost before the table is blamed.
    options = EstimatorOptions(limit_mm=limit, edge_cost=edge_cost, scrap_cost=scrap_cost)
    _refuse_overwriting(output, cuts)
    records = by_tool(read_cuts(cuts, need_wear=True))
    with _about(cuts):
        fitted = fit_profile(
            records, limit, name or output.stem, scrap_in_edges=options.scrap_in_edges
        )
    for note in fitted.notes:
        _warn(note)
    write_atomically(output, fitted.profile.to_json())
    print(
        f"Wrote {output}, from {fitted.profile.tools} tools. On tools left out of the fit, "
        f"wear was off by {fitted.wear_error_mm:.3f} mm on average.",
        *fitted.findings,
        sep="\n",
        file=sys.stderr if output.exists() and not output.is_file() else sys.stdout,
    )


def estimate(
    cuts: _Cuts,
    profile: Annotated[
        Path | None, typer.Option(help="From `fit`. [default: the bundled one, for EN19 steel]")
    ] = None,
    method: Annotated[str, typer.Option(help=f"One of {', '.join(METHODS)}.")] = _DEFAULTS.method,
    limit: Annotated[
        float | None, quantity("wear_mm", "The wear limit. [default: the profile's]")
    ] = None,
    caution: _Caution = _DEFAULTS.caution,
    use_readings: Annotated[
        bool, typer.Option("--use-readings", help="Correct the estimate with each wear_mm given.")
    ] = False,
    details: Annotated[
        bool, typer.Option("--details", help="Add the reason, and Oraby's models.")
    ] = False,
    edge_cost: _EdgeCost = None,
    scrap_cost: _ScrapCost = None,
) -> None:
    """Print wear and remaining life after each cut, as the daemon would have shown them."""
    options = EstimatorOptions(method, limit, caution, edge_cost=edge_cost, scrap_cost=scrap_cost)
    fitted = load_profile(profile) if profile else bundled_profile()
    estimators: dict[str, Estimator] = {}
    outside: dict[str, str] = {}
    blind: set[str] = set()
    rows = []
    for tool, observation, wear_mm in read_cuts(cuts, need_wear=False):
        if tool not in estimators:
            estimators[tool] = make_estimator(options, fitted)
        got = estimators[tool].update(observation)
        if use_readings and wear_mm is not None:
            got = estimators[tool].measure(observation.time_min, wear_mm)
        if observation.time_min == 0:  # no cutting yet, so none was taken in
            got = estimators[tool].current(observation.conditions)
        if got.why_no_evidence and got.state == "ok":
            got = replace(got, state="warn", reason=got.why_no_evidence)
            blind.add(tool)
        if got.outside_profile:
            outside.setdefault(tool, got.outside_profile)
        rows.append({"tool": tool, "time_min": f"{observation.time_min:.12g}", **_cells(got)})
    write_csv(sys.stdout, (*_COLUMNS, *_DETAILS) if details else _COLUMNS, rows)
    if blind:
        _warn(
            f"{len(blind)} of the tools have rows with nothing to judge by, which say `warn`: give "
            "a force or spindle signal, or a profile from `lathewatch fit` for these conditions"
        )
    for tool, why in list(outside.items())[:5]:
        _warn(f"tool {tool} is outside the profile {fitted.name}: {why}")
    if len(outside) > 5:
        _warn(f"so are {len(outside) - 5} more; `lathewatch fit` makes a profile that suits them")


def evaluate(
    cuts: _Cuts,
    limit: Annotated[
        float | None,
        quantity("wear_mm", "The wear limit. [default: 0.25, or the profile's]"),
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="The report to write.")] = Path(
        "wear-report.html"
    ),
    profile: Annotated[
        Path | None, typer.Option(help="Score this profile, fitted on other tools, instead.")
    ] = None,
    caution: _Caution = _DEFAULTS.caution,
    json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    edge_cost: _EdgeCost = None,
    scrap_cost: _ScrapCost = None,
) -> None:
    """Score the estimator on tools left out of the fit, beside its rivals, and write a report."""
    from monitor.evaluation import report, tables, trials

    options = EstimatorOptions(
        limit_mm=limit, caution=caution, edge_cost=edge_cost, scrap_cost=scrap_cost
    )
    _refuse_overwriting(output, cuts, profile)
    if not output.parent.is_dir():  # better now than after the wait
        raise InputError(f"cannot write {output}: there is no folder {output.parent}")
    every = by_tool(read_cuts(cuts, need_wear=True))
    records = [record for record in every if record.readings]
    if not records:
        raise InputError(f"{cuts}: no row has a wear_mm to score against")
    if len(records) < len(every):
        _warn(f"tools left out for having no wear_mm: {len(every) - len(records)}")
    profiles: list[Profile]
    if profile:
        profiles = [load_profile(profile)] * len(records)
        method = f"{len(records)} tools were scored under the profile {profiles[0].name}."
        if seen := sum(record.name in profiles[0].fitted_on for record in records):
            _warn(f"by their names, {seen} of these tools are among those that it was fitted on")
    else:
        with _about(cuts), _progress("Fitting without each tool", len(records)) as step:
            profiles = trials.leave_out(records, limit or _DEFAULT_LIMIT_MM, step)
        method = f"Each of {len(records)} tools was scored under a profile fitted without it."
    result = trials.evaluate(records, profiles, options)
    with _progress("Plotting", len(records)) as step:
        page = report.render_report(result, f"Wear estimates for {cuts.name}", method, step)
    write_atomically(output, page)
    if json:
        figures = {
            "limit_mm": result.limit_mm,
            "methods": {name: asdict(score) for name, score in result.methods.items()},
            "ablation": {name: asdict(score) for name, score in result.ablation.items()},
            "amplitude_minima": [minimum._asdict() for minimum in result.minima],
        }
        print(dumps(figures))
    else:
        opening = f"{method} The limit is {result.limit_mm:g} mm."
        print(opening, *(table.plain() for table in tables.summary_tables(result)), sep="\n\n")
    print(f"Wrote {output}", file=sys.stderr)


def _cells(got: Estimate) -> dict[str, object]:
    numbers = {name: getattr(got, name) for name in (*_WEAR, *_REMAINING, "force_rise")}
    numbers |= {f"thesis_{key}_mm": wear_mm for key, wear_mm in got.thesis_mm.items()}
    return vars(got) | {k: v if v is None else round(v, 4) + 0.0 for k, v in numbers.items()}


def _refuse_overwriting(output: Path, *inputs: Path | None) -> None:
    if output.is_file() and any(
        path and path.exists() and output.samefile(path) for path in inputs
    ):
        raise InputError(f"{output} is being read, and would be lost: give -o another name")


def _warn(text: str) -> None:
    print(f"lathewatch: {text}", file=sys.stderr)


@contextmanager
def _about(path: Path) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from error


@contextmanager
def _progress(what: str, total: int) -> Iterator[Callable[[], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True)) as progress:
        task = progress.add_task(what, total=total)
        yield lambda: progress.advance(task)
