"""A dynamometer's zero across restarts and silences. Other loads find theirs in a moment.

The zero is stored with the time of the last signal. After a short break it is trusted, so that a
restart in mid-cut goes on counting. After a long one it only tells where to look for the air.
"""

from collections.abc import Callable
from typing import Any

from dsp.calibration import Triple
from dsp.chain import SignalChain
from dsp.path import SignalPath
from dsp.zero import ZERO_KEEPS_S

__all__ = ["StoredZero"]

_AXES = ("feed_n", "cutting_n", "radial_n")


class StoredZero:
    def __init__(self, stored: dict[str, Any], clock_s: Callable[[], float]) -> None:
        self._stored, self._clock_s = stored, clock_s
        self._silent_s = self._heard_to_s = 0.0

    def restored(self) -> tuple[Triple | None, bool]:
        """The zero, and whether to trust it: a prompt restart may come in mid-cut."""
        zero = self._stored
        if not zero:
            return None, False
        feed_n, cutting_n, radial_n = (zero[axis] for axis in _AXES)
        fresh = zero["known"] and abs(self._clock_s() - zero["at_s"]) < ZERO_KEEPS_S
        return (feed_n, cutting_n, radial_n), fresh

    def advance_timers(self, path: SignalPath, seconds: float) -> None:
        self._silent_s = self._silent_s + seconds if path.now_s == self._heard_to_s else 0.0
        self._heard_to_s = path.now_s
        if self._silent_s > ZERO_KEEPS_S:
            path.load.find_zero_again()

    def dump(self, path: SignalPath) -> dict[str, Any]:
        if not isinstance(path, SignalChain):
            return self._stored
        if path.ready and self._stored.get("stream_s") != path.now_s:  # only with new samples
            axes = dict(zip(_AXES, path.zero.zero_n, strict=True))
            self._stored = {**axes, "at_s": self._clock_s(), "stream_s": path.now_s}
        return self._stored and self._stored | {"known": path.zero.known}
