"""The one state that the operator sees, and the status message around it.

The state is the most severe of all mounted edges. A sensor fault turns "ok" and "warn" into "cannot
see", and never hides a call for a change.
"""

import math

from dsp.loads.force import ForceLoad
from dsp.path import SignalPath
from monitor.core.alarms import DEVIATIONS, Alarm, AlarmBoard
from monitor.core.edges import Edge
from monitor.core.messages import Message, load_fields, rounded
from monitor.core.turret import Turret

SEVERITY = {"ok": 0, "warn": 1, "change": 2, "broken": 3}
_TO_CHECK = (*DEVIATIONS, "edge_not_new", "chipping")
_DIGITS = {
    **dict.fromkeys(("wear_mm", "wear_low_mm", "wear_high_mm", "limit_mm", "force_rise"), 4),
    **dict.fromkeys(("remaining_min", "remaining_low_min", "remaining_high_min"), 2),
}
_NOT_READY = "The monitor is starting or stopping, and has no signal to judge."
_STARTING_S = 5.0  # of signal: just over the 4.5 s that a second device gets to boot


def why_blind(alarms: AlarmBoard, edge: Edge, ready: bool) -> str | None:
    alarm = alarms.blinding(edge.id)
    return alarm.reason if alarm else None if ready else _NOT_READY


def why_no_load(path: SignalPath, silent: bool) -> str | None:
    if silent or path.ended:
        return "there is no signal"
    return None if path.load.known else "the level with no load is not known"


def is_starting(blind: str | None, path: SignalPath) -> bool:
    """Blind with no alarm, in the first seconds. If no sample comes, the daemon raises one."""
    return blind == _NOT_READY and path.now_s < _STARTING_S and not path.ended


def visible_state(state: str, reason: str, blind: str | None) -> Message:
    """A call for a change stands whatever the sensors do. Nothing milder does."""
    if blind and state in ("ok", "warn"):
        return {"state": "cannot_see", "reason": blind}
    return {"state": state, "reason": reason}


def _to_check(edge: Edge, alarms: AlarmBoard) -> Alarm | None:
    """The unacknowledged alarm that asks for a look at an edge which is not due anyway."""
    for code in _TO_CHECK if edge.state in ("ok", "warn") else ():
        if (alarm := alarms.get(code, edge.id)) and not alarm.acknowledged_time:
            return alarm
    return None


def dominant_state(turret: Turret, alarms: AlarmBoard, blind: str | None) -> Message:
    """The most severe of all mounted edges, since a worn one comes round again in a few seconds."""

    def verdict(edge: Edge) -> tuple[str, str]:
        alarm = _to_check(edge, alarms)
        return ("warn", alarm.reason) if alarm else (edge.state, edge.reason)

    def rank(edge: Edge) -> tuple[int, bool, bool]:
        """A look that is needed now comes before a change that is needed soon."""
        return SEVERITY[verdict(edge)[0]], bool(_to_check(edge, alarms)), edge is turret.current

    edge = max(turret.edges.values(), key=rank)
    state, reason = verdict(edge)
    if len(turret.edges) > 1:
        reason = f"{edge.position}: {reason}"
    return visible_state(state, reason, blind) | {
        "state_position": edge.position,
        "can_see": not blind,
    }


def edge_fields(turret: Turret, alarms: AlarmBoard) -> Message:
    edge = turret.current
    conditions = turret.conditions(edge.position).model_dump()
    if stale := alarms.is_active("cnc_unknown"):
        conditions |= dict.fromkeys(("speed_m_min", "feed_mm_rev", "diameter_mm"))
    last_cut_s, left_min = edge.record.last_cut_s, edge.estimate.remaining_low_min
    covers = None if last_cut_s is None or left_min is None else left_min * 60 >= last_cut_s
    return {
        **edge.identity(),
        "cuts": edge.record.cuts,
        "last_cut_s": rounded(last_cut_s, 1),
        "covers_next_pass": False if edge.state in ("change", "broken") else covers,
        "conditions": conditions,
        "conditions_known": edge.conditions is not None and not stale,
        "edges": [
            {
                **one.identity(),
                **turret.describe(one),
                "state": one.state,
                "reason": one.reason,
                "to_check": alarm.code if (alarm := _to_check(one, alarms)) else None,
                **{key: rounded(getattr(one.estimate, key), n) for key, n in _DIGITS.items()},
                "parts": one.record.parts,
                "parts_left": one.parts_left,
                "finishes_next_part": None if one.parts_left is None else one.parts_left > 0,
                "counted_by": "time" if one.record.by_time else "signal",
            }
            for one in turret.edges.values()
        ],
    }


def signal_fields(path: SignalPath, silent: bool) -> Message:
    """The load of the last tick, and the hum."""
    load, values = path.load, None if silent else path.force_n
    forces = load if isinstance(load, ForceLoad) and not silent else None
    hum_hz = forces.hum.mains_hz if forces else None
    return {
        **load_fields(values, load.channels),
        "load": rounded(values and math.hypot(*values), 3),
        "load_unit": load.unit,
        "rise_c": rounded(forces.rise_c, 1) if forces else None,
        "hum_hz": hum_hz,
        "hum_n": round(forces.hum.amplitude * forces.newtons_per_count, 1)
        if forces and hum_hz
        else None,
    }


# Released names.
masked = visible_state
