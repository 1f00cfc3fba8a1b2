"""Holds the force samples against real time: they are the clock by which wear is counted."""

_STALLED_S = 2.0  # later than a silent device's own fault, which says more
_WINDOW_S = 10.0
_LEAST_SHARE = 0.8
_STALLED = "No data: the device is sending, but no force samples. Check its force converter."


class Pace:
    def __init__(self) -> None:
        self.stalled: str | None = None  # each is the reason of a fault, while it lasts
        self.slow: str | None = None
        self._moved = self._window = (0.0, -1.0)  # real and stream seconds

    def look(self, now_s: float, stream_s: float, device_is_silent: bool) -> None:
        if device_is_silent or stream_s != self._moved[1]:
            self._moved = now_s, stream_s
        self.stalled = _STALLED if now_s - self._moved[0] > _STALLED_S else None
        began_s, began_stream_s = self._window
        if device_is_silent or self.stalled or began_stream_s <= 0:
            self._window = now_s, stream_s
        elif now_s - began_s >= _WINDOW_S:
            self._window = now_s, stream_s
            share = (stream_s - began_stream_s) / (now_s - began_s)
            words = (
                f"Force samples come at {share:.0%} of the configured rate, so cutting time "
                "is undercounted: run `lathewatch doctor`."
            )
            self.slow = words if share < _LEAST_SHARE else None
