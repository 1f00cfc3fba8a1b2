"""One cutting edge, from fitting to replacement: its time, its estimator and what it has met."""

from dataclasses import asdict, dataclass, field
from typing import Any

from dsp.calibration import Triple
from models.conditions import Conditions
from models.wear.interface import Estimate, Estimator, Observation
from monitor.core.messages import Message, estimate_fields, force_fields, rounded

_MAX_EXPOSURES = 50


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
    force_n: Triple | None = None
    amplitude_mv: float | None = None
    mode_hz: float | None = None
    exposure: list[list[float]] = field(default_factory=list)  # speed, feed, depth, minutes


class Edge:
    def __init__(
        self, record: EdgeRecord, estimator: Estimator, conditions: Conditions | None
    ) -> None:
        self.record = record
        self.id, self.position = record.id, record.position
        self.conditions = conditions
        self.read_s = record.cutting_s  # its cutting time at the last steady force
        self._estimator = estimator
        self._estimate = estimator.current(conditions)
        self._dumped: dict[str, Any] | None = None

    @property
    def time_min(self) -> float:
        return self.record.cutting_s / 60

    @property
    def estimate(self) -> Estimate:
        return self._estimate

    @property
    def state(self) -> str:
        return "broken" if self.record.breakage else self._estimate.state

    @property
    def reason(self) -> str:
        return self.record.breakage or self._estimate.reason

    def set_conditions(self, conditions: Conditions | None) -> None:
        self.conditions = conditions
        self._take(self._estimator.current(conditions))

    def observe(
        self,
        cutting_s: float,
        force_n: Triple | None,
        amplitude_mv: float | None = None,
        mode_hz: float | None = None,
    ) -> None:
        """With no forces, only the time is passed on."""
        record = self.record
        cutting_s = max(cutting_s, record.observed_s)
        self._expose((cutting_s - record.observed_s) / 60)
        record.observed_s = cutting_s
        record.force_n, record.amplitude_mv, record.mode_hz = force_n, amplitude_mv, mode_hz
        # A force's sign is only the direction of the feed, or of the wiring.
        feed, cutting, radial = map(abs, force_n) if force_n else (None, None, None)
        seen = Observation(cutting_s / 60, self.conditions, feed, cutting, radial, amplitude_mv)
        self._take(self._estimator.update(seen))

    def measure(self, wear_mm: float) -> None:
        record = self.record
        if record.cutting_s > record.observed_s:
            self.observe(record.cutting_s, None)
        self._estimator.measure(self.time_min, wear_mm)
        self._take(self._estimator.current(self.conditions))
        record.measured_mm, record.measured_at_s = wear_mm, record.cutting_s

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
        return {"record": asdict(self.record), "estimator": self._dumped}

    def _take(self, estimate: Estimate) -> None:
        self._estimate, self._dumped = estimate, None

    def _expose(self, minutes: float) -> None:
        if self.conditions is None or minutes <= 0:
            return
        now = self.conditions.speed_m_min, self.conditions.feed_mm_rev, self.conditions.depth_mm
        exposure = self.record.exposure

        def distance(entry: list[float]) -> float:
            return max(abs(old / new - 1) for old, new in zip(entry, now, strict=False))

        nearest = min(exposure, key=distance, default=None)
        if nearest and (distance(nearest) < 0.02 or len(exposure) >= _MAX_EXPOSURES):
            nearest[3] += minutes
        else:
            exposure.append([*now, minutes])
