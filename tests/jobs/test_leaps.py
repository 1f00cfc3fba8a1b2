"""An edge that crumbles, as the spindle's power shows it, and what must not pass for one."""

from dataclasses import replace

import pytest

from drivers.simulator.programs import Move
from tests.support.shop import BORE, ROUGH, JobBench

TAPER = [Move((42, 0), (45, -16), (0.6, 2.4))]
PLAIN = [Move((50, 0), (50, -22), (2, 2))]


def learnt(moves, link):
    program = [replace(ROUGH, moves=tuple(moves)), BORE]
    return JobBench("power", link).make(program, parts=4), program


def make_with_change(bench, program, after_s, **changes):
    """The lathe's attributes change this long into the first tool's cut. Gives when."""
    cut_tenths, changed_s = 0, None
    for tenth in bench.lathe.part(program):
        bench.run([tenth])
        cut_tenths += tenth.force_n[:, 1].mean() > 50
        if changed_s is None and cut_tenths >= 10 * after_s:
            vars(bench.lathe).update(changes)
            changed_s = bench.lathe.now_s
    bench.stand(3.2)
    return changed_s


def heavier(factor):
    return lambda tool, minutes: [factor if tool == 1 else 1] * 3


@pytest.mark.parametrize(("moves", "after_s"), [(TAPER, 1.3), (PLAIN, 1.2)])
@pytest.mark.parametrize("link", ["wired", "full"])
def test_a_leap_that_stays_within_the_band_is_too_heavy(link, moves, after_s):
    bench, program = learnt(moves, link)
    at_s = make_with_change(bench, program, after_s, over_new=heavier(1.45))
    assert bench.raised() == ["cut_too_heavy"]
    assert 0.25 < bench.alarm_s("cut_too_heavy") - at_s < 0.7


@pytest.mark.parametrize(("before", "after"), [(1, 1.3), (0.5, 1), (0.7, 1.1), (1, 0.6)])
@pytest.mark.quick_cases(2)
def test_a_feed_override_that_is_turned_in_the_cut_and_not_told_is_no_leap(before, after):
    bench, program = learnt(PLAIN, "wired")
    bench.lathe.override = before
    make_with_change(bench, program, 1.5, override=after)
    assert bench.raised() == []
