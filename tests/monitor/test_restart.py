"""Two pipelines get the same simulated signal and commands, and one is restarted at random."""

import json

import numpy as np
import pytest

from monitor.core.messages import to_json
from tests.support.bench import FORCE_N, NO_VIBRATION, Bench, healthy
from tests.support.shop import BORE, ROUGH, JobBench

RESTART_LOSES_S = 1.0  # in mid-cut, the entry is looked for again


def restarted(bench):
    return Bench(NO_VIBRATION, json.loads(to_json(bench.pipeline.dump())))


def some_command(random):
    return [
        ("select_edge", {"position": f"T{random.integers(1, 4)}"}),
        ("new_edge", {"reason": "worn"}),
        ("measure", {"wear_mm": round(random.uniform(0.08, 0.3), 2)}),
        ("conditions", {"speed_m_min": float(random.integers(95, 115))}),
        ("setup", {"limit_mm": round(random.uniform(0.2, 0.3), 2)}),
        ("ack", {}),
    ][random.integers(6)]


@pytest.mark.parametrize("in_mid_cut", [False, True])
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.quick_cases(2)
def test_a_restart_changes_no_result(seed, in_mid_cut):
    random, steady, other = np.random.default_rng(seed), Bench(NO_VIBRATION), Bench(NO_VIBRATION)
    restarts = 0
    for number in range(8):
        cut = healthy(12.0, force_n=tuple((1 + 0.01 * number) * n for n in FORCE_N))
        chunks = list(steady.signals.play([cut]))
        at = random.integers(len(chunks)) if in_mid_cut else len(chunks)
        steady.feed(chunks)
        other.feed(chunks[:at])
        if random.random() < 0.5:
            other, restarts = restarted(other), restarts + 1
        other.feed(chunks[at:])
        name, fields = some_command(random)
        steady.command(name, **fields)
        other.command(name, **fields)
        if random.random() < 0.5:
            other = restarted(other)
    lost_min = in_mid_cut * restarts * RESTART_LOSES_S / 60
    assert other.alarms() == steady.alarms()
    for got, wanted in zip(other.status()["edges"], steady.status()["edges"], strict=True):
        assert (got["edge"], got["state"]) == (wanted["edge"], wanted["state"])
        assert got["time_min"] == pytest.approx(wanted["time_min"], abs=0.005 + lost_min)
        assert got["wear_mm"] == pytest.approx(wanted["wear_mm"], abs=0.002)
        assert got["remaining_min"] == pytest.approx(wanted["remaining_min"], rel=0.02)


def some_command_in_a_job(random):
    name, fields = [
        ("measure", {"wear_mm": 0.1}),
        ("select_edge", {}),
        ("conditions", {"depth_mm": 2.0}),
    ][random.integers(3)]
    return name, fields | {"position": f"T{random.integers(1, 3)}"}


@pytest.mark.parametrize("in_mid_part", [False, True])
@pytest.mark.parametrize(("sensor", "link"), [("forces", "full"), ("power", "wired")])
@pytest.mark.quick_cases(1)
def test_a_restart_changes_no_result_of_a_job(sensor, link, in_mid_part, long_run):
    """In mid-part it costs that part's count and evidence, which the next part makes up."""
    program = [ROUGH, BORE]
    scatter = 0.01 if sensor == "forces" else 0.03  # afterwards, frames fall on other samples
    for seed in range(20 if long_run else 1):
        random, restarts = np.random.default_rng(seed), 0
        benches = steady, other = [JobBench(sensor, link, seed=seed) for _ in range(2)]
        for bench in benches:
            bench.lathe.over_new = lambda tool, minutes: (1 + 0.15 * minutes,) * 3
            bench.make(program, parts=3)
        lathe = steady.lathe
        for _ in range(3):
            part, pause = list(lathe.part(program)), list(lathe.stand(3.2))
            at = random.integers(len(part)) if in_mid_part else len(part) + 10
            steady.run(part + pause)
            other.run((part + pause)[:at])
            if random.random() < 0.7:
                other.restart()
                restarts += 1
            other.run((part + pause)[at:])
            name, fields = some_command_in_a_job(random)
            following = [*lathe.part(program), *lathe.stand(3.2)]
            for bench in benches:
                bench.command(name, **fields)
                bench.run(following)
        lost = in_mid_part * restarts
        # A spindle signal's cuts are counted 3 s late, and the rest of a pass is taken for idle.
        lost_s = restarts * (3 + 3.5 if sensor == "power" else RESTART_LOSES_S * in_mid_part)
        assert other.raised() == steady.raised(), seed
        assert 0 <= steady.status()["job"]["parts"] - other.status()["job"]["parts"] <= lost, seed
        for got, wanted in zip(other.status()["edges"], steady.status()["edges"], strict=True):
            assert (got["edge"], got["state"]) == (wanted["edge"], wanted["state"]), seed
            assert got["time_min"] == pytest.approx(wanted["time_min"], abs=0.01 + lost_s / 60)
            assert abs(got["force_rise"] - wanted["force_rise"]) < scatter * (1 + lost), seed
