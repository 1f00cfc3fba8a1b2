"""Reads settings from the file, then the environment, then flags; the later one wins."""

import codecs
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import BaseModel, SecretStr, ValidationError
from pydantic_settings import EnvSettingsSource, SettingsError

from monitor.errors import InputError
from monitor.settings.devices import DEVICE_KINDS
from monitor.settings.schema import Settings
from monitor.settings.us_units import in_own_units
from monitor.validation import explain

DEFAULT_FILE = Path("lathe.toml")
_MAX_BYTES = 1 << 20
_MAX_KEYS = 10_000  # 200 positions with every key come to a third of this
_DOTS, _MAX_DOTS = re.compile(r"\.(?!\.)"), 64
_FLAG_NAMES = {
    "bus.pub": "--pub",
    "bus.control": "--control",
    "screen.port": "--port",
    "influx.url": "--influx",
}


def template() -> str:
    return (files("monitor.settings") / "lathe.toml").read_text(encoding="utf-8")


def load_settings(path: Path | None, flags: Mapping[str, Any] | None = None) -> Settings:
    """With no path, the defaults. `flags` has dotted keys, and its None values are left out."""
    values = in_own_units(_read_toml(path), str(path), _known_keys) if path else {}
    try:
        environment = EnvSettingsSource(Settings)()
    except (SettingsError, RecursionError) as error:
        raise InputError(f"environment: {error}; write LATHEWATCH_SECTION__KEY") from error
    _merge(values, in_own_units(environment, "environment", _known_keys))
    for dotted, value in (flags or {}).items():
        if value is not None:
            for key in reversed(dotted.split(".")):
                value = {key: value}
            _merge(values, value)
    try:
        settings = Settings.model_validate(values)
    except ValidationError as error:
        stored = [str(path)] * bool(path) + ["LATHEWATCH_* variables"] * bool(environment)
        places = _places_at_fault(error, stored, flags or {})
        words = explain(error, DEVICE_KINDS, _known_keys())
        raise InputError(f"{' or '.join(places) or 'arguments'}: {words}") from None
    return _anchored(settings, path.parent) if path else settings


def load_if_present(path: Path | None, flags: Mapping[str, Any] | None = None) -> Settings:
    """For clients: the named file, or lathe.toml if it is here, or the defaults."""
    path = path or (DEFAULT_FILE if DEFAULT_FILE.exists() else None)
    # A client serves no screen, and so does not need the screen's token.
    return load_settings(path, {"screen.enabled": False, **(flags or {})})


def as_data(settings: Settings, with_secrets: bool = False) -> dict[str, Any]:
    """JSON data that `Settings.model_validate` takes back."""
    if not with_secrets:
        # With its secrets gone a network section may no longer be valid, and replay needs none.
        local = {"bus", "screen", "influx", "cnc", "shdr"}
        return settings.model_dump(mode="json", exclude=local, exclude_unset=True)
    data = settings.model_dump(mode="json", exclude_unset=True)
    for section, fields in settings:
        for key, value in fields if isinstance(fields, BaseModel) else ():
            if isinstance(value, SecretStr):
                data[section][key] = value.get_secret_value()
    return data


def _places_at_fault(
    error: ValidationError, stored: list[str], flags: Mapping[str, Any]
) -> list[str]:
    """A flag replaces the stored value, so a fault in that value is the flag's alone."""
    faulty = {".".join(map(str, fault["loc"])) for fault in error.errors()}
    given = {key: name for key, name in _FLAG_NAMES.items() if flags.get(key) is not None}
    blamed = [name for key, name in given.items() if {key, key.partition(".")[0]} & faulty]
    return blamed if faulty <= set(given) else stored + blamed


def _read_toml(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise InputError(f"{path} does not exist: write one with `lathewatch init -c {path}`")
    with path.open("rb") as file:
        raw = file.read(_MAX_BYTES + 1)
    if len(raw) > _MAX_BYTES:
        raise InputError(f"{path} is larger than 1 MB, so it is no settings file")
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None
    _refuse_deep_keys(path, text)
    try:
        return tomllib.loads("\n".join(text.splitlines()))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}; {_cure(text, error)}") from None


def _refuse_deep_keys(path: Path, text: str) -> None:
    """tomllib's memory goes as the square of a dotted key's length."""
    if text.count("=") > _MAX_KEYS:
        raise InputError(f"{path} has more than {_MAX_KEYS:,} keys, so it is no settings file")
    for number, line in enumerate(text.splitlines(), start=1):
        if not line.lstrip().startswith("#") and len(_DOTS.findall(line)) > _MAX_DOTS:
            raise InputError(
                f"{path}, line {number}: it has more than {_MAX_DOTS} dotted parts, and no setting "
                "is nested so deep"
            )


def _cure(text: str, error: Exception) -> str:
    """Text pasted from a document or a web page brings characters that only look right."""
    if place := re.search(r"at line (\d+), column (\d+)", str(error)):
        line = text.splitlines()[int(place[1]) - 1 : int(place[1])]
        letter = "".join(line)[int(place[2]) - 1 : int(place[2])]
        if not letter.isascii() and not letter.isalnum():
            name = unicodedata.name(letter, "special character").lower()
            return f"that is a {name}: type it again as a plain character"
    return 'text needs "quotes", and numbers a decimal point'


def _merge(into: dict[str, Any], newer: Mapping[str, Any]) -> None:
    for key, value in newer.items():
        if isinstance(value, dict) and isinstance(into.get(key), dict):
            _merge(into[key], value)
        else:
            into[key] = value


@cache
def _known_keys() -> frozenset[str]:
    schema = Settings.model_json_schema()
    parts = (schema, *schema["$defs"].values())
    return frozenset(key for part in parts for key in part.get("properties", ()))


def _anchored(value: Any, folder: Path) -> Any:
    """Relative paths are relative to the settings file, wherever the daemon was started."""
    if isinstance(value, Path):
        return (folder / value.expanduser()).absolute()
    if isinstance(value, dict):
        return {key: _anchored(item, folder) for key, item in value.items()}
    if isinstance(value, BaseModel):
        moved = {key: new for key, old in value if (new := _anchored(old, folder)) != old}
        return value.model_copy(update=moved)
    return value
