import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from drivers.control import ControlReport
from drivers.source import Block, Stream
from drivers.wires import WireDecoder

STREAM = Stream("slow", 1000, ("cutting", "running", "tool"), volts_per_count=0.01)


def wired():
    """Tool 3 in cycle, a ladder that bounces on its way to 12, and the lamp going out."""
    counts = np.zeros((400, 3), np.int16)
    counts[:, 0] = np.arange(400)
    counts[:300, 1], counts[:, 2] = 330, np.where(np.arange(400) < 100, 61, 238)
    counts[100:110, 2] = (140, 20) * 5
    return counts


@given(st.integers(1, 400))
def test_the_wires_are_read_once_they_have_settled_whatever_the_block_size(size):
    decoder, counts = WireDecoder(STREAM, 0.2), wired()
    seen, reports = [], []
    for start in range(0, 400, size):
        for piece in decoder.split([Block("slow", counts[start : start + size], lost_before=1)]):
            if isinstance(piece, ControlReport):
                reports.append((sum(len(b.counts) for b in seen), piece.tool, piece.running))
            else:
                seen += piece
    assert reports == [(20, "3", True), (130, "12", True), (320, "12", False)]
    assert np.array_equal(np.vstack([block.counts for block in seen]), counts)
    assert sum(block.lost_before for block in seen) == -(-400 // size)
