"""The pipeline, from wire bytes to JSON, against scipy's welch and bare FFTs on one core."""

import gc
import time

import numpy as np
import scipy.fft
import scipy.signal

from drivers.frames import FrameDecoder
from drivers.simulator.port import Framer
from drivers.simulator.signals import RigLayout
from monitor.core.messages import to_json
from tests.support.bench import Bench, healthy, joined

SIGNAL_S = 60
ROUNDS = 25
POINTS = 2048


def wire_pieces(layout, chunks, piece_s):
    """The frames, joined into the pieces that each read of the port would give."""
    frames, length_s = [], 0.0
    for frame, frame_s in Framer(layout.slow.rate_hz).frames(chunks):
        frames.append(frame)
        length_s += frame_s
        if length_s >= piece_s:
            yield b"".join(frames)
            frames, length_s = [], length_s % piece_s


def pump(pipeline, decoder, pieces):
    """Gives the number of messages."""
    count = 0
    for piece in pieces:
        pipeline.feed(decoder.feed(piece))
        for message in pipeline.take_messages():
            to_json(message)
            count += 1
    return count


def pipeline_cpu_s(layout, pieces):
    pipeline, decoder = Bench(layout).pipeline, FrameDecoder(layout.slow, layout.fast)
    began_s = time.process_time()
    messages = pump(pipeline, decoder, pieces)
    spent_s = time.process_time() - began_s
    assert messages > 1.8 * (SIGNAL_S - 6), "the pipeline did not do its work"
    return spent_s


def _welch_cpu_s(volts, rate_hz):
    step = round(rate_hz / 10)
    began_s = time.process_time()
    for first in range(0, volts.shape[1], step):
        scipy.signal.welch(volts[:, first : first + step], rate_hz, nperseg=POINTS)
    return time.process_time() - began_s


def _fft_cpu_s(volts, rate_hz):
    window = np.hanning(POINTS).astype(volts.dtype)
    segments = np.lib.stride_tricks.sliding_window_view(volts, POINTS, axis=1)[:, :: POINTS // 2]
    batch = round(rate_hz / (POINTS // 2))  # a second at a time stays in the cache
    began_s = time.process_time()
    for first in range(0, segments.shape[1], batch):
        scipy.fft.rfft(segments[:, first : first + batch] * window)
    return time.process_time() - began_s


def make_signal(layout):
    return list(Bench(layout).signals.play([healthy(SIGNAL_S - 6)]))


def measure():
    layout = RigLayout()
    chunks, rate_hz = make_signal(layout), layout.fast.rate_hz
    volts = np.ascontiguousarray(joined(chunks).fast.T) * layout.fast.volts_per_count
    tenths, frames = (list(wire_pieces(layout, chunks, piece_s)) for piece_s in (0.1, 1e-6))
    gc.freeze()  # as the daemon does
    rounds = [
        (
            pipeline_cpu_s(layout, tenths),
            pipeline_cpu_s(layout, frames),
            _welch_cpu_s(volts, rate_hz),
            _fft_cpu_s(volts, rate_hz),
        )
        for _ in range(ROUNDS)
    ]
    # The least of each, since whatever else the machine does can only add to a time.
    ours_s, by_frame_s, welch_s, fft_s = map(min, zip(*rounds, strict=True))
    return {
        "pipeline_vs_welch": round(welch_s / ours_s, 2),
        "pipeline_vs_fft": round(fft_s / ours_s, 3),
        "fft_vs_welch": round(welch_s / fft_s, 1),
        "pipeline_vs_welch_frame_by_frame": round(welch_s / by_frame_s, 2),
        "pipeline_times_real_time": round(SIGNAL_S / ours_s),
    }
