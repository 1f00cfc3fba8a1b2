"""Which of an agent's data items holds each quantity: the one named, or the only one that fits."""

from collections.abc import Sequence
from typing import NamedTuple

from drivers.errors import DriverError
from drivers.mtconnect.streams import Observation

_LISTED = 8
# Best first. A RAPID, JOG or OVERRIDE item has the right type and the wrong meaning.
_SUBTYPES = ("ACTUAL", "", "COMMANDED", "PROGRAMMED")


class _Quantity(NamedTuple):
    found: tuple[str, ...]  # kinds that are taken unasked, best first
    named: tuple[str, ...] | None = ()  # further kinds that a setting may name; None for any


_QUANTITIES = {
    "tool": _Quantity(("ToolNumber", "ToolId"), None),
    "spindle": _Quantity(("RotaryVelocity", "SpindleSpeed")),
    "feed": _Quantity(("PathFeedratePerRevolution", "PathFeedrate"), ("AxisFeedrate",)),
    # An X position may be a radius or a diameter, from the work's axis or the machine's zero.
    "diameter": _Quantity(("Diameter",), ("Position",)),
    "execution": _Quantity(("Execution",)),
    "motion": _Quantity((), None),
}


def choose(
    quantity: str, named: str | None, observations: Sequence[Observation]
) -> Observation | None:
    """None if the agent has nothing of the kind. It never guesses between two."""
    found, also = _QUANTITIES[quantity]
    setting = f"{quantity}_item"
    if named is None:
        for subtype in _SUBTYPES:
            for kind in found:
                fitting = [o for o in observations if (o.kind, o.subtype) == (kind, subtype)]
                if fitting:
                    return _only(fitting, setting)
        return None
    matches = [o for o in observations if o.item == named]
    matches = matches or [o for o in observations if o.name == named]
    kinds = (*found, *(also or ()))
    others = _ids([o for o in observations if o.kind in kinds])
    cure = f"set {setting} to one of {others}" if others else f"mend {setting}"
    if not matches:
        raise DriverError(f"has no data item {named!r}; {cure}")
    match = _only(matches, setting)
    if also is not None and (match.kind not in kinds or match.subtype == "OVERRIDE"):
        what = f"{match.subtype} {match.kind}".strip()
        raise DriverError(f"gives {named!r} as {what}, which is no {quantity}; {cure}")
    return match


def _only(fitting: Sequence[Observation], setting: str) -> Observation:
    devices = sorted({o.device for o in fitting})
    if len(devices) > 1:
        names = ", ".join(map(repr, devices[:_LISTED]))
        raise DriverError(f"serves several machines; add one of {names} to the address")
    if len(fitting) > 1:
        raise DriverError(f"has several items that fit; set {setting} to one of {_ids(fitting)}")
    return fitting[0]


def _ids(observations: Sequence[Observation]) -> str:
    return ", ".join(repr(o.item[:60]) for o in observations[:_LISTED])
