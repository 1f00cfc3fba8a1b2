"""The cutting conditions under which a job's wear is estimated.

Speed and feed are the means of the tool's passes. A control does not report the depth of cut, so
unless it is set, it is solved for: the depth at which the profile expects this cutting force.
"""

import math

from models.conditions import Conditions
from models.job.frame import Rise
from models.wear.profile import Profile
from models.wear.signals import CUTTING
from monitor.settings.schema import ConditionSettings

__all__ = ["job_conditions"]

_EFFICIENCY = 0.8  # from the motor's terminals to the cut: a customary figure, not measured
# By judgement: further out, the profile is another tool's.
_MAX_EXTRAPOLATION = math.log(1.3)


def job_conditions(
    rise: Rise, given: ConditionSettings, profile: Profile | None, load_unit: str | None
) -> Conditions | None:
    """None if they cannot be told, or lie far outside the profile.

    `load_unit` is that of the cutting force's place, if the rig has a signal there.
    """
    speed, feed = rise.speed_m_min or given.speed_m_min, rise.feed_mm_rev or given.feed_mm_rev
    if not (speed and feed):
        return None
    if given.depth_mm:
        return Conditions(speed, feed, given.depth_mm, given.diameter_mm)
    if profile is None:
        return None
    span, logs = profile.span, [math.log(speed), math.log(feed), profile.span.centre[2]]
    force_n = {"N": 1.0, "kW": _EFFICIENCY * 60_000 / speed}.get(
        load_unit or "", 0.0
    ) * rise.usual_load
    knows_levels = CUTTING in profile.forces.channels and not (
        profile.blend and profile.blend.rise_only
    )
    if force_n > 0 and knows_levels:
        for _ in range(3):  # the force is all but in proportion to the depth
            expected = profile.forces.log_new(span, logs)[profile.forces.channels.index(CUTTING)]
            logs[2] += math.log(force_n) - expected
    if max(map(abs, span.beyond(logs))) > _MAX_EXTRAPOLATION:
        return None
    return Conditions(speed, feed, round(math.exp(span.clip(logs)[2]), 2), given.diameter_mm)
