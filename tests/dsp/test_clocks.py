"""Forces and vibration whose true rates are not quite those set. The signals are made up.

In each pass the holder rings ten times as hard in the cut as in the air, so a cut's amplitude shows
whether the two streams are in step.
"""

import numpy as np
import pytest

from dsp.chain import ForceInput, SignalChain
from dsp.features import Cut, Fault
from dsp.options import SignalOptions
from dsp.vibration import VibrationChain, VibrationInput
from tests.support.signals import IN_NEWTONS, LEVEL_N, fault_changes, only

FORCE_HZ, VIBRATION_HZ, MODE_HZ, RMS = 200, 1000, 250, 10.0
BLOCK_S, PASS_S, CUT_S = 0.2, 6.0, (2.0, 5.0)
OPTIONS = SignalOptions(mode={"frequency_hz": MODE_HZ, "below_hz": 100, "above_hz": 100})
NOISE = np.random.default_rng(0).normal(size=(5003, 3))
one_or_two_devices = pytest.mark.parametrize("own_clock", [False, True])


class Rig:
    """The errors are each stream's true rate over its setting, less one."""

    def __init__(self, own_clock, force_error=0.0, vibration_error=0.0, force_hz=FORCE_HZ):
        self.source = VibrationInput(VIBRATION_HZ, ["feed accelerometer"], 1.0, None, own_clock)
        forces = ForceInput(force_hz, 1.0, None, IN_NEWTONS)
        self.chain = SignalChain(forces, self.source, OPTIONS)
        self._force_hz = force_hz * (1 + force_error)
        self._vibration_hz = VIBRATION_HZ * (1 + vibration_error)
        self._blocks = 0

    def run(self, seconds, force=True, vibration=True, restarted=False):
        """A stream that is off loses its samples, and no counter tells of it."""
        found = []
        for block in range(round(seconds / BLOCK_S)):
            if vibration:
                at_s, cutting, noise = self._next(self._vibration_hz)
                ringing = RMS * 2**0.5 * np.sin(2 * np.pi * MODE_HZ * at_s) * (0.1 + 0.9 * cutting)
                counts = ringing + 0.1 * noise[:, :1]
                self.chain.push_vibration(counts, restarted=restarted and not block)
            if force:
                _, cutting, noise = self._next(self._force_hz)
                found += self.chain.push(LEVEL_N * cutting + noise)
            self._blocks += 1
        return [feature for feature in found if isinstance(feature, Cut | Fault)]

    def _next(self, rate_hz):
        numbers = np.arange(*(round((self._blocks + n) * BLOCK_S * rate_hz) for n in (0, 1)))
        at_s = numbers[:, None] / rate_hz
        cutting = (at_s % PASS_S > CUT_S[0]) & (at_s % PASS_S < CUT_S[1])
        return at_s, cutting, NOISE[numbers % len(NOISE)]


def assert_in_step(features, passes):
    amplitudes_mv = [cut.amplitude_mv for cut in only(Cut, features)]
    assert amplitudes_mv == pytest.approx([RMS] * passes, rel=0.05)


@one_or_two_devices
@pytest.mark.parametrize("sign", [1, -1])
def test_streams_stay_in_step_with_no_fault(own_clock, sign, long_run):
    error, passes = (0.005, 1200) if long_run else (0.018, 14)  # two hours; or 1.5 s of drift
    features = Rig(own_clock, vibration_error=sign * error).run(passes * PASS_S)
    assert fault_changes(features) == []
    assert_in_step(features, passes)


def test_firmware_at_1666_67_hz_under_the_setting_1666(long_run):
    # Left alone, the two clocks were too far apart after 34 minutes.
    error, passes = (1666.67 / 1666 - 1, 1200) if long_run else (0.018, 10)
    features = Rig(False, force_error=error, force_hz=1666).run(passes * PASS_S)
    assert fault_changes(features) == []
    assert_in_step(features, passes)


@pytest.mark.parametrize("error", [0.005, -0.005])
def test_the_rate_is_measured_by_the_loads_clock(error):
    chain = VibrationChain(Rig(True).source, OPTIONS)
    for block in range(300):
        chain.push(NOISE[:200, :1], 0, False, block * 0.2 / (1 + error))
    assert chain.rate_hz == pytest.approx(VIBRATION_HZ * (1 + error), rel=1e-4)


@one_or_two_devices
def test_an_outage_is_reported_within_a_second_and_ends_in_step(own_clock):
    rig = Rig(own_clock, vibration_error=0.018)  # ahead, which would put off the alarm
    rig.run(8 * PASS_S)
    assert fault_changes(rig.run(1.2, vibration=False)) == [("no_vibration", True)]
    rig.run(PASS_S - 1.2, vibration=False)
    features = rig.run(2 * PASS_S)
    assert fault_changes(features) == [("no_vibration", False)]
    assert_in_step(features, 2)


@one_or_two_devices
def test_a_stall_of_the_forces_leaves_the_vibration_in_step(own_clock):
    rig = Rig(own_clock)
    rig.run(PASS_S)
    rig.run(1.4, force=False)
    features = rig.run(5 * PASS_S - 1.4)
    assert fault_changes(features) == []
    assert_in_step(features, 5)


def test_a_short_break_of_the_second_device_is_reported():
    rig = Rig(own_clock=True)
    rig.run(PASS_S)
    features = rig.run(0.6, vibration=False) + rig.run(1, restarted=True)
    assert fault_changes(features) == [("lost_frames", True)]


def test_a_second_device_has_time_to_boot_but_not_for_ever():
    rig = Rig(own_clock=True)
    assert fault_changes(rig.run(4, vibration=False)) == []
    assert not rig.chain.ready
    assert fault_changes(rig.run(1, vibration=False)) == [("no_vibration", True)]


@one_or_two_devices
@pytest.mark.parametrize(("error", "share"), [(-0.4, "60%"), (1.0, "200%")])
def test_a_rate_that_is_far_off_is_a_lasting_fault(own_clock, error, share):
    (fault,) = only(Fault, Rig(own_clock, vibration_error=error).run(35))
    assert f"come at {share} of the configured rate" in fault.reason
