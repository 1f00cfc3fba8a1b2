"""What a recording looks like, whatever its format."""

import logging
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RecordedChannel:
    name: str  # unique in the recording
    unit: str | None  # as the file spells it
    rate_hz: float | None


class Chunk(NamedTuple):
    """Consecutive samples of some channels."""

    values: Values  # (samples, channels); NaN where the file has no value
    done: float  # the share of the recording that has been read, from 0 to 1
    lost_before: int = 0  # samples that the file's clock shows to be missing before these
    restarted: bool = False  # a break of unknown length came before these


class Recording(ABC):
    """Close it, or use it in a `with` block. Bad files raise `DriverError`."""

    format: str
    channels: tuple[RecordedChannel, ...]
    start_s: float = 0.0  # the first sample's time on the file's own clock
    not_channels: tuple[str, ...] = ()  # labels, counters, spare clocks and the like
    why_missing = "the file has no values there"  # of the samples that have been read so far

    def __init__(self, path: Path) -> None:
        self.path = path
        self._warned: set[str] = set()

    @abstractmethod
    def read(self, indices: Sequence[int]) -> Iterator[Chunk]:
        """These channels, which must share a rate, from the start. Several reads may overlap."""

    def passes(self) -> list[list[int]]:
        """Every channel, in the groups that are quickest to read together."""
        return [list(range(len(self.channels)))]

    def warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            _log.warning("%s: %s", self.path, text)

    def close(self) -> None:  # noqa: B027 - most formats hold nothing open between reads
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()


def unique_names(names: Sequence[str]) -> list[str]:
    """ch3 for a third channel with no name, and Fx.2 for a second Fx."""
    taken: set[str] = set()
    seen: Counter[str] = Counter()
    result = []
    for position, given in enumerate(names, start=1):
        name = base = given or f"ch{position}"
        while name in taken:
            seen[base] += 1
            name = f"{base}.{seen[base] + 1}"
        taken.add(name)
        result.append(name)
    return result


# Released names.
Channel = RecordedChannel
