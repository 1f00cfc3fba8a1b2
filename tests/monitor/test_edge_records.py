"""What an edge's record holds of its cutting, on loads that the test dictates."""

import pytest

from tests.support.bench import FORCE_N
from tests.support.plain_rig import TEACH_IN, PlainRig


def test_each_set_of_conditions_keeps_its_own_minutes():
    rig = PlainRig().cut(12)
    rig.command("conditions", feed_mm_rev=0.3)
    exposure = rig.cut(6).pipeline.edge.record.exposure
    assert [(feed, 60 * minutes) for _, feed, _, minutes in exposure] == [
        (0.2, pytest.approx(12, abs=1)),
        (0.3, pytest.approx(6, abs=1)),
    ]


def test_a_reading_counts_the_passes_before_it_that_were_too_short_to_judge():
    rig = PlainRig().cut(0.4).cut(0.4).cut(0.4)
    rig.command("measure", wear_mm=0.1)
    assert 60 * rig.wear()["time_min"] == pytest.approx(1.2, abs=0.2)


def test_a_touch_off_is_not_the_level_of_a_new_edge():
    rig = PlainRig(wear=TEACH_IN).cut(4, (60, 20, 80)).cut(12)
    assert (rig.wear()["force_rise"], rig.raised()) == (pytest.approx(0, abs=0.02), [])


@pytest.mark.parametrize(("cut_s", "is_lost"), [(11, False), (13, True)])
def test_the_zero_is_lost_after_the_longest_cut_that_is_set(cut_s, is_lost):
    rig = PlainRig(signal={"cuts": {"max_cut_min": 0.2}}).hold(cut_s, FORCE_N)
    assert ("no_zero" in rig.alarms()) == is_lost
