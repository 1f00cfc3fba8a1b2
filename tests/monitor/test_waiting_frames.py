"""Frames that can decide nothing wait for one that can. That must delay and change nothing."""

import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.frames import FrameDecoder, encode_frame
from drivers.serial_adc import SerialAdc, converter_stream
from drivers.simulator.signals import RigLayout
from drivers.source import Block
from dsp.slices import Slicer
from monitor.daemon.runner import Daemon
from monitor.settings.load import load_settings
from monitor.sources import build_sources
from tests.support.bench import FORCE_N, Bench, healthy, joined

CUT, VIBRATION = joined(Bench().signals.play([healthy(3)]))
LAYOUT = RigLayout()
STEADY = np.flatnonzero(CUT[:, 1] > 0.9 * CUT[:, 1].max())[0] + 2000


def play(counts, size, waits):
    """The frame that called for the stop, each message with its frame, and the load's blocks."""
    bench = Bench(LAYOUT, clock_ns=lambda: 0, signal={"sudden": {"overload_n": 2 * FORCE_N[1]}})
    pipeline, decoder = bench.pipeline, FrameDecoder(LAYOUT.slow, LAYOUT.fast, fast_frames=4)
    stops, messages, runs = [], [], 0
    for first in range(0, len(counts), size):
        start, end = (at * len(VIBRATION) // len(CUT) for at in (first, first + size))
        frame = encode_frame(first, counts[first : first + size], start, VIBRATION[start:end])
        if blocks := decoder.feed(frame):
            stops += [first] * pipeline.feed(blocks)
            messages += [(first, message) for message in pipeline.take_messages()]
            runs += blocks[-1].stream == LAYOUT.slow.name
            if waits:
                decoder.wait_for(pipeline.samples_to_decide)
    return stops, messages, runs


@pytest.mark.parametrize(
    ("code", "factors"), [("breakage", (2, 1, 2, 1)), ("overload", (2.2, 2.2, 2.2, 1))]
)
@pytest.mark.parametrize("size", [8, 3, 13])
@pytest.mark.quick_cases(1)
def test_a_stop_comes_with_the_very_same_frame_wherever_it_falls(code, factors, size):
    for at in range(STEADY, STEADY + 84, 11):  # through a tick, and each time elsewhere in a slice
        counts = CUT[: at + 200].copy()
        counts[at:] = counts[at:] * factors
        (stops, messages, runs), waited = (play(counts, size, waits) for waits in (False, True))
        assert code in [message.get("code") for first, message in messages if first == stops[0]]
        assert waited[:2] == (stops, messages)
        assert waited[2] < 0.7 * runs


@pytest.mark.parametrize(
    ("slow", "fast", "can_wait"),
    [
        (("feed", "cutting"), ("vibration_feed",), True),
        (("spindle_power", "tool"), None, True),
        (("tool", "running"), ("vibration_feed",), False),
        (("spindle_power",), ("cutting",), False),
    ],
)
def test_only_the_stream_of_the_load_waits(slow, fast, can_wait):
    streams = (roles and converter_stream("any", 1000, roles, 12, 5.0) for roles in (slow, fast))
    assert SerialAdc("no port", 9600, *streams).can_wait == can_wait


def test_routine_work_waits_until_the_next_frame_cannot_call_for_a_stop(shop):
    settings = load_settings(shop.daemon().config)
    stream = build_sources(settings)["device"].streams[0]
    with Daemon(settings) as daemon:
        routine = threading.Thread(target=daemon.hub.wait_for_lull, args=(60,), daemon=True)
        routine.start()
        routine.join(0.1)
        daemon.hub.feed([Block(stream.name, CUT[:80])])  # the next four samples end a tick
        routine.join(0.1)
        assert routine.is_alive()
        daemon.hub.feed([Block(stream.name, CUT[80:84])])
        routine.join(30)
        assert not routine.is_alive()


@given(st.sampled_from([40, 250, 1666]), st.lists(st.integers(0, 200), max_size=12))
def test_slices_and_ticks_are_the_same_from_small_blocks_and_large(rate_hz, sizes):
    counts = np.random.default_rng(0).integers(-2048, 2048, (700, 4), np.int16)
    slicer, slices, ticks = Slicer(rate_hz, 4), [], []
    for block in np.split(counts, np.cumsum(sizes, dtype=int)):
        more_slices, more_ticks = slicer.push(block)
        slices, ticks = slices + more_slices, ticks + more_ticks

    def split(size):
        return counts[: len(counts) // size * size].reshape(-1, size, 4)

    assert slices == split(slicer.slice_samples)[..., :3].sum(1).tolist()
    assert ticks == [
        (one.sum(0).tolist(), one[:, :3].min(0).tolist(), one[:, :3].max(0).tolist())
        for one in split(slicer.tick_samples)
    ]
