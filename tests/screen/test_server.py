import contextlib
import csv
import io
import socket
from urllib.parse import urlsplit

import psutil
import pytest

from monitor.core.messages import format_time
from monitor.screen import history
from monitor.store.reader import JournalReader, Selection
from tests.support.history import START_US, edge_life, store, wear_rows
from tests.support.live import wait_for
from tests.support.web import SCREEN, command, fetch

HOUR_US = 3600 * 10**6


def test_the_log_has_one_entry_an_alarm_with_its_times(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "_PAGE_ROWS", 4)
    for hour in range(5):
        store(tmp_path, edge_life(f"T1-{hour}", START_US + hour * HOUR_US, 100))
    journal = JournalReader(tmp_path)
    log = history.alarm_log(journal, Selection("alarm"), 3)
    assert [entry["id"] for entry in log["alarms"]] == [
        "tool_change:T1-4",
        "wear_warning:T1-4",
        "tool_change:T1-3",
    ]
    times = [log["alarms"][0][f"{name}_time"] for name in ("raised", "acknowledged", "ended")]
    start_us = START_US + 4 * HOUR_US
    assert times == [format_time(start_us + round(1e6 * s)) for s in (97.1, 105.1, 109)]
    assert log["more"]
    whole = history.alarm_log(journal, Selection("alarm"), 10)
    assert (len(whole["alarms"]), whole["more"]) == (10, False)
    for limit in range(1, 10):
        part = history.alarm_log(journal, Selection("alarm"), limit)
        assert part == {"alarms": whole["alarms"][:limit], "more": True}

    past = history.past_edges(journal, Selection("edge", since_us=START_US + 2 * HOUR_US), 3)
    assert ([edge["edge"] for edge in past["edges"]], past["more"]) == (
        ["T1-4", "T1-3", "T1-2"],
        False,
    )
    assert history.past_edges(journal, Selection("edge"), 4)["more"]


def test_an_export_is_whole_and_a_note_stays_text(shop):
    daemon = shop.daemon(screen=SCREEN, journal={"keep_days": 36_500})
    daemon.data_dir.mkdir()
    store(daemon.data_dir, wear_rows(1234, "old"))
    note = '=HYPERLINK("x"), Späne'
    assert command(daemon.start(), {"command": "new_edge", "note": note}).data["stored"]

    def table(path):
        return list(csv.DictReader(io.StringIO(fetch(daemon, path).body.decode("utf-8-sig"))))

    assert [row["note"] for row in table("/api/export/edge.csv") if row["note"]] == [f"'{note}"]
    expected = [row["time"] for row in wear_rows(1234)]
    assert [row["time"] for row in table("/api/export/wear.csv?edge=old")] == expected
    assert len(table(f"/api/export/wear.csv?since={expected[4]}&until={expected[9]}")) == 5
    assert "since" in fetch(daemon, "/api/edges?since=yesterday").data["error"]
    assert fetch(daemon, "/api/export/secrets.csv").status == 404

    (daemon.data_dir / "journal.sqlite").unlink()
    assert "no journal" in fetch(daemon, "/api/export/edge.csv").data["error"]
    assert fetch(daemon, "/api/live").status == 200


@pytest.mark.long
def test_stalled_browsers_cost_only_themselves(shop):
    shop.rig()
    daemon = shop.daemon(screen=SCREEN, journal={"keep_days": 36_500})
    daemon.data_dir.mkdir()
    # More than the kernel's socket buffers hold, so that the server really is kept waiting.
    store(daemon.data_dir, [row | {"reason": "x" * 2000} for row in wear_rows(8000)])
    daemon.start().wait_state("ok")
    cursor = wait_for(
        lambda: (view := fetch(daemon, "/api/live").data)["status"] and view["cursor"]
    )
    services = daemon.services()
    host = "HTTP/1.1\r\nHost: 127.0.0.1\r\n"
    stalls = [
        f"GET /api/export/wear.csv {host}\r\n",
        f"GET /api/live {host}\r\n" * 50,
        f"POST /api/command {host}Content-Type: application/json\r\nContent-Length: 99\r\n\r\n{{",
        "GET /api/li",
    ]
    with contextlib.ExitStack() as stack:
        for request in stalls * 3:
            stalled = stack.enter_context(socket.socket())
            stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            stalled.connect(("127.0.0.1", urlsplit(daemon.url).port))
            stalled.sendall(request.encode())

        for _ in range(4):
            view = fetch(daemon, f"/api/live?after={cursor}").data
            cursor = view["cursor"]
        assert (view["status"]["state"], view["wear"]["edge"]) == ("ok", "T1-1")
        assert command(daemon, {"command": "new_edge"}).data["edge"] == "T1-2"
        assert fetch(daemon, "/api/edges").data["edges"][0]["edge"] == "T1-1"
        assert daemon.status()["health"]["device"]["lost_samples"] == 0
        assert daemon.services() == services
        assert daemon.stop() == 0
    assert not psutil.pid_exists(services.pid)
    assert "ERROR" not in daemon.log.read_text()  # such as a request cancelled at the stop
