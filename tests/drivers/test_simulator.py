import pytest

from drivers.errors import DriverError
from drivers.simulator.signals import AIR_S, RigLayout, RigSignals
from monitor.demo import measured_passes
from tests.support.bench import healthy, joined


def test_only_the_four_failed_tools_get_a_step():
    failures = {
        (tool, number)
        for tool in range(1, 25)
        for number, one in enumerate(measured_passes(str(tool)), 1)
        if one.force_before_failure_n
    }
    assert failures == {(4, 16), (13, 3), (19, 3), (24, 27)}


def test_passes_are_the_measured_rows_with_empty_cells_filled():
    passes = measured_passes("4")
    assert sum(one.duration_s for one in passes) == pytest.approx(33.1 * 60)
    assert (passes[0].force_n, passes[0].amplitude_mv) == ((621, 1853, 545), 9.6)
    assert passes[8].amplitude_mv == 3.53
    assert passes[14].force_n[2] == pytest.approx(750 * (887 / 808 + 2140 / 2043) / 2)


def test_an_unknown_tool_lists_the_known_ones():
    with pytest.raises(DriverError, match="no tool 25: choose one of 1, 2"):
        measured_passes("25")


def test_the_converter_clips_and_keeps_its_rates():
    slow, fast = joined(RigSignals(RigLayout()).play([healthy(2, force_n=(4853, 2339, 5600))]))
    assert slow[:, 2].max() == 2047
    assert (len(slow), len(fast)) == ((2 * AIR_S + 2) * 1666, (2 * AIR_S + 2) * 25600)
