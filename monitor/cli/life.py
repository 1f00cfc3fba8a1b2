"""`lathewatch life`: fit, compare and use tool-life models."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from models.errors import ModelError
from models.life.bayes import Bayes, SeenTool, fit_bayes, update_bayes
from models.life.compare import FITTERS, compare
from models.life.factors import Factor
from models.life.interface import Fit
from models.life.nonlinear import fit_nonlinear
from models.life.predict import predict
from models.life.quadratic import fit_quadratic
from models.life.robust import fit_robust
from models.life.store import dump_life_model, load_life_model
from models.life.table import LifeTable
from models.life.three_stage import ThreeStage, refit_three_stage
from monitor.errors import InputError
from monitor.files import write_atomically
from monitor.planning import options, results, text
from monitor.planning.options import (
    AnyDepth,
    AnyFeed,
    AsJson,
    Before,
    Limit,
    PlotPath,
    Speed,
    number,
)
from monitor.planning.priors import parse_prior
from monitor.planning.tables import load_lives

life = typer.Typer(
    help="Fit, compare and use models of how long an edge lasts.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


class _Kind(StrEnum):
    TAYLOR = "taylor"
    QUADRATIC = "quadratic"
    ROBUST = "robust"
    NONLINEAR = "nonlinear"
    THREE_STAGE = "three-stage"
    BAYES = "bayes"
    WEIBULL = "weibull"


class _Part(StrEnum):
    CONDITIONS = "conditions"
    WEAR = "wear"


_Table = Annotated[Path, typer.Argument(metavar="TABLE", help="Lives, or wear against time.")]
_Model = Annotated[Path, typer.Argument(metavar="MODEL", help="A file from `life fit`.")]
_Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Save the model here.")
]
_Wear = Annotated[
    float | None, number("Wear, mm, if the model has it.", options.MOST_WEAR, kind="wear_mm")
]
_Nominal = Annotated[
    bool, typer.Option("--nominal-speed", help="Use the column nominal_speed_m_min.")
]


@life.command("fit")
def _fit(
    table: _Table,
    model: Annotated[_Kind, typer.Option(help="`life compare` helps to choose.")] = _Kind.BAYES,
    output: _Output = None,
    limit: Limit = None,
    nominal_speed: _Nominal = False,
    terms: Annotated[
        str | None,
        typer.Option(help="quadratic, robust: terms to keep, as in speed,speed^2,speed*feed; all."),
    ] = None,
    weighted: Annotated[
        bool, typer.Option("--weighted", help="nonlinear: weight by one over the residual.")
    ] = False,
    prior: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE,SD",
            help="bayes: a belief, such as speed=-3,1 or life=15,0.5 or scatter=0.2,0.5.",
        ),
    ] = None,
    prior_at: Annotated[
        str | None, typer.Option(metavar="V,F[,D]", help="bayes: where the prior life holds.")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="bayes: the sampler's seed.")] = None,
    plot: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """Fit a model to a table, and print its diagnostics."""
    for flag, given, kinds in (
        ("--terms", terms is not None, ("quadratic", "robust")),
        ("--weighted", weighted, ("nonlinear",)),
        ("--prior", prior or prior_at, ("bayes",)),
    ):
        if given and model not in kinds:
            raise InputError(f"{flag} is for --model {' or '.join(kinds)}, not {model}")
    options.check_outputs(table, output, plot)
    lives, notes = load_lives(table, limit, nominal_speed)
    try:
        if model is _Kind.BAYES:
            belief = parse_prior(prior or [], prior_at, list(lives.values))
            fit = fit_bayes(lives, belief, seed or 0)
        elif terms is not None:
            fitter = fit_robust if model is _Kind.ROBUST else fit_quadratic
            fit = fitter(lives, terms.lower().replace(" ", "").split(","))
        else:
            fit = fit_nonlinear(lives, weighted=True) if weighted else FITTERS[model](lives)
    except ModelError as error:
        raise ModelError(f"{table}: {error}") from error
    _finish(fit, lives, notes, output, plot, as_json)


@life.command("predict")
def _predict(
    model: _Model,
    speed: Speed,
    feed: AnyFeed = None,
    depth: AnyDepth = None,
    wear: _Wear = None,
    used: Annotated[
        float | None,
        number(
            "Minutes already cut at these conditions.",
            options.MOST_MINUTES,
            least=0,
            kind="time_min",
        ),
    ] = None,
    before: Before = None,
    as_json: AsJson = False,
) -> None:
    """A new edge's life, or what is left of a used one, with a 90% interval."""
    fitted = load_life_model(model)
    steps = [(_point(*values), minutes) for values, minutes in options.earlier_steps(before)]
    prediction = predict(fitted, _point(speed, feed, depth, wear), used, steps)
    options.show(results.prediction_result(fitted.model, prediction), as_json, text.prediction_text)


