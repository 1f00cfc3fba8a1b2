"""What this rig can guard against, and how soon it can call for a stop."""

from collections.abc import Iterator, Sequence

from drivers.source import Stream
from dsp.breakage import confirm_slices
from dsp.calibration import Calibration
from dsp.loads.force import ForceLoad
from dsp.loads.spindle import SpindleLoad
from monitor.core.signals import Signals
from monitor.doctor.finding import Finding
from monitor.settings.schema import Settings

__all__ = ["check_guards"]

_SLOW_STOP_S = 0.1  # a revolution at 600 rpm
_NEED_A_LOAD = ("cut_missing", "cut_too_heavy", "wear")  # an accelerometer tells only contact


def check_guards(
    settings: Settings, streams: Sequence[Stream], calibration: Calibration
) -> Iterator[Finding]:
    path = Signals(settings, streams, calibration, None, False).path
    load, reasons = path.load, path.why_off()
    shows_size = isinstance(load, ForceLoad | SpindleLoad)
    reasons |= dict.fromkeys(
        _NEED_A_LOAD, None if shows_size else "it needs a force or a spindle signal"
    )
    if has := [name for name, why in reasons.items() if not why]:
        yield Finding("ok", "guards", "guards", f"this rig can watch {', '.join(has)}")
    for name, why in reasons.items():
        if why:
            yield Finding("warn", "guard", name, f"is not watched on this rig: {why}")
    stops = " or ".join(name for name in ("breakage", "overload") if not reasons[name])
    if isinstance(load, ForceLoad):
        # The slice in which a step falls may not count, unless it is a single sample.
        delay_s = (confirm_slices(load.slice_s) + 1) * load.slice_s - 1 / load.rate_hz
        cure = "Sample the forces faster: from 250 samples/s it takes under 20 ms."
    elif stops:
        delay_s = settings.signal.spindle.overload_s + 2 * load.tick_s
        cure = None  # the wait is meant: it tells an overload from the spindle's run-up
    else:
        return
    text = (
        f"{stops} is called within {1000 * delay_s:.0f} ms at {load.rate_hz:.5g} samples/s, "
        "plus the device's own delay"
    )
    is_slow = cure is not None and delay_s > _SLOW_STOP_S
    yield Finding(
        "warn" if is_slow else "ok", "stop_delay", "stop", text, cure if is_slow else None
    )
