"""A guard is one detector. It declares the channels that it needs, and says when it is off."""

from typing import ClassVar, NamedTuple

from dsp.features import SuddenEvent, Tick
from dsp.spectrum import PowerSpectrum

__all__ = ["Guard", "TickContext"]


class TickContext(NamedTuple):
    """A tick, and where it lies."""

    tick: Tick
    in_cut: bool
    settled: bool  # the entry is over
    speed_changing: bool = False
    idle: float = 0.0


class Guard:
    name: ClassVar[str]
    needs: ClassVar[tuple[set[str], ...]]  # one channel from each set
    needs_words: ClassVar[str]

    def push(self, context: TickContext) -> list[SuddenEvent]:
        return []

    def push_spectrum(self, spectrum: PowerSpectrum, is_vibration: bool) -> list[SuddenEvent]:
        return []

    def reset(self) -> None:
        """What came before is no baseline for what comes now."""

    def why_off(self) -> str | None:
        """While it is cutting, and its channels work."""
        return None
