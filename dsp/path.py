"""The signal path: channels become a load, the load becomes passes, and guards watch both.

    samples -> load -> ticks -+-> passes: readings and cuts
                              +-> guards: sudden events
                              +-> load frames, for the job's memory

The load's samples are the clock. Vibration waits until that clock has reached it.
"""

import math
from collections import deque
from typing import Any

from numpy.typing import NDArray

from dsp.breakage import BreakageDetector
from dsp.calibration import Triple
from dsp.chatter import ChatterGuard
from dsp.cuts import CutTracker
from dsp.features import Feature, SuddenEvent, Tick
from dsp.frames import LoadFramer
from dsp.guard import TickContext
from dsp.guards import GuardInputs, Guards
from dsp.loads.base import Load
from dsp.loads.force import ZERO_WAIT_S, ForceLoad
from dsp.loads.spindle import SpindleLoad
from dsp.options import SignalOptions
from dsp.vibration import VibrationChain

__all__ = ["SignalPath"]

# Chosen by judgement. Longer lags and gaps tolerate worse links, and delay alarms or count time
# that was not seen.
_VIBRATION_LAG_S = 0.3  # time for the vibration of the same moment to arrive
_BASELINE_GAP_S = 0.1  # after a longer gap a step may be an entry that went unseen
_BRIDGED_GAP_S = 5.0  # a longer gap ends the cut


class SignalPath:
    def __init__(
        self, load: Load, vibration: VibrationChain | None, options: SignalOptions
    ) -> None:
        self.load, self._vibration, self._options = load, vibration, options
        self.force_n: Triple | None = None  # the last tick's load
        self.ended = False
        self.cuts = CutTracker(options.cuts)
        self.guards = Guards(_guard_inputs(load, vibration, options))
        self._framer: LoadFramer | None = None
        self._force_spectra = load.spectra if isinstance(load, ForceLoad) else deque()
        self._lost_s = 0.0  # since the last sample

    @property
    def now_s(self) -> float:
        return self.load.now_s

    @property
    def ready(self) -> bool:
        """Whether every sensor has been heard from and judged, and the zero is known."""
        heard = self._vibration is None or self._vibration.has_begun
        return heard and self.load.known and self.now_s >= ZERO_WAIT_S and not self.ended

    @property
    def in_contact(self) -> bool:
        """Whether the tool cuts now. A spindle signal's `cuts` lag by some seconds."""
        if not isinstance(self.load, SpindleLoad):
            return self.cuts.in_cut
        load = self.force_n[1] if self.force_n else 0.0
        return load > self.load.threshold and not self.load.speed_changing

    def start_frames(self) -> float:
        """From now on, frames come among the features. Gives their length in seconds."""
        self._framer = LoadFramer(self.load, self.why_off)
        return self._framer.frame_s

    def why_off(self) -> dict[str, str | None]:
        """For each guard, None if it is armed."""
        names = [channel.name for channel in self.load.channels if channel]
        failed = [names[index] for index in self.load.health.failing if index < len(names)]
        if self._vibration and self._vibration.has_failed:
            failed.append("vibration")
        return self.guards.why_off(failed, self.cuts.in_cut)

    def set_spindle(self, spindle_hz: float | None) -> None:
        if isinstance(chatter := self.guards.get("chatter"), ChatterGuard):
            chatter.set_spindle(spindle_hz)

    def flush(self) -> list[Feature]:
        """Emit the reading so far, before the edge or the conditions change."""
        return self._with_amplitude(self.load.find_cuts(None, self.cuts) + self.cuts.flush())

    def close_cut(self) -> list[Feature]:
        return self._with_amplitude(self.load.find_cuts(None, self.cuts) + self.cuts.close())

    def push_vibration(self, counts: NDArray[Any], lost: int = 0, restarted: bool = False) -> None:
        """Push vibration before the load of the same moment. Its features come with that."""
        if self._vibration:
            self._vibration.push(counts, lost, restarted, self.now_s)

    def push(self, counts: NDArray[Any], lost: int = 0, restarted: bool = False) -> list[Feature]:
        found = self._note_gap(lost, restarted) if lost or restarted else []
        if self._lost_s and len(counts):
            self._lost_s = 0.0
        seen = len(found)
        for tick in self.load.push(counts, self.cuts, found):
            if len(found) > seen:
                self._note_events(found, seen)
            self._take_tick(tick, found)
            seen = len(found)
        if len(found) > seen:
            self._note_events(found, seen)
        return found

    def _note_events(self, found: list[Feature], start: int) -> None:
        """Completes the features that the load has added to `found` since `start`."""
        found[start:] = self._with_amplitude(found[start:])
        if any(type(one) is SuddenEvent and one.code == "breakage" for one in found[start:]):
            self.guards.reset()  # or the same step would be reported again as chipping

    def _note_gap(self, lost: int, restarted: bool) -> list[Feature]:
        lost_s = lost / self.load.rate_hz
        self._lost_s += lost_s  # a gap may come in pieces
        bridged = not restarted and self._lost_s <= _BASELINE_GAP_S
        self.load.skip(lost, restarted, bridged)
        found: list[Feature] = []
        if not self._vibration or self._vibration.health is not self.load.health:
            found += self.load.health.note_loss(lost_s, restarted, self.now_s)
        if restarted or self._lost_s > _BRIDGED_GAP_S:
            found += self.close_cut()
        if not bridged:
            self.guards.mute(self.now_s + _BASELINE_GAP_S, "samples were lost")
        if restarted and self._framer:
            self._framer.note_restart(self.now_s)
        return found

    def _take_tick(self, tick: Tick, found: list[Feature]) -> None:
        load, cuts = self.load, self.cuts
        self.force_n = tick.force_n
        features = load.find_cuts(tick, cuts)
        context = TickContext(tick, cuts.in_cut, cuts.settled, load.speed_changing, load.idle)
        found += self.guards.push(context)
        self._take_spectra(tick.end_s - _VIBRATION_LAG_S, found)
        if features:
            found += self._with_amplitude(features)
        if self._framer and (frame := self._framer.push(context)):
            found.append(frame)

    def _take_spectra(self, to_s: float, found: list[Feature]) -> None:
        if self._vibration:
            for spectrum in self._vibration.advance(to_s, self.cuts.settled, found):
                found += self.guards.push_spectrum(spectrum, is_vibration=True)
            found += self._vibration.check_silence(self.now_s)
        while self._force_spectra and self._force_spectra[0].end_s <= to_s + _VIBRATION_LAG_S:
            found += self.guards.push_spectrum(self._force_spectra.popleft(), is_vibration=False)

    def _with_amplitude(self, features: list[Feature]) -> list[Feature]:
        if self._vibration is None:
            return features
        return [self._vibration.with_amplitude(feature) for feature in features]


def _guard_inputs(
    load: Load, vibration: VibrationChain | None, options: SignalOptions
) -> GuardInputs:
    channels = {channel.name for channel in load.channels if channel}
    inputs = GuardInputs(options, channels, BreakageDetector(options.sudden, math.inf))
    if vibration:
        channels.add("vibration")
        inputs = inputs._replace(vibration_step_hz=vibration.step_hz)
    if isinstance(load, SpindleLoad):
        return inputs._replace(spindle=load.channels[1])
    if not isinstance(load, ForceLoad):
        return inputs
    if load.has_spectra:
        channels.add("fast_force")
        inputs = inputs._replace(force_step_hz=load.averager.step_hz)
    return inputs._replace(breakage_detector=load.breakage_detector)
