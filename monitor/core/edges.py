"""One cutting edge, from fitting to replacement: its time, its estimator and its conditions.

EdgeRecord holds the plain facts that are stored. Edge passes each observation and measurement to
the estimator and keeps the estimate. Its state is the estimator's, unless a breakage is latched or
the edge will not finish the next part.
"""

from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from models.conditions import Conditions
from models.job.steady import SteadyLevels
from models.wear.interface import Estimate, Estimator, Observation
from monitor.core.messages import Forces, Message, estimate_fields, force_fields, rounded

# Chosen by judgement, to bound the stored state: minutes at further conditions go to the nearest
# entry.
_MAX_EXPOSURES = 50
_SAME_CONDITIONS = 0.02  # a smaller difference is jitter, and shares an entry
_JOB_CONDITIONS = ("speed_m_min", "feed_mm_rev", "depth_mm")


@dataclass
class EdgeRecord:
    """What is stored of an edge, besides its estimator's state."""

    id: str
    position: str
    fitted_time: str
    cutting_s: float = 0.0
    cuts: int = 0
    last_cut_s: float | None = None
    started_worn: bool = False
    breakage: str | None = None  # the reason, for as long as the breakage is latched
    measured_mm: float | None = None
    measured_at_s: float | None = None
    observed_s: float = 0.0  # cutting time at the last observation
    force_n: Forces | None = None
    amplitude_mv: float | None = None
    mode_hz: float | None = None
    exposure: list[list[float]] = field(default_factory=list)  # speed, feed, depth, minutes
    parts: int = 0
    part_s: float | None = None  # its cutting time in one part
    will_not_finish: bool = False  # the next part; judged when the last one ended
    by_time: bool = False  # its cuts are too light to see
    over_new: Forces | None = None  # each force over a new edge's, where only that ratio is known
    rise_s: float | None = None  # cutting time when a job last gave that
    job_conditions: list[float] | None = None  # the mean speed and feed of its passes, and a depth
    levels: dict[str, Any] = field(default_factory=dict)  # SteadyLevels


def _copied(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: list(one) if type(one) is list else one for name, one in fields.items()}


def _of_wear(now: Conditions | None) -> tuple[float, float, float] | None:
    return (now.speed_m_min, now.feed_mm_rev, now.depth_mm) if now else None


