"""Whether each position has its cutting conditions, from the settings or from a command."""

import contextlib
import json
from collections.abc import Iterator

from monitor.doctor.finding import Finding
from monitor.settings.schema import ConditionSettings, Settings

__all__ = ["check_conditions"]


def check_conditions(settings: Settings) -> Iterator[Finding]:
    in_force = _commanded(settings) or {"": settings.conditions}
    speeds_are_reported = any(link.reports_speeds for link in settings.links.values())
    unset = [
        position
        for position, conditions in in_force.items()
        if conditions.complete() is None and not (speeds_are_reported and conditions.depth_mm)
    ]
    if unset:
        where = f" at {', '.join(unset)}" if len(in_force) > 1 else ""
        yield Finding(
            "warn",
            "conditions",
            "conditions",
            f"speed, feed and depth are not all set{where}, so there will be no millimetres or "
            "minutes",
            "Set them under [conditions], or with `lathewatch conditions`. A CNC gives no depth.",
        )


def _commanded(settings: Settings) -> dict[str, ConditionSettings]:
    """As the daemon has them, or would at its next start."""
    with contextlib.suppress(OSError, KeyError, TypeError, ValueError, AttributeError):
        state = json.loads((settings.data_dir / "spare-state.json").read_bytes())
        positions = state["turret"]["positions"]
        return {
            position: ConditionSettings(**mounted["conditions"])
            if mounted["configured"] == settings.conditions_at(position).model_dump()
            else settings.conditions_at(position)
            for position, mounted in positions.items()
        }
    return {}
