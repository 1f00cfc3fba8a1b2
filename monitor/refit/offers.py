"""Watches the journal for readings, has each position refitted, and holds what is on offer.

Nothing here is stored: offers are worked out again after a restart, and come out the same. To
accept one is to save it in the profiles folder and choose it with a `setup` command, so undoing
needs only the journal's `setup` rows.
"""

import logging
import threading
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from models.wear.training import MIN_TOOLS
from monitor.core.commands import AcceptProfile, SetUp, UndoProfile
from monitor.core.messages import Message
from monitor.core.setup import PROFILES_FOLDER
from monitor.errors import InputError
from monitor.files import write_atomically
from monitor.refit.exchange import Outcome, Request, ask_process
from monitor.refit.readings import Outlier, ReadEdge, read_edges, without_outliers
from monitor.settings.schema import Settings
from monitor.store.reader import JournalReader, Selection

__all__ = ["Offers"]

_log = logging.getLogger(__name__)

_LOOK_S = 1.0
_WATCHED = ("measurement", "edge", "undo", "setup")
_MOST_SETUP_ROWS = 1000
_OWN = "own-"  # how the name of an accepted offer's file starts


class _History(NamedTuple):
    """One position's."""

    finished: tuple[ReadEdge, ...] = ()
    readings: int = 0
    outliers: tuple[Outlier, ...] = ()
    earlier: tuple[str, ...] = ()  # the profiles that were in use before, the latest last


class Offers:
    """`fields` never waits, so it may be called under the pipeline's lock. The rest may not."""

    def __init__(self, settings_in_force: Callable[[], Settings]) -> None:
        self._settings, self._data_dir = settings_in_force, settings_in_force().data_dir
        self._reader = JournalReader(self._data_dir)
        self._reading = threading.Lock()
        self._newest: tuple[str | None, ...] = ()
        self._histories: dict[str, _History] = {}
        self._tried: dict[str, tuple[Request, Outcome]] = {}

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(_LOOK_S):
            self._read_journal()
            for position in self._histories:
                request = self._request(position)
                if request and not self._outcome(request) and not stop.is_set():
                    self._tried[position] = request, ask_process(request, stop)

    def fields(self, positions: Iterable[str]) -> list[Message]:
        return [self._fields(position) for position in positions]

    def as_setup(self, command: AcceptProfile | UndoProfile, position: str) -> SetUp:
        """The command that does it. Raises InputError if there is nothing to accept or undo."""
        self._read_journal()  # a reading may have been taken back a moment ago
        now = self._fields(position)
        if isinstance(command, UndoProfile):
            if not now["can_undo"]:
                raise InputError(f"{position} uses no profile that was accepted here")
            return SetUp(position=position, profile=self._histories[position].earlier[-1])
        outcome = self._outcome(self._request(position))
        if outcome is None or outcome.candidate is None:
            raise InputError(f"no profile is on offer for {position}. {now['needs']}")
        offer = _id(outcome.candidate.profile_json)
        if command.offer not in (None, offer):
            raise InputError(f"that offer for {position} has been replaced: look at the new one")
        path = self._data_dir / PROFILES_FOLDER / f"{_OWN}{position}-{offer}.json"
        try:
            path.parent.mkdir(exist_ok=True)
            write_atomically(path, outcome.candidate.profile_json)
        except OSError as error:
            raise InputError(f"cannot save the profile as {path}: {error.strerror}") from error
        return SetUp(position=position, profile=path.name)

    def _fields(self, position: str) -> Message:
        history, wear = (
            self._histories.get(position, _History()),
            self._settings().wear_at(position),
        )
        request = self._request(position)
        outcome = self._outcome(request)
        name, offer = Path(wear.profile).name, None
        needs = outcome.needs if outcome else "A profile is being fitted."
        if wear.method != "fused":
            needs = f"The method {wear.method} uses no profile."
        elif (short := MIN_TOOLS - len(history.finished)) > 0:
            edges = f"{short} more finished edge{'s' * (short > 1)}"
            needs = f"A profile of its own needs {edges} with a wear reading."
        elif outcome and outcome.candidate:
            offer = outcome.candidate.model_dump(exclude={"profile_json"})
            offer["id"] = _id(outcome.candidate.profile_json)
        return {
            "position": position,
            "name": None if wear.profile == "none" else name,
            "own": name.startswith(_OWN),
            "can_undo": name.startswith(_OWN) and bool(history.earlier),
            "edges": len(history.finished),
            "readings": history.readings,
            "needs": needs,
            "fitting": request is not None and outcome is None,
            "offer": offer,
            "doubtful": [outlier._asdict() for outlier in history.outliers],
        }

    def _request(self, position: str) -> Request | None:
        edges = self._histories.get(position, _History()).finished
        if len(edges) < MIN_TOOLS or (wear := self._settings().wear_at(position)).method != "fused":
            return None
        return Request(
            data_dir=self._data_dir,
            position=position,
            edges=edges,
            in_use=wear.profile,
            limit_mm=wear.limit_mm,
        )

    def _outcome(self, request: Request | None) -> Outcome | None:
        """None unless just this was tried: an offer lapses if its readings or its rival change."""
        tried = self._tried.get(request.position) if request else None
        return tried[1] if tried and tried[0] == request else None

    def _read_journal(self) -> None:
        with self._reading:
            try:
                newest = self._reader.newest_of(_WATCHED)
                if newest != self._newest:
                    self._histories, self._newest = self._read_histories(), newest
            except (InputError, KeyError, TypeError, ValueError) as error:
                # A journal that cannot be read has its own alarm, and must not stop the daemon.
                _log.debug("no readings to fit a profile to: %r", error)

    def _read_histories(self) -> dict[str, _History]:
        histories = {}
        for position, read in read_edges(self._reader).items():
            edges, outliers = without_outliers(read)
            finished = tuple(edge for edge in edges if edge.reason)
            readings = sum(len(edge.readings) for edge in edges)
            histories[position] = _History(finished, readings, tuple(outliers))
        for row in reversed(self._reader.latest(Selection("setup"), _MOST_SETUP_ROWS)):
            if row["setting"] == "profile":
                history = histories.get(row["position"], _History())
                went_back = history.earlier[-1:] == (row["value"],)
                earlier = history.earlier[:-1] if went_back else (*history.earlier, row["was"])
                histories[row["position"]] = history._replace(earlier=earlier)
        return histories


def _id(profile_json: str) -> str:
    return f"{zlib.crc32(profile_json.encode()):08x}"
