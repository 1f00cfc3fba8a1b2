"""The engineer's PIN, which the screen asks for before it passes on a change of the set-up."""

import hmac
import math
import time
from collections.abc import Callable

from pydantic import SecretStr

from monitor.errors import InputError

__all__ = ["ENGINEERS_COMMANDS", "PinError", "PinLock"]

ENGINEERS_COMMANDS = ("setup", "relearn", "accept_profile", "undo_profile")

_TRIES = 5
_PAUSE_S = 60.0


class PinError(InputError):
    """The PIN is missing or wrong, and the right one would be taken."""


class PinLock:
    """Four digits are soon tried, so after five wrong ones it takes one try a minute."""

    def __init__(self, pin: SecretStr | None, clock_s: Callable[[], float] = time.monotonic):
        self._pin, self._clock_s = pin, clock_s
        self._wrong, self._last_wrong_s = 0, 0.0

    def check(self, given: str | None) -> None:
        if self._pin is None:
            raise InputError(
                'the set-up is locked, since it has no PIN: set pin = "DIGITS" under [screen]'
            )
        wait_s = self._last_wrong_s + _PAUSE_S - self._clock_s()
        if self._wrong >= _TRIES and wait_s > 0:
            raise InputError(f"too many wrong PINs: try again in {math.ceil(wait_s)} s")
        if not given:
            raise PinError("this needs the engineer's PIN")
        if not hmac.compare_digest(given.encode(), self._pin.get_secret_value().encode()):
            self._wrong, self._last_wrong_s = self._wrong + 1, self._clock_s()
            raise PinError("that is not the PIN")
        self._wrong = 0
