"""Turns what the signal path finds into an edge's record, wear and cut messages, and alarms.

Cutting time goes to the edge in use. The estimator then gets the best evidence there is: a steady
reading, a job's force rise, or else the time alone. After each, `publish` brings the edge's alarms
into line with its state. Cutting that gives no evidence for minutes is an alarm too.
"""

import math
from collections.abc import Callable
from dataclasses import astuple

from dsp.features import Cut, Fault, Feature, LoadReading, Spectrum, SuddenEvent
from dsp.guards import GUARD_NAMES
from dsp.path import SignalPath
from models.conditions import Conditions
from models.job.frame import Rise
from monitor.core.adviser import Adviser
from monitor.core.alarms import AlarmBoard
from monitor.core.edges import Edge
from monitor.core.messages import Outbox, forces_of, load_fields, rounded, spectrum_fields
from monitor.core.status import visible_state, why_blind
from monitor.core.turret import Turret

__all__ = ["EdgeUpdater"]

# Chosen by judgement. Longer waits suit longer cycles, and leave wear unwatched for longer before
# anyone is told.
_TIME_ONLY_S = 5.0  # of cutting with no load reading, until the estimator is told the time alone
_NO_EVIDENCE_S = 300.0  # until `no_steady_cut`: long enough for most parts to have repeated
_NO_EVIDENCE_PARTS = 4  # added to it, in a job
_STALE_S = 30.0  # from here on the status says that wear has no evidence
_RESTART_S = 0.5  # an overload this early in the stream is the one from before the restart
_NEW_EDGE_S = 60.0  # of cutting, in which a touch-off could become the baseline
_RUBBING_RATIO = 4.0  # thrust over cutting force: no edge that makes a chip comes near it
_CLEAR_OF_NOISE = 2.5  # times the threshold, for a spindle signal
_NO_STEADY_CUT = (
    "Minutes of cutting have given no evidence of wear: the passes are too short or too unlike "
    "for steady readings, and no part repeats."
)
_NOT_NEW = (
    "This edge was entered as new, but cuts like the worn one before it. Look at it: until it is "
    "replaced, or the alarm is called false, it counts as worn."
)