class Edge:
    def __init__(
        self, record: EdgeRecord, estimator: Estimator, conditions: Conditions | None
    ) -> None:
        self.record = record
        self.id, self.position = record.id, record.position
        self.conditions = conditions
        self.last_evidence_s = record.cutting_s  # its cutting time at the last steady force
        self._estimator = estimator
        self.levels = SteadyLevels(**deepcopy(record.levels))
        self._estimate = estimator.current(self.wear_conditions)
        self._dumped: dict[str, Any] | None = None

    @property
    def time_min(self) -> float:
        return self.record.cutting_s / 60

    @property
    def estimate(self) -> Estimate:
        return self._estimate

    @property
    def wear_conditions(self) -> Conditions | None:
        """In a job, those of its passes taken together."""
        job = self.record.job_conditions
        return Conditions(*job) if job else self.conditions

    @property
    def parts_left(self) -> int | None:
        """Whole parts. It is 0 unless the next one fits with a margin for the uncertainty."""
        part_s, left_min = self.record.part_s, self._estimate.remaining_min
        if part_s and (self.record.breakage or self._estimate.state in ("change", "broken")):
            return 0
        if not part_s or left_min is None:
            return None
        low_min = self._estimate.remaining_low_min
        safe_min = left_min if low_min is None else (left_min + low_min) / 2
        return int(60 * left_min / part_s) if 60 * safe_min >= part_s else 0

    @property
    def state(self) -> str:
        if self.record.breakage:
            return "broken"
        state = self._estimate.state
        return "warn" if state == "ok" and self.record.will_not_finish else state

    @property
    def reason(self) -> str:
        record, reason = self.record, self._estimate.reason
        if record.will_not_finish and self.state == "warn":
            return f"It will not finish the next part: change it now. {reason}"
        if record.by_time and self.state == "ok":
            return f"Its cuts are too light to see: counted by time alone, {self.time_min:.1f} min."
        return record.breakage or reason

    def set_conditions(self, conditions: Conditions | None) -> None:
        # The diameter moves all through a facing cut, and no estimate depends on it.
        is_same = _of_wear(conditions) == _of_wear(self.conditions)
        self.conditions = conditions
        if not (is_same or self.record.job_conditions):  # the job's stand in for them
            self.estimate_afresh()

    def estimate_afresh(self) -> None:
        self._take(self._estimator.current(self.wear_conditions))

    def observe(
        self,
        cutting_s: float,
        force_n: Forces | None,
        amplitude_mv: float | None = None,
        mode_hz: float | None = None,
        over_new: Forces | None = None,
    ) -> None:
        """With no forces, only the time is passed on. A rise takes the forces' place."""
        record = self.record
        cutting_s = max(cutting_s, record.observed_s)
        self._add_exposure((cutting_s - record.observed_s) / 60)
        record.observed_s = cutting_s
        record.force_n, record.amplitude_mv, record.mode_hz = force_n, amplitude_mv, mode_hz
        # A force's sign is only the direction of the feed, or of the wiring.
        given = force_n if force_n and not over_new else (None, None, None)
        feed, cutting, radial = (None if force is None else abs(force) for force in given)
        record.over_new = over_new or record.over_new
        forces = feed, cutting, radial
        seen = Observation(
            cutting_s / 60, self.wear_conditions, *forces, amplitude_mv, force_over_new=over_new
        )
        self._take(self._estimator.update(seen))

    def measure(self, wear_mm: float) -> None:
        record = self.record
        if record.cutting_s > record.observed_s:
            self.observe(record.cutting_s, None)
        self._estimator.measure(self.time_min, wear_mm)
        self._take(self._estimator.current(self.wear_conditions))
        record.will_not_finish &= self.parts_left == 0
        record.measured_mm, record.measured_at_s = wear_mm, record.cutting_s

    def set_estimator(self, estimator: Estimator) -> None:
        """The estimator must have been made from this edge's own state."""
        self._estimator = estimator
        self._take(estimator.current(self.wear_conditions))
        self.record.will_not_finish &= self.parts_left == 0

    def add_cutting_of(self, other: "Edge") -> None:
        """After an undo: `other` was really this edge. Its time counts, but not its forces."""
        record, more = self.record, other.record
        record.cuts, record.parts = record.cuts + more.cuts, record.parts + more.parts
        record.last_cut_s = more.last_cut_s or record.last_cut_s
        if more.cutting_s:
            self.last_evidence_s = record.cutting_s = record.cutting_s + more.cutting_s
            in_job = record.rise_s is not None
            record.rise_s = record.cutting_s if in_job else None
            self.observe(record.cutting_s, None, over_new=record.over_new if in_job else None)

    def restart(self, estimator: Estimator) -> None:
        """Its next forces are taken as those of a new edge."""
        record, self._estimator, self.levels = self.record, estimator, SteadyLevels()
        record.over_new, record.rise_s, record.will_not_finish = None, None, False
        self.observe(record.cutting_s, None)

    def identity(self) -> Message:
        return {"edge": self.id, "position": self.position, "time_min": round(self.time_min, 4)}

    def condition_fields(self) -> Message:
        names = ("speed_m_min", "feed_mm_rev", "depth_mm", "diameter_mm")
        return {name: getattr(self.conditions, name, None) for name in names}

    def wear_fields(self) -> Message:
        record = self.record
        fields = {
            "tool": self.id,
            **self.identity(),
            "time_min": round(record.observed_s / 60, 4),
            **estimate_fields(self._estimate),
            **force_fields(record.force_n),
            "amplitude_mv": rounded(record.amplitude_mv, 3),
            "mode_hz": rounded(record.mode_hz, 1),
            **self.condition_fields(),
            **dict(zip(_JOB_CONDITIONS, record.job_conditions or (), strict=False)),
            "force_over_new": record.over_new and [rounded(one, 4) for one in record.over_new],
            "parts_left": self.parts_left,
            "state": self.state,
            "reason": self.reason,
        }
        if record.breakage:
            none_left = dict.fromkeys(
                ("remaining_min", "remaining_low_min", "remaining_high_min"), 0.0
            )
            fields |= {"state": "broken", "reason": record.breakage, **none_left}
        return fields

    def dump(self) -> dict[str, Any]:
        if self._dumped is None:
            self._dumped = self._estimator.dump()
        # Not `asdict`, which is slow: a stop may wait while every edge is dumped.
        record = _copied(vars(self.record)) | {"levels": _copied(vars(self.levels))}
        record["exposure"] = [list(entry) for entry in self.record.exposure]
        return {"record": record, "estimator": self._dumped}

    def _take(self, estimate: Estimate) -> None:
        self._estimate, self._dumped = estimate, None

    def _add_exposure(self, minutes: float) -> None:
        now = _of_wear(self.wear_conditions)
        if now is None or minutes <= 0:
            return
        exposure = self.record.exposure

        def distance(entry: list[float]) -> float:
            return max(abs(old / new - 1) for old, new in zip(entry, now, strict=False))

        nearest = min(exposure, key=distance, default=None)
        if nearest and (distance(nearest) < _SAME_CONDITIONS or len(exposure) >= _MAX_EXPOSURES):
            nearest[3] += minutes
        else:
            exposure.append([*now, minutes])

    # Released names.
    read_s = property(
        lambda self: self.last_evidence_s,
        lambda self, value: setattr(self, "last_evidence_s", value),
    )
