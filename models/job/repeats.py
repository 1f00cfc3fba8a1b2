"""Finds the part: the shortest run of tool calls, or of one tool's passes, that repeats.

A part counter may never move and a bar-fed lathe never stops, so neither is needed. Where they
exist, they tell which call comes first, and that two repetitions are enough.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, starmap
from typing import NamedTuple, TypeVar

from models.job.frame import JobFrame

__all__ = ["PASS_GAP_S", "Repeat", "RepeatFinder", "is_turret_passing"]

# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md. Asking for more repetition
# learns a job later, and a wrong one less often.
PASS_GAP_S = 0.35  # of air, between two passes
_PASSING_S = 2.5  # a tool that is shown for less, and cuts nothing, is the turret going round
_PART_CHANGE_S, _LAMP_BLINK_S = 3.0, 0.3  # a shorter stop is a hold
_MOST_CALLS, _MOST_PASSES = 60, 60  # in a part
_SHORTEST_PASS_S = 0.25
_SHORT_PASS_S = 3.0  # too short for steady readings to follow its wear
_SAME_PASSES = 8  # before one short pass is taken for the whole part
_PLAIN_BAR_S = 30.0  # longer passes at one level are a test bar, and no part
# For two calls or passes to be alike: a share of the longer one, and seconds on top.
_SAME_CALL_TIME, _SAME_PASS_TIME = (0.35, 2.0), (0.2, 0.2)
_SAME_LOAD = 0.25  # of the heavier one
_OTHER_LEVEL = 1.3  # the heaviest pass over the lightest, in what is no test bar
_ONE_TOOL_S = 300.0  # before a control that names its tools is taken to use just one


class Repeat(NamedTuple):
    tools: list[str]  # in the order of a part's calls
    start_s: float  # of the first whole part that showed it
    end_s: float  # where the next began
    by_passes: bool
    parts: int  # how many showed it
    is_marked: bool = False  # a stop or the part counter shows where a part begins


@dataclass
class _Call:
    tool: str
    start_s: float
    stopped_s: float  # before it
    line: int | None
    part_count: int | None
    seconds: float = 0.0
    contact_s: float = 0.0


@dataclass
class _Pass:
    start_s: float
    gap_s: float  # before it
    seconds: float = 0.0
    load: float = 0.0  # the mean
    frames: int = 0


_Token = TypeVar("_Token", _Call, _Pass)


def is_turret_passing(seconds: float, contact_s: float) -> bool:
    return seconds < _PASSING_S and contact_s < _SHORTEST_PASS_S


class RepeatFinder:
    def __init__(self) -> None:
        self._calls: deque[_Call] = deque(maxlen=3 * _MOST_CALLS)
        self._passes: deque[_Pass] = deque(maxlen=3 * _MOST_PASSES)
        self._call: _Call | None = None
        self._pass: _Pass | None = None
        self._contact_s = -float("inf")
        self._hold = 0.0, 0.0  # the latest within this call: its length, and how far in
        self._carried_stop_s = 0.0

    @property
    def calls(self) -> int:
        return len(self._calls)

    def push(self, frame: JobFrame) -> list[Repeat]:
        """Takes each frame in cycle. Gives what repeats up to here, the shortest first."""
        found, call = [], self._call
        is_hold = (
            frame.start_s - frame.stopped_s - self._contact_s < PASS_GAP_S + 1.5 * frame.update_s
        )
        if call is None or frame.tool != call.tool or (frame.stopped_s and not is_hold):
            found = self._close_call(frame)
            stopped_s, self._carried_stop_s = frame.stopped_s + self._carried_stop_s, 0.0
            call = self._call = _Call(
                frame.tool, frame.start_s, stopped_s, frame.line, frame.part_count
            )
        elif frame.stopped_s:
            self._hold = frame.stopped_s, call.seconds
        length_s = frame.end_s - frame.start_s
        call.seconds += length_s
        if frame.in_contact:
            if not call.contact_s:  # a late control has told these by now
                call.line, call.part_count = frame.line, frame.part_count
            call.contact_s += length_s
            self._add_contact(frame)
        elif self._pass and frame.end_s - self._contact_s >= PASS_GAP_S:
            found += self._close_pass(frame, call)
        return found

    def _close_call(self, frame: JobFrame) -> list[Repeat]:
        call, calls = self._call, self._calls
        self._passes.clear()
        self._pass = None
        if call is None:
            return []
        (held_s, held_at_s), self._hold = self._hold, (0.0, 0.0)
        if call.seconds - held_at_s < _PASSING_S:  # so that was its end
            self._carried_stop_s = held_s
        if is_turret_passing(call.seconds, call.contact_s):
            self._carried_stop_s += call.stopped_s
            return []
        if calls and calls[-1].tool == call.tool and call.stopped_s < self._least_stop_s(call.tool):
            calls[-1].seconds += call.seconds
            calls[-1].contact_s += call.contact_s
        else:
            calls.append(call)
        found, stops = [], any(one.stopped_s >= _PART_CHANGE_S for one in calls)
        for period, run in _periodic(list(calls), _MOST_CALLS, _calls_alike):
            first, marked = _first_call(run, period)
            distinct = len({one.tool for one in run})
            # Two features of one part may be cut by the same two tools, one after the other.
            parts = 2 if marked or (distinct > 2 and not stops) else 3
            if len(run) >= first + parts * period and (marked or distinct > 1):
                tools = [one.tool for one in run[first : first + period]]
                found.append(
                    Repeat(
                        tools,
                        run[first].start_s,
                        run[first + period].start_s,
                        False,
                        len(run) // period,
                        marked,
                    )
                )
        return found

    def _least_stop_s(self, tool: str) -> float:
        """That parts two calls of one tool. With no other tool, there is nothing else to go by."""
        return _PART_CHANGE_S if any(one.tool != tool for one in self._calls) else _LAMP_BLINK_S

    def _add_contact(self, frame: JobFrame) -> None:
        if self._pass is None:
            self._pass = _Pass(frame.start_s, frame.start_s - self._contact_s)
        one = self._pass
        one.frames += 1
        one.seconds = frame.end_s - one.start_s
        one.load += (frame.size - one.load) / one.frames
        self._contact_s = frame.end_s

    def _close_pass(self, frame: JobFrame, call: _Call) -> list[Repeat]:
        one, self._pass = self._pass, None
        if one is None or one.seconds < _SHORTEST_PASS_S:
            return []
        self._passes.append(one)
        if frame.tool_is_reported and call.seconds < _ONE_TOOL_S:
            return []
        found = []
        for period, run in _periodic(list(self._passes), _MOST_PASSES, _passes_alike):
            part = run[-period:]
            unlike = not all(starmap(_passes_alike, pairwise(part)))
            levels_differ = max(p.load for p in part) > _OTHER_LEVEL * min(p.load for p in part)
            if period == 1:
                enough = len(run) >= _SAME_PASSES and one.seconds < _SHORT_PASS_S
            else:
                plain_bar = not levels_differ and min(p.seconds for p in part) > _PLAIN_BAR_S
                enough = unlike and not plain_bar and len(run) >= (2 if period > 3 else 3) * period
            if enough:
                # A part is changed in the longest gap.
                first = max(range(period), key=lambda i: round(run[i + period].gap_s * 2) - i / 1e3)
                found.append(
                    Repeat(
                        [call.tool],
                        run[first].start_s,
                        run[first + period].start_s,
                        True,
                        len(run) // period,
                    )
                )
        return found


def _periodic(
    tokens: list[_Token], longest: int, alike: Callable[[_Token, _Token], bool]
) -> Iterator[tuple[int, list[_Token]]]:
    """Each period with which the latest tokens repeat at least twice, and those tokens."""
    for period in range(1, min(len(tokens) // 2, longest) + 1):
        count = 0
        while count + period < len(tokens) and alike(
            tokens[-1 - count], tokens[-1 - count - period]
        ):
            count += 1
        if count >= period:
            yield period, tokens[-count - period :]


def _near(one: float, other: float, share: float, slack: float) -> bool:
    return abs(one - other) <= share * max(one, other) + slack


def _calls_alike(one: _Call, other: _Call) -> bool:
    """An override of 80% on one part and 120% on the next leaves them alike."""
    return one.tool == other.tool and _near(one.seconds, other.seconds, *_SAME_CALL_TIME)


def _passes_alike(one: _Pass, other: _Pass) -> bool:
    as_long = _near(one.seconds, other.seconds, *_SAME_PASS_TIME)
    return as_long and _near(one.load, other.load, _SAME_LOAD, 0.0)


def _first_call(run: Sequence[_Call], period: int) -> tuple[int, bool]:
    """Which call of the period begins the part, and whether the control marks it so."""

    def each(first: int) -> list[tuple[_Call, _Call]]:
        return [(run[i - 1], run[i]) for i in range(first or period, len(run), period)]

    firsts = range(period)
    for first in firsts:
        if all(a.part_count is not None and a.part_count != b.part_count for a, b in each(first)):
            return first, True
    stops_s = [min(call.stopped_s for _, call in each(first)) for first in firsts]
    drops = [min((a.line or 0) - (b.line or 0) for a, b in each(first)) for first in firsts]
    least_s = _PART_CHANGE_S if len({call.tool for call in run}) > 1 else _LAMP_BLINK_S
    if max(stops_s) >= least_s:
        return max(
            firsts, key=lambda first: (stops_s[first] >= least_s, drops[first] > 0, stops_s[first])
        ), True
    return (drops.index(max(drops)) if max(drops) > 0 else 0), False
