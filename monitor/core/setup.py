"""Settings that were changed while running, laid over those of the file.

The later change wins. Each value is kept with what the file said when it was set, and lapses when
the file says something else.
"""

from functools import reduce
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from dsp.channels import SPINDLE
from models.errors import ModelError
from models.wear.profile import load_profile
from monitor.core.commands import LATHE_SETTINGS, TOOL_SETTINGS, SetUp
from monitor.core.messages import Message, Outbox
from monitor.errors import InputError
from monitor.settings.schema import PositionSettings, Settings, WearSettings
from monitor.validation import explain

__all__ = ["PROFILES_FOLDER", "Setup"]

PROFILES_FOLDER = "profiles"
_UNAVAILABLE = {
    "overload": "overload needs a force or a spindle signal",
    "test_mode": "there is no stop output: set port under [stop]",
}

_Key = tuple[str | None, str]  # the position, if it is a tool's, and the setting


class Setup:
    def __init__(
        self, settings: Settings, outbox: Outbox, load_unit: str, stored: list[dict[str, Any]]
    ) -> None:
        self._file, self._outbox = settings, outbox
        self._places: dict[str, tuple[str, ...]] = {}  # of the lathe's settings that this rig has
        if load_unit == "N":
            self._places["overload"] = "signal", "sudden", "overload_n"
        elif load_unit in {channel.unit for channel in SPINDLE}:
            self._places["overload"] = "signal", "spindle", "overload"
        if settings.stop.port:
            self._places["test_mode"] = "stop", "test_mode"
        self._values: dict[_Key, Any] = {}
        self._read: dict[str, str | Path] = {}  # the profiles that have been chosen, by name
        self.settings = settings  # as they are in force
        for one in stored:
            key = one["position"], one["setting"]
            try:
                if one["in_file"] != self._value(settings, key):
                    raise InputError("the settings file has changed")
                self.settings = self._with(self._values | {key: one["value"]})
                self._values[key] = one["value"]
            except InputError as why:
                self._announce(key, one["value"], str(why))

    @property
    def overload(self) -> float | None:
        limit: float | None = self._value(self.settings, (None, "overload"))
        return limit

    def proposed(self, command: SetUp, position: str) -> Settings:
        """What would be in force after the command. Raises InputError if it cannot be."""
        return self._with(self._after(command, position))

    def change(self, command: SetUp, position: str) -> None:
        values, before = self._after(command, position), self.settings
        keys = dict.fromkeys([*self._values, *values])
        self._values, self.settings = values, self._with(values)
        for key in keys:
            if (was := self._value(before, key)) != self._value(self.settings, key):
                self._announce(key, was, "set" if key in values else "back to the settings file")

    def view(self, positions: list[str]) -> Message:
        def fields(position: str | None, names: tuple[str, ...]) -> Message:
            return {
                name: {
                    "value": self._value(self.settings, (position, name)),
                    "in_file": self._value(self._file, (position, name)),
                    "set_here": (position, name) in self._values,
                }
                for name in names
            }

        return {
            "tools": [{"position": one, **fields(one, TOOL_SETTINGS)} for one in positions],
            "lathe": fields(None, tuple(self._places)),
            "profiles": list(self._profiles()),
        }

    def dump(self) -> list[dict[str, Any]]:
        return [
            {"position": key[0], "setting": key[1], "value": value}
            | {"in_file": self._value(self._file, key)}
            for key, value in self._values.items()
        ]

    def _after(self, command: SetUp, position: str) -> dict[_Key, Any]:
        values = dict(self._values)
        for name in (*TOOL_SETTINGS, *LATHE_SETTINGS):
            key = position if name in TOOL_SETTINGS else None, name
            if name in command.clear:
                values.pop(key, None)
            elif (value := getattr(command, name)) is not None:
                values[key] = value
        return values

    def _with(self, values: dict[_Key, Any]) -> Settings:
        settings = self._file
        for (position, name), value in values.items():
            if position is None:
                if name not in self._places:
                    raise InputError(_UNAVAILABLE[name])
                settings = _changed(settings, self._places[name], value)
                continue
            tool = settings.positions.get(position, PositionSettings())
            place = ("wear", name) if name in WearSettings.model_fields else (name,)
            tool = _changed(tool, place, self._profile(value) if name == "profile" else value)
            settings = _changed(settings, ("positions",), settings.positions | {position: tool})
        try:
            for position in {position for position, _ in values if position}:
                WearSettings.model_validate(settings.wear_at(position).model_dump())
        except ValidationError as error:
            raise InputError(explain(error, ())) from None
        return settings

    def _value(self, settings: Settings, key: _Key) -> Any:
        position, name = key
        if position is None:
            return reduce(getattr, self._places[name], settings) if name in self._places else None
        if name not in WearSettings.model_fields:
            return getattr(settings.positions.get(position, PositionSettings()), name)
        value = getattr(settings.wear_at(position), name)
        return self._name_of(value) if isinstance(value, Path) else value

    def _named_files(self) -> set[Path]:
        wears = self._file.wear, *(tool.wear for tool in self._file.positions.values())
        return {wear.profile for wear in wears if isinstance(wear.profile, Path)}

    def _name_of(self, path: Path) -> str:
        """With its folder if another file that the settings name has the same name."""
        namesakes = any(one.name == path.name and one != path for one in self._named_files())
        return f"{path.parent.name}/{path.name}" if namesakes else path.name

    def _profiles(self) -> dict[str, str | Path]:
        """What may be chosen. A command names no path, so it can have no other file read."""
        kept = (self._file.data_dir / PROFILES_FOLDER).glob("*.json")
        files = {self._name_of(path): path for path in sorted({*kept, *self._named_files()})}
        return {"bundled": "bundled", "none": "none", **files}

    def _profile(self, name: str) -> str | Path:
        if name in self._read:
            return self._read[name]
        choices = self._profiles()
        if name not in choices:
            folder = self._file.data_dir / PROFILES_FOLDER
            raise InputError(
                f"there is no profile {name!r}: choose {', '.join(choices)}, or put it in {folder}"
            )
        if isinstance(choices[name], Path):
            try:
                load_profile(Path(choices[name]))
            except (ModelError, OSError) as error:  # at a start, that must not stop the daemon
                raise InputError(str(error)) from None
        self._read[name] = choices[name]
        return choices[name]

    def _announce(self, key: _Key, was: Any, why: str) -> None:
        # As text, since InfluxDB gives a field one type for good.
        now, before = (
            None if v is None else str(v) for v in (self._value(self.settings, key), was)
        )
        fields = {"position": key[0], "setting": key[1], "value": now, "was": before}
        self._outbox.post("setup", fields | {"reason": why})


def _changed(model: Any, place: tuple[str, ...], value: object) -> Any:
    name, *rest = place
    return model.model_copy(
        update={name: _changed(getattr(model, name), tuple(rest), value) if rest else value}
    )
