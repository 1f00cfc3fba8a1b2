"""What the status and the messages say of loads and commands that a test dictates."""

import math

import numpy as np
import pytest

from drivers.source import FORCE_ROLES, Block, Stream
from dsp.calibration import Calibration
from dsp.features import Spectrum
from models.job.frame import Deviation, TimeInFeed
from models.job.tracker import JobTracker
from models.wear.interface import Estimate
from monitor.core.messages import estimate_fields, force_fields, rounded, spectrum_fields
from monitor.core.pipeline import Pipeline
from monitor.core.signals import Signals
from monitor.errors import InputError
from monitor.settings.schema import Settings
from tests.support.bench import FORCE_KEYS, FORCE_N
from tests.support.plain_rig import PlainRig
from tests.support.signals import IN_NEWTONS


@pytest.mark.parametrize(("hz", "hum_n"), [(50, 12.3), (60, 31.7), (50, 4.0)])
def test_hum_is_reported_in_newtons_once_it_passes_a_tenth_of_the_cut_threshold(hz, hum_n):
    gains = Calibration(((400, 0, 0), (0, 400, 0), (0, 0, 400)), ())
    stream = Stream("rig", 1000, FORCE_ROLES, volts_per_count=0.0005)  # 0.2 N a count
    pipeline = Pipeline(Settings(), [stream], gains)
    hum = np.outer(np.sin(2 * np.pi * hz * np.arange(2000) / 1000), (0.3, 1, 0.5)) * hum_n / 0.2
    pipeline.feed([Block("rig", np.random.default_rng(0).normal(hum, 0.5))])
    status = pipeline.snapshot({})["status"]
    assert (status["hum_hz"], status["hum_n"]) == ((hz, hum_n) if hum_n > 5 else (None, None))


@pytest.mark.parametrize(
    ("roles", "lull_s"), [(FORCE_ROLES, 0.012), (("spindle_power",), 0.048)], ids=["force", "power"]
)
@pytest.mark.parametrize("rate_hz", [1000, 2000])
def test_samples_may_wait_for_three_slices_of_force_or_one_tick_of_power(roles, lull_s, rate_hz):
    pipeline = Pipeline(Settings(), [Stream("rig", rate_hz, roles)], IN_NEWTONS)
    assert pipeline.lull_s == pytest.approx(lull_s)
    pipeline.feed([Block("rig", np.zeros((3, len(roles))))])
    assert pipeline.lull_s == pytest.approx(lull_s - 3 / rate_hz)
    assert pipeline.samples_to_decide == round(lull_s * rate_hz) - 3


def signals(*groups, **sensors):
    streams = [Stream(str(index), 16000, roles) for index, roles in enumerate(groups)]
    return Signals(Settings.model_validate({"sensors": sensors}), streams, IN_NEWTONS, None, False)


@pytest.mark.parametrize("role", ["cutting", "temperature", "spindle_load", "vibration_feed"])
def test_a_role_that_two_channels_have_is_refused_by_name(role):
    with pytest.raises(InputError, match=f"channels: {role} is listed more than once"):
        signals(("feed", "unused", role), ("unused", role))


def test_unused_channels_are_passed_over_and_the_rest_may_be_in_any_order():
    rig = PlainRig(("unused", "radial", "unused", "feed", "cutting"))
    cut = rig.cut(3, (4000, 300, -4000, 400, 1000)).last("cut")
    assert [cut[key] for key in FORCE_KEYS] == pytest.approx([400, 1000, 300], abs=1)


@pytest.mark.parametrize(
    ("heat", "more", "estimated"),
    [("auto", (), True), ("auto", ("temperature",), False), ("off", (), False)],
)
def test_heat_is_estimated_only_where_it_is_wanted_and_not_measured(heat, more, estimated):
    assert signals((*FORCE_ROLES, *more), heat=heat).estimates_heat == estimated


