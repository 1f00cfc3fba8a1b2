"""Ways in which an edge could go unwatched, or the air be counted, without a word."""

import pytest

from drivers.source import Block
from tests.support.bench import NO_VIBRATION, Bench, healthy, joined


def test_a_position_with_only_short_passes_is_not_hidden_by_its_neighbour():
    bench = Bench(NO_VIBRATION)
    for _ in range(20):
        bench.command("select_edge", position="T1")
        assert bench.play(healthy(2)).status()["state"] == "ok"
        bench.command("select_edge", position="T2")
        bench.play(*[healthy(0.6)] * 3)
    assert bench.wear()["time_min"] == pytest.approx(bench.status()["time_min"], abs=0.1)
    assert (bench.raised(), bench.status()["state"]) == (["no_steady_cut"], "cannot_see")
    bench.command("new_edge")
    assert bench.alarms() == {}


@pytest.mark.parametrize("profile", ["bundled", "none"])
def test_touching_off_a_new_edge_is_not_taken_for_its_first_forces(profile):
    bench = Bench(NO_VIBRATION, wear={"profile": profile})
    assert bench.play(healthy(8, force_n=(200, 60, 280)), healthy(90)).raised() == []


def test_a_second_overload_calls_again_though_no_cut_has_ended():
    bench = Bench(NO_VIBRATION, signal={"sudden": {"overload_n": 1000}})
    for _ in range(2):
        chunk = joined(bench.signals.air(3))
        chunk.slow[3000:3100, 1] += 800  # a knock, too short to be a cut
        assert bench.feed([chunk]).status()["stop"]
        assert bench.command("ack")["acknowledged"] == 1


@pytest.mark.parametrize("counter_ran_on", [False, True])
def test_the_zero_is_found_again_after_the_amplifier_was_off_for_the_night(counter_ran_on):
    bench = Bench(NO_VIBRATION).play(healthy())
    for _ in range(0 if counter_ran_on else 40):
        bench.pipeline.pass_time(60)
    air = joined(bench.signals.air(20)).slow
    air[:, :3] += 25
    bench.pipeline.feed([Block(bench.layout.slow.name, air, counter_ran_on * 2400 * 1666, True)])
    status = bench.status()
    assert (status["in_cut"], status["time_min"]) == (False, pytest.approx(0.1, abs=0.01))
