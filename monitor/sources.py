"""Makes the devices, and the calibration, that the settings describe."""

from drivers.errors import DriverError
from drivers.polled import ControlLoad
from drivers.source import Source, Stream
from dsp.calibration import Calibration
from monitor.errors import InputError
from monitor.settings.calibration_file import load_calibration
from monitor.settings.devices import (
    CncDevice,
    Device,
    FramesDevice,
)
from monitor.settings.schema import Settings

BOOT_S = 4.0  # an Arduino resets when its port is opened, and boots for two seconds


def build_sources(settings: Settings) -> dict[str, Source]:
    """By the name of their section. None of them is opened until it is first read."""
    devices = {"device": settings.device, "vibration_device": settings.vibration_device}
    return {name: _build(device, name, settings) for name, device in devices.items() if device}


def roles_of(settings: Settings) -> list[str]:
    """Of every channel of the rig. Empty if its devices are set wrongly."""
    try:
        sources = build_sources(settings).values()
    except (DriverError, InputError):
        return []
    return [role for source in sources for stream in source.streams for role in stream.roles]


def cannot_open(source: Source) -> bool:
    """Whether its port is absent, in use or forbidden, so that there is no boot to wait for."""
    return (source.problem or "").startswith("cannot open")


def build_calibration(settings: Settings) -> Calibration:
    path = settings.sensors.calibration
    return load_calibration(path) if path else Calibration()


def _build(device: Device, section: str, settings: Settings) -> Source:
    name = device.kind if section == "device" else f"second_{device.kind}"
    if isinstance(device, CncDevice):
        return _control_load(settings, section, name)
    return device.source(name)


def _control_load(settings: Settings, section: str, name: str) -> Source:
    if settings.cnc is None:
        raise InputError(f"{section}: the load comes from an MTConnect agent; set url under [cnc]")
    no_load = "the MTConnect agent gives no spindle load; set load_item under [cnc]"
    return ControlLoad(settings.cnc.link(), no_load, name)


# Released names.
def frame_streams(device: FramesDevice, prefix: str = "") -> tuple[Stream | None, Stream | None]:
    return device.streams(prefix)
