"""`lathewatch plan`: what given conditions will do, and which ones to run."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from models.conditions import Conditions
from models.errors import ModelError
from models.life.factors import DEFAULT_LIMIT_MM, point_of
from models.life.interface import LifeModel
from models.life.predict import range_warnings
from models.life.sense import sense_warnings
from models.life.store import as_life_prior, load_life_model
from models.planning import data_bank
from models.planning.job import Costs, Goal, Job
from models.planning.optimize import Plan, optimize
from models.planning.sheet import data_sheet
from monitor.errors import InputError
from monitor.planning import options, text
from monitor.planning.options import AsJson, Before, Depth, Feed, Limit, PlotPath, Speed, number

plan = typer.Typer(help="Plan speeds and feeds.", no_args_is_help=True, rich_markup_mode=None)

_DIAMETER = number("Workpiece diameter, mm.", 10_000, kind="length_mm")
_LifeModel = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A file from `life fit`. Default: Oraby's.")
]
_AnySpeed = Annotated[float | None, number("m/min.", options.MOST_SPEED, kind="speed_m_min")]
_AnyFeed = Annotated[float | None, number("mm/rev.", options.MOST_FEED, kind="feed_mm_rev")]
_MOST = 1e9


class _Goal(StrEnum):
    RATE = "rate"
    LIFE = "life"
    COST = "cost"


_GOALS: dict[_Goal, Goal] = {_Goal.RATE: "rate", _Goal.LIFE: "life", _Goal.COST: "cost"}


@plan.command("sheet")
def _sheet(
    speed: Speed,
    feed: Feed,
    depth: Depth,
    diameter: Annotated[float, _DIAMETER],
    time: Annotated[
        float,
        number("Minutes at these conditions.", options.MOST_MINUTES, least=0, kind="time_min"),
    ],
    before: Before = None,
    life_model: _LifeModel = None,
    limit: Limit = None,
    as_json: AsJson = False,
) -> None:
    """Wear, life, forces, power and vibration, by Oraby's equations for EN19 steel."""
    steps = [
        (Conditions(*[*values, depth][:3]), minutes)
        for values, minutes in options.earlier_steps(before)
    ]
    fitted = load_life_model(life_model) if life_model else None
    limit = limit or (fitted and fitted.scope.limit_mm) or DEFAULT_LIMIT_MM
    conditions = Conditions(speed, feed, depth)
    own_life = as_life_prior(fitted, limit) if fitted else None
    sheet = data_sheet(conditions, diameter, time, steps, own_life, limit)
    warnings = sheet.warnings + (_model_warnings(fitted, conditions, limit) if fitted else [])
    asked = {"speed_m_min": speed, "feed_mm_rev": feed, "depth_mm": depth}
    asked |= {"diameter_mm": diameter, "time_min": time}
    sources = {"equations": sheet.equations, "notes": sheet.notes, "warnings": warnings}
    options.show({**asked, **sheet.figures, **sources}, as_json, text.sheet_text)


