import pytest

from dsp.features import Fault, LoadReading
from tests.support.signals import (
    LEVEL_N,
    RATE_HZ,
    VIBRATION_HZ,
    fault_changes,
    hiss,
    make_chain,
    one_cut,
    only,
    run,
    shaped,
    sudden_codes,
)


@pytest.mark.parametrize("channel", [0, 1, 2])
@pytest.mark.parametrize(
    ("stuck_n", "code"), [(0, "flat_channel"), (5000, "clipping"), (-5000, "clipping")]
)
def test_a_stuck_bridge_is_a_fault_and_neither_wear_nor_breakage(channel, stuck_n, code):
    forces_n = one_cut(length_s=14)
    forces_n[round(4.013 * RATE_HZ) : 7 * RATE_HZ + 3, channel] = stuck_n
    features = run(forces_n)
    assert fault_changes(features) == [(code, True), (code, False)]
    began = only(Fault, features)[0]
    assert began.at_s < 5
    assert ("feed", "cutting", "radial")[channel] in began.reason
    assert sudden_codes(features) == []
    for reading in only(LoadReading, features):
        assert reading.force_n == pytest.approx(LEVEL_N, rel=0.01)


def test_a_bridge_at_its_rail_in_the_air_runs_up_no_cutting_time():
    chain, forces_n = make_chain(), shaped(8, {0: 0})
    forces_n[2 * RATE_HZ :, 1] = 5000
    assert fault_changes(run(forces_n, chain=chain)) == [("clipping", True)]
    assert chain.cuts.cutting_s == 0


def test_one_clipped_sample_is_no_fault():
    forces_n = one_cut()
    forces_n[5 * RATE_HZ, 0] = 5000
    features = run(forces_n)
    assert fault_changes(features) == sudden_codes(features) == []


def test_a_quiet_converter_may_be_flat_in_the_air():
    forces_n = one_cut()
    forces_n[:RATE_HZ] = forces_n[-RATE_HZ:] = 0
    assert fault_changes(run(forces_n))[0] == ("flat_channel", True)
    chain = make_chain(options={"health": {"flat_in_air": False}})
    assert fault_changes(run(forces_n, chain=chain)) == []


def test_a_dead_accelerometer_is_a_fault_and_gives_no_amplitude():
    vibration = hiss(10)
    vibration[4 * VIBRATION_HZ :] = 0
    features = run(one_cut(), vibration)
    assert fault_changes(features) == [("flat_channel", True)]
    assert {r.amplitude_mv for r in only(LoadReading, features) if r.start_s > 4} == {None}


def test_accelerometers_that_stop_sending_are_missed_within_a_second():
    (fault,) = only(Fault, run(one_cut(), hiss(4)))
    assert (fault.code, fault.at_s) == ("no_vibration", pytest.approx(4.8, abs=0.1))


def test_lost_samples_are_a_fault_and_still_count_as_cutting_time():
    chain, forces_n = make_chain(), one_cut()
    features = chain.push_force(forces_n[: 4 * RATE_HZ])
    features += chain.push_force(forces_n[5 * RATE_HZ :], lost=RATE_HZ)
    assert fault_changes(features) == [("lost_frames", True), ("lost_frames", False)]
    assert (chain.cuts.cutting_s, chain.now_s) == pytest.approx((8, 10), abs=0.1)


def test_a_tolerated_loss_raises_nothing():
    chain = make_chain(options={"health": {"tolerated_loss_ms": 10}})
    assert fault_changes(chain.push_force(one_cut(), lost=10)) == []
