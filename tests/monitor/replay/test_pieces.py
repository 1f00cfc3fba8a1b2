"""Whatever the size of the pieces, nothing is lost, moved or held for long."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat, wavfile

from drivers.recordings import text
from drivers.recordings.formats import open_recording
from drivers.recordings.recording import Chunk
from drivers.recordings.tdms import TdmsRecording
from drivers.source import Stream
from monitor.replay.batches import batches
from monitor.replay.envelope import Envelope


@given(st.lists(st.tuples(st.integers(0, 3), st.lists(st.booleans(), max_size=12)), max_size=8))
def test_each_sample_reaches_the_pipeline_at_its_own_time(pieces):
    chunks, sample = [], 0
    for lost, present in [*pieces, (0, [True])]:
        numbers = np.arange(len(present)) + (sample := sample + lost)
        chunks.append(Chunk(np.where(present, numbers, np.nan).reshape(-1, 1), 0.0, lost))
        sample += len(present)
    seen = []
    for (block,), _ in batches(None, [(Stream("s", 50.0, ("feed",)), chunks)]):
        assert 0 < len(block.counts) <= 5
        seen += [None] * block.lost_before + block.counts[:, 0].tolist()
    assert len(seen) == sample
    assert all(value in (None, number) for number, value in enumerate(seen))
    assert len(seen) - seen.count(None) == 1 + sum(sum(present) for _, present in pieces)


@given(st.integers(1, 60_000), st.integers(500, 9000), st.floats(0, 1))
def test_the_envelope_keeps_a_spike_in_its_place(samples, size, where):
    values, at = np.zeros((samples, 1)), int(where * (samples - 1))
    values[at] = 7
    envelope = Envelope(1)
    for start in range(0, samples, size):
        envelope.add(values[start : start + size])
    middles, _, highs = envelope.spans()
    assert (highs.sum(), len(middles) <= 4096) == (7, True)
    assert abs(middles[highs.argmax()] - at) <= max(samples / 4096, 0.5)


def write_tdms(path, values):
    with TdmsWriter(path) as writer:
        for part in np.split(values, 100):
            writer.write_segment([ChannelObject("g", "F", part)])


WRITERS = {
    "csv": lambda path, values: path.write_text("F\n" + "1.0\n" * len(values)),
    "wav": lambda path, values: wavfile.write(path, 1000, values),
    "mat": lambda path, values: savemat(path, {"F": values}, do_compression=True),
    "tdms": write_tdms,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_recording_is_never_held_whole(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(TdmsRecording, "_chunk_samples", 2**14)
    monkeypatch.setattr(text, "_PIECE_CHARACTERS", 2**14)
    values = np.ones(500_000 if kind == "csv" else 2_000_000)
    WRITERS[kind](path := tmp_path / f"r.{kind}", values)
    with open_recording(path) as recording:
        tracemalloc.start()
        total = sum(chunk.values.sum() for chunk in recording.read([0]))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert total == len(values)
    assert peak < values.nbytes / 2
