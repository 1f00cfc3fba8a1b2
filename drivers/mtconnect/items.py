"""Which of an agent's data items holds each quantity.

It is the one named in the settings, or else the one that fits. A device file declares much that
the adapter never sends, so an item that has had a value goes before one that has not. Of several
spindles the one that turns is taken, and the load is that spindle's. Nothing else is guessed.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from drivers.control import STOPPED_RPM
from drivers.errors import DriverError
from drivers.mtconnect.streams import Declared, ItemObservation

__all__ = ["QUANTITIES", "ItemChooser", "Undecided", "choose", "describe", "number_of"]

_LISTED = 8
_MAX_NUMBER = 1e7
# Best first. A RAPID, JOG or OVERRIDE item has the right type and the wrong meaning.
_SUBTYPES = ("ACTUAL", "", "COMMANDED", "PROGRAMMED")
_SPINDLE_NAME = re.compile(r"s\d?_?load|.*spindle", re.IGNORECASE)


class _Quantity(NamedTuple):
    found: tuple[str, ...]  # kinds that are taken unasked, best first
    named: tuple[str, ...] | None = ()  # further kinds that a setting may name; None for any
    subtypes: tuple[str, ...] = _SUBTYPES


_QUANTITIES = {
    "tool": _Quantity(("ToolNumber", "ToolId", "ToolAssetId"), None),
    "spindle": _Quantity(("RotaryVelocity", "SpindleSpeed")),
    "feed": _Quantity(("PathFeedratePerRevolution", "PathFeedrate"), ("AxisFeedrate",)),
    # An X position may be a radius or a diameter, from the work's axis or the machine's zero.
    "diameter": _Quantity(("Diameter",), ("Position",)),
    "execution": _Quantity(("Execution",)),
    "motion": _Quantity((), None),
    "program": _Quantity(("Program",), None, ("MAIN", "", "ACTIVE")),
    "line": _Quantity(("LineNumber", "Line", "LineLabel"), None, ("ABSOLUTE", "", "ACTUAL")),
    "part_count": _Quantity(("PartCount",), None, ("ALL", "", "ACTUAL", "GOOD")),
    # Before version 1.3 the override was a subtype of the feed rate.
    "override": _Quantity(
        ("PathFeedrateOverride", "PathFeedrate"), None, ("PROGRAMMED", "", "ACTUAL", "OVERRIDE")
    ),
    "x": _Quantity(("Position", "PathPosition")),
    "z": _Quantity(("Position", "PathPosition")),
    "load": _Quantity(("Load",), None),
}
QUANTITIES = tuple(_QUANTITIES)
_MACHINE_KINDS = {kind for one in _QUANTITIES.values() for kind in one.found}
_LISTED_MACHINES = 40  # a whole shop's: the user's lathe must be among them


class Undecided(DriverError):
    """Several items fit, and a person must choose."""

    def __init__(self, quantity: str, fitting: Sequence[ItemObservation]) -> None:
        self.fitting = fitting[:_LISTED]
        super().__init__(
            f"has several items that fit the {quantity}: {', '.join(map(describe, self.fitting))}; "
            f"set {quantity}_item to one of {_ids(fitting)}"
        )


class ItemChooser:
    """Remembers what has had a value and what was chosen, so that a pause changes no choice."""

    def __init__(self) -> None:
        self.declared: Mapping[str, Declared] = {}
        self.chosen: dict[str, ItemObservation] = {}
        self._sent: set[str] = set()

    def note(self, observations: Sequence[ItemObservation]) -> None:
        self._sent.update(o.item for o in observations if o.value is not None or o.blank)

    def was_sent(self, observation: ItemObservation) -> bool:
        return observation.item in self._sent

    def choose(
        self, quantity: str, named: str | None, observations: Sequence[ItemObservation]
    ) -> ItemObservation | None:
        """None if the agent has nothing of the kind. The spindle must be chosen before its load."""
        before = self.chosen.pop(quantity, None)
        if named is not None:
            fitting = _named(quantity, named, observations)
        else:
            fitting = self._best_kind(quantity, observations)
        if len({o.device for o in fitting}) > 1:
            # The same list for every quantity, so that it is said once.
            devices = sorted({o.device for o in observations if o.kind in _MACHINE_KINDS})
            devices = devices or sorted({o.device for o in fitting})
            names = ", ".join(map(repr, devices[:_LISTED_MACHINES]))
            raise DriverError(f"serves several machines; add one of {names} to the address")
        for test in self._tests(quantity, before) if len(fitting) > 1 else ():
            fitting = list(filter(test, fitting)) or fitting
        if quantity == "spindle" and not any(map(_turns, fitting)):
            fitting = fitting[:1]  # at rest they all say the same
        if len(fitting) > 1:
            raise Undecided(quantity, fitting)
        if fitting:
            self.chosen[quantity] = fitting[0]
        return self.chosen.get(quantity)

    def _best_kind(
        self, quantity: str, observations: Sequence[ItemObservation]
    ) -> list[ItemObservation]:
        found, _, subtypes = _QUANTITIES[quantity]
        own = [o for o in observations if o.kind in found and self._may_be(quantity, o)]
        groups = [
            group
            for subtype in subtypes
            for kind in found
            if (group := [o for o in own if (o.kind, o.subtype) == (kind, subtype)])
        ]
        if quantity in ("spindle", "feed"):  # a programmed value is no stand-in for an actual one
            groups = [group for group in groups if group[0].subtype == groups[0][0].subtype]
        sent = [group for group in groups if any(map(self.was_sent, group))]
        return next(iter(sent or groups), [])

    def _may_be(self, quantity: str, observation: ItemObservation) -> bool:
        if quantity == "override":
            return (observation.kind == "PathFeedrate") == (observation.subtype == "OVERRIDE")
        if quantity in ("x", "z") and observation.kind == "Position":
            on_axis = observation.component == "Linear" and observation.component_name
            return (on_axis or observation.name or observation.item).lower().startswith(quantity)
        if quantity == "load":
            spindle = self.chosen.get("spindle")
            if spindle and spindle.component in ("Rotary", "Spindle"):
                return observation.component_id == spindle.component_id
            return observation.component == "Spindle" or _has_spindle_name(observation)
        return True

    def _tests(
        self, quantity: str, before: ItemObservation | None
    ) -> list[Callable[[ItemObservation], bool]]:
        """Each narrows the choice, unless it would leave nothing."""
        if quantity == "spindle":
            return [self.was_sent, _turns, lambda o: before is not None and o.item == before.item]
        if quantity == "load":  # a main spindle that is also the C axis has a load for each
            return [self.was_sent, _has_spindle_name]
        if quantity in ("x", "z"):  # work coordinates jump with each offset
            return [
                self.was_sent,
                lambda o: self.declared.get(o.item, Declared()).coordinate_system == "MACHINE",
                lambda o: o.component_name.lower() in (quantity, f"{quantity}1"),
            ]
        tool = self.chosen.get("tool")  # with two turrets, the rest is of the tool's path
        return [self.was_sent, lambda o: tool is not None and o.component_id == tool.component_id]


def choose(
    quantity: str, named: str | None, observations: Sequence[ItemObservation]
) -> ItemObservation | None:
    """From one document alone."""
    chooser = ItemChooser()
    chooser.note(observations)
    return chooser.choose(quantity, named, observations)


def describe(observation: ItemObservation) -> str:
    """Such as `S1 Srpm = 600`: ids are often meaningless, and names and values are not."""
    name = f"{observation.component_name} {observation.name or observation.item}".strip()
    value = observation.value or ("blank" if observation.blank else "UNAVAILABLE")
    return f"{name[:60]} = {value[:40]}"


def number_of(text: str | None) -> float | None:
    try:
        number = float(text or "")
    except ValueError:
        return None
    return number if abs(number) < _MAX_NUMBER else None


def _named(
    quantity: str, named: str, observations: Sequence[ItemObservation]
) -> list[ItemObservation]:
    found, also, _ = _QUANTITIES[quantity]
    matches = [o for o in observations if o.item == named]
    matches = matches or [o for o in observations if o.name == named]
    kinds = (*found, *(also or ()))
    wrong = [o for o in matches if o.kind not in kinds or o.subtype == "OVERRIDE"]
    if matches and (also is None or len(wrong) < len(matches)):
        return matches if also is None else [o for o in matches if o not in wrong]
    others = _ids([o for o in observations if o.kind in kinds])
    cure = f"set {quantity}_item to one of {others}" if others else f"mend {quantity}_item"
    if not matches:
        raise DriverError(f"has no data item {named!r}; {cure}")
    what = f"{wrong[0].subtype} {wrong[0].kind}".strip()
    raise DriverError(f"gives {named!r} as {what}, which is no {quantity}; {cure}")


def _turns(observation: ItemObservation) -> bool:
    return abs(number_of(observation.value) or 0.0) >= STOPPED_RPM


def _has_spindle_name(observation: ItemObservation) -> bool:
    return bool(_SPINDLE_NAME.match(observation.name or observation.item))


def _ids(observations: Sequence[ItemObservation]) -> str:
    return ", ".join(repr(o.item[:60]) for o in observations[:_LISTED])
