"""Finds the minimum that the wear mode's amplitude passes through near the end of life.

The amplitude is smoothed over the last part of the edge's life, and its peak and its lowest value
are followed. The minimum is confirmed once the amplitude has fallen far enough and then recovered.
Oraby (1989) takes that minimum as the end of life.
"""

import math
from dataclasses import dataclass

# Set on the 15 tools of Oraby's table that have vibration. Smaller thresholds confirm more minima,
# and more of them too early.
_FORGETTING = 10.0  # the smoother remembers the last tenth of the life, be it short or long
_HEAD_START_MIN = 1.0  # gives the first seconds some smoothing too
_FALL = math.log(2.0)  # from the peak before it, for a dip to count
_RECOVERY = math.log(1.3)  # above the dip, to confirm it


@dataclass
class MinimumDetector:
    """Follows the logarithm of the amplitude over its value when the edge was new."""

    level: float = 0.0
    weight: float = 0.0
    peak: float = 0.0
    low: float | None = None
    low_at_min: float = 0.0
    fall: float = 0.0
    confirmed: bool = False

    def update(self, start_min: float, end_min: float, log_ratio: float) -> None:
        """A level held over an interval; splitting the interval changes nothing."""
        kept = math.pow((start_min + _HEAD_START_MIN) / (end_min + _HEAD_START_MIN), _FORGETTING)
        self.weight = self.weight * kept + 1 - kept
        if self.weight <= 0:
            return
        self.level += (1 - kept) / self.weight * (log_ratio - self.level)
        self.peak = max(self.peak, self.level)
        if self.low is None or self.level < self.low - 1e-9:
            # A lower low shows that the last one was not the minimum.
            self.low, self.low_at_min, self.confirmed = self.level, end_min, False
            self.fall = self.peak - self.level
        elif self.fall >= _FALL and self.level - self.low >= _RECOVERY:
            self.confirmed = True

    @property
    def minimum_at_min(self) -> float | None:
        return self.low_at_min if self.confirmed else None
