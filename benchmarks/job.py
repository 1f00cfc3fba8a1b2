"""The demo's job, for benchmarks: four tools and thirteen passes a part, on the default rig."""

from dataclasses import replace

from drivers.simulator.lathe import Lathe
from drivers.simulator.programs import flange
from drivers.simulator.signals import RigLayout, RigSignals
from drivers.source import WIRE_ROLES
from tests.support.bench import CONDITIONS, FORCE_N

PART_CHANGE_S = 5
# With the tool number and the cycle lamp on spare inputs, so that a live daemon needs no agent.
WIRED = RigLayout(replace(RigLayout().slow, roles=(*RigLayout().slow.roles, *WIRE_ROLES)))
PROGRAM = flange(
    CONDITIONS["speed_m_min"],
    CONDITIONS["feed_mm_rev"],
    tuple(force_n / CONDITIONS["depth_mm"] for force_n in FORCE_N),
)


class Job:
    def __init__(self, layout):
        self.lathe, self._signals = Lathe(layout.slow.rate_hz), RigSignals(layout)

    def parts(self, count, program=PROGRAM, mishap=None, change_s=PART_CHANGE_S):
        """For each 0.1 s, its samples and the control's report."""
        for _ in range(count):
            for tenths in (self.lathe.stand(change_s), self.lathe.part(program, mishap)):
                yield from ((self._signals.of_lathe(tenth), tenth.report) for tenth in tenths)
