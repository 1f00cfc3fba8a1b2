"""Sensor faults that show in the samples: clipping, a flat channel and lost frames.

Each channel's lowest and highest count in a window (a tick, or a spectrum) are enough: one at a
rail is clipping, and two that stay equal are a flat channel. The first bad window makes the stream
suspect, so that it is not used. Only a fault that lasts is reported.
"""

import math
from collections.abc import Sequence
from operator import eq

from dsp.features import Fault
from dsp.options import HealthOptions

# Chosen by judgement: shorter waits say "cannot see" sooner, and more often for nothing.
_CLIPPED_WINDOWS = 3  # one or two are a chip striking the sensor
_FLAT_S = 0.5  # until a flat channel is reported
_FLAT_SAMPLES = 40  # fewer equal samples in a row can be chance
_CLEAN_S = 2.0  # a fault ends only after this long without it


class StreamHealth:
    """Judges one stream, a window of samples at a time."""

    def __init__(
        self,
        sensor: str,
        names: Sequence[str],
        rate_hz: float,
        rails: tuple[float, float] | None,
        options: HealthOptions,
    ) -> None:
        self.failing: set[int] = set()  # the channels that made the last windows suspect
        self.stuck: list[int] = []  # those of them that did not move at all in the last one
        self._suspect_for = 0  # windows; the one after a fault holds its tail
        self._sensor = sensor
        self._names = names
        self._options = options
        self._low_rail, self._high_rail = rails or (-math.inf, math.inf)
        self._frozen_s = _FLAT_SAMPLES / rate_hz
        self._clipped_windows = 0
        self._clipped_at_s = -math.inf
        self._moved_at_s: list[float] = []
        self._last_lows: Sequence[float] = ()
        self._lost_s = 0.0
        self._loss_began_s = -math.inf
        self._seen_at_s: dict[Fault, float] = {}  # keyed by the Fault that will end each

    @property
    def suspect(self) -> bool:
        """Whether the last window is unfit for use. That comes sooner than any alarm."""
        return self._suspect_for > 0

    def at_rail(self, count: float) -> bool:
        return count <= self._low_rail or count >= self._high_rail

    def check(
        self, lows: Sequence[float], highs: Sequence[float], end_s: float, cutting: bool
    ) -> list[Fault]:
        """Takes each channel's extremes. Gives the faults that began or ended."""
        changes: list[Fault] = []
        if self._suspect_for:
            self._suspect_for -= 1
        if self.failing and not self._suspect_for:
            self.failing, self.stuck = set(), []
        if min(lows) <= self._low_rail or max(highs) >= self._high_rail:
            changes += self._note_clipping(lows, highs, end_s)
        if any(map(eq, lows, highs)) and (cutting or self._options.flat_in_air):
            changes += self._note_flat(lows, highs, end_s)
        else:
            self._moved_at_s = []
        self._last_lows = lows
        if self.failing:
            self.stuck = [one for one in sorted(self.failing) if lows[one] == highs[one]]
        for ending, seen_at_s in list(self._seen_at_s.items()):
            # The air says nothing of a flat channel on a quiet rig, so the fault waits for a cut.
            waits = ending.code == "flat_channel" and not (cutting or self._options.flat_in_air)
            if end_s - seen_at_s >= _CLEAN_S and not waits:
                del self._seen_at_s[ending]
                changes.append(ending._replace(at_s=end_s))
        return changes

    def note_loss(self, lost_s: float, restarted: bool, at_s: float) -> list[Fault]:
        if at_s - self._loss_began_s > 1:
            self._lost_s, self._loss_began_s = 0.0, at_s
        self._lost_s += lost_s
        if restarted:
            reason = f"The {self._sensor} signal broke off and began again"
        elif self._lost_s * 1000 > self._options.tolerated_loss_ms:
            reason = f"{self._lost_s * 1000:.0f} ms of the {self._sensor} signal were lost"
        else:
            return []
        cure = "check the cable and the device's power"
        return self._note_fault(Fault("lost_frames", self._sensor, at_s, f"{reason}: {cure}."))

    def note_dropout(self, at_s: float) -> list[Fault]:
        """The stream's only channel reads nothing, where it must read something."""
        self._suspect_for, self.failing = 2, {0}
        cure = "check its sensor, cable and fuse"
        reason = f"The {self._names[0]} signal reads next to nothing, though the spindle turns"
        return self._note_fault(Fault("flat_channel", self._sensor, at_s, f"{reason}: {cure}."))

    def _note_clipping(
        self, lows: Sequence[float], highs: Sequence[float], end_s: float
    ) -> list[Fault]:
        self._suspect_for = 2
        clipped = [i for i, low in enumerate(lows) if self.at_rail(low) or self.at_rail(highs[i])]
        self.failing.update(clipped)
        recent = end_s - self._clipped_at_s < 1
        self._clipped_windows = self._clipped_windows + 1 if recent else 1
        self._clipped_at_s = end_s
        if self._clipped_windows < _CLIPPED_WINDOWS:
            return []
        names = ", ".join(self._names[channel] for channel in clipped)
        reason = f"The {names} signal is at the end of its range: check the load, gain and wiring."
        return self._note_fault(Fault("clipping", self._sensor, end_s, reason))

    def _note_flat(
        self, lows: Sequence[float], highs: Sequence[float], end_s: float
    ) -> list[Fault]:
        if not self._moved_at_s:
            self._moved_at_s = [end_s] * len(lows)
            return []
        flat = []
        for channel, name in enumerate(self._names):
            low = lows[channel]
            if not low == highs[channel] == self._last_lows[channel] or self.at_rail(low):
                self._moved_at_s[channel] = end_s
            elif end_s - self._moved_at_s[channel] >= self._frozen_s:
                self._suspect_for = 2
                self.failing.add(channel)
                if end_s - self._moved_at_s[channel] >= _FLAT_S:
                    flat.append(name)
        if not flat:
            return []
        reason = f"The {', '.join(flat)} signal does not move: check its cable and amplifier."
        return self._note_fault(Fault("flat_channel", self._sensor, end_s, reason))

    def _note_fault(self, fault: Fault) -> list[Fault]:
        ending = fault._replace(at_s=0.0, reason=None)
        is_new = ending not in self._seen_at_s
        self._seen_at_s[ending] = fault.at_s
        return [fault] if is_new else []
