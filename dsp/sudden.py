"""Arms the sudden-event detectors only while a cut, and the sensors, give them a fair baseline."""

import math

from dsp.breakage import BreakageDetector
from dsp.chatter import ChatterDetector
from dsp.chipping import ChippingDetector
from dsp.features import Sudden, Tick
from dsp.options import SignalOptions
from dsp.spectrum import Span

_HEAVIER = 1.2  # times the heaviest cutting force so far


class SuddenEvents:
    def __init__(self, options: SignalOptions, spectrum_step_hz: float) -> None:
        self.breakage = BreakageDetector(options.sudden, options.cuts.threshold_n / 2)
        self.chatter = ChatterDetector(spectrum_step_hz, options.sudden)
        self._chipping = ChippingDetector(options.sudden)
        self._hushed_until_s = -math.inf
        self._steady_since_s = math.inf
        self._heaviest_n = 1.0
        self._learning = self._was_trusted = False

    def hush(self, until_s: float) -> None:
        self._hushed_until_s = max(self._hushed_until_s, until_s)
        self.forget()

    def forget(self) -> None:
        self.breakage.forget()
        self.chatter.forget()
        self._chipping.forget()
        self._steady_since_s = math.inf
        self._heaviest_n = 1.0
        self._learning = False

    def push(self, tick: Tick, in_cut: bool, settled: bool) -> list[Sudden]:
        was_trusted, self._was_trusted = self._was_trusted, tick.trusted
        if tick.trusted:
            self.breakage.last_sound_n = tick.force_n
        elif was_trusted:
            return []  # a breakage can itself clip, and its confirmation may span two ticks
        if not (in_cut and tick.trusted) or tick.start_s < self._hushed_until_s:
            if self._learning:
                self.forget()
            return []
        self._learning = True
        self.breakage.learn(tick)
        if not settled:
            return []
        self._steady_since_s = min(self._steady_since_s, tick.start_s)
        if (load_n := abs(tick.force_n[1])) > _HEAVIER * self._heaviest_n:
            self.chatter.expect_growth(load_n / self._heaviest_n)
            self._heaviest_n = load_n
        return self._chipping.push(tick)

    def push_span(self, span: Span, is_vibration: bool) -> list[Sudden]:
        if span.start_s < self._steady_since_s:
            return []
        if is_vibration:
            swing = max(map(float.__sub__, span.highs, span.lows))
            self._chipping.push_vibration(swing, (span.start_s + span.end_s) / 2)
        return self.chatter.push(span.power, span.end_s)
