"""Live advice on feed and speed overrides, held steady enough for a person to follow.

After each load reading the planner is asked for overrides that keep the limits and finish the job.
Its answer replaces the one shown only if it differs enough, and advice is withdrawn only after
several load readings that need none.
"""

from dataclasses import replace
from typing import Any

from models.conditions import Conditions
from models.planning.advice import Advice, Limits, advise
from monitor.core.edges import Edge
from monitor.core.messages import Message, Outbox, rounded
from monitor.core.profiles import Profiles
from monitor.errors import InputError
from monitor.settings.schema import LimitSettings

# Chosen by judgement: larger values make the advice steadier, and slower.
_SAME_OVERRIDE = 0.025  # an override this close to the one shown is not worth a new sentence
_CLEAR_READINGS = 3  # in a row that need no advice
_NONE_NEEDED = Advice(1.0, 1.0, None, True, "No change of feed or speed is needed.")


class Adviser:
    def __init__(
        self, limits: LimitSettings, profiles: Profiles, outbox: Outbox, stored: dict[str, Any]
    ) -> None:
        self._limits = Limits(**limits.model_dump())
        self._profiles, self._outbox = profiles, outbox
        # It is kept as speed x feed x minutes, so that slowing down lengthens it.
        self._work_left: dict[str, float] = dict(stored)
        self._advice = _NONE_NEEDED
        self._clear_readings = 0

    def set_job(self, edge: Edge, minutes: float | None) -> None:
        if minutes is None:
            self.end_job(edge)
        elif edge.conditions is None:
            raise InputError("set the speed, feed and depth first: the job's minutes are at those")
        else:
            self._work_left[edge.position] = minutes * _area_rate(edge.conditions)
        self.withdraw(edge)

    def end_job(self, edge: Edge) -> None:
        self._work_left.pop(edge.position, None)

    def count(self, edge: Edge, seconds: float) -> None:
        if edge.position in self._work_left and edge.conditions:
            self._work_left[edge.position] -= seconds / 60 * _area_rate(edge.conditions)
            if self._work_left[edge.position] <= 0:
                del self._work_left[edge.position]

    def consider(self, edge: Edge) -> None:
        """After each load reading, whose forces are those of the present conditions."""
        feed_n, cutting_n, radial_n = edge.record.force_n or (None, None, None)
        conditions = edge.conditions
        if cutting_n is None or conditions is None or edge.state in ("change", "broken"):
            self.withdraw(edge)
            return
        job_min = self._job_min(edge)
        advice = advise(
            conditions,
            self._limits,
            feed_force_n=feed_n or 0.0,
            cutting_force_n=cutting_n,
            radial_force_n=radial_n or 0.0,
            remaining_min=edge.estimate.remaining_min,
            remaining_low_min=edge.estimate.remaining_low_min,
            life=self._profiles.expected_life(edge.position) if job_min else None,
            job_remaining_min=job_min,
            programmed=_programmed(edge, conditions),
        )
        self._clear_readings = 0 if advice.binding else self._clear_readings + 1
        if self._clear_readings >= _CLEAR_READINGS:
            self.withdraw(edge)
        elif advice.binding and not _alike(advice, self._advice):
            self._show(edge, advice)

    def withdraw(self, edge: Edge) -> None:
        """Advice is relative to the conditions that it was given at, and ends with them."""
        if self._advice.binding:
            self._show(edge, _NONE_NEEDED)

    def status_fields(self, edge: Edge, can_see: bool) -> Message:
        return {
            "advice": self._fields() if self._advice.binding and can_see else None,
            "job_remaining_min": rounded(self._job_min(edge), 2),
        }

    def dump(self) -> dict[str, float]:
        return dict(self._work_left)

    def _job_min(self, edge: Edge) -> float | None:
        work = self._work_left.get(edge.position)
        return work / _area_rate(edge.conditions) if work and edge.conditions else None

    def _show(self, edge: Edge, advice: Advice) -> None:
        self._advice = advice
        self._outbox.post("advice", edge.identity() | self._fields())

    def _fields(self) -> Message:
        advice = self._advice
        return {
            "feed_override": advice.feed_override,
            "speed_override": advice.speed_override,
            "limit": "job" if advice.binding == "life" else advice.binding,
            "feasible": advice.feasible,
            "reason": advice.reason,
        }


def _area_rate(conditions: Conditions) -> float:
    """In proportion to the surface turned in a minute."""
    return conditions.speed_m_min * conditions.feed_mm_rev


def _alike(new: Advice, old: Advice) -> bool:
    feed, speed = new.feed_override - old.feed_override, new.speed_override - old.speed_override
    same_cause = (new.binding, new.feasible) == (old.binding, old.feasible)
    return same_cause and max(abs(feed), abs(speed)) < _SAME_OVERRIDE


def _programmed(edge: Edge, now: Conditions) -> Conditions:
    """The fastest that this edge has run at this depth, so that advice cannot ratchet down."""
    for speed_m_min, feed_mm_rev, depth_mm, _ in edge.record.exposure:
        faster = speed_m_min >= now.speed_m_min and feed_mm_rev >= now.feed_mm_rev
        if faster and depth_mm == now.depth_mm:
            now = replace(now, speed_m_min=speed_m_min, feed_mm_rev=feed_mm_rev)
    return now
