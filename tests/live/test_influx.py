import contextlib
import http.server
import signal
import threading
from urllib.parse import parse_qs, urlsplit

import pytest

from monitor.settings.network import InfluxSettings
from monitor.store.forwarder import Forwarder
from monitor.store.influx import Influx, InfluxError
from monitor.store.reader import Selection
from tests.support.bench import healthy
from tests.support.history import START_US, store, wear_rows
from tests.support.influxd import Influxd
from tests.support.live import wait_for


def numbers(influxd, **log_in):
    return [row["seq"] for row in influxd.rows("SELECT seq FROM wear", **log_in)]


def test_rows_read_back_by_machine_edge_and_time_across_pages(tmp_path, influxd):
    ours = wear_rows(5200)
    store(tmp_path, ours + wear_rows(5200, machine="other"))
    settings = InfluxSettings(url=influxd.url)
    assert Forwarder(settings, tmp_path).drain() == 10400
    assert len(list(Influx(settings).messages(Selection("wear")))) == 10400
    read = Influx(settings, "lathe").messages
    assert [row | {"remaining_min": None} for row in read(Selection("wear", "T1-1"))] == ours
    assert [
        r["seq"] for r in read(Selection("wear", None, START_US + 1, START_US + 2 * 10**6))
    ] == [2]
    assert list(read(Selection("wear", "x' OR edge =~ /.*/ --"))) == []


def test_users_text_stays_text(tmp_path, influxd):
    notes = ['a "b", c=d', "ends in a backslash\\", '\\"', "wear,edge=X wear_mm=9", "Süd µm 刃"]
    store(tmp_path, [row | {"note": note} for row, note in zip(wear_rows(5), notes, strict=True)])
    Forwarder(InfluxSettings(url=influxd.url), tmp_path).drain()
    assert [row["note"] for row in influxd.rows("SELECT note FROM wear")] == notes


def test_one_rejected_point_does_not_block_the_rest(tmp_path, influxd):
    rows = wear_rows(100)
    rows[40]["wear_mm"] = "a conflict of types"
    store(tmp_path, rows)
    forwarder = Forwarder(InfluxSettings(url=influxd.url), tmp_path)
    assert (forwarder.drain(), forwarder.rejected, forwarder.drain()) == (100, 1, 0)
    assert numbers(influxd) == [seq for seq in range(1, 101) if seq != 41]


def test_a_refused_log_in_loses_nothing(tmp_path):
    store(tmp_path, wear_rows(50))
    with contextlib.closing(Influxd(tmp_path, auth=True).start()) as influxd:
        influxd.rows("CREATE USER me WITH PASSWORD 'right' WITH ALL PRIVILEGES")
        wrong, right = (
            Forwarder(InfluxSettings(url=influxd.url, username="me", password=password), tmp_path)
            for password in ("wrong", "right")
        )
        with pytest.raises(InfluxError, match="refuses the log-in"):
            wrong.drain()
        assert wrong.rejected == 0
        right.drain()
        assert numbers(influxd, u="me", p="right") == list(range(1, 51))


def test_acquisition_does_not_notice_influxdb_down_hung_or_restarted(shop, influxd):
    rig, daemon = shop.running(influx={"url": influxd.url, "timeout_s": 0.5})

    def wait_health(ok):
        wait_for(lambda: daemon.status()["health"]["influx"]["ok"] is ok, 60)

    rig.play(healthy())
    wait_health(True)
    influxd.process.send_signal(signal.SIGSTOP)
    rig.play(healthy())
    wait_health(False)
    influxd.close()
    rig.play(healthy())
    daemon.services().kill()
    influxd.start()
    daemon.heard.wait("cut", cut=3)
    published = [message["seq"] for message in daemon.heard.of("wear")]
    wait_for(lambda: numbers(influxd) == published, 60)
    wait_health(True)
    assert len(published) >= 15
    assert daemon.heard.of("alarm") == []


class _VersionTwo(http.server.BaseHTTPRequestHandler):
    """A stand-in, written from the documents: no version 2 or 3 server could be run."""

    def do_GET(self):
        self._answer(204, {"X-Influxdb-Version": "v2.7.1"})

    def do_POST(self):
        lines = self.rfile.read(int(self.headers["Content-Length"])).decode().split("\n")
        url = urlsplit(self.path)
        self.server.asked = url.path, parse_qs(url.query), self.headers["Authorization"]
        if self.server.refusals:
            self._answer(*self.server.refusals.pop())
        elif any("seq=7," in line for line in lines):
            self._answer(400, {}, b'{"code":"invalid","message":"unable to parse points"}')
        else:
            self.server.lines += lines
            self._answer(204, {})

    def _answer(self, status, headers, body=b""):
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


def test_version_2_gets_its_own_path_and_its_whole_batch_refusals_are_split(tmp_path):
    store(tmp_path, wear_rows(20))
    with http.server.HTTPServer(("127.0.0.1", 0), _VersionTwo) as server:
        server.lines = []
        server.refusals = [(400, {}, b"organization not found"), (429, {"Retry-After": 7})]
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        forwarder = Forwarder(InfluxSettings(url=url, token="secret", org="shop"), tmp_path)
        for retry_s in (7, 0):
            with pytest.raises(InfluxError) as refusal:
                forwarder.drain()
            assert refusal.value.retry_s == retry_s
        forwarder.drain()
        server.shutdown()
    where = {"bucket": ["lathewatch"], "org": ["shop"], "precision": ["ns"]}
    assert server.asked == ("/api/v2/write", where, "Token secret")
    assert (len(server.lines), len(set(server.lines)), forwarder.rejected) == (19, 19, 1)
