"""What the control said, placed on the sample clock.

A report is dated back by its known delay. Whatever must know the control's state at a moment
waits until `known_to_s` has reached it, and then asks `at`.
"""

import math
from collections import deque
from typing import Generic, Protocol, TypeVar

__all__ = ["ControlState", "Timeline"]

# Chosen by judgement. They only have to outlast the slowest control.
_KEPT_S = 10.0  # longer than anything waits
_SLOWEST_UPDATE_S = 2.0  # after a longer silence the machine stood still
_UPDATES = 21  # intervals kept, from which the control's update rate is estimated


class ControlState(Protocol):
    @property
    def running(self) -> bool | None: ...
    @property
    def spindle_rpm(self) -> float | None: ...
    @property
    def feeding(self) -> bool | None: ...


State = TypeVar("State", bound=ControlState)


class Timeline(Generic[State]):
    def __init__(self, unknown: State) -> None:
        self.delay_s = 0.0
        self.update_s = 0.0  # how often a moving value is renewed; 0 if none has moved
        self._events: deque[tuple[float, State]] = deque([(-math.inf, unknown)])
        self._moved_at_s = -math.inf
        self._updates_s: deque[float] = deque(maxlen=_UPDATES)

    @property
    def latest(self) -> State:
        return self._events[-1][1]

    def add(self, state: State, now_s: float, delay_s: float, moved: bool) -> None:
        """`moved` says that a position or a speed differs from the last report's."""
        events, self.delay_s = self._events, delay_s
        events.append((max(now_s - delay_s, events[-1][0]), state))
        while events[1][0] < now_s - delay_s - _KEPT_S:
            events.popleft()
        if moved:
            if 0 < now_s - self._moved_at_s <= _SLOWEST_UPDATE_S:
                self._updates_s.append(now_s - self._moved_at_s)
                self.update_s = sorted(self._updates_s)[len(self._updates_s) // 3]
            self._moved_at_s = now_s

    def known_to_s(self, now_s: float) -> float:
        return now_s - self.delay_s

    def at(self, at_s: float) -> State:
        """The last report from before that moment."""
        for event_s, state in reversed(self._events):
            if event_s < at_s:
                return state
        return self._events[0][1]
