"""Two pipelines get the same simulated signal and commands, and one is restarted at random."""

import json

import numpy as np
import pytest

from monitor.core.messages import to_json
from tests.support.bench import FORCE_N, NO_VIBRATION, Bench, healthy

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
