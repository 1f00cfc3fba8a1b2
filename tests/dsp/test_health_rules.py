"""When a sensor fault begins and ends, on windows whose extremes a test dictates."""

import pytest

from dsp.health import StreamHealth
from dsp.options import HealthOptions

WINDOW_S = 1 / 16
HEALTHY = (-5, 5)


def make_health(rate_hz=1000, **options):
    return StreamHealth("force", ["feed", "radial"], rate_hz, (-100, 100), HealthOptions(**options))


def changes(health, radial, first=1, cutting=True):
    """(window, code, whether it began), for the radial channel's extremes in each window."""
    found = []
    for index, (low, high) in enumerate(radial, first):
        for fault in health.check([-5, low], [5, high], index * WINDOW_S, cutting):
            assert fault.reason is None or fault.reason.startswith("The radial signal")
            found.append((fault.at_s / WINDOW_S, fault.code, fault.reason is not None))
    return found


@pytest.mark.parametrize("clipped", [(-100, 5), (-5, 100), (100, 100)])
def test_clipping_is_a_fault_from_its_third_window_until_two_clean_seconds_have_passed(clipped):
    assert changes(make_health(), [clipped] * 2 + [(-99, 99)] * 40) == []
    found = changes(make_health(), [clipped] * 20 + [HEALTHY] * 40)
    assert found == [(3, "clipping", True), (20 + 32, "clipping", False)]


@pytest.mark.parametrize(("apart", "found"), [(15, [(31, "clipping", True)]), (17, [])])
def test_clipped_windows_add_up_only_if_they_come_within_a_second_of_each_other(apart, found):
    assert changes(make_health(), ([(-5, 100)] + [HEALTHY] * (apart - 1)) * 3) == found


@pytest.mark.parametrize(("clipped", "stuck"), [((-5, 100), []), ((100, 100), [1])])
def test_one_clipped_window_and_the_next_are_unfit_for_use(clipped, stuck):
    health, seen = make_health(), []
    for index, window in enumerate([HEALTHY, clipped, HEALTHY, HEALTHY], 1):
        changes(health, [window], index)
        seen.append((health.suspect, set(health.failing), health.stuck))
    assert seen == [(False, set(), []), (True, {1}, stuck), (True, {1}, []), (False, set(), [])]


@pytest.mark.parametrize(("rate_hz", "windows"), [(1000, 8), (40, 16)])
def test_a_channel_is_flat_after_half_a_second_and_forty_equal_samples(rate_hz, windows):
    found = changes(make_health(rate_hz), [(3, 3)] * 30 + [HEALTHY] * 40)
    assert found == [(1 + windows, "flat_channel", True), (30 + 32, "flat_channel", False)]


def test_a_channel_that_moves_only_between_windows_is_not_flat():
    assert changes(make_health(), [(3, 3), (4, 4)] * 20) == []


def test_on_a_quiet_rig_only_a_cut_shows_a_channel_flat_or_mended():
    health = make_health(flat_in_air=False)
    assert changes(health, [(3, 3)] * 20, cutting=False) == []
    assert changes(health, [(3, 3)] * 20, 21) == [(29, "flat_channel", True)]
    assert changes(health, [HEALTHY] * 60, 41, cutting=False) == []
    assert changes(health, [HEALTHY], 101) == [(101, "flat_channel", False)]


@pytest.mark.parametrize(("apart_s", "faults"), [(0.9, 1), (1.1, 0)])
def test_losses_within_one_second_add_up_against_what_is_tolerated(apart_s, faults):
    health = make_health(tolerated_loss_ms=20)
    assert health.note_loss(0.019, False, 5.0) == []
    found = health.note_loss(0.002, False, 5.0 + apart_s)
    said = [fault.reason.partition(":")[0] for fault in found]
    assert said == ["21 ms of the force signal were lost"] * faults
