"""Makes each turret position's estimator, from the profile that the settings name for it."""

from pathlib import Path
from typing import Any

from models.wear.factory import EstimatorOptions, make_estimator
from models.wear.interface import Estimator
from models.wear.profile import Profile, bundled_profile, load_profile
from monitor.settings.schema import Settings


class Profiles:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # Every file is read now, so that a bad one stops the start and not a tool change.
        choices = [settings.wear, *map(settings.wear_at, settings.positions)]
        self._profiles = {name: _load(name) for name in {wear.profile for wear in choices}}

    def estimator(self, position: str, state: dict[str, Any] | None = None) -> Estimator:
        wear = self._settings.wear_at(position)
        options = EstimatorOptions(wear.method, wear.limit_mm, wear.caution, wear.force_rise_limit)
        return make_estimator(options, self._profiles[wear.profile], state=state)


def _load(name: str | Path) -> Profile | None:
    if isinstance(name, Path):
        return load_profile(name)
    return bundled_profile() if name == "bundled" else None