@life.command("compare")
def _compare(
    table: _Table, nominal_speed: _Nominal = False, plot: PlotPath = None, as_json: AsJson = False
) -> None:
    """Score every model that suits the table, on tools left out of its fit."""
    options.check_outputs(table, None, plot)
    lives, notes = load_lives(table, nominal_speed=nominal_speed)
    scores, refused = compare(lives)
    if not scores:
        raise ModelError(f"{table}: no model can be scored; bayes says: {refused['bayes']}")
    if plot:
        from monitor.planning import figures, life_plots

        figures.save(life_plots.comparison_figure(scores, lives), plot)
    result = results.comparison_result(scores, refused, lives, notes)
    options.show(result, as_json, text.comparison_text)


@life.command("update")
def _update(
    model: _Model,
    speed: Speed,
    minutes: Annotated[
        float, number("The minutes that it cut.", options.MOST_MINUTES, "--life", kind="time_min")
    ],
    feed: AnyFeed = None,
    depth: AnyDepth = None,
    wear: _Wear = None,
    censored: Annotated[
        bool, typer.Option("--censored", help="It came out before it wore out.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Save here, and leave MODEL as it is."),
    ] = None,
    plot: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """Add one tool to a bayes model."""
    options.check_outputs(None, output, plot)
    fitted = load_life_model(model)
    if not isinstance(fitted, Bayes):
        raise InputError(f"{model} is a {fitted.model} model; only bayes takes a tool at a time")
    point, names = _point(speed, feed, depth, wear), {seen.tool for seen in fitted.seen}
    name = next(str(n) for n in range(len(names) + 1, 2 * len(names) + 2) if str(n) not in names)
    notes = [
        f"the model has no {f}, and ignores it" for f in point if f not in fitted.scope.factors
    ]
    tool = SeenTool(tool=name, point=point, life_min=minutes, censored=censored)
    fit, lives = update_bayes(fitted, tool)
    _finish(fit, lives, notes, output or model, plot, as_json)


@life.command("refit")
def _refit(
    model: _Model,
    table: _Table,
    part: Annotated[_Part, typer.Option(help="The part to fit again; the other is held.")],
    output: _Output = None,
    limit: Limit = None,
    plot: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """Fit one part of a three-stage model to a new table."""
    options.check_outputs(table, output, plot)
    fitted = load_life_model(model)
    if not isinstance(fitted, ThreeStage):
        raise InputError(f"{model} is a {fitted.model} model; only three-stage has two parts")
    lives, notes = load_lives(table, limit)
    try:
        fit = refit_three_stage(fitted, lives, "wear" if part is _Part.WEAR else "conditions")
    except ModelError as error:
        raise ModelError(f"{table}: {error}") from error
    _finish(fit, lives, notes, output, plot, as_json)


def _point(*values: float | None) -> dict[Factor, float]:
    factors: tuple[Factor, ...] = ("speed", "feed", "depth", "wear")
    return {f: value for f, value in zip(factors, values, strict=False) if value is not None}


def _finish(
    fit: Fit,
    lives: LifeTable,
    notes: list[str],
    output: Path | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    result = results.fit_result(fit, lives, notes)
    if plot:
        from monitor.planning import figures, life_plots

        figures.save(life_plots.fit_figure(fit.model, lives, result), plot)
    if output:
        write_atomically(output, dump_life_model(fit.model))
    options.show(result, as_json, text.fit_text)
