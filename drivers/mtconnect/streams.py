"""An MTConnect /current document, of any version, as a flat list of observations."""

from datetime import UTC, datetime
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml.ElementTree import fromstring

from drivers.errors import DriverError


class Observation(NamedTuple):
    device: str
    item: str  # the dataItemId
    name: str  # the control's own name for it, or ""
    kind: str  # the element, such as RotaryVelocity
    subtype: str
    value: str | None  # None for UNAVAILABLE
    timestamp: str
    sequence: str


class Current(NamedTuple):
    created: str
    observations: list[Observation]


def parse_current(body: bytes) -> Current:
    try:
        root = fromstring(body, forbid_dtd=True)
    except (ParseError, ValueError, LookupError):
        raise DriverError("does not answer with MTConnect XML; check the address") from None
    if _kind(root) == "MTConnectError":
        said = " ".join("".join(root.itertext()).split())[:200]
        raise DriverError(f"answers with an error: {said!r}; check the device name in the address")
    if _kind(root) != "MTConnectStreams":
        raise DriverError("does not answer with MTConnect streams; check the address")
    header = root.find("{*}Header")
    observations = [
        _observation(device.get("name", ""), element)
        for device in root.iterfind("{*}Streams/{*}DeviceStream")
        for group in device.iterfind("{*}ComponentStream/*")
        if _kind(group) in ("Samples", "Events")
        for element in group
    ]
    return Current("" if header is None else header.get("creationTime", ""), observations)


def seconds_of(timestamp: str) -> float | None:
    """Since 1970. MTConnect's times are UTC whether they say so or not."""
    try:
        moment = datetime.fromisoformat(timestamp)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _observation(device: str, element: Element) -> Observation:
    text = (element.text or "").strip()
    return Observation(
        device,
        element.get("dataItemId", ""),
        element.get("name", ""),
        _kind(element),
        element.get("subType", ""),
        None if text.upper() in ("", "UNAVAILABLE") else text,
        element.get("timestamp", ""),
        element.get("sequence", ""),
    )


def _kind(element: Element) -> str:
    return element.tag.rpartition("}")[2]
