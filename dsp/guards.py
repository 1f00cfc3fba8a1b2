"""The guards that need no memory of the job, and which of them a rig's channels allow."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from dsp.breakage import BreakageDetector, BreakageGuard
from dsp.channels import Channel
from dsp.chatter import ChatterGuard
from dsp.chipping import ChippingGuard
from dsp.features import Sudden
from dsp.guard import Guard, Moment
from dsp.options import SignalOptions
from dsp.overload import OverloadGuard
from dsp.spectrum import Span

__all__ = ["Guards", "Rig"]


class Rig(NamedTuple):
    """What a guard is built from."""

    options: SignalOptions
    channels: set[str]
    steps: BreakageDetector  # the force load feeds it each slice
    vibration_step_hz: float | None = None  # of the spectra, if there are any
    force_step_hz: float | None = None
    spindle: Channel | None = None


_REGISTRY: dict[type[Guard], Callable[[Rig], Guard]] = {
    BreakageGuard: lambda rig: BreakageGuard(rig.steps),
    OverloadGuard: lambda rig: OverloadGuard(rig.options.spindle, rig.spindle),
    ChippingGuard: lambda rig: ChippingGuard(rig.options.sudden),
    ChatterGuard: lambda rig: ChatterGuard(rig.options, rig.vibration_step_hz, rig.force_step_hz),
}


class Guards:
    def __init__(self, rig: Rig) -> None:
        self._channels, self._steps = rig.channels, rig.steps
        self._guards = {
            kind.name: build(rig) for kind, build in _REGISTRY.items() if _has(kind, rig.channels)
        }
        self._muted_to_s = dict.fromkeys(self._guards, -math.inf)
        self._why_muted = ""
        self._now_s = 0.0

    def get(self, name: str) -> Guard | None:
        return self._guards.get(name)

    def set_overload(self, limit: float | None) -> None:
        """In the unit of the rig's load."""
        self._steps.overload_n = limit or math.inf
        if isinstance(guard := self.get(OverloadGuard.name), OverloadGuard):
            guard.limit = limit

    def mute(self, until_s: float, why: str, names: Sequence[str] | None = None) -> None:
        """Those guards, or all but overload, which needs no baseline."""
        for name, guard in self._guards.items():
            if name in names if names else name != OverloadGuard.name:
                self._muted_to_s[name] = max(self._muted_to_s[name], until_s)
                guard.forget()
        self._why_muted = why

    def forget(self) -> None:
        for guard in self._guards.values():
            guard.forget()

    def push(self, moment: Moment) -> list[Sudden]:
        self._now_s = start_s = moment.tick.start_s
        found: list[Sudden] = []
        for name, guard in self._guards.items():
            if start_s >= self._muted_to_s[name]:
                found += guard.push(moment)
        return found

    def push_span(self, span: Span, is_vibration: bool) -> list[Sudden]:
        guards = self._guards.values()
        return [event for guard in guards for event in guard.push_span(span, is_vibration)]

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
                reasons[kind.name] = self._why_muted
            else:
                reasons[kind.name] = guard.why_off() if cutting or kind is OverloadGuard else None
        return reasons


def _has(kind: type[Guard], channels: set[str]) -> bool:
    return all(one & channels for one in kind.needs)