class EdgeUpdater:
    def __init__(
        self,
        chain: SignalPath,
        vibration_roles: list[str],
        turret: Turret,
        alarms: AlarmBoard,
        outbox: Outbox,
        adviser: Adviser,
    ) -> None:
        self.conditions_changed_in_cut = False
        self.expects_job = False  # the control tells tools, so parts are likely to repeat
        self.guarded_s: Callable[[float, float], float] | None = None
        self.job_conditions: Callable[[Edge, Rise], Conditions | None] = lambda edge, rise: None
        self._path, self._vibration_roles = chain, vibration_roles
        self._channels = chain.load.channels
        self._unit = chain.load.unit
        self._turret, self._alarms, self._outbox = turret, alarms, outbox
        self._adviser = adviser
        self._counted_s = 0.0
        # The latest cut's sudden events: when it began, the edge that they were put down to.
        self._sudden: tuple[float, Edge, list[SuddenEvent]] | None = None

    def take_feature(self, feature: Feature) -> None:
        match feature:
            case LoadReading():
                self._read(feature)
            case Spectrum():
                self._outbox.post("spectrum", spectrum_fields(feature, self._vibration_roles))
            case Cut():
                self._end_cut(feature)
            case SuddenEvent():
                self.raise_sudden_event(self._turret.current, feature)
            case Fault(code, sensor, at_s, reason) if reason:
                self._alarms.activate(code, sensor, reason, at_s=at_s)
            case Fault(code, sensor):
                self._alarms.deactivate(code, sensor)

    def sync_cutting_time(self) -> None:
        """Counts the cutting time so far. Call it after the features of the same samples."""
        if self._path.cuts.cutting_s != self._counted_s:
            self._count(self._path.cuts.cutting_s)
        edge = self._turret.current
        if edge.record.cutting_s - edge.last_evidence_s >= _TIME_ONLY_S:
            self._handle_no_evidence(edge)

    def take_rise(self, edge: Edge, rise: Rise) -> None:
        """From the job. Steady forces at a known depth say more, since their level counts too."""
        record, levels = edge.record, edge.levels
        record.by_time = False
        if (
            self._unit == "N"
            and edge.conditions
            and levels.seconds
            and not (levels.varied or levels.carried)
        ):
            return
        conditions = self.job_conditions(edge, rise)
        record.job_conditions = list(astuple(conditions)[:3]) if conditions else None
        levels.take_rise(rise.over_new)
        edge.last_evidence_s = record.rise_s = record.cutting_s
        edge.observe(record.cutting_s, record.force_n, None, record.mode_hz, rise.over_new)
        self._alarms.deactivate("no_steady_cut", edge.id)
        if rise.looks_worn and not record.started_worn:
            self.raise_alarm(edge, "edge_not_new", _NOT_NEW)
        self.publish(edge)

    def count_by_time(self, edge: Edge, seconds: float) -> None:
        edge.record.by_time = edge.record.rise_s is None
        edge.record.cutting_s += seconds
        edge.last_evidence_s = edge.record.cutting_s
        self._alarms.deactivate("no_steady_cut", edge.id)
        self._observe_time(edge)

    def check_next_part(self, edge: Edge) -> None:
        """At a part's end: whether the edge will last through the next."""
        edge.record.will_not_finish = edge.parts_left == 0
        self.publish(edge)

    def why_time_only(self, edge: Edge) -> str | None:
        """Why the edge's wear is judged by time alone."""
        record = edge.record
        if self._unit == "dB":
            return "an accelerometer alone gives only the cutting time"
        if record.by_time:
            return "its cuts are too light to see, so it is counted by time alone"
        if record.cutting_s - edge.last_evidence_s > _STALE_S + (record.part_s or 0.0):
            return "no steady load or repeated pass has been seen lately"
        return None

    def wear_fields(self, edge: Edge, blind: str | None) -> dict[str, object]:
        return edge.wear_fields() | visible_state(edge.state, edge.reason, blind)

    def publish(self, edge: Edge, at_s: float | None = None) -> None:
        """The edge's alarms, brought into line with its state, and then its wear message."""
        alarms, state = self._alarms, edge.state
        blind = why_blind(alarms, edge, ready=at_s is not None or self._path.ready)
        at_s = self._path.now_s if at_s is None else at_s
        wanted = {
            "breakage": state == "broken",
            "tool_change": state in ("change", "broken"),
            "wear_warning": state == "warn",
        }
        if wanted["tool_change"]:
            alarms.clear(alarms.get("wear_warning", edge.id))
        for code, active in wanted.items():
            if active:
                alarms.activate(code, edge.id, edge.reason, edge=edge.id, at_s=at_s)
            else:
                alarms.deactivate(code, edge.id)
        self._outbox.post("wear", self.wear_fields(edge, blind) | {"at_s": round(at_s, 3)})

    def _count(self, cutting_s: float) -> None:
        """Gives the edge in use the stream's cutting time up to here."""
        if cutting_s > self._counted_s:
            edge, seconds = self._turret.current, cutting_s - self._counted_s
            self._counted_s = cutting_s
            edge.record.cutting_s += seconds
            self._adviser.count(edge, seconds)

    def _handle_no_evidence(self, edge: Edge) -> None:
        record = edge.record
        overdue = record.cutting_s - edge.last_evidence_s > _NO_EVIDENCE_S + _NO_EVIDENCE_PARTS * (
            record.part_s or 0.0
        )
        if overdue and self._unit != "dB" and not self._alarms.blinding(edge.id):
            self._alarms.activate("no_steady_cut", edge.id, _NO_STEADY_CUT, edge=edge.id)
        if record.cutting_s - record.observed_s >= _TIME_ONLY_S:
            self._observe_time(edge)

    def _observe_time(self, edge: Edge) -> None:
        # A job's rise stands until its next pass renews it.
        edge.observe(
            edge.record.cutting_s, None, over_new=edge.record.over_new if _in_job(edge) else None
        )
        self.publish(edge)

    def _read(self, reading: LoadReading) -> None:
        edge = self._turret.current
        self._count(reading.cutting_s)
        at_s = edge.record.cutting_s - (self._counted_s - reading.cutting_s)
        force_n, levels = forces_of(reading.force_n, self._channels), edge.levels
        vibration = reading.amplitude_mv, reading.mode_hz
        feed, cutting, radial = (
            value if has else None
            for value, has in zip(reading.force_n, self._channels, strict=True)
        )
        if self._alarms.is_active("cnc_unknown"):  # then they may be another tool's
            edge.last_evidence_s = at_s
            edge.observe(at_s, None)
        elif self._unit == "dB":
            edge.observe(at_s, None, *vibration)
        elif self._is_no_evidence(edge, reading, at_s):
            edge.observe(at_s, None)
            edge.record.force_n = force_n
        else:
            looked_worn = levels.looks_worn
            accepted = levels.accepts((feed, cutting, radial), reading.end_s - reading.start_s)
            if _in_job(edge):  # the amplitude goes with the depth, and is left out
                edge.observe(at_s, force_n, None, reading.mode_hz, edge.record.over_new)
                edge.record.amplitude_mv = reading.amplitude_mv
            elif accepted:
                edge.last_evidence_s, edge.record.job_conditions = at_s, None
                self._alarms.deactivate("no_steady_cut", edge.id)
                over_new = levels.over_new() if levels.carried or force_n is None else None
                edge.observe(at_s, force_n, *vibration, over_new)
            else:
                edge.observe(at_s, None)
                edge.record.force_n = force_n
            if levels.looks_worn and not looked_worn:
                self.raise_alarm(edge, "edge_not_new", _NOT_NEW)
        self.publish(edge, reading.end_s)
        self._adviser.consider(edge)

    def _is_no_evidence(self, edge: Edge, reading: LoadReading, at_s: float) -> bool:
        if _in_job(edge):
            return False
        # With no depth set, passes may differ, and a spindle signal goes with the speed too.
        given = self._unit == "N" and edge.conditions
        if self.expects_job and not given and at_s < _NO_EVIDENCE_S / 2:
            return True
        feed_n, cutting_n, radial_n = reading.force_n
        if self._unit != "N":
            return edge.record.by_time or cutting_n < _CLEAR_OF_NOISE * self._path.load.threshold
        # Every later force is judged against the first, which must not be a touch-off's.
        rubs = math.hypot(feed_n, radial_n) > _RUBBING_RATIO * abs(cutting_n)
        return rubs and at_s < _NEW_EDGE_S and self._channels[1] is not None

    def _end_cut(self, cut: Cut) -> None:
        edge = self._turret.current
        self._count(cut.cutting_s)
        edge.record.cuts += 1
        edge.record.last_cut_s = cut.end_s - cut.start_s
        fields = {
            **edge.identity(),
            "cut": edge.record.cuts,
            "start_s": round(cut.start_s, 3),
            "end_s": round(cut.end_s, 3),
            **load_fields(cut.force_n, self._channels),
            "amplitude_mv": rounded(cut.amplitude_mv, 3),
            "steady": cut.steady and not self.conditions_changed_in_cut,
            **edge.condition_fields(),
        }
        if self.guarded_s:
            fields["guarded_s"] = round(self.guarded_s(cut.start_s, cut.end_s), 3)
        self._outbox.post("cut", fields)
        edge.levels.end_pass()
        self.conditions_changed_in_cut = False
        for alarm in self._alarms.standing():
            if alarm.code in GUARD_NAMES and alarm.code != "breakage":  # that one is latched
                self._alarms.deactivate(alarm.code, alarm.subject)

    def raise_sudden_event(self, edge: Edge, event: SuddenEvent) -> None:
        continues = event.code == "chatter" or event.at_s < _RESTART_S
        began_s = min(self._path.cuts.began_s or math.inf, event.at_s)
        if self._sudden is None or self._sudden[:2] != (began_s, edge):
            self._sudden = began_s, edge, []
        if not (continues and self._alarms.get(event.code, edge.id)):
            self._sudden[2].append(event)
        self.raise_alarm(edge, event.code, event.reason, event.at_s, continues)

    def reassign_events(self, since_s: float) -> None:
        """Those of a cut that began since then belong to the edge that is now known to cut."""
        if self._sudden is None or self._sudden[0] <= since_s:
            return
        (_, blamed, events), self._sudden = self._sudden, None
        for event in events:
            self.raise_sudden_event(self._turret.current, event)
            if event.code != "breakage":
                self._alarms.clear(self._alarms.get(event.code, blamed.id))
            elif blamed.record.breakage == event.reason and self._turret.with_id(blamed.id):
                blamed.record.breakage = None
                for code in ("breakage", "tool_change"):
                    self._alarms.clear(self._alarms.get(code, blamed.id))
                self.publish(blamed)

    def raise_alarm(
        self, edge: Edge, code: str, reason: str, at_s: float | None = None, continues: bool = False
    ) -> None:
        """An acknowledged alarm is raised anew, unless the same event `continues`."""
        if code == "breakage":
            edge.record.breakage = edge.record.breakage or reason
            self.publish(edge, at_s)
            return
        before = self._alarms.get(code, edge.id)
        if before and before.acknowledged_time and not continues:
            self._alarms.deactivate(code, edge.id)
        self._alarms.activate(code, edge.id, reason, edge=edge.id, at_s=at_s)


def _in_job(edge: Edge) -> bool:
    """Whether the job has given its rise within the last few parts."""
    record = edge.record
    lasts_s = _NO_EVIDENCE_S / 2 + _NO_EVIDENCE_PARTS * (record.part_s or 0.0)
    return record.rise_s is not None and record.cutting_s - record.rise_s < lasts_s
