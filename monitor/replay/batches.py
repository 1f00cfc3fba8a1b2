"""A recording's chunks as the small batches that a live device would send."""

import heapq
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from drivers.control import ControlReport
from drivers.recordings.recording import Chunk, Recording
from drivers.source import Block, Stream
from monitor.replay.plan import Record

_BATCH_S = 0.1
_LONGEST_GAP_S = 3600.0  # anything longer is another sitting, or a clock that was set


def batches(
    recording: Recording,
    feeds: Sequence[tuple[Stream, Iterable[Chunk]]],
    reports: Iterable[tuple[float, ControlReport]] = (),
) -> Iterator[tuple[Record, float]]:
    """The streams' blocks in the order of their starts. The first stream tells the progress."""
    timed = [_timed(stream, _whole_rows(recording, chunks)) for stream, chunks in feeds]
    told = ((at_s, report, 0.0) for at_s, report in reports)
    entries: Iterator[tuple[float, Block | ControlReport, float]]
    # Of all that starts together, the load goes last: it is the pipeline's clock.
    entries = heapq.merge(told, *reversed(timed), key=lambda entry: entry[0])
    done = 0.0
    for _, entry, share in entries:
        if isinstance(entry, ControlReport):
            yield entry, done
        else:
            done = share if entry.stream == feeds[0][0].name else done
            yield [entry], done


def clocked(rate_hz: float, chunks: Iterable[Chunk]) -> Iterator[tuple[float, Chunk]]:
    """Pieces of a tenth of a second, each with its start in the stream."""
    sample = 0
    for chunk in _evenly(chunks, max(round(rate_hz * _BATCH_S), 1)):
        if chunk.lost_before > _LONGEST_GAP_S * rate_hz:
            chunk = chunk._replace(lost_before=0, restarted=True)
        sample += chunk.lost_before
        yield sample / rate_hz, chunk
        sample += len(chunk.values)


def _whole_rows(recording: Recording, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """A row that lacks a value counts as a lost sample."""
    lost, restarted = 0, False
    for chunk in chunks:
        lost, restarted = lost + chunk.lost_before, restarted or chunk.restarted
        known = np.isfinite(chunk.values)
        edges = [0, len(known)]
        if not known.all():
            edges = np.flatnonzero(np.diff(known.all(axis=1), prepend=False, append=False)).tolist()
        reached = 0
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            if end > start:
                yield Chunk(chunk.values[start:end], chunk.done, lost + start - reached, restarted)
                lost, restarted, reached = 0, False, end
        lost += len(known) - reached
    if lost:
        recording.warn(
            f"the last {lost:,} samples lack a value in a chosen channel, and are left out."
        )


def _timed(stream: Stream, chunks: Iterable[Chunk]) -> Iterator[tuple[float, Block, float]]:
    for at_s, (values, done, lost, restarted) in clocked(stream.rate_hz, chunks):
        yield at_s, Block(stream.name, values, lost, restarted), done


def _evenly(chunks: Iterable[Chunk], size: int) -> Iterator[Chunk]:
    """Pieces of one size, so that no message depends on how the file happened to be read."""
    rest: Chunk | None = None
    for chunk in chunks:
        if rest and (chunk.lost_before or chunk.restarted):
            yield rest
        elif rest:
            chunk = rest._replace(
                values=np.concatenate([rest.values, chunk.values]), done=chunk.done
            )
        rest = None
        for start in range(0, len(chunk.values), size):
            values = chunk.values[start : start + size]
            piece = Chunk(values, chunk.done) if start else chunk._replace(values=values)
            if len(values) == size:
                yield piece
            else:
                rest = piece
    if rest:
        yield rest
