"""No two inserts share an id, in the journal or in InfluxDB, whatever is restored."""

import contextlib
import json
import shutil
import sqlite3

import pytest

from monitor.store.spare_state import edge_serial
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


@pytest.mark.long
def test_influxdb_tells_which_ids_are_used_when_the_folder_cannot(shop, influxd, tmp_path):
    def fitted():
        return [row["edge"] for row in influxd.rows("SELECT * FROM edge WHERE event = 'fitted'")]

    daemon = shop.running(influx={"url": influxd.url})[1]
    daemon.stop()
    shutil.copytree(daemon.data_dir, tmp_path / "copy")
    assert daemon.start().ask("new_edge")["edge"] == "T1-2"
    wait_for(lambda: len(fitted()) == 2)
    daemon.stop()

    shutil.rmtree(daemon.data_dir)
    (tmp_path / "copy").rename(daemon.data_dir)
    spare = daemon.start().data_dir / "spare-state.json"
    wait_for(lambda: edge_serial(json.loads(spare.read_text())) == 2)
    assert daemon.ask("new_edge")["edge"] == "T1-3"
    wait_for(lambda: len(fitted()) == 3)
    daemon.stop()

    shutil.rmtree(daemon.data_dir)
    assert daemon.start().status()["edge"] == "T1-4"
    wait_for(lambda: fitted() == ["T1-1", "T1-2", "T1-3", "T1-4"])
