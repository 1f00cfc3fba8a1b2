"""A sound card for real PortAudio: ALSA's file plug-in, which plays raw samples from a path."""

import ctypes.util
import fcntl
import os
import struct
import termios
import threading
import time

import numpy as np

from tests.support.commands import missing_part

CARD = "iepe_card"


def alsa_card(folder, samples_path):
    """The environment in which PortAudio finds `CARD`, float32 stereo at 48 kHz.

    It is read in that format, since converting on top of the file plug-in skips samples.
    """
    if not ctypes.util.find_library("portaudio"):
        missing_part("libportaudio2")
    config = folder / "asound.conf"
    config.write_text(f"""
# PortAudio 19.6 aborts if every device in the list can be opened.
pcm.absent {{ type hw card 31 }}
pcm.{CARD} {{
    type plug
    slave {{
        format FLOAT_LE
        channels 2
        rate 48000
        pcm {{
            type file
            slave.pcm {{ type null }}
            file "/dev/null"
            infile "{samples_path}"
            format raw
        }}
    }}
}}
""")
    return {"ALSA_CONFIG_PATH": str(config)}


class Tone:
    """A card that runs in real time: faint noise, and a tone while `sounding`.

    It is fed through a pipe, 50 ms at a time as the driver reads, since ALSA pads a short read.
    """

    def __init__(self, folder, frequency_hz, rms):
        self.sounding = False
        self._frequency_hz, self._rms = frequency_hz, rms
        os.mkfifo(path := folder / "card.pipe")
        self.env = alsa_card(folder, path)
        self._fd = os.open(path, os.O_RDWR | os.O_NONBLOCK)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._play)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        os.close(self._fd)

    def _play(self):
        random, began_s, tick = np.random.default_rng(0), time.monotonic(), 0
        while not self._stop.wait(began_s + tick / 20 - time.monotonic()):
            time_s = tick / 20 + np.arange(2400) / 48000
            signal = random.normal(0, 0.002, (2400, 2))
            wave = 2**0.5 * self._rms * np.sin(2 * np.pi * self._frequency_hz * time_s)
            signal[:, 0] += wave * self.sounding
            data = signal.astype("<f4").tobytes()
            (waiting,) = struct.unpack("i", fcntl.ioctl(self._fd, termios.FIONREAD, bytes(4)))
            if waiting <= len(data):  # or the pipe would take only a part of it
                os.write(self._fd, data)
            tick += 1
