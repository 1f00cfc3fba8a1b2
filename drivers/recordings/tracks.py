"""What the binary formats share: channels that can each be read from any sample on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers.errors import DriverError
from drivers.recordings.clock import Clock, split_at_gaps
from drivers.recordings.recording import Channel, Chunk, Recording, Values, unique_names

CLOCK_SAMPLES = 200_000

Fetch = Callable[[int, int], Values]  # from a first sample, this many


@dataclass(frozen=True)
class Track:
    name: str
    unit: str | None
    samples: int
    fetch: Fetch
    clock: Clock
    times: Fetch | None = None  # if the file has a time for each sample


class TrackRecording(Recording):
    _chunk_samples = 2**16

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._tracks: list[Track] = []

    def _set_tracks(self, tracks: list[Track], advice: str = "") -> None:
        if not tracks:
            raise DriverError(f"{self.path}: it holds no channel of numbers. {advice}".strip())
        self._tracks = tracks
        self.start_s = tracks[0].clock.start_s
        names = unique_names([track.name for track in tracks])
        self.channels = tuple(
            Channel(name, track.unit, track.clock.rate_hz)
            for name, track in zip(names, tracks, strict=True)
        )

    def passes(self) -> list[list[int]]:
        return [[index] for index in range(len(self._tracks))]

    def read(self, indices: Sequence[int]) -> Iterator[Chunk]:
        tracks = [self._tracks[index] for index in indices]
        longest = max(tracks, key=lambda track: track.samples)
        columns = [(track.fetch, track.samples) for track in tracks]
        if longest.times is None:
            return self._chunks(columns)
        return split_at_gaps(
            self._chunks([(longest.times, longest.samples), *columns]), longest.clock
        )

    def _chunks(self, columns: list[tuple[Fetch, int]]) -> Iterator[Chunk]:
        total = max(samples for _, samples in columns)
        for start in range(0, total, self._chunk_samples):
            count = min(self._chunk_samples, total - start)
            values = np.full((count, len(columns)), np.nan)
            for column, (fetch, samples) in enumerate(columns):
                if start < samples:
                    part = fetch(start, min(count, samples - start))
                    values[: len(part), column] = part
            values[~np.isfinite(values)] = np.nan
            yield Chunk(values, (start + count) / total)
