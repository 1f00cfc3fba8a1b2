"""Which guards are armed, and how much of the cutting they covered.

At each load frame in contact, every guard is asked why it is off. The frame counts as guarded if a
broken edge would have been noticed in it. A guard that stays off is announced in a `guard` message,
and so is its return.
"""

from collections.abc import Callable

from dsp.features import LoadFrame
from dsp.path import SignalPath
from models.job.tracker import JobTracker
from monitor.core.messages import Message, Outbox

__all__ = ["Coverage"]

_ANNOUNCE_AFTER_S = 1.0  # of cutting; by judgement, above the 0.3 s that every entry is off

Reasons = dict[str, str | None]  # for each guard, why it is off


class Coverage:
    def __init__(
        self, path: SignalPath, tracker: JobTracker, outbox: Outbox, wear: Callable[[], str | None]
    ) -> None:
        """`wear` says why the edge in use has no evidence of wear."""
        self._path, self._tracker, self._outbox, self._wear = path, tracker, outbox, wear
        self._cutting_s = self._guarded_s = 0.0
        self._frames: list[tuple[float, float, bool]] = []  # in contact, since the last cut
        self._off_s: dict[str, float] = {}
        self._announced: set[str] = set()

    def take(self, frame: LoadFrame) -> None:
        if frame.why_off is None:
            return
        reasons = self._with_job(frame.why_off, frame.end_s)
        length_s = frame.end_s - frame.start_s
        guarded = frame.trusted and self._is_guarded(reasons)
        self._cutting_s += length_s
        self._guarded_s += length_s * guarded
        if self._frames and self._frames[-1][1:] == (frame.start_s, guarded):
            self._frames[-1] = self._frames[-1][0], frame.end_s, guarded
        else:
            self._frames = [*self._frames[-999:], (frame.start_s, frame.end_s, guarded)]
        if not (self._announced or any(reasons.values())):
            self._off_s.clear()
            return
        for name, why in reasons.items():
            off_s = self._off_s[name] = self._off_s.get(name, 0.0) + length_s if why else 0.0
            if (name in self._announced and not why) or (
                off_s > _ANNOUNCE_AFTER_S and name not in self._announced
            ):
                self._announced ^= {name}
                fields = {
                    "guard": name,
                    "armed": not why,
                    "why": why,
                    "at_s": round(frame.end_s, 3),
                }
                self._outbox.post("guard", fields)

    def guarded_s(self, start_s: float, end_s: float) -> float:
        """Of a cut that has ended: its length, less the time in it that was not guarded."""
        off = [(a, b) for a, b, guarded in self._frames if not guarded]
        self._frames = [one for one in self._frames if one[1] > end_s]
        return end_s - start_s - sum(max(min(b, end_s) - max(a, start_s), 0.0) for a, b in off)

    def status_fields(self, blind: str | None) -> Message:
        """`blind` is a fault that leaves no load to guard."""
        now = self._with_job(self._path.why_off(), self._path.now_s)
        reasons = {name: blind or why for name, why in now.items()}
        share = round(self._guarded_s / self._cutting_s, 4) if self._cutting_s else None
        guards = {name: {"armed": why is None, "why": why} for name, why in reasons.items()}
        return {"guards": guards, "guarded_share": share}

    def _with_job(self, of_path: Reasons, now_s: float) -> Reasons:
        reasons, tracker = dict(of_path), self._tracker
        # Where the breakage detector has no baseline, the job's memory serves as one.
        if reasons["breakage"] and tracker.sensor.shows_thrust and tracker.sees_breakage(now_s):
            reasons["breakage"] = None
        reasons["cut_missing"] = tracker.why_off("cut_missing")
        reasons["cut_too_heavy"] = tracker.why_off("cut_too_heavy")
        reasons["wear"] = self._wear()
        return reasons

    def _is_guarded(self, reasons: Reasons) -> bool:
        """Whether a broken edge would be noticed, as far as this sensor can."""
        if self._tracker.sensor.shows_thrust:
            return reasons["breakage"] is None
        return reasons["cut_missing"] is None and reasons["cut_too_heavy"] is None
