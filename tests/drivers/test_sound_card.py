"""Through real PortAudio and ALSA, in a process of its own, since both read their set-up once."""

import itertools
import json
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from drivers import sound_card
from drivers.sound_card import SoundCardSource
from tests.support.commands import environment
from tests.support.sound import CARD, alsa_card
from tests.support.wires import read_samples, read_until

PRELUDE = """
import json, os, sys
from drivers.sound_card import SoundCardSource
from tests.support.wires import read_samples, read_until, rows_of
"""


def run(script, env):
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + script],
        env=environment(**env),
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture
def card(tmp_path):
    samples = np.random.default_rng(1).integers(-32768, 32768, (48000, 2), dtype=np.int16)
    samples[:2, 1] = -32768, 32767
    played = (samples / 32768).astype("<f4")
    played[2:4, 1] = np.nan, -np.inf
    played.tofile(tmp_path / "in.raw")
    expected = samples.astype(int)
    expected[2:4, 1] = 32768, -32768
    return expected, alsa_card(tmp_path, tmp_path / "in.raw")


def test_samples_arrive_bit_for_bit_and_what_is_no_number_clips(card):
    samples, env = card
    script = f"""
source = SoundCardSource("{CARD[:4]}", 48000, ["unused", "vibration_feed"], 2.0)
blocks = read_samples(source, 30000)
print(json.dumps([rows_of(blocks)[:30000], source.problem, any(b.restarted for b in blocks)]))
source.close()
"""
    rows, problem, restarted = run(script, env)
    assert np.array_equal(np.array(rows) * 32768, samples[:30000, 1:])
    assert (problem, restarted) == (None, False)
    (stream,) = SoundCardSource(CARD, 48000, ["unused", "vibration_feed"], 2.0).streams
    assert (stream.name, stream.roles, stream.volts_per_count) == ("sound", ("vibration_feed",), 2)
    assert rows[0][0] < stream.rails[0] < stream.rails[1] < rows[1][0]


def test_a_wrong_name_lists_the_inputs_and_a_stream_that_dies_is_reopened(card):
    script = f"""
wrong = SoundCardSource("Scarlett", 48000, ["vibration_feed"], 1.0)
assert wrong.read() == []
source = SoundCardSource("{CARD}", 48000, ["vibration_feed", "vibration_cutting"], 1.0)
read_samples(source, 1)
source._input.close()  # the nearest thing to an unplug: PortAudio has no more frames
assert read_until(source, lambda _: source.problem) == []
problem = source.problem
first = read_samples(source, 1)[0]
print(json.dumps([wrong.problem, problem, first.restarted, source.counters, source.problem]))
"""
    wrong, problem, restarted, counters, afterwards = run(script, card[1])
    assert f"no such input; set the device to one of '{CARD}'" in wrong
    assert "gone silent" in problem
    assert (restarted, counters["reconnects"], afterwards) == (True, 1, None)


@pytest.mark.parametrize(
    ("hide", "cure"),
    [
        ("sys.modules['sounddevice'] = None", "pip install 'lathewatch[sound]'"),
        ("import ctypes.util as u; u.find_library = lambda _: None", "apt install libportaudio2"),
    ],
)
def test_a_missing_library_is_named_with_its_cure(hide, cure):
    script = f"""
{hide}
source = SoundCardSource(None, 48000, ["vibration_feed"], 1.0)
print(json.dumps([source.read(), source.problem]))
"""
    blocks, problem = run(script, {})
    assert blocks == []
    assert cure in problem


class Overrun:
    """A stand-in for PortAudio's stream on a sound server: after an overrun it gives nothing."""

    samplerate, read_available, overflowed, starts, is_dead = 48000, 0, False, 0, False

    def start(self):
        self.starts += 1
        self.read_available = 0 if self.is_dead else 480

    def read(self, frames):
        overflowed, self.overflowed = self.overflowed, False
        return np.zeros((frames, 1)), overflowed

    def abort(self, **_):
        self.read_available = 0

    close = abort


@pytest.mark.parametrize("is_dead", [False, True])
def test_a_stream_that_stops_after_an_overrun_is_started_again_once(monkeypatch, is_dead):
    stream, clock = Overrun(), itertools.count(step=0.05)
    audio = SimpleNamespace(InputStream=lambda **_: stream, PortAudioError=OSError)
    monkeypatch.setitem(sys.modules, "sounddevice", audio)
    monkeypatch.setattr(sound_card, "time", SimpleNamespace(monotonic=clock.__next__, sleep=id))
    source = SoundCardSource(None, 48000, ["vibration_feed"], 1.0)
    read_samples(source, 1)
    stream.read_available, stream.overflowed, stream.is_dead = 0, True, is_dead
    blocks = read_until(source, lambda blocks: blocks or source.problem)
    assert stream.starts == 2
    if is_dead:
        assert "gone silent" in source.problem
    else:
        assert (blocks[0].restarted, source.counters) == (True, {"overflows": 1, "reconnects": 0})
