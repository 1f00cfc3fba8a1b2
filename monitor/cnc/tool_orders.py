"""What the edges' wear asks of the control: sister tools, wear offsets and "tool expired"."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from drivers.control import Orders
from monitor.settings.links import ActSettings

__all__ = ["ToolOrders"]

_OFFSET_STEP_MM = 0.001  # a control's resolution; a smaller change is the estimate's noise

_Edge = Mapping[str, Any]  # an entry of the status's `edges`


class ToolOrders:
    def __init__(self, act: ActSettings) -> None:
        self._act = act
        self._offsets_mm: dict[str, float] = {}  # by edge, so that a new one starts afresh

    def update(self, orders: Orders, edges: Sequence[_Edge]) -> Orders:
        spent = {edge["position"] for edge in edges if _is_spent(edge)}
        sisters, expired = {}, set(spent)
        for position, others in self._act.sisters.items():
            group = (position, *others)
            # With the whole group spent, it stays with the last: the others were spent before it.
            taken = next((one for one in group if one not in spent), group[-1])
            if taken != position:
                sisters[_number(position)] = _number(taken)
            if taken not in spent:
                expired -= set(group)
        self._offsets_mm = {edge["edge"]: self._offset_mm(edge) for edge in edges}
        return replace(
            orders,
            tool_expired=self._act.tool_expired and bool(expired),
            sisters=sisters,
            wear_offsets_mm={
                _number(edge["position"]): offset_mm
                for edge in edges
                if (offset_mm := self._offsets_mm[edge["edge"]])
            },
        )

    def _offset_mm(self, edge: _Edge) -> float:
        """While the wear is unknown the offset stands, since dropping it would change the size."""
        factor, most_mm = self._act.wear_offset.get(edge["position"]), self._act.max_wear_offset_mm
        told_mm = self._offsets_mm.get(edge["edge"], 0.0)
        if not factor or edge["wear_mm"] is None:
            return told_mm
        wanted_mm: float = -factor * edge["wear_mm"]
        if abs(wanted_mm - told_mm) < _OFFSET_STEP_MM:
            return told_mm
        return min(max(round(wanted_mm, 3), -most_mm), most_mm)


def _is_spent(edge: _Edge) -> bool:
    return edge["state"] in ("change", "broken") or edge["finishes_next_part"] is False


def _number(position: str) -> int:
    return int(position.removeprefix("T"))
