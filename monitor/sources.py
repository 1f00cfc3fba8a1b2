"""Makes the devices, and the calibration, that the settings describe."""

from drivers.dataq import DataqSource
from drivers.errors import DriverError
from drivers.modbus.meter import meter_source
from drivers.polled import ControlLoad
from drivers.serial_adc import SerialAdc, converter_stream
from drivers.sound_card import SoundCardSource
from drivers.source import Source, Stream
from drivers.text_lines import TextLinesSource
from dsp.calibration import Calibration
from monitor.calibration.file import load_calibration
from monitor.errors import InputError
from monitor.settings.devices import (
    CncDevice,
    DataqDevice,
    Device,
    FramesDevice,
    ModbusDevice,
    SoundDevice,
    TextDevice,
)
from monitor.settings.schema import Settings

BOOT_S = 4.0  # an Arduino resets when its port is opened, and boots for two seconds


def frame_streams(device: FramesDevice, prefix: str = "") -> tuple[Stream | None, Stream | None]:
    slow, fast = (
        converter_stream(prefix + name, group.rate_hz, group.channels, group.bits, group.range_v)
        if group.channels
        else None
        for name, group in (("slow", device.slow), ("fast", device.fast))
    )
    return slow, fast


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
    prefix = "" if section == "device" else "second_"
    name = prefix + device.kind
    match device:
        case FramesDevice():
            return SerialAdc(device.port, device.baud, *frame_streams(device, prefix))
        case DataqDevice():
            return DataqSource(
                device.port, device.model, device.rate_hz, device.channels, name=name
            )
        case TextDevice():
            scale = device.volts_per_count, device.zero_count, device.rails
            return TextLinesSource(
                device.port, device.baud, device.rate_hz, device.channels, *scale, name=name
            )
        case SoundDevice():
            return SoundCardSource(
                device.device, device.rate_hz, device.channels, device.full_scale_v
            )
        case ModbusDevice():
            return meter_source(device.connect(), device.register_map(), device.rate_hz, name)
        case CncDevice():
            return _control_load(settings, section, name)


def _control_load(settings: Settings, section: str, name: str) -> Source:
    from monitor.cnc.links import mtconnect_link  # brings in ssl, which most rigs never need

    if settings.cnc is None:
        raise InputError(f"{section}: the load comes from an MTConnect agent; set url under [cnc]")
    no_load = "the MTConnect agent gives no spindle load; set load_item under [cnc]"
    return ControlLoad(mtconnect_link(settings.cnc), no_load, name)
