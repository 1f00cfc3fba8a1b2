"""Sets up a replay of the product's own recording as the daemon was set up when it wrote it."""

import os
from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from drivers.recordings.native import NativeRecording
from dsp.calibration import Calibration
from monitor.core.messages import format_time
from monitor.errors import InputError
from monitor.replay.plan import ReplayPlan
from monitor.settings.schema import Settings
from monitor.sources import build_calibration
from monitor.validation import explain


def plan_own(
    recording: NativeRecording, instead: Settings | None, flags: Mapping[str, Any]
) -> ReplayPlan:
    """`instead` replaces the recorded settings and calibration. `flags` have dotted keys."""
    header = recording.header
    try:
        stored = {} if instead else _without_absent_files(recording, header.get("settings", {}))
        settings = instead or Settings.model_validate(_with_flags(stored, flags))
        if instead or "calibration" not in header:
            calibration = build_calibration(settings)
        else:
            calibration = TypeAdapter(Calibration).validate_python(header["calibration"])
    except ValidationError as error:
        raise InputError(
            f"{recording.path}: its settings cannot be used: {explain(error, ())}. "
            "Give settings of your own with -c."
        ) from None
    note = f"Recorded on {settings.machine}"
    if header.get("time_ns"):
        note += f" at {format_time(header['time_ns'] // 1000)[:19]}Z"
    if header.get("event"):
        note += f" around an alarm of {header['event']}"
    if header.get("stream_s"):
        note += f", from {header['stream_s']:.1f} s into its stream"
    return ReplayPlan(
        settings,
        recording.streams,
        calibration,
        recording.records(),
        header.get("state"),
        header.get("time_ns", 0),
        [f"{note}."],
    )


def _without_absent_files(recording: NativeRecording, stored: dict[str, Any]) -> dict[str, Any]:
    """A recording may be replayed far from the lathe's computer, where its profiles are."""

    def repaired(section: dict[str, Any]) -> dict[str, Any]:
        kept: dict[str, Any] = {}
        for key, value in section.items():
            if isinstance(value, dict):
                kept[key] = repaired(value)
            elif not (isinstance(value, str) and value.startswith("/")) or os.access(
                value, os.R_OK
            ):
                kept[key] = value
            else:
                recording.warn(f"{value} is not on this computer, so the replay does without it.")
                if key == "profile":
                    kept[key] = "none"  # the default is another insert's
        return kept

    return stored | repaired({key: stored[key] for key in ("wear", "positions") if key in stored})


def _with_flags(stored: dict[str, Any], flags: Mapping[str, Any]) -> dict[str, Any]:
    values = dict(stored)
    for dotted, value in flags.items():
        section, key = dotted.split(".")
        if value is not None:
            values[section] = {**values.get(section, {}), key: value}
    return values
