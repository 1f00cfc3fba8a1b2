"""What this release added to the journal and to recordings. Never regenerate the samples.

All come from the simulated lathe, with the tool and the cycle lamp on wires.
"""

import contextlib
import json
import shutil

import pytest

from drivers.simulator.lathe import Mishap
from monitor.core.messages import to_json
from monitor.store.journal import Journal
from monitor.store.reader import JournalReader, Selection
from tests.support.commands import ROOT, lathewatch
from tests.support.shop import BORE, FINISH, JobBench


def test_a_journal_keeps_its_job_lessons_set_up_and_undo(tmp_path):
    shutil.copy(ROOT / "tests/samples/journal_v1_jobs.sqlite", tmp_path / "journal.sqlite")
    with contextlib.closing(Journal(tmp_path / "journal.sqlite")) as journal:
        bench = JobBench(link="wired").start_from(journal.read_state())
    counts = {"part": 5, "setup": 2, "undo": 1, "due": 1}
    reader = JournalReader(tmp_path)
    assert {kind: len(list(reader.messages(Selection(kind)))) for kind in counts} == counts

    assert (bench.edge("T2")["edge"], bench.edge("T2")["name"]) == ("T2-4", "Borer")
    assert bench.edge("T2")["force_rise_limit"] == pytest.approx(0.26, abs=0.03)  # as taught
    assert bench.command("undo")["edge"] == "T2-2"
    assert bench.edge("T2")["force_rise_limit"] == 0.4  # as set, with the lesson taken back
    bench.stand(3.2).make([BORE, FINISH]).make([BORE, FINISH], mishap=Mishap("snap", call=1))
    assert bench.raised() == ["cut_missing"]


def keys(value):
    """All of them, at any depth."""
    if isinstance(value, dict):
        return set(value) | keys(list(value.values()))
    return set().union(*map(keys, value)) if isinstance(value, list) else set()


def test_the_newest_state_keeps_its_undo_and_rise_and_has_every_key_that_is_written():
    """A key that is added or renamed needs a sample of its own."""
    stored = json.loads((ROOT / "tests/samples/job_state_v2_undo.json").read_text())
    bench = JobBench(link="wired").start_from(stored)
    assert keys(json.loads(to_json(bench.pipeline.dump()))) == keys(stored)
    assert (bench.edge("T2")["edge"], bench.command("undo")["edge"]) == ("T2-4", "T2-2")
    rise = bench.pipeline.dump()["tracker"]["rises"]["T2"]
    assert rise["settled"] == pytest.approx([0.105] * 3, abs=0.002)


def test_a_recording_replays_with_the_controls_reports(tmp_path):
    sample = ROOT / "tests/samples/recording-v1-control.lwr"
    said = lathewatch("replay", sample, "--json", cwd=tmp_path).stdout
    cuts = [one for one in map(json.loads, said.splitlines()) if one["kind"] == "cut"]
    assert [cut["position"] for cut in cuts] == ["T2", "T3"]
    assert [cut["spindle_power_kw"] for cut in cuts] == pytest.approx([1.57, 0.88], abs=0.03)
