"""One tool call against its memory, on made-up frames with a cycle lamp and no position."""

from functools import partial

import pytest

from models.job.band import Band
from models.job.call import Call
from models.job.comparison import Comparison
from models.job.deviations import Deviations
from models.job.frame import JobFrame, Sensor
from models.job.learning import learn
from models.job.levels import PassMeter
from models.job.memory import CallMemory, Program, Step
from models.job.overrides import Overrides

FORCE = Sensor((None, "cutting", None), "N", 0.1)
POWER = Sensor((None, "spindle_power", None), "kW", 0.1)
AIR, PASS = (10, 0.0), (30, 500.0)
USUAL = AIR, PASS, AIR, PASS, AIR


def frames(*spells, edge="T1-1", **more):
    """Each spell is a count of frames and their load."""
    sizes = [size for count, size in spells for _ in range(count)]
    return [
        JobFrame(i / 10, (i + 1) / 10, (0, size, 0), size, 50, "T1", edge, running=True, **more)
        for i, size in enumerate(sizes)
    ]


def memory_of(call, sensor=FORCE):
    return CallMemory.of(call, sensor, [0.0] * 3)


def compared(call, sensor=FORCE):
    comparison = Comparison(memory_of(frames(*USUAL), sensor), sensor, call[0], 0.3)
    for frame in call:
        comparison.push(frame)
    comparison.close()
    return comparison


@pytest.mark.parametrize(("first_frames", "may_be_learnt"), [(30, True), (26, False)])
def test_a_pass_that_only_came_late_may_be_learnt_but_not_if_another_was_short(
    first_frames, may_be_learnt
):
    call = frames((4, 0.0), (first_frames, 500.0), (26, 0.0), PASS, (3, 0.0))
    comparison = compared(call)
    assert "cut_missing" in comparison.deviation_codes
    step = Step("T1", comparison.memory)
    assert learn(step, call, comparison, None, partial(memory_of, call)) is None
    assert (step.challenger is not None) == may_be_learnt


@pytest.mark.parametrize(("then_at", "is_short"), [(89, True), (30, False)])
def test_a_pass_that_the_place_backs_out_of_has_not_ended_short(then_at, is_short):
    memory = memory_of(frames(*USUAL))
    band = Band(memory, 1, 0)
    meter = PassMeter(memory, band, Overrides(memory, band, FORCE), FORCE, is_timed=True)
    cutting, then = frames((1, 500.0), (1, 0.0 if is_short else 500.0))
    meter.push(cutting, 50, 50)
    ended = meter.push(then, 51, then_at)
    assert (ended and ended.section) == (1 if is_short else None)


@pytest.mark.parametrize(
    ("spells", "rpm", "alarms"),
    [
        ([AIR, (6, 1500.0)], None, False),
        ([AIR, (6, 1500.0)], 1000, True),
        ([AIR, (11, 1500.0)], None, True),
        ([AIR, (15, 500.0), (4, 1500.0)], None, True),
        ([AIR, PASS, AIR, (4, 1500.0)], None, True),
    ],
)
def test_only_the_first_second_of_load_at_an_untold_speed_may_be_a_run_up(spells, rpm, alarms):
    assert ("cut_too_heavy" in compared(frames(*spells, rpm=rpm), POWER).deviation_codes) == alarms


def test_the_places_of_alarms_on_edges_long_gone_are_not_kept():
    program = Program("1", FORCE.name, [Step("T1", memory_of(frames(*USUAL)))], is_named=True)
    deviations = Deviations([])
    for serial in range(100):
        (frame,) = frames((1, 0.0), edge=f"T1-{serial}", jumped=True)
        deviations.report([Call(program, 0, FORCE, frame, 0.3)], frame, lambda code: None)
    assert deviations.mark_false("breakage", "T1-0") is None
    assert deviations.mark_false("breakage", "T1-90") is program
