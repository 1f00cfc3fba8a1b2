"""What the binary formats share: channels that can each be read from any sample on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from drivers.errors import DriverError
from drivers.recordings.clock import Clock, split_at_gaps
from drivers.recordings.recording import Chunk, RecordedChannel, Recording, Values, unique_names

CLOCK_SAMPLES = 200_000
_MOST_DELAY_SAMPLES = 10**9

Fetch = Callable[[int, int], Values]  # from a first sample, this many


@dataclass(frozen=True)
class Track:
    name: str
    unit: str | None
    samples: int
    fetch: Fetch
    clock: Clock
    times: Fetch | None = None  # if the file has a time for each sample
    start_s: float | None = None  # on a clock that the file's channels share, if it has one


def _delayed(fetch: Fetch, delay: int, start: int, count: int) -> Values:
    missing = min(max(delay - start, 0), count)
    found = fetch(max(start - delay, 0), count - missing) if missing < count else np.empty(0)
    return np.concatenate([np.full(missing, np.nan), found])


class TrackRecording(Recording):
    _chunk_samples = 2**16

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._tracks: list[Track] = []

    def _set_tracks(self, tracks: list[Track], advice: str = "") -> None:
        if not tracks:
            raise DriverError(f"{self.path}: it holds no channel of numbers. {advice}".strip())
        self._tracks = tracks = self._aligned(tracks)
        self.start_s = tracks[0].clock.start_s
        names = unique_names([track.name for track in tracks])
        self.channels = tuple(
            RecordedChannel(name, track.unit, track.clock.rate_hz)
            for name, track in zip(names, tracks, strict=True)
        )

    def _aligned(self, tracks: list[Track]) -> list[Track]:
        """Channels that overlap in time get one origin: a late one is missing until it starts."""
        timed = [
            (t.start_s, t.clock.rate_hz, at)
            for at, t in enumerate(tracks)
            if t.start_s is not None and t.clock.rate_hz
        ]
        tracks, origin_s, end_s = list(tracks), 0.0, -np.inf
        for start_s, rate_hz, at in sorted(timed):
            track = tracks[at]
            if start_s >= end_s:
                if end_s > -np.inf:
                    self.warn(
                        f"{track.name!r} starts after earlier channels end, in a run of its own."
                    )
                origin_s = start_s
            end_s = max(end_s, start_s + track.samples / rate_hz)
            late_s = start_s - origin_s
            if delay := round(late_s * rate_hz):
                late = f"{track.name!r} starts {late_s:g} s late"
                if delay > _MOST_DELAY_SAMPLES:
                    raise DriverError(f"{self.path}: {late}. Save it in a file of its own.")
                self.why_missing = f"in the file, {late}"
                self.warn(f"{late}, and counts as missing until then.")
                tracks[at] = replace(
                    track,
                    samples=track.samples + delay,
                    fetch=partial(_delayed, track.fetch, delay),
                    times=track.times and partial(_delayed, track.times, delay),
                    clock=replace(
                        track.clock,
                        start_s=track.clock.start_s - late_s * bool(track.times),
                    ),
                )
        return tracks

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
