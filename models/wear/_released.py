"""Lets a released class stand for the renamed one that it derives from."""

from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)


class SameAsBase(type):
    """The estimator gives instances of the base, which older programs know by the released name."""

    def __instancecheck__(cls, value: object) -> bool:
        return isinstance(value, cls.__bases__[0])


def renamed_fields(**new_names: str) -> Callable[[_Class], _Class]:
    """Makes `_replace`, or `dataclasses.replace`, take the released names of the base's fields."""

    def translating(method: Callable[..., Any], names: dict[str, str]) -> Callable[..., Any]:
        @wraps(method)
        def translated(self: object, /, *values: Any, **named: Any) -> Any:
            return method(self, *values, **(named and _translated(named, names)))

        return translated

    def decorate(released: _Class) -> _Class:
        base = released.__bases__[0]
        method = "__init__" if is_dataclass(base) else "_replace"
        setattr(base, method, translating(getattr(base, method), new_names))
        if is_dataclass(base):  # `replace` calls the class with every field, under its new name
            old_names = {new: old for old, new in new_names.items()}
            setattr(released, method, translating(getattr(released, method), old_names))
        return released

    return decorate


def _translated(named: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    """A field that comes under both names was changed by the caller, whose value comes first."""
    return {names.get(name, name): value for name, value in reversed(named.items())}
