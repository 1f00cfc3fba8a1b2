"""An agent's documents, of any version: /current and /sample as observations, and /probe."""

import re
from datetime import UTC, datetime
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml.ElementTree import fromstring

from drivers.errors import DriverError


class ItemObservation(NamedTuple):
    device: str
    item: str  # the dataItemId
    name: str  # the control's own name for it, or ""
    kind: str  # the element, such as RotaryVelocity
    subtype: str
    value: str | None  # None for UNAVAILABLE
    timestamp: str
    sequence: str
    component: str = ""  # its type, such as Rotary
    component_name: str = ""
    component_id: str = ""
    blank: bool = False  # the control sent an empty value, as some do between tools


class Current(NamedTuple):
    created: str
    observations: list[ItemObservation]
    instance: str = ""  # changes when the agent restarts, and its sequence numbers with it
    next_sequence: int | None = None


class Declared(NamedTuple):
    """What only the device file says of an item."""

    units: str = ""
    coordinate_system: str = ""


def parse_current(body: bytes) -> Current:
    root = _root(body)
    if _kind(root) != "MTConnectStreams":
        raise DriverError("does not answer with MTConnect streams; check the address")
    observations = [
        _observation(device.get("name", ""), component, element)
        for device in root.iterfind("{*}Streams/{*}DeviceStream")
        for component in device.iterfind("{*}ComponentStream")
        for group in component
        if _kind(group) in ("Samples", "Events")
        for element in group
    ]
    header = next((element.attrib for element in root.iterfind("{*}Header")), {})
    following = header.get("nextSequence", "")
    return Current(
        header.get("creationTime", ""),
        observations,
        header.get("instanceId", ""),
        int(following) if re.fullmatch(r"[0-9]{1,20}", following) else None,
    )


def parse_probe(body: bytes) -> dict[str, Declared]:
    """By dataItemId."""
    return {
        item.get("id", ""): Declared(item.get("units", ""), item.get("coordinateSystem", ""))
        for item in _root(body).iterfind(".//{*}DataItem")
    }


def seconds_of(timestamp: str) -> float | None:
    """Since 1970. MTConnect's times are UTC whether they say so or not."""
    try:
        moment = datetime.fromisoformat(timestamp)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _root(body: bytes) -> Element:
    try:
        root: Element = fromstring(body, forbid_dtd=True)
    except (ParseError, ValueError, LookupError):
        raise DriverError("does not answer with MTConnect XML; check the address") from None
    if _kind(root) == "MTConnectError":
        said = " ".join("".join(root.itertext()).split())[:200]
        raise DriverError(f"answers with an error: {said!r}; check the device name in the address")
    return root


def _observation(device: str, component: Element, element: Element) -> ItemObservation:
    text = (element.text or "").strip()
    return ItemObservation(
        device,
        element.get("dataItemId", ""),
        element.get("name", ""),
        _kind(element),
        element.get("subType", ""),
        None if text.upper() in ("", "UNAVAILABLE") else text,
        element.get("timestamp", ""),
        element.get("sequence", ""),
        component.get("component", ""),
        component.get("name", ""),
        component.get("componentId", ""),
        not text,
    )


def _kind(element: Element) -> str:
    return element.tag.rpartition("}")[2]


# Released names.
Observation = ItemObservation
