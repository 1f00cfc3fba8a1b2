"""Overload: a fixed limit, which holds from the first part on.

Forces are compared with it slice by slice, in the breakage detector's loop. A spindle signal is
judged here, once it has lasted too long to be a change of speed.
"""

from dsp.channels import FORCES, SPINDLE, Channel
from dsp.features import SuddenEvent
from dsp.guard import Guard, TickContext
from dsp.options import SpindleOptions

__all__ = ["OverloadGuard"]

_RESET_SHARE = 0.8  # of the limit, by judgement: with less hysteresis one overload alarms twice


class OverloadGuard(Guard):
    name = "overload"
    needs = ({channel.name for channel in (*FORCES, *SPINDLE)},)
    needs_words = "a force or a spindle signal"

    def __init__(self, options: SpindleOptions, spindle: Channel | None) -> None:
        self._options, self._spindle = options, spindle
        self.limit = options.overload
        self._over_s = 0.0
        self._active = False

    def push(self, context: TickContext) -> list[SuddenEvent]:
        limit, tick = self.limit, context.tick
        if self._spindle is None or limit is None:
            return []
        load = tick.force_n[1]
        self._active &= load > _RESET_SHARE * limit
        over = load > limit and not context.speed_changing
        self._over_s = self._over_s + tick.end_s - tick.start_s if over else 0.0
        if self._active or self._over_s < self._options.overload_s:
            return []
        self._active, unit = True, self._spindle.unit
        words = f"{self._spindle.words.capitalize()} reached {load:.3g} {unit} above idle"
        return [SuddenEvent("overload", tick.end_s, f"{words}; the limit is {limit:g} {unit}.")]

    def why_off(self) -> str | None:
        unset = self._spindle and self.limit is None
        return "no limit is set: give `overload` under [signal.spindle]" if unset else None