@plan.command("optimize")
def _optimize(
    depth: Depth,
    goal: Annotated[
        _Goal | None,
        typer.Option(help="Default: cost if costs are given, life if --life is, else rate."),
    ] = None,
    life: Annotated[
        float | None, number("The least life, min.", options.MOST_MINUTES, kind="time_min")
    ] = None,
    reliable: Annotated[
        bool, typer.Option("--reliable", help="19 edges in 20 must reach --life, not half.")
    ] = False,
    max_power: Annotated[
        float | None, number("Power at the tool, kW.", _MOST, kind="power_kw")
    ] = None,
    max_force: Annotated[float | None, number("Cutting force, N.", _MOST, kind="force_n")] = None,
    max_thrust: Annotated[
        float | None, number("Feed and radial force together, N.", _MOST, kind="force_n")
    ] = None,
    max_rpm: Annotated[float | None, number("Spindle speed; needs --diameter.", _MOST)] = None,
    min_speed: _AnySpeed = None,
    max_speed: _AnySpeed = None,
    min_feed: _AnyFeed = None,
    max_feed: _AnyFeed = None,
    diameter: Annotated[float | None, _DIAMETER] = None,
    length: Annotated[
        float | None, number("Length cut on one part, all passes, mm.", _MOST, kind="length_mm")
    ] = None,
    machine_cost: Annotated[float | None, number("Machine and operator, an hour.", _MOST)] = None,
    edge_cost: Annotated[float | None, number("One cutting edge.", _MOST, least=0)] = None,
    change_time: Annotated[
        float, number("Minutes to change an edge.", _MOST, least=0, kind="time_min")
    ] = 0.0,
    handling_time: Annotated[
        float, number("Idle minutes a part.", _MOST, least=0, kind="time_min")
    ] = 0.0,
    life_model: _LifeModel = None,
    limit: Limit = None,
    force_scale: Annotated[
        float | None, number("Your measured force over that of `plan sheet`.", 100)
    ] = None,
    plot: PlotPath = None,
    as_json: AsJson = False,
) -> None:
    """The best speed and feed within the limits, with worn-edge forces.

    Speed and feed stay within the life model's fitted range unless you give the machine's.
    """
    options.check_outputs(life_model, None, plot)
    if reliable and life is None:
        raise InputError("--reliable needs the wanted life (--life)")
    costs = None
    if length is not None and machine_cost is not None and edge_cost is not None:
        costs = Costs(length, machine_cost, edge_cost, change_time, handling_time)
    elif any((length, machine_cost, edge_cost, change_time, handling_time)):
        raise InputError("costs need all of --length, --machine-cost and --edge-cost")

    fitted = load_life_model(life_model) if life_model else None
    scope = fitted.scope if fitted else data_bank.tested_scope()
    limit = limit or scope.limit_mm or DEFAULT_LIMIT_MM
    job = Job(
        goal=_GOALS[goal] if goal else "cost" if costs else "life" if life else "rate",
        depth_mm=depth,
        speeds_m_min=_range("speed", min_speed, max_speed, scope.ranges["speed"]),
        feeds_mm_rev=_range("feed", min_feed, max_feed, scope.ranges.get("feed")),
        life=as_life_prior(fitted, limit) if fitted else data_bank.life_prior(limit),
        limit_mm=limit,
        diameter_mm=diameter,
        wanted_life_min=life,
        reliable=reliable,
        max_power_kw=max_power,
        max_cutting_force_n=max_force,
        max_thrust_n=max_thrust,
        max_rpm=max_rpm,
        force_scale=force_scale or 1.0,
        costs=costs,
    )
    given = [flag is not None for flag in (min_speed, max_speed, min_feed, max_feed)]
    bounds = "Given range" if all(given) else "Range searched" if any(given) else "Tested range"
    try:
        best = optimize(job)
    except ModelError:
        _draw(job, None, plot, bounds)
        raise
    _draw(job, best, plot, bounds)

    found = best.figures
    chosen = Conditions(found["speed_m_min"], found["feed_mm_rev"], depth)
    warnings = data_bank.force_warnings(chosen, limit)
    if fitted:
        warnings = _model_warnings(fitted, chosen, limit) + warnings
    else:  # Oraby's life has the range of its forces
        warnings = [text.replace("the force", "the life and force") for text in warnings]
    if fitted and force_scale is None:
        warnings.append("forces and power are those of EN19 steel; --force-scale adapts them")
    result = {"goal": job.goal, **found, "binding": best.binding, "warnings": warnings}
    options.show(result, as_json, text.plan_text)


def _model_warnings(model: LifeModel, conditions: Conditions, limit_mm: float) -> list[str]:
    point = point_of(conditions)
    point["wear"] = limit_mm
    return [*sense_warnings(model), *range_warnings(model.scope, point)]


def _range(
    name: str, low: float | None, high: float | None, fitted: tuple[float, float] | None
) -> tuple[float, float]:
    if low and high:
        return low, high
    if fitted is None:
        raise InputError(
            f"the life model knows nothing of {name}; give the {name} of its tests as both "
            f"--min-{name} and --max-{name}"
        )
    ends = low or fitted[0], high or fitted[1]
    if ends[0] > ends[1]:
        raise InputError(
            f"that {name} is outside the life model's range, {fitted[0]:g} to {fitted[1]:g}; give "
            f"both --min-{name} and --max-{name}"
        )
    return ends


def _draw(job: Job, best: Plan | None, path: Path | None, bounds: str) -> None:
    if path:
        from monitor.planning import figures, plan_plot

        figures.save(plan_plot.plan_figure(job, best, bounds), path)
