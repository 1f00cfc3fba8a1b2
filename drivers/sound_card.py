"""Accelerometers on a sound card, through PortAudio."""

import contextlib
import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from drivers.errors import DriverError
from drivers.source import UNUSED_ROLE, Block, Stream

_NAME = "sound"
_WAIT_S = 0.1
_POLL_S = 0.004
_RETRY_S = 1.0
_SILENCE_S = 2.0
_BUFFER_S = 0.2  # how long the reader may be held up before samples are lost
_STALLED_S = 1.5 * _BUFFER_S  # no frames for longer than the buffer: it has overrun and stopped
_BLOCK_S = 0.05  # at most, so that a block's arrival says when it was taken
_RAIL = 0.999  # of full scale; cards of any bit depth clip above it
_RATE_TOLERANCE = 1e-3
_USUAL_RATES_HZ = (8000, 16000, 22050, 32000, 44100, 48000, 88200, 96000, 192000)


def _portaudio() -> Any:
    try:
        import sounddevice
    except ImportError as error:
        raise DriverError(
            "a sound card needs the sound extra: pip install 'lathewatch[sound]'"
        ) from error
    except OSError as error:
        raise DriverError("a sound card needs PortAudio: apt install libportaudio2") from error
    return sounddevice


class SoundCardSource:
    """`device` is part of a name, an index, or None for the default input.

    `roles` has one entry for each of the card's channels. Counts are fractions of full scale.
    """

    def __init__(
        self, device: str | int | None, rate_hz: float, roles: Sequence[str], full_scale_v: float
    ) -> None:
        self._title = "the default sound card" if device is None else f"sound card {device!r}"
        self._used = [channel for channel, role in enumerate(roles) if role != UNUSED_ROLE]
        if not self._used:
            raise DriverError(f"{self._title}: every channel is unused; give at least one a role")
        used_roles = tuple(roles[channel] for channel in self._used)
        self.streams = (Stream(_NAME, rate_hz, used_roles, full_scale_v, (-_RAIL, _RAIL)),)
        self.problem: str | None = f"{self._title} is not open yet"
        self._device = device
        self._rate_hz = rate_hz
        self._channels = len(roles)
        self._input: Any = None
        self._opens = 0
        self._overflows = 0
        self._retry_at_s: float | None = None
        self._heard_at_s = 0.0
        self._delivered = False
        self._broken = False

    @property
    def counters(self) -> dict[str, int]:
        return {"overflows": self._overflows, "reconnects": max(self._opens - 1, 0)}

    def read(self) -> list[Block]:
        if self._input is None and not self._connect():
            time.sleep(_WAIT_S)
            return []
        try:
            frames = self._await_frames()
            if not frames:
                self._note_silence()
                return []
            samples, overflowed = self._input.read(frames)
        except _portaudio().PortAudioError as error:
            self._drop(f"{self._title} was unplugged ({error.args[0]})")
            return []
        self._overflows += bool(overflowed)
        restarted = self._delivered and (self._broken or bool(overflowed))
        self._delivered, self._broken, self.problem = True, False, None
        self._heard_at_s = time.monotonic()
        # A sound server can pass on any float. What is out of range then shows as clipping.
        counts = np.clip(np.nan_to_num(samples[:, self._used], nan=1.0), -1.0, 1.0)
        return [Block(_NAME, counts, restarted=restarted)]

    def close(self) -> None:
        if self._input is not None:
            self._input.close(ignore_errors=True)
            self._input = None

    def _note_silence(self) -> None:
        silent_s = time.monotonic() - self._heard_at_s
        if silent_s > _SILENCE_S:
            self._drop(f"{self._title} has gone silent; check its cable")
        elif silent_s > _STALLED_S and self._delivered and not self._broken:
            # After an overrun PortAudio restarts a card that ALSA maps into memory. Any other,
            # such as a sound server, stays stopped until `read`, which may wait for ever.
            self._broken = True
            with contextlib.suppress(_portaudio().PortAudioError):  # then the silence goes on
                self._input.abort()
                self._input.start()

    def _await_frames(self) -> int:
        # PortAudio's own wait has no time-out, and a callback would need the GIL on time.
        until_s = time.monotonic() + _WAIT_S
        while (frames := self._input.read_available) < self._rate_hz * _POLL_S:
            if time.monotonic() >= until_s:
                break
            time.sleep(_POLL_S)
        return min(int(frames), math.ceil(self._rate_hz * _BLOCK_S))

    def _connect(self) -> bool:
        if self._retry_at_s is not None and time.monotonic() < self._retry_at_s:
            return False
        try:
            self._open(_portaudio())
        except DriverError as error:
            self._drop(str(error))
            return False
        self._opens += 1
        self._heard_at_s = time.monotonic()
        self.problem = f"{self._title} is open but sends nothing"
        return True

    def _open(self, audio: Any) -> None:
        try:
            if self._retry_at_s is not None:
                # PortAudio lists devices once, so only this finds a card that was plugged in since.
                with contextlib.suppress(audio.PortAudioError):
                    audio._terminate()
                audio._initialize()
            self._input = audio.InputStream(
                device=self._device,
                samplerate=self._rate_hz,
                channels=self._channels,
                dtype="float32",
                latency=_BUFFER_S,
            )
            self._input.start()
        except (audio.PortAudioError, ValueError, OverflowError) as error:
            self.close()
            raise DriverError(f"cannot open {self._title}: {self._explain(audio, error)}") from None
        if abs(self._input.samplerate / self._rate_hz - 1) > _RATE_TOLERANCE:
            raise DriverError(
                f"{self._title} runs at {self._input.samplerate:g} Hz, not {self._rate_hz:g} Hz; "
                "set that rate"
            )

    def _explain(self, audio: Any, error: Exception) -> str:
        try:
            card = audio.query_devices(self._device, "input")
        except (audio.PortAudioError, ValueError, OverflowError):
            cause = "several inputs match" if "Multiple" in str(error) else "there is no such input"
            return f"{cause}; {_list_inputs(audio)}"
        if card["max_input_channels"] < self._channels:
            return (
                f"it has {card['max_input_channels']} input channels but {self._channels} roles "
                "are set; shorten the list of roles"
            )
        rates_hz = [rate for rate in _USUAL_RATES_HZ if self._supports(audio, rate)]
        if rates_hz and not self._supports(audio, self._rate_hz):
            return (
                f"it cannot sample at {self._rate_hz:g} Hz; "
                f"set one of {', '.join(map(str, rates_hz))}"
            )
        return f"{error.args[0]}; close any other program that uses it"

    def _supports(self, audio: Any, rate_hz: float) -> bool:
        try:
            audio.check_input_settings(self._device, self._channels, "float32", samplerate=rate_hz)
        except audio.PortAudioError:
            return False
        return True

    def _drop(self, problem: str) -> None:
        self.close()
        self.problem, self._broken = problem, True
        self._retry_at_s = time.monotonic() + _RETRY_S


def _list_inputs(audio: Any) -> str:
    try:
        names = [repr(card["name"]) for card in audio.query_devices() if card["max_input_channels"]]
    except audio.PortAudioError:
        names = []
    if not names:
        return "none is plugged in and free, or this user is not in the audio group"
    return f"set the device to one of {', '.join(names)}"
