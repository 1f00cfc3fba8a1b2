"""The released interface to the guards of a three-component dynamometer. See dsp.guards."""

from dsp.breakage import BreakageDetector
from dsp.chatter import ChatterGuard
from dsp.features import SuddenEvent, Tick
from dsp.guard import TickContext
from dsp.guards import GuardInputs, Guards
from dsp.options import SignalOptions
from dsp.spectrum import PowerSpectrum

__all__ = ["SuddenEvents"]


class SuddenEvents:
    def __init__(self, options: SignalOptions, spectrum_step_hz: float) -> None:
        self.breakage = BreakageDetector(options.sudden, options.cuts.threshold_n / 2)
        channels = {"feed", "cutting", "radial", "vibration"}
        self._guards = Guards(GuardInputs(options, channels, self.breakage, spectrum_step_hz))
        chatter = self._guards.get("chatter")
        assert isinstance(chatter, ChatterGuard)
        self.chatter = chatter.growth

    def hush(self, until_s: float) -> None:
        self._guards.mute(until_s, "a step was announced")

    def forget(self) -> None:
        self._guards.reset()

    def push(self, tick: Tick, in_cut: bool, settled: bool) -> list[SuddenEvent]:
        return self._guards.push(TickContext(tick, in_cut, settled))

    def push_span(self, span: PowerSpectrum, is_vibration: bool) -> list[SuddenEvent]:
        return self._guards.push_spectrum(span, is_vibration)
