"""Makes the links to the control that the settings describe. A new kind of link is added here."""

from drivers.control import Control
from drivers.linuxcnc import LinuxcncLink
from drivers.modbus.relays import RelayLink
from drivers.mtconnect.interpreter import AgentOptions
from drivers.mtconnect.items import QUANTITIES
from drivers.mtconnect.link import MtconnectLink
from monitor.cnc.settings import CncSettings
from monitor.settings.schema import Settings

__all__ = ["build_links", "mtconnect_link"]


def build_links(settings: Settings) -> dict[str, Control]:
    """By the name of their section. None of them connects until it is first read."""
    links: dict[str, Control] = {}
    if cnc := settings.cnc:
        if settings.device.kind == "cnc":  # the signal then lags just as the reports do
            cnc = cnc.model_copy(update={"delay_s": 0.0})
        links["cnc"] = mtconnect_link(cnc)
    if settings.linuxcnc:
        links["linuxcnc"] = LinuxcncLink(settings.linuxcnc.bridge)
    if relays := settings.relays:
        links["relays"] = RelayLink(relays.connect(), relays.wiring(), relays.poll_s)
    return links


def mtconnect_link(cnc: CncSettings) -> MtconnectLink:
    items = {quantity: getattr(cnc, f"{quantity}_item") for quantity in QUANTITIES}
    options = AgentOptions(items, **cnc.model_dump(include=set(AgentOptions.__annotations__)))
    return MtconnectLink(
        cnc.url, options, poll_s=cnc.poll_s, timeout_s=cnc.timeout_s, stream=cnc.stream
    )
