"""The registry of the guards that need no memory of the job.

Each guard whose channels the rig has is built, and gets every tick and spectrum unless it is muted.
For all of them, built or not, `why_off` gives the reason that the status shows.
"""

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from dsp.breakage import BreakageDetector, BreakageGuard
from dsp.channels import Channel
from dsp.chatter import ChatterGuard
from dsp.chipping import ChippingGuard
from dsp.features import SuddenEvent
from dsp.guard import Guard, TickContext
from dsp.options import SignalOptions
from dsp.overload import OverloadGuard
from dsp.spectrum import PowerSpectrum

__all__ = ["GUARD_NAMES", "GuardInputs", "Guards"]


class GuardInputs(NamedTuple):
    """What a guard is built from."""

    options: SignalOptions
    channels: set[str]
    breakage_detector: BreakageDetector  # the force load feeds it each slice
    vibration_step_hz: float | None = None  # of the spectra, if there are any
    force_step_hz: float | None = None
    spindle: Channel | None = None


_REGISTRY: dict[type[Guard], Callable[[GuardInputs], Guard]] = {
    BreakageGuard: lambda inputs: BreakageGuard(inputs.breakage_detector),
    OverloadGuard: lambda inputs: OverloadGuard(inputs.options.spindle, inputs.spindle),
    ChippingGuard: lambda inputs: ChippingGuard(inputs.options.sudden),
    ChatterGuard: lambda inputs: ChatterGuard(
        inputs.options, inputs.vibration_step_hz, inputs.force_step_hz
    ),
}
GUARD_NAMES = tuple(kind.name for kind in _REGISTRY)


class Guards:
    def __init__(self, inputs: GuardInputs) -> None:
        self._channels, self._breakage_detector = inputs.channels, inputs.breakage_detector
        self._guards = {
            kind.name: build(inputs)
            for kind, build in _REGISTRY.items()
            if _has(kind, inputs.channels)
        }
        self._muted_to_s = dict.fromkeys(self._guards, -math.inf)
        self._why_muted: dict[str, str] = {}
        self._now_s = 0.0

    def get(self, name: str) -> Guard | None:
        return self._guards.get(name)

    def set_overload(self, limit: float | None) -> None:
        """In the unit of the rig's load."""
        self._breakage_detector.overload_n = limit or math.inf
        if isinstance(guard := self.get(OverloadGuard.name), OverloadGuard):
            guard.limit = limit

    def mute(self, until_s: float, why: str, names: Sequence[str] | None = None) -> None:
        """Mutes those guards, or all but overload, which needs no baseline."""
        for name, guard in self._guards.items():
            if name in names if names else name != OverloadGuard.name:
                if until_s >= self._muted_to_s[name]:
                    self._muted_to_s[name], self._why_muted[name] = until_s, why
                guard.reset()

    def reset(self) -> None:
        for guard in self._guards.values():
            guard.reset()

    def push(self, context: TickContext) -> list[SuddenEvent]:
        self._now_s = start_s = context.tick.start_s
        found: list[SuddenEvent] = []
        for name, guard in self._guards.items():
            if start_s >= self._muted_to_s[name]:
                found += guard.push(context)
        return found

    def push_spectrum(self, spectrum: PowerSpectrum, is_vibration: bool) -> list[SuddenEvent]:
        guards = self._guards.values()
        return [event for guard in guards for event in guard.push_spectrum(spectrum, is_vibration)]

    def why_off(self, failed: Collection[str], cutting: bool) -> dict[str, str | None]:
        """For each guard, None if it is armed. In the air, a guard that will arm is armed."""
        reasons: dict[str, str | None] = {}
        for kind in _REGISTRY:
            guard = self._guards.get(kind.name)
            if guard is None:
                reasons[kind.name] = f"it needs {kind.needs_words}"
            elif failed and not _has(kind, self._channels.difference(failed)):
                reasons[kind.name] = "a signal that it needs has failed"
            elif self._now_s < self._muted_to_s[kind.name]:
                reasons[kind.name] = self._why_muted[kind.name]
            else:
                reasons[kind.name] = guard.why_off() if cutting or kind is OverloadGuard else None
        return reasons


def _has(kind: type[Guard], channels: set[str]) -> bool:
    return all(one & channels for one in kind.needs)
