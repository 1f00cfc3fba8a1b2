"""Makes the links to the control that the settings describe."""

from drivers.control import Control
from monitor.settings.schema import Settings

__all__ = ["build_links"]


def build_links(settings: Settings) -> dict[str, Control]:
    """By the name of their section. None of them connects until it is first read."""
    sections = settings.links
    if settings.cnc and settings.device.kind == "cnc":  # the signal lags just as the reports do
        sections["cnc"] = settings.cnc.model_copy(update={"delay_s": 0.0})
    return {name: section.link() for name, section in sections.items()}
