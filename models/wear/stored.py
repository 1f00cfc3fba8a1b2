"""Turns stored JSON back into dataclasses, checking every value on the way.

The dataclasses' annotations are the schema: each value must have its field's type, and an error
names the path to it.
"""

import dataclasses
import math
import types
import typing
from typing import Any, Literal, TypeVar

from models.errors import ModelError

T = TypeVar("T")


def rebuild(kind: type[T], data: object, place: str) -> T:
    """`place` names the data in errors. A missing field takes its default, if it has one."""
    return typing.cast(T, _value(kind, data, place))


def check_version(data: object, known: int, place: str) -> dict[str, Any]:
    version = data.get("version") if isinstance(data, dict) else None
    if not isinstance(data, dict) or type(version) is not int or version < 1:
        raise ModelError(f"{place} has no version, so lathewatch did not write it")
    if version > known:
        raise ModelError(
            f"{place} is version {version}, and this lathewatch reads up to {known}: upgrade it"
        )
    return data


def _value(kind: Any, data: Any, place: str) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):  # only ever X | None
        return None if data is None else _value(arguments[0], data, place)
    if origin is Literal and data in arguments:
        return data
    if origin in (list, tuple) and isinstance(data, list | tuple):
        return origin(_value(arguments[0], item, f"{place}[{i}]") for i, item in enumerate(data))
    if isinstance(kind, type) and dataclasses.is_dataclass(kind) and isinstance(data, dict):
        return _record(kind, data, place)
    if kind is float and type(data) in (int, float) and abs(data) < 1e12 and math.isfinite(data):
        return float(data)
    if kind in (int, str, bool) and type(data) is kind:
        return data
    raise ModelError(f"{place} cannot be {data!r:.40}")


def _record(kind: Any, data: dict[str, Any], place: str) -> Any:
    hints, values = typing.get_type_hints(kind), {}
    for field in dataclasses.fields(kind):
        if field.name in data:
            values[field.name] = _value(
                hints[field.name], data[field.name], f"{place}.{field.name}"
            )
        elif field.default is field.default_factory is dataclasses.MISSING:
            raise ModelError(f"{place} lacks {field.name}")
    return kind(**values)
