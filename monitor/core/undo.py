"""Takes back what was entered by mistake: a new edge, a removal, a reading, or a new position.

Each entry keeps its position as it was just before. Undoing it puts that back, and gives it what
has been cut since. Only a position's latest entry can be undone; then its earlier one can.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

from monitor.core.alarms import AlarmBoard
from monitor.core.commands import Undo
from monitor.core.edges import Edge
from monitor.core.jobs import Jobs
from monitor.core.messages import Message, Outbox
from monitor.core.turret import Turret
from monitor.errors import InputError

__all__ = ["UndoLog"]

_KEPT = 10  # by judgement: each holds an edge's whole state, and is stored at every checkpoint


@dataclass
class _Entry:
    id: int
    what: str  # new_edge, remove_edge, reading or position
    position: str
    edge: str | None  # mounted there after the entry
    since: str
    until: str  # the entry caused the messages between these two times
    before: dict[str, Any] | None  # from Turret.dump_at
    in_use: str  # the position that was in use before
    wear_mm: float | None
    taught: Any  # from Turret.last_contributions
    job_rise: list[float | None] | None  # from Jobs.log_rise_of

    def fields(self) -> Message:
        replaced = self.before and self.what != "reading"
        return {
            "id": self.id,
            "what": self.what,
            "time": self.since,
            "position": self.position,
            "edge": self.edge,
            "old_edge": self.before["record"]["id"] if self.before and replaced else None,
            "wear_mm": self.wear_mm,
        }


class UndoLog:
    def __init__(
        self, turret: Turret, jobs: Jobs, alarms: AlarmBoard, outbox: Outbox, stored: dict[str, Any]
    ) -> None:
        self._turret, self._jobs, self._alarms, self._outbox = turret, jobs, alarms, outbox
        self._count: int = stored.get("count", 0)
        self._entries = [_Entry(**fields) for fields in stored.get("entries", [])]
        self._dumped: dict[str, Any] | None = None

    @contextlib.contextmanager
    def recording(self, position: str, wear_mm: float | None = None) -> Iterator[None]:
        """Around a person's change to a position, once its signal so far has been taken in."""
        turret = self._turret
        old, in_use = turret.edges.get(position), turret.current.position
        before, log_rise = (
            (turret.dump_at(position), self._jobs.log_rise_of(old)) if old else (None, None)
        )
        since, turret.last_contributions = self._outbox.now(), None
        yield
        new = turret.edges.get(position)
        if new is old and wear_mm is None:
            return
        what = "new_edge" if old and new else "position" if new else "remove_edge"
        self._count += 1
        entry = _Entry(
            self._count,
            "reading" if new is old else what,
            position,
            new.id if new else None,
            since,
            self._outbox.now(),
            before,
            in_use,
            wear_mm,
            turret.last_contributions,
            log_rise,
        )
        self._entries, self._dumped = [*self._entries[1 - _KEPT :], entry], None

    def undoable(self) -> list[Message]:
        """Newest first."""
        return [entry.fields() for entry in self._open()]

    def undo(self, command: Undo, end_cut: Callable[[], None]) -> tuple[Edge, Message]:
        """Gives the edge that is put right, and the entry. `end_cut` is for the edge in use."""
        entry, turret = self._chosen(command.entry), self._turret
        mounted = turret.edges.get(entry.position)
        dropped = None if entry.what == "reading" else mounted
        actual = self._actual_edge(entry, command.cut_by)
        if dropped and self._holds_stop(dropped):
            raise InputError(f"an alarm on {dropped.id} calls for a stop: see to that first")
        if dropped is turret.current:
            end_cut()
        # Before the `undo` message, so that these rows are corrected with the rest.
        for alarm in self._alarms.standing():
            its_own = entry.since <= alarm.raised_time <= entry.until
            if mounted and alarm.edge == mounted.id and (dropped or its_own):
                self._alarms.clear(alarm)
        edge = actual or self._put_back(entry, mounted)
        fields = {
            "what": entry.what,
            "edge": edge.id,
            "position": edge.position,
            "dropped_edge": dropped and dropped.id,
            "since": entry.since,
            "until": entry.until,
            "wear_mm": entry.wear_mm,
            "earlier_min": round(edge.time_min, 4),
            "earlier_cuts": edge.record.cuts,
        }
        if dropped:
            edge.add_cutting_of(dropped)
            if actual:
                turret.drop(dropped, actual)
            else:
                self._jobs.put_back(edge, dropped, entry.job_rise)
        self._outbox.post("undo", fields)
        self._entries.remove(entry)
        self._dumped = None
        return edge, entry.fields()

    def dump(self) -> dict[str, Any]:
        if self._dumped is None:
            self._dumped = {"count": self._count, "entries": [asdict(e) for e in self._entries]}
        return self._dumped

    def _open(self) -> list[_Entry]:
        """An entry lapses once the control has fitted another edge at its position."""
        latest = {entry.position: entry for entry in self._entries}
        mounted = {position: edge.id for position, edge in self._turret.edges.items()}
        return [
            entry
            for entry in reversed(self._entries)
            if latest[entry.position] is entry and mounted.get(entry.position) == entry.edge
        ]

    def _chosen(self, entry_id: int | None) -> _Entry:
        # With none named, an older entry must not be taken for the one that was meant.
        wanted = self._count if entry_id is None else entry_id
        for entry in self._open():
            if entry.id == wanted:
                return entry
        which = "the latest entry" if entry_id is None else f"entry {entry_id}"
        raise InputError(f"{which} cannot be undone; `lathewatch undo --list` shows what can")

    def _actual_edge(self, entry: _Entry, cut_by: str | None) -> Edge | None:
        """The edge that really did what a mistyped position is thought to have cut."""
        if entry.what != "position":
            return None
        others = [edge for edge in self._turret.edges.values() if edge.id != entry.edge]
        if cut_by:
            actual = self._turret.at(cut_by)
        else:
            actual = self._turret.edges.get(entry.in_use, self._turret.current)
        if actual not in others:
            raise InputError(f"name another position than {entry.position} as the one that cut")
        return actual

    def _put_back(self, entry: _Entry, mounted: Edge | None) -> Edge:
        assert entry.before is not None
        if mounted and entry.what == "reading":
            self._turret.forget_reading(mounted, entry.before)
            return mounted
        return self._turret.put_back(entry.position, entry.before, entry.taught)

    def _holds_stop(self, edge: Edge) -> bool:
        awaited = any(alarm.edge == edge.id for alarm in self._alarms.unacknowledged_stops())
        return bool(edge.record.breakage) or awaited
