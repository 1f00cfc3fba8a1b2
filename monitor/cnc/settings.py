"""Released names. The sections are in monitor.settings.links."""

from monitor.settings.links import CncSettings, ShdrSettings

__all__ = ["CncSettings", "ShdrSettings"]
