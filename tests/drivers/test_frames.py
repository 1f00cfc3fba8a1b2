import re
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.frames import FrameDecoder, encode_frame
from drivers.simulator.signals import RigLayout
from drivers.source import Stream
from tests.support.commands import ROOT

LAYOUT = RigLayout()


def make_frames(count, slow_at=0, fast_at=0):
    random = np.random.default_rng(1)
    slow = random.integers(-2048, 2048, (count, 8, 4), dtype=np.int16)
    fast = random.integers(-32768, 32768, (count, 20, 2), dtype=np.int16)
    frames = [
        encode_frame(slow_at + 8 * i, slow[i], fast_at + 20 * i, fast[i]) for i in range(count)
    ]
    return frames, slow, fast


def decode(*pieces):
    decoder = FrameDecoder(LAYOUT.slow, LAYOUT.fast)
    return decoder, [block for piece in pieces for block in decoder.feed(piece)]


def samples(blocks, name):
    return [row for block in blocks if block.stream == name for row in block.counts.tolist()]


def test_the_example_in_the_manual_is_what_goes_on_the_wire():
    page = (ROOT / "docs/protocol.md").read_text()
    example = page.split("```frame")[1].split("```")[0]
    wire = bytes.fromhex("".join(re.sub("#.*", "", line) for line in example.splitlines()))
    slow, fast = [[200, 512, -3], [201, 510, -2]], [[1000, -1000]]
    assert encode_frame(1666, np.array(slow), 25600, np.array(fast)) == wire
    decoder = FrameDecoder(Stream("slow", 1666, ("x",) * 3), Stream("fast", 25600, ("x",) * 2))
    blocks = decoder.feed(wire)
    assert (samples(blocks, "slow"), samples(blocks, "fast")) == (slow, fast)
    assert decoder.counters["skipped_bytes"] == 0


@given(st.lists(st.integers(0, 1700), max_size=30))
def test_the_split_of_the_bytes_does_not_matter(cuts):
    frames, slow, fast = make_frames(10)
    wire, edges = b"".join(frames), [0, *sorted(cuts), None]
    decoder, blocks = decode(*(wire[a:b] for a, b in pairwise(edges)))
    assert samples(blocks, "slow") == slow.reshape(-1, 4).tolist()
    assert samples(blocks, "fast") == fast.reshape(-1, 2).tolist()
    assert decoder.counters["frames"] == 10
    assert decoder.counters["lost_samples"] == decoder.counters["skipped_bytes"] == 0


@given(st.lists(st.binary(max_size=40) | st.just(b"\xa5\x5a\x01\x24"), max_size=8))
def test_garbage_between_frames_loses_nothing(pieces):
    frames, slow, _ = make_frames(3)
    garbage = b"".join(pieces)
    decoder, blocks = decode(frames[0], garbage, frames[1], frames[2])
    assert samples(blocks, "slow") == slow.reshape(-1, 4).tolist()
    assert decoder.counters["skipped_bytes"] == len(garbage)


def test_any_flipped_bit_or_cut_costs_that_frame_alone_and_is_counted():
    frames, slow, _ = make_frames(3)
    whole = int.from_bytes(frames[1])
    flipped = [(whole ^ 1 << bit).to_bytes(len(frames[1])) for bit in range(8 * len(frames[1]))]
    for damaged in flipped + [frames[1][:size] for size in range(len(frames[1]))]:
        _, blocks = decode(frames[0], damaged, frames[2])
        assert samples(blocks, "slow") == slow[[0, 2]].reshape(-1, 4).tolist()
        assert {b.stream: b.lost_before for b in blocks[-2:]} == {"slow": 8, "fast": 20}


def test_vibration_that_is_held_back_keeps_its_samples_and_its_gaps():
    frames, _, fast = make_frames(12)
    decoder = FrameDecoder(LAYOUT.slow, LAYOUT.fast, fast_frames=4)
    blocks = [block for frame in frames[:6] + frames[7:] for block in decoder.feed(frame)]
    held = [(len(b.counts), b.lost_before) for b in blocks if b.stream == "fast"]
    assert held == [(80, 0), (40, 0), (20, 20), (80, 0)]
    assert samples(blocks, "fast") == np.delete(fast, 6, 0).reshape(-1, 2).tolist()
    assert sum(block.stream == "slow" for block in blocks) == 11


def test_a_counter_wrap_is_no_loss():
    frames, _, _ = make_frames(6, 2**32 - 20, 2**32 - 30)
    decoder, blocks = decode(*frames)
    assert decoder.counters["frames"] == 6
    assert not any(block.lost_before or block.restarted for block in blocks)


def test_a_loss_across_the_wrap_is_counted():
    frames, _, _ = make_frames(6, 2**32 - 20, 2**32 - 30)
    _, blocks = decode(frames[0], frames[5])
    assert {b.stream: b.lost_before for b in blocks[-2:]} == {"slow": 32, "fast": 80}


def test_a_device_reset_is_a_break_and_not_a_month_of_lost_samples():
    decoder, blocks = decode(make_frames(1, 500_000, 7_000_000)[0][0], make_frames(1)[0][0])
    assert [(b.lost_before, b.restarted) for b in blocks[-2:]] == [(0, True)] * 2
    assert decoder.counters["resets"] == 1


def test_other_channels_than_the_settings_list_are_refused_in_words():
    decoder, blocks = decode(encode_frame(0, np.zeros((8, 3))))
    assert blocks == []
    assert "sends 3 slow and 0 fast channels, but the settings list 4 and 2" in decoder.mismatch


def test_frames_wait_until_they_hold_the_samples_that_are_wanted():
    frames, slow, _ = make_frames(6)
    decoder = FrameDecoder(LAYOUT.slow, LAYOUT.fast, fast_frames=10)
    decoder.feed(frames[0])
    decoder.wait_for(17)
    given = [samples(decoder.feed(frame), "slow") for frame in frames[1:]]
    assert list(map(len, given)) == [0, 0, 24, 8, 8]
    assert given[2] == slow[1:4].reshape(-1, 4).tolist()


@pytest.mark.parametrize("then", ["silence", "garbage", "a gap"])
def test_no_frame_waits_through_a_fault(then):
    frames, slow, _ = make_frames(4)
    decoder = FrameDecoder(LAYOUT.slow, LAYOUT.fast, fast_frames=10)
    decoder.feed(frames[0])
    decoder.wait_for(100)
    assert decoder.feed(frames[1]) == []
    blocks = decoder.feed({"silence": b"", "garbage": bytes(30), "a gap": frames[3]}[then])
    expected = slow[[1, 3] if then == "a gap" else [1]]
    assert samples(blocks, "slow") == expected.reshape(-1, 4).tolist()
    assert not decoder.is_holding
