"""Lost samples and a device that begins again, in the middle of a part."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from drivers.simulator.lathe import Mishap
from drivers.source import Block
from monitor.core.messages import to_json
from tests.support.shop import BORE, RATE_HZ, ROUGH, JobBench

PART = [replace(ROUGH, moves=ROUGH.moves[3:]), BORE]
# Tenths into the part: in the run-up, a short pass, a last pass, the tool change, an only pass.
PLACES = (9, 21, 37, 57, 77, 89)


@cache
def learnt(sensor, link):
    return to_json(JobBench(sensor, link).make(PART, parts=4).pipeline.dump())


def part_with_gap(sensor, link, at, tenths, restarted=False):
    bench = JobBench(sensor, link, seed=at).start_from(json.loads(learnt(sensor, link))).stand(3.2)
    nothing = np.zeros((0, len(bench.stream.roles)))
    lost = 0 if restarted else tenths * RATE_HZ // 10
    for number, tenth in enumerate(bench.lathe.part(PART)):
        if not at <= number < at + tenths:
            bench.run([tenth])
            continue
        bench.tell(tenth.report)
        if number == at + tenths - 1:
            bench.pipeline.feed([Block("rig", nothing, lost, restarted)])
    return bench.stand(3.2)


@pytest.mark.parametrize(("tenths", "restarted"), [(4, False), (12, False), (20, True)])
@pytest.mark.parametrize("link", ["wired", "full"])
def test_a_gap_is_no_short_pass_no_faster_feed_and_no_wear(link, tenths, restarted):
    for at in PLACES:
        bench = part_with_gap("forces", link, at, tenths, restarted)
        rises = [rise for m in bench.messages("wear") for rise in m["force_over_new"] or ()]
        assert rises == pytest.approx([1] * len(rises), abs=0.06), at
        assert bench.raised() == ["lost_frames"], at


def test_a_control_that_only_seemed_slow_in_a_gap_makes_no_short_pass_too_heavy():
    assert part_with_gap("power", "full", at=9, tenths=4).raised() == ["lost_frames"]


def test_the_next_part_is_guarded_again():
    bench = part_with_gap("power", "wired", at=77, tenths=20, restarted=True)
    assert bench.raised() == ["lost_frames"]
    assert bench.make(PART, mishap=Mishap("snap", call=1)).raised()[1:] == ["cut_missing"]


def test_a_few_samples_lost_in_every_frame_do_not_pass_for_a_faster_feed():
    bench = JobBench(link="wired").make([BORE], parts=4)
    bench.tamper = lambda values: np.vstack([values[:-4], np.full((4, 3), np.nan)])
    assert bench.make([BORE], parts=2).rise("T2") == pytest.approx([1, 1, 1], abs=0.06)
