"""The detectors on one measured, healthy turning cut, as it is and with a step put into it."""

import numpy as np
import pytest

from dsp.features import SuddenEvent
from tests.support.commands import outside_data
from tests.support.signals import make_chain, only, run

RATE_HZ = 10_000


@pytest.fixture(scope="module")
def forces_n():
    lines = outside_data("recordings/turning_cut.lvm").read_text("latin-1").splitlines()
    first = next(i for i, line in enumerate(lines) if line.startswith("X_Value")) + 1
    return np.loadtxt(lines[first:], usecols=(1, 3, 2))


def test_the_healthy_cut_raises_nothing_even_at_half_the_usual_thresholds(forces_n):
    keener = {"sudden": {"breakage_rise": 0.15, "chipping_rise": 0.075, "chatter_growth": 2}}
    assert only(SuddenEvent, run(forces_n, chain=make_chain(rate_hz=RATE_HZ, options=keener))) == []


@pytest.mark.parametrize("rise", [1.5, 3])
@pytest.mark.quick_cases(1)
def test_a_step_anywhere_in_the_steady_part_is_breakage_within_20_ms(forces_n, rise):
    for first in range(13_000, 51_000, 157):
        stepped_n = forces_n[: first + 400].copy()
        stepped_n[first:, [0, 2]] *= rise
        events = only(SuddenEvent, run(stepped_n, chain=make_chain(rate_hz=RATE_HZ)))
        assert [event.code for event in events] == ["breakage"], first
        assert 0 < events[0].at_s - first / RATE_HZ <= 0.02, first
