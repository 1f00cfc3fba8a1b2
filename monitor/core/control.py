"""What the control's reports mean: the position in use, its edge and its conditions.

Reports go onto a timeline, dated back by their delay. The latest one is compared with what is
known: another edge mark means a new edge, and a steady feed move gives the speed and feed.
"""

import math
from functools import lru_cache

from drivers.control import ControlReport, same_feed
from dsp.timeline import Timeline
from monitor.settings.schema import ConditionSettings

__all__ = ["ControlHistory", "position_of", "speed_m_min"]

_LEAST_CHANGE = 0.01  # by judgement: a smaller change is the report's jitter


@lru_cache(maxsize=256)
def position_of(tool: str) -> str:
    return f"T{tool}" if tool.isdigit() else tool.replace(" ", "_")


def speed_m_min(report: ControlReport, diameter_mm: float | None) -> float | None:
    """`diameter_mm` stands in if the control reports none."""
    return (
        math.pi * (report.diameter_mm or diameter_mm or 0) * (report.spindle_rpm or 0) / 1e3 or None
    )


class ControlHistory:
    def __init__(self, edge_marks: dict[str, str]) -> None:
        self.timeline = Timeline(ControlReport())
        self.reports_tools = False
        self._edge_marks = dict(edge_marks)
        self._before = ControlReport()

    def add(self, report: ControlReport, now_s: float) -> None:
        before = self._before = self.timeline.latest
        moved = (report.x_mm, report.z_mm, report.spindle_rpm) != (
            before.x_mm,
            before.z_mm,
            before.spindle_rpm,
        )
        self.timeline.add(report, now_s, report.delay_s, moved)
        self.reports_tools |= report.tool is not None

    def has_new_edge(self, position: str, mark: str | None) -> bool:
        """Whether `mark`, the control's own count or name for the edge, has changed."""
        if mark is None or self._edge_marks.get(position) == mark:
            return False
        known = position in self._edge_marks
        self._edge_marks[position] = mark
        return known

    def forget_edge(self, position: str) -> None:
        self._edge_marks.pop(position, None)

    def new_conditions(self, known: ConditionSettings) -> dict[str, float]:
        """Those of the latest report that differ from the known ones."""
        report, before = self.timeline.latest, self._before
        feed = report.feed_mm_rev
        # An axis that speeds up to a rapid move passes through every cutting feed.
        passing = feed and before.feed_mm_rev and not same_feed(feed, before.feed_mm_rev)
        if report.feeding is False or passing:
            return {}
        given = {
            "speed_m_min": speed_m_min(report, known.diameter_mm),
            "feed_mm_rev": feed,
            "diameter_mm": report.diameter_mm,
        }
        return {
            name: float(f"{value:.4g}")
            for name, value in given.items()
            if value and not math.isclose(value, getattr(known, name) or 0, rel_tol=_LEAST_CHANGE)
        }

    def dump(self) -> dict[str, str]:
        return dict(self._edge_marks)
