"""Ways in which an edge could go unwatched, or the air be counted, without a word."""

import pytest

from drivers.source import Block
from tests.support.bench import FORCE_N, NO_VIBRATION, Bench, healthy, joined


def test_a_position_with_only_short_passes_is_watched_beside_its_neighbour():
    bench = Bench(NO_VIBRATION, wear={"profile": "none"})
    for part in range(16):
        bench.command("select_edge", position="T1")
        bench.play(healthy(2))
        bench.command("select_edge", position="T2")
        worn_n = tuple(force * (1 + 0.04 * part) for force in FORCE_N)
        bench.play(*[healthy(0.8, force_n=worn_n)] * 3)
    assert bench.raised() == ["wear_warning", "tool_change"]
    assert [edge["state"] for edge in bench.status()["edges"]] == ["ok", "change"]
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
        bench.pipeline.advance_timers(60)
    air = joined(bench.signals.air(20)).slow
    air[:, :3] += 25
    bench.pipeline.feed([Block(bench.layout.slow.name, air, counter_ran_on * 2400 * 1666, True)])
    status = bench.status()
    assert (status["in_cut"], status["time_min"]) == (False, pytest.approx(0.1, abs=0.01))
