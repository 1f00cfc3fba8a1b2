"""`lathewatch inspect`: what a recording holds."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from monitor.errors import InputError
from monitor.replay.progress import progress
from monitor.replay.wording import aligned, figure

RecordingPath = Annotated[
    Path,
    typer.Argument(
        metavar="RECORDING",
        help="From lathewatch, DynoWare or LabVIEW (.lvm), or TDMS, WAV, MATLAB, CSV or xlsx.",
    ),
]


def _check_rate(rate_hz: float | None) -> float | None:
    if rate_hz is not None and not 1e-3 <= rate_hz <= 1e7:
        raise InputError(
            f"--rate {rate_hz:g}: give the samples a second, from 0.001 to 10,000,000."
        )
    return rate_hz


Rate = Annotated[
    float | None,
    typer.Option(
        "--rate",
        metavar="HZ",
        callback=_check_rate,
        help="The sample rate, for a file that has none or a wrong one.",
    ),
]


def inspect(
    recording: RecordingPath,
    rate_hz: Rate = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Show a recording's rate, length and channels."""
    from drivers.recordings.formats import open_recording
    from monitor.replay.survey import survey

    with open_recording(recording) as opened, progress(recording.name) as report:
        found = survey(opened, rate_hz, report) | {"not_channels": opened.not_channels}
    print(json.dumps(found) if as_json else _in_words(found))


def _in_words(found: dict[str, Any]) -> str:
    summary = f"{found['format']} recording, {found['samples']:,} samples"
    if found["sample_rate_hz"]:
        summary += f" at {found['sample_rate_hz']:g} Hz, {found['duration_s']:.6g} s."
    else:
        summary += ". The file does not tell its rate: replay needs --rate."
    if found["lost_samples"]:
        summary += f" Gaps in it add up to {found['lost_samples']:,} samples."
    if found["restarts"]:
        summary += f" It is made of {found['restarts'] + 1} separate runs."
    rows = [
        [
            str(number),
            channel["name"],
            channel["unit"] or "-",
            *(figure(channel[key]) for key in ("mean", "min", "max", "sample_rate_hz")),
            f"{channel['samples']:,}",
        ]
        for number, channel in enumerate(found["channels"], start=1)
    ]
    heading = ["", "Channel", "Unit", "Mean", "Min", "Max", "Hz", "Samples"]
    others = ", ".join(map(repr, found["not_channels"]))
    table = aligned([heading, *rows], left=(1, 2))
    return f"{summary}\n\n{table}" + f"\n\nNot channels: {others}." * bool(others)
