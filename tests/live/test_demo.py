import csv
import io
import subprocess
import sys

import pytest

from monitor.demo import measured_passes
from tests.support.bench import FORCE_KEYS
from tests.support.commands import ROOT, lathewatch
from tests.support.live import wait_for


@pytest.mark.parametrize(("tool", "speedup"), [("19", 200), ("4", 40)])
@pytest.mark.long
def test_a_tool_from_the_wire_to_a_subscriber_and_influxdb(shop, influxd, tool, speedup):
    passes = measured_passes(tool)
    cutting_s = sum(one.duration_s for one in passes)
    demo = shop.demo("--tool", tool, "--speedup", speedup, "--influx", influxd.url, "--exit-at-end")
    example = (ROOT / "docs/messages.md").read_text().split("```python\n")[1].split("```")[0]
    assert len(example.splitlines()) <= 10
    command = [sys.executable, "-c", example, demo.bus.pub]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as subscriber:
        try:
            assert demo.start().process.wait(200) == 0
            wait_for(lambda: len(demo.heard.of("cut")) == len(passes))
        finally:
            subscriber.kill()
        assert "demo tool_change " in subscriber.stdout.read()
    assert f"simulated from the {len(passes)} measured cuts" in demo.log.read_text()

    heard = demo.heard
    for cut, row in zip(heard.of("cut")[:-1], passes, strict=False):
        assert [cut[key] for key in FORCE_KEYS] == pytest.approx(row.force_n, rel=0.01, abs=5)
        assert cut["amplitude_mv"] == pytest.approx(row.amplitude_mv, rel=0.05)
    assert heard.of("cut")[-1]["time_min"] == pytest.approx(cutting_s / 60, abs=0.03)
    assert heard.of("status")[-1]["health"]["device"]["lost_samples"] == 0
    assert {alarm["code"] for alarm in heard.of("alarm")} >= {"tool_change", "breakage"}
    assert heard.of("spectrum")

    keys = ("seq", "time_min", "wear_mm", "state", "edge")
    stored = [tuple(row[key] for key in keys) for row in influxd.rows("SELECT * FROM wear")]
    published = [tuple(message[key] for key in keys) for message in heard.of("wear")]
    assert len(published) > 0.9 * cutting_s
    assert stored[-len(published) :] == published  # a subscriber may join after the first few

    tables = [
        list(csv.DictReader(io.StringIO(lathewatch("history", "--csv", *source).stdout)))
        for source in (("--data-dir", demo.data_dir), ("--influx", influxd.url))
    ]
    journal, influx = ([(r["time"], float(r["wear_mm"])) for r in table] for table in tables)
    assert journal == influx
    assert len(journal) == len(stored)


@pytest.mark.long
def test_a_new_edge_plays_the_tool_again(shop):
    demo = shop.demo("--tool", 13, "--speedup", 150).start()
    demo.heard.wait("cut", cut=3, timeout_s=90)
    assert demo.status()["state"] == "broken"
    edge = demo.ask("new_edge")["edge"]
    first = demo.heard.wait("cut", edge=edge, timeout_s=90)
    assert first["cutting_force_n"] == pytest.approx(1217, rel=0.01)
    assert demo.stop() == 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [(("--tool", 99), "no tool 99"), (("--speedup", 0), "--speedup"), (("--pub", "x"), "bus.pub")],
)
@pytest.mark.quick_cases(2)
def test_bad_flags_are_named(flags, words):
    assert words in lathewatch("demo", *flags, ok=False).stderr
