"""Keeps the calibration that a new one replaces. The format is in settings.calibration_file."""

import shutil
from pathlib import Path

from monitor.settings.calibration_file import load_calibration, save_calibration

__all__ = ["keep_previous", "load_calibration", "save_calibration"]  # the last two as released


def keep_previous(path: Path) -> None:
    """A calibration takes an hour to repeat, so the one being replaced is kept beside it."""
    if path.is_file():
        shutil.copyfile(path, path.with_name(f"{path.stem}.previous{path.suffix}"))
