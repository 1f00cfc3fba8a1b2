"""The pipeline, from wire bytes to JSON, against scipy's welch and bare FFTs on one core."""

import gc
import json
import math
import time

import numpy as np
import scipy.fft
import scipy.signal

from benchmarks.job import Job
from drivers.frames import FrameDecoder
from drivers.serial_adc import VIBRATION_FRAMES
from drivers.simulator.port import Framer
from drivers.simulator.signals import RigLayout
from monitor.core.messages import to_json
from tests.support.bench import Bench, healthy, joined

BAR_S = 60
ROUNDS = 15
POINTS = 2048
TENTHS_A_REPORT = 2  # MTConnect is polled four times a second


def wire_pieces(layout, chunks, piece_s, framer=None):
    """The frames, joined into the pieces that each read of the port would give."""
    frames, length_s = [], 0.0
    for frame, frame_s in (framer or Framer(layout.slow.rate_hz)).frames(chunks):
        frames.append(frame)
        length_s += frame_s
        if length_s >= piece_s:
            yield b"".join(frames)
            frames, length_s = [], length_s % piece_s
    if frames:
        yield b"".join(frames)


def job_pieces(layout, tenths, piece_s):
    """With the control's reports between them."""
    framer = Framer(layout.slow.rate_hz)
    for number, (chunk, report) in enumerate(tenths):
        if number % TENTHS_A_REPORT == 0:
            yield report
        yield from wire_pieces(layout, [chunk], piece_s, framer)


def pump(pipeline, decoder, pieces, waits=False):
    """Gives the number of messages. If it `waits`, the decoder holds frames, as it does live."""
    count = 0
    for piece in pieces:
        if type(piece) is not bytes:
            pipeline.follow(piece)
        elif blocks := decoder.feed(piece):
            pipeline.feed(blocks)
            if waits:
                decoder.wait_for(pipeline.samples_to_decide)
        else:
            continue
        for message in pipeline.take_messages():
            to_json(message)
            count += 1
    return count


def pipeline_cpu_s(layout, pieces, state=None, as_live=False):
    bench = Bench(layout, state)
    decoder = FrameDecoder(layout.slow, layout.fast, VIBRATION_FRAMES if as_live else 1)
    began_s = time.process_time()
    messages = pump(bench.pipeline, decoder, pieces, as_live)
    spent_s = time.process_time() - began_s
    status = bench.status()
    assert messages > 1.5 * status["at_s"] and not status["alarms"], "it did not do its work"
    if state:
        assert status["job"]["parts_learnt"] > 3 and status["guarded_share"] > 0.97, status
    return spent_s


def learnt_job(layout):
    """The state after three parts, and the tenths of the next two."""
    job, pipeline = Job(layout), Bench(layout).pipeline
    tenths = list(job.parts(5))
    first = len(tenths) * 3 // 5 + 10  # in the change of parts
    decoder = FrameDecoder(layout.slow, layout.fast)
    pump(pipeline, decoder, job_pieces(layout, tenths[:first], math.inf))
    return json.loads(to_json(pipeline.dump())), tenths[first:]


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
    return list(Bench(layout).signals.play([healthy(BAR_S - 6)]))


def _ratios(layout, chunks, in_tenths, in_frames, state=None):
    rate_hz = layout.fast.rate_hz
    volts = np.ascontiguousarray(joined(chunks).fast.T) * layout.fast.volts_per_count
    gc.freeze()  # as the daemon does
    rounds = [
        (
            pipeline_cpu_s(layout, in_tenths, state),
            pipeline_cpu_s(layout, in_frames, state, as_live=True),
            pipeline_cpu_s(layout, in_frames, state),
            _welch_cpu_s(volts, rate_hz),
            _fft_cpu_s(volts, rate_hz),
        )
        for _ in range(ROUNDS)
    ]
    # The least of each, since whatever else the machine does can only add to a time.
    ours_s, by_frame_s, each_frame_s, welch_s, fft_s = map(min, zip(*rounds, strict=True))
    return {
        "vs_welch": round(welch_s / ours_s, 2),
        "vs_fft": round(fft_s / ours_s, 3),
        "vs_welch_frame_by_frame": round(welch_s / by_frame_s, 2),
        "vs_welch_with_no_waiting": round(welch_s / each_frame_s, 2),
        "times_real_time": round(volts.shape[1] / rate_hz / ours_s),
    }


def measure():
    layout = RigLayout()
    state, tenths = learnt_job(layout)
    pieces = (list(job_pieces(layout, tenths, piece_s)) for piece_s in (math.inf, 1e-6))
    job = _ratios(layout, [chunk for chunk, _ in tenths], *pieces, state)
    chunks = make_signal(layout)
    bar = _ratios(layout, chunks, *(list(wire_pieces(layout, chunks, s)) for s in (0.1, 1e-6)))
    return {
        **{f"pipeline_{name}": value for name, value in job.items()},
        **{f"bar_{name}": value for name, value in bar.items()},
        "fft_vs_welch": round(bar["vs_welch"] / bar["vs_fft"], 1),
    }
