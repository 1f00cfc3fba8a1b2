"""`lathewatch doctor`."""

import json
import sys
from collections import Counter
from typing import Annotated

import typer

from monitor.cli.options import Config, Json
from monitor.errors import InputError
from monitor.units import Units


def doctor(
    config: Config = None,
    seconds: Annotated[
        float, typer.Option(min=1, max=60, help="How long to listen to the rig at rest.")
    ] = 3.0,
    tap: Annotated[bool, typer.Option("--tap", help="Find the holder's mode from taps.")] = False,
    tap_seconds: Annotated[
        float, typer.Option(min=1, max=60, help="How long to listen for taps.")
    ] = 10.0,
    switch_stop: Annotated[
        bool,
        typer.Option("--switch-stop", help="Drive the stop output for 1 s, even in test mode."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Check the set-up, with the lathe at rest, and say how to mend it. Exits 1 on a failure."""
    from monitor.doctor.checks import run_checks
    from monitor.doctor.kept import keep_findings
    from monitor.settings.load import DEFAULT_FILE, load_settings

    if not seconds + tap_seconds > 0:
        raise InputError("--seconds and --tap-seconds must be numbers")
    settings = load_settings(config or DEFAULT_FILE)
    findings, units = [], Units(settings.units)
    for finding in run_checks(settings, seconds, tap_seconds if tap else None, switch_stop):
        findings.append(finding)
        if as_json:
            print(json.dumps(finding._asdict()), flush=True)
            continue
        label = "ok" if finding.level == "ok" else finding.level.upper()
        print(f"{label:<6}{finding.subject}: {units.reword(finding.text)}", flush=True)
        if finding.cure:
            print(f"{'':<6}-> {finding.cure}", flush=True)
    keep_findings(settings.data_dir, findings)
    levels = Counter(finding.level for finding in findings)
    print(f"{levels['fail']} failed, {levels['warn']} warned, {levels['ok']} ok", file=sys.stderr)
    if levels["fail"]:
        raise typer.Exit(1)
