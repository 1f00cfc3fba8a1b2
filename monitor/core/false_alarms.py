"""The operator overrules an alarm: it was false, or the edge is not broken after all.

Marking an alarm false clears it and widens the job's limits, so that the same load passes next
time. A reset only releases a latched breakage, and teaches nothing.
"""

from monitor.core.alarms import AlarmBoard
from monitor.core.jobs import Jobs
from monitor.core.turret import Turret
from monitor.core.updater import EdgeUpdater
from monitor.errors import InputError

__all__ = ["mark_false", "reset_breakage"]


def mark_false(
    name: str, turret: Turret, alarms: AlarmBoard, updater: EdgeUpdater, jobs: Jobs
) -> None:
    for alarm in alarms.dismissable(name):
        alarms.clear(alarm, was_false=True)
        if (edge := turret.with_id(alarm.edge or "")) is None:
            continue
        jobs.mark_false(alarm.code, edge)
        if alarm.code == "breakage":
            edge.record.breakage = None
            alarms.clear(alarms.get("tool_change", edge.id))
        elif alarm.code == "edge_not_new":
            turret.take_as_new(edge)
        updater.publish(edge)


def reset_breakage(turret: Turret, alarms: AlarmBoard, updater: EdgeUpdater) -> None:
    broken = [edge for edge in turret.edges.values() if edge.state == "broken"]
    if not broken:
        raise InputError("no breakage is latched")
    if not any(edge.record.breakage for edge in broken):
        raise InputError(
            "the steady forces also say that the edge is broken: fit a new one, "
            "or enter its measured wear"
        )
    for edge in broken:
        edge.record.breakage = None
        alarms.acknowledge([f"breakage:{edge.id}", f"tool_change:{edge.id}"])
        updater.publish(edge)