def test_a_job_is_being_learnt_only_once_the_control_has_called_a_tool_that_cut():
    def said(rig):
        job = rig.status()["job"]
        assert (job["program"], job["tools"]) == (None, [])
        assert (job["parts"], job["parts_learnt"], job["parts_needed"]) == (0, 0, 2)
        return job["state"], job["detail"]

    rig = PlainRig().cut(1)
    assert said(rig) == ("none", "No part has repeated yet.")
    rig = PlainRig().tell(tool="1", running=True)
    assert said(rig) == ("none", "No part has repeated yet.")
    rig.cut(1).tell(tool="2", running=True).air()
    assert said(rig) == ("learning", "Waiting for the tool calls to repeat.")


def test_what_the_job_finds_of_a_replaced_edge_is_dropped_and_the_rest_still_counts(monkeypatch):
    rig = PlainRig()
    old, new = rig.status()["edge"], rig.command("new_edge")["edge"]
    found = [
        Deviation("cut_missing", old, 1.0, "The cut is missing."),
        TimeInFeed(old, 60.0),
        TimeInFeed(new, 30.0),
        Deviation("cut_too_heavy", new, 1.0, "The cut is too heavy."),
    ]
    monkeypatch.setattr(JobTracker, "end", lambda _: found)
    rig.pipeline.end_signal()
    assert rig.raised() == ["cut_too_heavy"]
    assert (rig.edge()["time_min"], rig.edge()["counted_by"]) == (0.5, "time")


def test_undoing_a_reading_clears_its_own_alarm_and_leaves_earlier_and_later_ones():
    rig = PlainRig(signal={"sudden": {"overload_n": 2000}})
    rig.hold(2.5, FORCE_N).cut(1.5, np.multiply(FORCE_N, (1.22, 1, 1.22)))
    rig.command("measure", wear_mm=0.35)
    rig.air().hold(1.0, np.multiply(FORCE_N, 2), 0).air()
    assert len(rig.alarms()) == 3
    rig.command("undo")
    assert set(rig.alarms()) == {"chipping", "overload"}


def test_messages_keep_a_tenth_of_a_newton_and_give_no_ratio_of_noise():
    assert force_fields((1000 / 3, -2000 / 3, 100 / 7)) == {
        "feed_force_n": 333.3,
        "cutting_force_n": -666.7,
        "radial_force_n": 14.3,
        "force_ratio": 0.0214,
    }
    assert [force_fields((0, n, 21))["force_ratio"] for n in (9.5, 10.5, None)] == [None, 2, None]


def test_a_number_that_json_lacks_is_sent_as_null():
    values = (math.nan, math.inf, -math.inf, None, 0.0, -1.26)
    assert [rounded(value, 1) for value in values] == [None, None, None, None, 0, -1.3]


def test_messages_keep_a_tenth_of_a_micrometre_and_a_hundredth_of_a_minute():
    kept = {
        0.3333: ("wear_mm", "wear_low_mm", "wear_high_mm"),
        0.333: ("force_rise", "amplitude_min_mv"),
        0.33: ("remaining_min", "remaining_low_min", "remaining_high_min", "minimum_at_min"),
    }
    wanted = {key: value for value, keys in kept.items() for key in keys}
    thirds = dict.fromkeys(wanted, 1 / 3)
    fields = estimate_fields(Estimate("ok", "", "fused", thesis_mm={"nose": 1 / 3}, **thirds))
    assert fields.items() >= (wanted | {"thesis_nose_mm": 0.3333}).items()


def test_a_spectrum_keeps_a_microvolt_in_each_band_under_its_accelerometers_name():
    spectrum = Spectrum(1 / 3, 12.5, np.array([[1 / 3], [2 / 3]]), 4000 / 3, 5 / 3)
    assert spectrum_fields(spectrum, ["feed", "cutting"]) == {
        "at_s": 0.333,
        "step_hz": 12.5,
        "mode_hz": 1333.3,
        "amplitude_mv": 1.667,
        "rms_mv": {"feed": [0.333], "cutting": [0.667]},
    }
