"""The edges that are mounted, one at each position, and which of them is cutting.

A position gets its first edge when it is first named. Replacing an edge finishes the old one: its
summary is posted, and its life is learnt, as a whole life if it wore out or broke and as a lower
bound (censored) if it came out early.
"""

from copy import deepcopy
from typing import Any

from models.conditions import Conditions
from models.wear.factory import with_reading_of
from monitor.core.commands import NewEdge, Removal, RemoveEdge
from monitor.core.edges import Edge, EdgeRecord
from monitor.core.messages import Message, Outbox, rounded
from monitor.core.profiles import Profiles
from monitor.errors import InputError
from monitor.settings.schema import ConditionSettings, Settings

_FIRST_POSITION = "T1"
_MAX_POSITIONS = 200  # by judgement: more than any magazine, and it bounds the stored state
_KNOWN_SHARE = 0.8  # of its life at known conditions, or it teaches nothing; by judgement
_LIFE_ENDED = ("worn", "broken", "chipped")
_USUAL_REASON = {"broken": "broken", "change": "worn"}


class Turret:
    def __init__(
        self, settings: Settings, outbox: Outbox, profiles: Profiles, stored: dict[str, Any]
    ) -> None:
        self.edges: dict[str, Edge] = {}
        self._settings, self._outbox, self._profiles = settings, outbox, profiles
        self._serial: int = stored.get("serial", 0)
        self._conditions: dict[str, ConditionSettings] = {}
        self.last_contributions: Any = None  # by the edge that came out last, for `put_back`
        for position, mounted in stored.get("positions", {}).items():
            self._restore(position, mounted)
        self.current = self._mounted(stored.get("current", _FIRST_POSITION))

    def at(self, position: str | None) -> Edge:
        """The edge at a position, or the current one. An edge's id serves as well."""
        if position is None:
            return self.current
        edge = self.edges.get(position) or self.with_id(position)
        if edge is None:
            raise InputError(f"nothing is mounted at {position}; in use: {', '.join(self.edges)}")
        return edge

    def with_id(self, edge_id: str) -> Edge | None:
        return next((edge for edge in self.edges.values() if edge.id == edge_id), None)

    def position_named(self, name: str | None) -> str:
        """An edge's id means its position, and must not mount another."""
        if name is None or name in self.edges:
            return name or self.current.position
        if edge := self.with_id(name):
            return edge.position
        position, _, serial = name.rpartition("-")
        if position in self.edges and serial.isdecimal() and int(serial) <= self._serial:
            mounted = self.edges[position].id
            raise InputError(f"edge {name} has been replaced already; {position} holds {mounted}")
        return name

    def conditions(self, position: str) -> ConditionSettings:
        return self._conditions.get(position) or self._settings.conditions_at(position)

    def set_conditions(self, edge: Edge, newer: ConditionSettings) -> None:
        merged = self._conditions[edge.position] = self.conditions(edge.position).updated(newer)
        edge.set_conditions(merged.complete())

    def select(self, position: str) -> None:
        self.current = self._mounted(self.position_named(position))

    def outgoing(self, command: NewEdge) -> Edge | None:
        """The edge that the command would take out."""
        old = self.edges.get(self.position_named(command.position))
        if command.replaces and (old is None or old.id != command.replaces):
            raise InputError(f"edge {command.replaces} has been replaced already")
        return old

    def replace(self, command: NewEdge) -> Edge:
        if old := self.outgoing(command):
            self._finish(old, command)
        edge = self._fit(self.position_named(command.position))
        if old:
            edge.record.part_s, edge.record.by_time = old.record.part_s, old.record.by_time
            if not command.start_wear_mm:
                edge.levels = old.levels.successor()
        if command.start_wear_mm:
            edge.record.started_worn = True
            self.measure(edge, command.start_wear_mm)
        if edge.position == self.current.position:
            self.current = edge
        return edge

    def take_as_new(self, edge: Edge) -> None:
        """At the operator's request, whatever its forces said: it keeps only its cutting time."""
        edge.restart(self._profiles.estimator(edge.position))

    def remove(self, command: RemoveEdge) -> Edge:
        edge = self.at(command.position)
        if edge is self.current:
            raise InputError(f"{edge.position} is in use: select another position first")
        self._finish(edge, command)
        self._conditions.pop(edge.position, None)
        return self.edges.pop(edge.position)

    def measure(self, edge: Edge, wear_mm: float) -> None:
        estimated_mm = rounded(edge.estimate.wear_mm, 4)
        edge.measure(wear_mm)
        fields = {"wear_mm": wear_mm, "estimated_mm": estimated_mm, **edge.condition_fields()}
        self._outbox.post("measurement", edge.identity() | fields)

    def describe(self, edge: Edge) -> Message:
        return self._profiles.describe(edge.position)

    def renew_estimator(self, edge: Edge) -> None:
        """After its settings, or the lives that it goes by, have changed."""
        edge.set_estimator(self._profiles.estimator(edge.position, edge.dump()["estimator"]))

    def forget_reading(self, edge: Edge, before: dict[str, Any]) -> None:
        """`before` is from `dump_at`, just before the reading."""
        state = with_reading_of(edge.dump()["estimator"], before["estimator"])
        for name in ("measured_mm", "measured_at_s", "will_not_finish"):
            setattr(edge.record, name, before["record"][name])
        edge.set_estimator(self._profiles.estimator(edge.position, state))

    def put_back(self, position: str, before: dict[str, Any], taught: Any) -> Edge:
        """Mounts an edge that came out, and unlearns its life."""
        for one in taught or ():
            self._profiles.unlearn(*one)
        self._estimate_afresh()
        self._restore(position, deepcopy(before))
        self.current = self.edges[self.current.position]
        return self.edges[position]

    def drop(self, edge: Edge, actual: Edge) -> None:
        """Removes a position that was mounted by mistake. `actual` did its cutting."""
        del self.edges[edge.position]
        self._conditions.pop(edge.position, None)
        if edge is self.current:
            self.current = actual

    def dump_at(self, position: str) -> dict[str, Any]:
        return {
            **self.edges[position].dump(),
            "conditions": self.conditions(position).model_dump(),
            "configured": self._settings.conditions_at(position).model_dump(),
        }

    def reserve_ids(self, serial: int) -> None:
        """Ids up to this number were issued before, by a journal that has been lost."""
        self._serial = max(self._serial, serial)

    def dump(self) -> dict[str, Any]:
        positions = {position: self.dump_at(position) for position in self.edges}
        return {"serial": self._serial, "current": self.current.position, "positions": positions}

    def _restore(self, position: str, mounted: dict[str, Any]) -> None:
        # Conditions given by command outlive a restart, unless the file has changed since.
        if mounted["configured"] == self._settings.conditions_at(position).model_dump():
            self._conditions.setdefault(position, ConditionSettings(**mounted["conditions"]))
        record = EdgeRecord(**mounted["record"])
        estimator = self._profiles.estimator(position, mounted["estimator"])
        self.edges[position] = Edge(record, estimator, self.conditions(position).complete())

    def _mounted(self, position: str) -> Edge:
        return self.edges.get(position) or self._fit(position)

    def _fit(self, position: str) -> Edge:
        if position not in self.edges and len(self.edges) >= _MAX_POSITIONS:
            raise InputError(f"there are {_MAX_POSITIONS} positions already; use one of those")
        self._serial += 1
        record = EdgeRecord(f"{position}-{self._serial}", position, self._outbox.now())
        estimator = self._profiles.estimator(position)
        edge = self.edges[position] = Edge(record, estimator, self.conditions(position).complete())
        self._outbox.post("edge", self._summary(edge, "fitted"))
        return edge

    def _finish(self, edge: Edge, command: Removal) -> None:
        reason = command.reason or _USUAL_REASON.get(edge.state, "other")
        if command.old_wear_mm is not None:
            self.measure(edge, command.old_wear_mm)
        record, limit_mm = edge.record, edge.estimate.limit_mm
        censored = reason not in _LIFE_ENDED
        if record.measured_at_s == record.cutting_s and record.measured_mm is not None and limit_mm:
            # A measurement overrides the reason given, except for a broken edge.
            censored = record.measured_mm < limit_mm and reason not in ("broken", "chipped")
        left_min = edge.estimate.remaining_min
        life_used = None if left_min is None else edge.time_min / (edge.time_min + left_min or 1)
        ending = {
            "life_used": rounded(life_used, 3),
            "reason": reason,
            "note": command.note,
            "censored": censored,
        }
        if edge.estimate.wear_mm is None and record.measured_at_s == record.cutting_s:
            ending["wear_mm"] = record.measured_mm  # the teach-in has no estimate to correct
        self._outbox.post("edge", self._summary(edge, "finished") | ending)
        taught = []
        if edge.estimate.method == "teach-in" and reason not in ("broken", "chipped"):
            state, said = edge.dump()["estimator"], command.reason is not None
            taught.append(self._profiles.teach(edge.position, state, reason == "worn", said))
        known_min = sum(minutes for *_, minutes in record.exposure)
        if known_min > _KNOWN_SHARE * edge.time_min and not record.started_worn:
            # The alarm comes a little before the limit. Taken as the whole life, that would
            # shorten the expected life, and so the next alarm, with every edge.
            changed_on_alarm = reason == "worn" and edge.state == "change"
            life_min = edge.time_min + (
                (edge.estimate.remaining_min or 0.0) if changed_on_alarm else 0.0
            )
            exposure = [
                (Conditions(speed, feed, depth), minutes * life_min / known_min)
                for speed, feed, depth, minutes in record.exposure
            ]
            taught.append(self._profiles.learn(edge.position, exposure, censored))
        self.last_contributions = [one for one in taught if one]
        self._estimate_afresh()

    def _estimate_afresh(self) -> None:
        """Other positions may share the lives that have changed."""
        for edge in self.edges.values():
            edge.estimate_afresh()

    @staticmethod
    def _summary(edge: Edge, event: str) -> Message:
        return {
            "event": event,
            **edge.identity(),
            "fitted_time": edge.record.fitted_time,
            "cuts": edge.record.cuts,
            "parts": edge.record.parts,
            "wear_mm": rounded(edge.estimate.wear_mm, 4),
            "limit_mm": edge.estimate.limit_mm,
            "state": edge.state,
            **edge.condition_fields(),
        }
