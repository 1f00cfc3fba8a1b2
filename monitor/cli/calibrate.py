"""`lathewatch calibrate`."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import DriverError
from drivers.source import FORCE_ROLES, SPINDLE_ROLES
from dsp.calibration import Calibration
from monitor.calibration.file import keep_previous
from monitor.cli.options import Config, Json
from monitor.errors import InputError
from monitor.settings.calibration_file import load_calibration, save_calibration

if TYPE_CHECKING:
    from monitor.settings.schema import Settings


class _Measure(StrEnum):
    LOADS = "loads"
    HEAT = "heat"
    BOTH = "both"


def calibrate(
    tables: Annotated[
        list[Path] | None,
        typer.Argument(help="A table of known loads, of temperatures, or one of each."),
    ] = None,
    config: Config = None,
    output: Annotated[
        Path, typer.Option("-o", "--output", help="The calibration file to write.")
    ] = Path("calibration.json"),
    measure: Annotated[_Measure, typer.Option(help="What a live run measures.")] = _Measure.LOADS,
    seconds: Annotated[
        float, typer.Option(min=0.1, max=60, help="How long a live run averages each reading.")
    ] = 1.0,
    as_json: Json = False,
) -> None:
    """Fit the cross-sensitivity matrix and the heat curve, from tables or a guided live run."""
    from monitor.calibration.fitting import calibrate_from
    from monitor.calibration.readings import read_readings
    from monitor.calibration.summary import describe
    from monitor.settings.load import DEFAULT_FILE, load_if_present, load_settings
    from monitor.sources import roles_of

    settings = load_if_present(config) if tables else load_settings(config or DEFAULT_FILE)
    _check_output(output, [*(tables or ()), config or DEFAULT_FILE])
    named = settings.sensors.calibration
    earlier = _earlier(named)
    tables = tables or _guided_run(settings, earlier or Calibration(), output, measure, seconds)
    try:
        runs = [read_readings(path, settings.sensors.reference_c) for path in tables]
    except (DriverError, InputError) as error:
        roles = roles_of(settings)
        if not roles or set(FORCE_ROLES) <= set(roles):
            raise
        raise InputError(f"{error} Note that {_why_no_run(roles)}") from None
    calibration, report = calibrate_from(runs, earlier)
    keep_previous(output)
    save_calibration(output, calibration, report)
    if as_json:
        print(json.dumps({"file": str(output), **vars(calibration), **report}))
    else:
        print(describe(calibration, report))
    if named and named.resolve() == output.resolve():
        advice = "Restart the daemon to use it."
    else:
        advice = f"Under [sensors], set calibration = {json.dumps(str(output.absolute()))}"
    print(f"Wrote {output}. {advice}", file=sys.stderr)


def _earlier(path: Path | None) -> Calibration | None:
    """A damaged file must not stand in the way of its replacement."""
    try:
        return load_calibration(path) if path and path.exists() else None
    except InputError as error:
        print(f"Nothing is kept from {error}", file=sys.stderr)
        return None


def _check_output(output: Path, inputs: list[Path]) -> None:
    """Before a live run, not after it."""
    if output.resolve() in [path.resolve() for path in inputs]:
        raise InputError(f"{output} is an input; give -o another name")
    if output.is_dir() or not output.parent.is_dir():
        raise InputError(f"cannot write {output}; give -o a file in a folder that exists")


def _why_no_run(roles: list[str]) -> str:
    """For a rig that has no three forces on one device."""
    forces = [role for role in FORCE_ROLES if role in roles]
    if len(forces) == len(FORCE_ROLES):
        return "channels: one device must have the feed, cutting and radial forces"
    if forces:
        example: dict[str, object] = {"format": "lathewatch-calibration", "version": 1}
        example["newtons_per_volt"] = [[1000, 0, 0], [0, 1000, 0], [0, 0, 1000]]
        return (
            f"a fit needs all three forces, and this rig has only {' and '.join(forces)}. Divide "
            "a known load in N by the change in volts, and put that in place of its 1000 in this "
            f"file, whose rows are feed, cutting and radial: {json.dumps(example)}. Name the file "
            "as calibration under [sensors]; `lathewatch doctor` then shows the load as the offset"
        )
    scales = "kw_per_volt", "amperes_per_volt", "percent_per_volt"
    needed = [key for role, key in zip(SPINDLE_ROLES, scales, strict=True) if role in roles]
    key = needed[0] if needed else "accelerometer_mv_per_g"
    return f"this rig has no force to calibrate; set {key} under [sensors] from the data sheet"


def _guided_run(
    settings: "Settings", rough: Calibration, output: Path, measure: _Measure, seconds: float
) -> list[Path]:
    from monitor.calibration.guide import Guide
    from monitor.doctor.listener import Listener
    from monitor.sources import build_sources, roles_of

    if not seconds > 0:
        raise InputError("--seconds must be a number")
    wanted = set(FORCE_ROLES)
    sources = [
        source
        for source in build_sources(settings).values()
        if any(wanted <= set(stream.roles) for stream in source.streams)
    ]
    if not sources:
        raise InputError(_why_no_run(roles_of(settings)))
    tables = []
    with Listener(sources[:1]) as listener:
        if not all(listener.await_signal()):
            raise InputError(f"{sources[0].problem or 'no samples come'}. Is the daemon stopped?")
        guide = Guide(listener, sources[0], settings.sensors, rough, seconds)
        for stage, run in ((_Measure.LOADS, guide.run_loads), (_Measure.HEAT, guide.run_heat)):
            if measure in (stage, _Measure.BOTH):
                tables.append(output.with_name(f"{output.stem}-{stage}.csv"))
                print(f"Readings are saved in {tables[-1]}.", file=sys.stderr)
                run(tables[-1])
    return tables
