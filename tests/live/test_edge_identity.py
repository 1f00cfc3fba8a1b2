"""No two inserts share an id, in the journal or in InfluxDB, whatever is restored."""

import contextlib
import sqlite3

from tests.support.live import wait_for


def back_up(daemon, copy):
    with contextlib.closing(sqlite3.connect(daemon.data_dir / "journal.sqlite")) as db:
        db.execute("VACUUM INTO ?", (str(copy),))


def test_the_documented_restore_issues_no_id_again_and_asks_for_the_edges(shop, tmp_path):
    _, daemon = shop.running()
    assert daemon.ask("new_edge")["edge"] == "T1-2"
    back_up(daemon, copy := tmp_path / "copy.sqlite")
    assert [daemon.ask("new_edge")["edge"] for _ in range(2)] == ["T1-3", "T1-4"]
    daemon.stop()
    for path in daemon.data_dir.glob("journal.sqlite*"):
        path.unlink()
    copy.rename(daemon.data_dir / "journal.sqlite")
    assert daemon.start().status()["edge"] == "T1-2"
    wait_for(lambda: "journal_replaced" in [alarm["code"] for alarm in daemon.status()["alarms"]])
    assert daemon.ask("new_edge")["edge"] == "T1-5"
