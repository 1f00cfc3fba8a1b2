"""Keeps raw signal: the seconds around each sudden event, and all of it with `run --record`."""

import contextlib
import logging
import threading
import time
from collections import deque
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from drivers.recordings.native import SUFFIX, RecordingWriter
from drivers.source import Block, Stream
from monitor.core.messages import format_time
from monitor.settings.schema import RecordingSettings

_log = logging.getLogger(__name__)

_ROUND_S = 0.5
_BACKLOG = 20_000  # over a minute of frames; more means that the disk hangs
_FILES = 10  # the size limit is shared among about this many
_RETRY_S = 5.0


class Checkpoint(NamedTuple):
    """A moment from which the pipeline can be started again: every file begins at one."""

    stream_s: float
    time_ns: int
    state: dict[str, Any]


class Event(NamedTuple):
    code: str
    stream_s: float


Mark = dict[str, Any]
_Item = Checkpoint | Event | Mark | list[Block]


class Recorder:
    def __init__(
        self, settings: RecordingSettings, data_dir: Path, streams: Sequence[Stream], header: Mark
    ) -> None:
        self.problem: str | None = None
        self._settings, self._streams, self._header = settings, streams, header
        self._events_dir, self._recordings_dir = data_dir / "events", data_dir / "recordings"
        self._incoming: deque[_Item] = deque(maxlen=_BACKLOG)
        self._recent: deque[list[_Item]] = deque()  # each from a checkpoint on
        self._starts: deque[Checkpoint] = deque()
        self._event: tuple[Event, int] | None = None  # and the checkpoint time it came after
        self._writer: RecordingWriter | None = None
        self._retry_at_s = 0.0
        self.add = self._incoming.append  # all that acquisition pays

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(_ROUND_S):
            self._drain()

    def close(self) -> None:
        self._drain()
        self._save_clip()
        self._close_recording()

    def _drain(self) -> None:
        if len(self._incoming) == _BACKLOG:
            self._fail("the disk is too slow, and some signal was not kept")
            self._recent.clear()
            self._starts.clear()
        while self._incoming:
            item = self._incoming.popleft()
            if isinstance(item, Checkpoint):
                self._pass_checkpoint(item)
            elif not self._recent:
                continue
            elif isinstance(item, Event):
                # Later events of the same moment are in the first one's clip.
                self._event = self._event or (item, self._starts[-1].time_ns)
            else:
                self._recent[-1].append(item)
                self._record(item)

    def _pass_checkpoint(self, checkpoint: Checkpoint) -> None:
        settings = self._settings
        if self._event:
            event, time_ns = self._event
            waited_s = abs(checkpoint.time_ns - time_ns) / 1e9  # the signal may have died with it
            if max(checkpoint.stream_s - event.stream_s, waited_s - 2) >= settings.after_s:
                self._save_clip()
        if self._starts and self._starts[-1].stream_s == checkpoint.stream_s:
            self._starts.pop()  # no signal came since, and the new state holds any command
            self._recent.pop()
        self._starts.append(checkpoint)
        self._recent.append([])
        self._forget_before((self._event[0] if self._event else checkpoint).stream_s)
        if self._writer and self._writer.size_bytes >= settings.max_mb * 1e6 / _FILES:
            self._close_recording()
        if settings.enabled and not self._writer and time.monotonic() >= self._retry_at_s:
            try:
                room_bytes = settings.max_mb * 1e6 * (1 - 1.5 / _FILES)
                self._writer = self._begin(self._recordings_dir, room_bytes, checkpoint, None)
                self.problem = None
            except OSError as error:
                self._fail(error)

    def _forget_before(self, stream_s: float) -> None:
        starts = self._starts
        while len(starts) > 1 and starts[1].stream_s <= stream_s - self._settings.before_s:
            starts.popleft()
            self._recent.popleft()

    def _record(self, item: _Item) -> None:
        try:
            if self._writer:
                _write(self._writer, [item])
        except OSError as error:
            self._fail(error)

    def _save_clip(self) -> None:
        if self._event is None or not self._starts:
            return
        (event, _), self._event = self._event, None
        self._forget_before(event.stream_s)
        try:
            room_bytes = self._settings.events_max_mb * 1e6
            writer = self._begin(self._events_dir, room_bytes, self._starts[0], event.code)
            with contextlib.closing(writer):
                for items in self._recent:
                    _write(writer, items)
        except OSError as error:
            self._fail(error)
            return
        self.problem = None
        _log.info("the signal around the %s is in %s", event.code, writer.path)

    def _begin(
        self, folder: Path, room_bytes: float, start: Checkpoint, event: str | None
    ) -> RecordingWriter:
        folder.mkdir(exist_ok=True)
        _make_room(folder, room_bytes)
        stamp = format_time(start.time_ns // 1000).replace("-", "").replace(":", "")
        name = f"{stamp}-{event}{SUFFIX}" if event else f"{stamp}{SUFFIX}"
        header = self._header | start._asdict() | ({"event": event} if event else {})
        return RecordingWriter(folder / name, self._streams, header)

    def _close_recording(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            with contextlib.suppress(OSError):
                writer.close()

    def _fail(self, error: object) -> None:
        if self.problem is None:
            _log.error("raw signal is not being kept: %s", error)
        self.problem = f"raw signal is not being kept: {error}"
        self._close_recording()
        self._retry_at_s = time.monotonic() + _RETRY_S


def _write(writer: RecordingWriter, items: Iterable[_Item]) -> None:
    for item in items:
        if isinstance(item, list):
            writer.write(item)
        elif isinstance(item, dict):
            writer.mark(item)


def _make_room(folder: Path, room_bytes: float) -> None:
    """Deletes our oldest files. One that a person has renamed is theirs, and stays."""
    kept_bytes = 0
    for path in sorted(folder.glob(f"{'[0-9]' * 8}T{'[0-9]' * 6}.*Z*{SUFFIX}"), reverse=True):
        kept_bytes += path.stat().st_size
        if kept_bytes > room_bytes:
            path.unlink()
