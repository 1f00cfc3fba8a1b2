"""What the signal path needs of a load. Its samples are the path's clock.

A load turns counts into ticks with everything but the cut taken off, and decides when each tick
goes on to the cut tracker. The path, the guards and the job's memory then need not know the sensor.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from dsp.channels import Channel
from dsp.cuts import CutTracker
from dsp.errors import SignalError
from dsp.features import Feature, Tick
from dsp.health import StreamHealth
from dsp.loads.idle import IdleTracker
from dsp.slices import Slicer

__all__ = ["Load", "SingleChannelLoad"]

_LOWEST_RATE_HZ = 5.0  # one sample in the shortest cut that counts, 0.2 s


class Load(ABC):
    """Ticks hold feed, cutting and radial force. A single channel takes the middle place."""

    channels: tuple[Channel | None, Channel | None, Channel | None]
    health: StreamHealth
    tick_s: float
    threshold: float  # the load that means "in the cut"

    def __init__(self, rate_hz: float, what: str) -> None:
        if rate_hz < _LOWEST_RATE_HZ:
            raise SignalError(
                f"{what} sampled at {rate_hz:g} Hz cannot show cuts: "
                f"sample at {_LOWEST_RATE_HZ:g} Hz or more"
            )
        self.rate_hz = rate_hz
        self.samples = 0  # up to the end of the last slice, lost ones included
        self.idle = 0.0  # what was taken off the latest tick of a single-channel load
        self.speed_changing = False  # the latest tick holds the spindle's acceleration
        self.meter_update_s = 0.0  # for how long a slow meter repeats each value
        self._tick_start_s = 0.0

    @property
    def now_s(self) -> float:
        return self.samples / self.rate_hz

    @property
    def unit(self) -> str:
        return next(channel.unit for channel in self.channels if channel)

    @property
    @abstractmethod
    def known(self) -> bool:
        """Whether the level with no cut has been found."""

    @property
    def samples_to_decide(self) -> int:
        """Fewer further samples than this can give no tick and no event, so they may wait."""
        return 1

    @abstractmethod
    def push(self, counts: NDArray[Any], cuts: CutTracker, found: list[Feature]) -> Iterator[Tick]:
        """Yields each tick as the clock reaches it. Faults and fast events go to `found`."""

    @abstractmethod
    def find_cuts(self, tick: Tick | None, cuts: CutTracker) -> list[Feature]:
        """Hands the tick on to `cuts`, at once or later. With None, whatever still waits."""

    @abstractmethod
    def tare(self) -> bool:
        """Take the present level as no load, at a person's request. False if it is not steady."""

    @abstractmethod
    def find_zero_again(self) -> None: ...

    def skip(self, lost: int, restarted: bool, bridged: bool) -> None:
        """A short gap is `bridged`: it counts as part of the tick."""
        self.samples += lost
        if not bridged:
            self._tick_start_s += lost / self.rate_hz


class SingleChannelLoad(Load):
    """One signal above an idle level, which a subclass gives to its tracker tick by tick."""

    _idle: IdleTracker
    _slicer: Slicer

    @property
    def samples_to_decide(self) -> int:
        return self._slicer.samples_to_tick

    @property
    def known(self) -> bool:
        return self._idle.known

    def tare(self) -> bool:
        level = self._idle.plateau()
        if level is not None:
            self._idle.take(level)
        return level is not None

    def find_zero_again(self) -> None:
        self._idle.take(None)
