"""What finished edges have taught, as it is stored: lives for each profile and wear limit, and
the teach-in's lessons for each position.

Lives are kept under the profile's content, with its path beside them. So they follow a profile
that is moved, and one that is refitted in place, and two of one name do not share them.
"""

import zlib
from collections.abc import Iterable
from dataclasses import astuple
from pathlib import Path
from typing import Any

from models.wear.profile import Profile
from models.wear.teaching import Lesson
from monitor.settings.schema import WearSettings

__all__ = ["Contribution", "LearntStore", "lives_key"]

_LESSONS_VERSION = 1
# Chosen by judgement: more edges give a steadier limit, which is slower to follow a change in the
# job.
_LESSONS_USED, _LESSONS_KEPT = 12, 24  # the rest come back when an edge is undone

Contribution = tuple[str, list[Any]]  # the key, and what one edge added under it


def lives_key(wear: WearSettings, profile: Profile | None) -> str:
    if profile is None or not isinstance(wear.profile, Path):
        return _key_by_name(wear)
    return f"{zlib.crc32(profile.to_json().encode()):08x} {_to_limit(wear)}"


class LearntStore:
    """`stored` is replaced at each change and never altered, so a dump may be kept."""

    def __init__(self, stored: dict[str, Any]) -> None:
        self.stored = dict(stored)  # also holds what was learnt for profiles not in use today

    def inherit(self, keys: dict[WearSettings, str]) -> None:
        """Gives each profile in use the lives that it had under an earlier key."""
        stored, in_use = dict(self.stored), set(keys.values())
        for wear, key in keys.items():
            if not isinstance(wear.profile, Path):
                continue
            if key not in stored:
                path = _path(wear)
                earlier = [k for k, lives in stored.items() if lives.get("path") == path]
                # Lives were once kept by file name. Those that two profiles shared are neither's.
                namesakes = {
                    k for one, k in keys.items() if _key_by_name(one) == _key_by_name(wear)
                }
                earlier += [_key_by_name(wear)] * (len(namesakes) == 1)
                if old := next((k for k in earlier if k in stored), None):
                    stored[key] = stored[old] if old in in_use else stored.pop(old)
            if key in stored:
                stored[key] = stored[key] | {"path": min(map(_path, _users(keys, key)))}
        self.stored = stored

    def keep_lives(self, key: str, wear: WearSettings, lives: dict[str, Any]) -> Contribution:
        place = {"path": _path(wear)} if isinstance(wear.profile, Path) else {}
        self.stored = self.stored | {key: place | self.stored.get(key, {}) | lives}
        return key, lives["kept"][-1]

    def lessons(self, position: str) -> list[Lesson]:
        kept = self.stored.get(_lessons_key(position), {}).get("kept", [])
        return [Lesson(*values) for values in kept[-_LESSONS_USED:]]

    def keep_lesson(self, position: str, lesson: Lesson) -> Contribution:
        key, values = _lessons_key(position), list(astuple(lesson))
        before = self.stored.get(key, {"edges": 0, "kept": []})
        kept = [*before["kept"][1 - _LESSONS_KEPT :], values]
        lessons = {"version": _LESSONS_VERSION, "edges": before["edges"] + 1, "kept": kept}
        self.stored = self.stored | {key: lessons}
        return key, values

    def forget(self, key: str, values: list[Any]) -> None:
        before = self.stored.get(key)
        if before and values in before["kept"]:
            kept = before["kept"][::-1]
            kept.remove(values)
            after = before | {"edges": before["edges"] - 1, "kept": kept[::-1]}
            self.stored = self.stored | {key: after}


def _users(keys: dict[WearSettings, str], key: str) -> Iterable[WearSettings]:
    return (wear for wear, own in keys.items() if own == key)


def _to_limit(wear: WearSettings) -> str:
    """A life is to one limit only."""
    return f"to {wear.limit_mm or 'its limit'}"


def _key_by_name(wear: WearSettings) -> str:
    return f"{Path(wear.profile).name} {_to_limit(wear)}"


def _path(wear: WearSettings) -> str:
    return f"{wear.profile} {_to_limit(wear)}"


def _lessons_key(position: str) -> str:
    return f"teach-in at {position}"
