"""What was learnt for one insert and work material."""

import json
from dataclasses import dataclass
from pathlib import Path

from models.conditions import Conditions, ExpectedLife
from models.errors import ModelError
from models.wear import thesis
from models.wear.stored import check_version, rebuild

_VERSION = 1


@dataclass(frozen=True)
class Profile:
    name: str
    limit_mm: float

    def expected_life(self, conditions: Conditions) -> ExpectedLife:
        return ExpectedLife(thesis.time_to_wear_min(conditions, self.limit_mm), 0.4)


def load_profile(path: Path) -> Profile:
    try:
        data = json.loads(path.read_bytes())
    except ValueError as error:
        raise ModelError(f"{path} is not a profile: make one with `lathewatch fit`") from error
    return rebuild(Profile, check_version(data, _VERSION, str(path)), str(path))


def bundled_profile() -> Profile:
    """EN19 steel and a GC435 insert, dry, from the measurements of Oraby (1989)."""
    return Profile("oraby1989", 0.25)
