"""Sets up a replay of the product's own recording as the daemon was set up when it wrote it."""

from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from drivers.recordings.native import NativeRecording
from dsp.calibration import Calibration
from monitor.errors import InputError
from monitor.replay.plan import Plan
from monitor.settings.schema import Settings
from monitor.sources import build_calibration
from monitor.validation import explain


def plan_own(
    recording: NativeRecording, instead: Settings | None, flags: Mapping[str, Any]
) -> Plan:
    """`instead` replaces the recorded settings and calibration. `flags` have dotted keys."""
    header = recording.header
    try:
        settings = instead or Settings.model_validate(
            _with_flags(header.get("settings", {}), flags)
        )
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
    if header.get("stream_s"):
        note += f", from {header['stream_s']:.1f} s into its stream"
    return Plan(
        settings,
        recording.streams,
        calibration,
        recording.records(),
        header.get("state"),
        header.get("time_ns", 0),
        [f"{note}."],
    )


def _with_flags(stored: dict[str, Any], flags: Mapping[str, Any]) -> dict[str, Any]:
    values = dict(stored)
    for dotted, value in flags.items():
        section, key = dotted.split(".")
        if value is not None:
            values[section] = {**values.get(section, {}), key: value}
    return values
