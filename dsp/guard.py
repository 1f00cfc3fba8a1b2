"""A guard is one detector. It declares the channels that it needs, and says when it is off.

The signal path gives it every tick and every spectrum. It answers with events under its own name,
which become alarms of that code. docs/extending.md works through a new one.
"""

from typing import ClassVar, NamedTuple

from dsp.features import SuddenEvent, Tick
from dsp.spectrum import PowerSpectrum

__all__ = ["Guard", "TickContext"]


class TickContext(NamedTuple):
    """A tick, and where in a cut it lies."""

    tick: Tick
    in_cut: bool
    settled: bool  # the entry is over
    speed_changing: bool = False
    idle: float = 0.0


class Guard:
    name: ClassVar[str]
    needs: ClassVar[tuple[set[str], ...]]  # one channel from each set
    needs_words: ClassVar[str]  # the same for an operator, after "it needs"

    def push(self, context: TickContext) -> list[SuddenEvent]:
        return []

    def push_spectrum(self, spectrum: PowerSpectrum, is_vibration: bool) -> list[SuddenEvent]:
        return []

    def reset(self) -> None:
        """Drop the baseline, as after a gap in the signal or a breakage."""

    def why_off(self) -> str | None:
        """Why it is not armed. Asked only in a cut, and while its channels work."""
        return None
