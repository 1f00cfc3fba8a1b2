"""Turns what the signal chain finds into an edge's record, wear and cut messages, and alarms."""

import math

from dsp.chain import SignalChain
from dsp.features import Cut, Fault, Feature, Reading, Spectrum, Sudden
from monitor.core.adviser import Adviser
from monitor.core.alarms import AlarmBoard
from monitor.core.edges import Edge
from monitor.core.messages import Outbox, force_fields, rounded, spectrum_fields
from monitor.core.status import masked, why_blind
from monitor.core.turret import Turret

_TIME_ONLY_S = 5.0  # with no reading for this much cutting, the estimator is told the time alone
_UNREAD_S = 30.0
_RESTART_S = 0.5  # an overload this early in the stream is the one from before the restart
_NEW_EDGE_S = 60.0
_RUBBING = 4.0  # thrust over cutting force: no edge that makes a chip comes near it
_NO_STEADY_CUT = (
    f"No steady force has been seen in {_UNREAD_S:.0f} s of cutting. Cuts shorter than a second "
    "are all entry and exit."
)


class Verdicts:
    def __init__(
        self,
        chain: SignalChain,
        vibration_roles: list[str],
        turret: Turret,
        alarms: AlarmBoard,
        outbox: Outbox,
        adviser: Adviser,
    ) -> None:
        self.conditions_changed_in_cut = False
        self._chain, self._vibration_roles = chain, vibration_roles
        self._turret, self._alarms, self._outbox = turret, alarms, outbox
        self._adviser = adviser
        self._counted_s = 0.0

    def take(self, features: list[Feature]) -> None:
        for feature in features:
            match feature:
                case Reading():
                    self._read(feature)
                case Spectrum():
                    self._outbox.post("spectrum", spectrum_fields(feature, self._vibration_roles))
                case Cut():
                    self._end_cut(feature)
                case Sudden():
                    self.alarm_suddenly(self._turret.current, feature)
                case Fault(code, sensor, at_s, reason) if reason:
                    self._alarms.activate(code, sensor, reason, at_s=at_s)
                case Fault(code, sensor):
                    self._alarms.deactivate(code, sensor)
        if self._chain.cuts.cutting_s != self._counted_s:
            self._count(self._chain.cuts.cutting_s)
        edge = self._turret.current
        if edge.record.cutting_s - edge.read_s >= _TIME_ONLY_S:
            self._go_on_unread(edge)

    def wear_fields(self, edge: Edge, blind: str | None) -> dict[str, object]:
        return edge.wear_fields() | masked(edge.state, edge.reason, blind)

    def publish(self, edge: Edge, at_s: float | None = None) -> None:
        """The edge's alarms, brought into line with its state, and then its wear message."""
        alarms, state = self._alarms, edge.state
        blind = why_blind(alarms, edge, ready=at_s is not None or self._chain.ready)
        at_s = self._chain.now_s if at_s is None else at_s
        wanted = {
            "breakage": state == "broken",
            "tool_change": state in ("change", "broken"),
            "wear_warning": state == "warn",
        }
        if wanted["tool_change"]:
            alarms.retire(alarms.get("wear_warning", edge.id))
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

    def _go_on_unread(self, edge: Edge) -> None:
        if edge.record.cutting_s - edge.read_s > _UNREAD_S and not self._alarms.blinding(edge.id):
            self._alarms.activate("no_steady_cut", edge.id, _NO_STEADY_CUT, edge=edge.id)
        if edge.record.cutting_s - edge.record.observed_s >= _TIME_ONLY_S:
            edge.observe(edge.record.cutting_s, None)
            self.publish(edge)

    def _read(self, reading: Reading) -> None:
        edge = self._turret.current
        self._count(reading.cutting_s)
        self._alarms.deactivate("no_steady_cut", edge.id)
        at_s = edge.read_s = edge.record.cutting_s - (self._counted_s - reading.cutting_s)
        feed_n, cutting_n, radial_n = reading.force_n
        # Every later force is judged against the first, which must not be those of a touch-off.
        rubs = at_s < _NEW_EDGE_S and math.hypot(feed_n, radial_n) > _RUBBING * abs(cutting_n)
        if rubs or self._alarms.is_active("cnc_unknown"):  # then they may be another tool's
            edge.observe(at_s, None)
        else:
            edge.observe(at_s, reading.force_n, reading.amplitude_mv, reading.mode_hz)
        self.publish(edge, reading.end_s)
        self._adviser.consider(edge)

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
            **force_fields(cut.force_n),
            "amplitude_mv": rounded(cut.amplitude_mv, 3),
            "steady": cut.steady and not self.conditions_changed_in_cut,
            **edge.condition_fields(),
        }
        self._outbox.post("cut", fields)
        self.conditions_changed_in_cut = False
        for alarm in self._alarms.standing():
            if alarm.code in ("chipping", "overload", "chatter"):
                self._alarms.deactivate(alarm.code, alarm.subject)

    def alarm_suddenly(self, edge: Edge, event: Sudden) -> None:
        if event.code == "breakage":
            edge.record.breakage = edge.record.breakage or event.reason
            self.publish(edge, event.at_s)
            return
        before = self._alarms.get(event.code, edge.id)
        goes_on = event.code == "chatter" or event.at_s < _RESTART_S
        if before and before.acknowledged_time and not goes_on:
            self._alarms.deactivate(event.code, edge.id)  # so that a second event calls again
        self._alarms.activate(event.code, edge.id, event.reason, edge=edge.id, at_s=event.at_s)
