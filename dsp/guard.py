"""A guard is one detector. It declares the channels that it needs, and says when it is off."""

from typing import ClassVar, NamedTuple

from dsp.features import Sudden, Tick
from dsp.spectrum import Span

__all__ = ["Guard", "Moment"]


class Moment(NamedTuple):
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

    def push(self, moment: Moment) -> list[Sudden]:
        return []

    def push_span(self, span: Span, is_vibration: bool) -> list[Sudden]:
        return []

    def forget(self) -> None:
        """What came before is no baseline for what comes now."""

    def why_off(self) -> str | None:
        """While it is cutting, and its channels work."""
        return None
