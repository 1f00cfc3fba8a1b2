"""Makes the devices, and the calibration, that the settings describe."""

from drivers.serial_adc import SerialAdc, converter_stream
from drivers.source import Source, Stream
from dsp.calibration import Calibration
from monitor.settings.devices import Device, FramesDevice
from monitor.settings.schema import Settings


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
    return {name: _build(device, name) for name, device in devices.items() if device}


def build_calibration(settings: Settings) -> Calibration:
    return Calibration()


def _build(device: Device, section: str) -> Source:
    prefix = "" if section == "device" else "second_"
    return SerialAdc(device.port, device.baud, *frame_streams(device, prefix))
