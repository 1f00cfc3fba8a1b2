"""Reads a whole recording, for tests to look at."""

from types import SimpleNamespace

import numpy as np

from drivers.recordings.formats import open_recording


def read_all(path):
    """Names, units and rates as lists; `values` by name; `breaks` of the first channel."""
    with open_recording(path) as recording:
        channels = recording.channels
        reads = [list(recording.read([index])) for index in range(len(channels))]
    starts = np.cumsum([0] + [len(chunk.values) for chunk in reads[0]]).tolist()
    return SimpleNamespace(
        format=recording.format,
        start_s=recording.start_s,
        names=[channel.name for channel in channels],
        units=[channel.unit for channel in channels],
        rates=[channel.rate_hz for channel in channels],
        rate=channels[0].rate_hz,
        values={
            channel.name: [value for chunk in chunks for value in chunk.values[:, 0].tolist()]
            for channel, chunks in zip(channels, reads, strict=True)
        },
        breaks=[
            (start, "restart" if chunk.restarted else chunk.lost_before)
            for start, chunk in zip(starts, reads[0], strict=False)
            if chunk.restarted or chunk.lost_before
        ],
    )
