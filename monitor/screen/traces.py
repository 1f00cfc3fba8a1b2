"""The recent load, and the stretch of it around each alarm, kept as one small file an alarm."""

import contextlib
import json
import logging
import math
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from monitor.core.alarms import SUDDEN
from monitor.core.messages import Message, parse_time_us, to_json
from monitor.files import write_atomically

__all__ = ["LoadTraces", "read_trace"]

_log = logging.getLogger(__name__)

_VERSION = 1
_FOLDER = "alarm-traces"
_KEPT_FILES = 500
_KEPT_S = 330.0  # the widest window of the part's chart, and a little
_KEPT_MESSAGES = 1000
_BEFORE_S, _AFTER_S = 10.0, 5.0
_LOAD_LAGS_S = 5.0  # `load` messages wait for the control's reports
_AT_ONCE_US = 1_000_000
_LOAD_KEYS = ("position", "unit", "times_s", "load", "usual", "low", "high")


def _path(folder: Path, raised_time: str) -> Path:
    """No two alarms are raised at the same time."""
    return folder / _FOLDER / f"{parse_time_us(raised_time)}.json"


def read_trace(folder: Path, raised_time: str) -> Message | None:
    with contextlib.suppress(OSError, ValueError, OverflowError, KeyError, TypeError):
        trace: Message = json.loads(_path(folder, raised_time).read_bytes())
        return trace if trace["version"] <= _VERSION else None
    return None


class LoadTraces:
    """For one thread."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._loads: deque[Message] = deque(maxlen=_KEPT_MESSAGES)
        self._open: list[Message] = []  # alarms whose "after" has not all come yet
        self._reported_s = -math.inf  # the end of the last `load` message
        self._writer = ThreadPoolExecutor(1, "traces")  # a slow disk must not hold up the screen

    @property
    def recent(self) -> tuple[Message, ...]:
        return tuple(self._loads)

    def clear(self) -> None:
        """The stream's clock has started again."""
        self._loads.clear()
        self._open.clear()
        self._reported_s = -math.inf

    def close(self) -> None:
        self._writer.shutdown()

    def take_load(self, message: Message, beat: int) -> None:
        """`beat` numbers the status that this goes out with."""
        if not message["times_s"]:
            return
        self._reported_s = message["times_s"][-1]
        while self._loads and self._loads[-1]["times_s"][-1] >= message["times_s"][0]:
            self._loads.pop()  # those of the status, which ran ahead
        self._add({key: message[key] for key in _LOAD_KEYS}, beat)

    def take_status(self, status: Message, beat: int) -> None:
        """With no part to follow there are no `load` messages, and the status has the load."""
        now_s, load = status["at_s"], status.get("load")
        is_news = not self._loads or now_s > self._loads[-1]["times_s"][-1]
        if load is not None and is_news and now_s > self._reported_s + _LOAD_LAGS_S:
            own = status["position"], status["load_unit"], [now_s], [load], [None], [None], [None]
            self._add(dict(zip(_LOAD_KEYS, own, strict=True)), beat)

    def take_alarm(self, alarm: Message) -> None:
        # A wear alarm builds up over minutes: its picture is the wear curve.
        is_new = alarm["state"] == "unacknowledged" and alarm["code"] in SUDDEN
        # One that comes off the shelf calls again, long after it was raised.
        waited_us = parse_time_us(alarm["time"]) - parse_time_us(alarm["raised_time"])
        if is_new and self._loads and waited_us < _AT_ONCE_US:
            self._open.append(alarm)
            self._write(alarm)

    def _add(self, load: Message, beat: int) -> None:
        now_s = load["times_s"][-1]
        self._loads.append(load | {"beat": beat})
        while self._loads[0]["times_s"][-1] < now_s - _KEPT_S:
            self._loads.popleft()
        for alarm in self._open:
            self._write(alarm)  # each time, since the signal may end with the crash
        self._open = [alarm for alarm in self._open if now_s < alarm["at_s"] + _AFTER_S]

    def _write(self, alarm: Message) -> None:
        at_s = alarm["at_s"]
        loads = [
            {key: load[key] for key in _LOAD_KEYS}
            for load in self._loads
            if load["times_s"][-1] >= at_s - _BEFORE_S and load["times_s"][0] <= at_s + _AFTER_S
        ]
        trace = {"version": _VERSION, "id": alarm["id"], "at_s": at_s, "loads": loads}
        self._writer.submit(_store, _path(self._folder, alarm["raised_time"]), trace)


def _store(path: Path, trace: Message) -> None:
    try:
        path.parent.mkdir(exist_ok=True)
        write_atomically(path, to_json(trace))
        for old in sorted(path.parent.glob("*.json"))[:-_KEPT_FILES]:
            old.unlink()
    except OSError as error:
        _log.warning("the trace of %s is not kept: %s", trace["id"], error)
