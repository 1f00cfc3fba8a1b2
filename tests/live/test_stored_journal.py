"""The sample was written by a real daemon on the simulated rig. Never regenerate it."""

import shutil

from monitor.core.messages import STORED_KINDS
from monitor.store.reader import JournalReader, Selection
from tests.support.commands import ROOT


def test_a_version_1_journal_opens_whole(shop):
    daemon = shop.daemon()
    daemon.data_dir.mkdir()
    shutil.copy(ROOT / "tests/samples/journal_v1.sqlite", daemon.data_dir / "journal.sqlite")
    reader = JournalReader(daemon.data_dir)
    rows = {kind: list(reader.messages(Selection(kind))) for kind in STORED_KINDS}
    counts = {kind: len(found) for kind, found in rows.items()}
    assert counts == {"wear": 20, "cut": 3, "alarm": 4, "edge": 4, "measurement": 1}
    assert (rows["measurement"][0]["wear_mm"], rows["edge"][1]["note"]) == (0.15, "first edge")
    assert sum(len(reader.curve(edge)["wear_mm"]) for edge in ("T1-1", "T1-2", "T2-3")) == 9

    status = daemon.start().status()
    assert [(edge["edge"], edge["time_min"], edge["state"]) for edge in status["edges"]] == [
        ("T1-2", 0.0992, "broken"),
        ("T2-3", 0.0664, "ok"),
    ]
    assert [(alarm["id"], alarm["state"]) for alarm in status["alarms"][:2]] == [
        ("breakage:T1-2", "acknowledged"),
        ("tool_change:T1-2", "shelved"),
    ]
    assert (status["edge"], status["stop"]) == ("T2-3", True)
    daemon.ask("select_edge", position="T1")
    status = daemon.status()
    assert (status["conditions"]["feed_mm_rev"], status["job_remaining_min"]) == (0.22, 9.9)
    assert daemon.ask("new_edge")["edge"] == "T1-4"
    assert not list(daemon.data_dir.glob("journal-damaged*"))
