"""A simulated part of two tools, played into a Bench with the control's word on each."""

from drivers.control import ControlReport
from tests.support.bench import FORCE_N, healthy


def make_parts(bench, count, rise=0.0):
    """`rise` is how far T1's forces are above a new edge's."""
    for _ in range(count):
        for tool, size in (("1", 1.0 + rise), ("2", 0.5)):
            bench.pipeline.follow(ControlReport(tool=tool, running=True, program="7"))
            bench.play(healthy(3, force_n=tuple(size * force for force in FORCE_N)))
    return bench
