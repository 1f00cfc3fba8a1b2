"""Everything here binds to loopback: a token and listed names stand for the shop network."""

import contextlib
from urllib.parse import urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.errors import InputError
from monitor.settings.load import load_settings
from tests.support.commands import lathewatch
from tests.support.live import Shop
from tests.support.web import SCREEN, TOKEN, command, fetch

NEW_EDGE = {"command": "new_edge"}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with contextlib.closing(Shop(tmp_path_factory.mktemp("open"))) as shop:
        yield shop.daemon(screen=SCREEN | {"allowed_hosts": ["Lathe3.shop.test"]}).start()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),  # another program's page on this machine
        ({"Sec_Fetch_Site": "cross-site"}, 403),
        ({"Sec_Fetch_Site": "same-site"}, 403),
        ({"Host": "rebound.test", "Origin": "http://rebound.test"}, 403),
        ({"Host": "127.0.0.1.rebound.test"}, 403),
        ({"Host": "127.0.0.1:80@rebound.test"}, 403),
        ({"Host": "lathe3.shop.test"}, 403),  # through a proxy, and no token is set
        ({"Content_Type": "text/plain"}, 415),
        ({"Content_Type": "application/x-www-form-urlencoded"}, 415),
    ],
)
def test_a_foreign_request_changes_nothing(daemon, headers, status):
    before = daemon.status()["edge"]
    answer = command(daemon, NEW_EDGE, **headers)
    assert (answer.status, answer.data["ok"]) == (status, False)
    assert daemon.status()["edge"] == before


def test_its_own_page_and_a_plain_client_may_command(daemon):
    own = {"Origin": daemon.url.rstrip("/"), "Sec_Fetch_Site": "same-origin"}
    for headers in (own, {}, {"Host": f"localhost:{urlsplit(daemon.url).port}"}):
        assert command(daemon, NEW_EDGE, **headers).data["edge"] == daemon.status()["edge"]


def test_a_rebound_name_cannot_even_read(daemon):
    for path in ("/", "/api/live", "/api/export/edge.csv"):
        assert "allowed_hosts" in fetch(daemon, path, Host="rebound.test").data["error"]
        assert fetch(daemon, path, Host="lathe3.shop.test.:8350").status == 200
        assert fetch(daemon, path, Host="[::1]:8350").status == 200


def test_every_answer_carries_the_content_policy(daemon):
    for path in ("/", "/js/main.js", "/api/live", "/nothing"):
        headers = fetch(daemon, path).headers
        policy = headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy
        assert "Access-Control-Allow-Origin" not in headers


def test_only_the_pages_own_files_are_served(daemon):
    for path in ("/../app.py", "/%2e%2e/app.py", "/js/../../access.py", "/js/%00"):
        assert fetch(daemon, path).status in (400, 404)


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ("{", 400, "JSON"),
        ({"command": "measure", "wear_mm": -1}, 400, "wear_mm"),
        ({"command": "ack", "timeout_s": 1}, 400, "unknown key"),
        ({"command": "reset"}, 400, "no breakage"),
        ({"command": "report_health", "part": "influx", "ok": True}, 400, "own services"),
        ({"command": "new_edge", "note": "x" * 20_000}, 413, "at most"),
        ([b" " * 9000] * 2, 413, "at most"),  # chunked, so that no length is announced
    ],
)
def test_a_bad_command_is_explained(daemon, body, status, words):
    answer = command(daemon, body)
    assert answer.status == status
    assert words in answer.data["error"]


@given(
    route=st.sampled_from(["live", "edges", "alarms", "curves", "export/cut.csv"]),
    key=st.sampled_from(["after", "since", "until", "limit", "edge"]),
    value=st.binary(max_size=30) | st.sampled_from([b"0001-01-01", b"9999-12-31", b"9" * 5000]),
)
def test_no_query_is_a_server_error(daemon, route, key, value):
    quoted = "".join(f"%{byte:02x}" for byte in value)
    assert fetch(daemon, f"/api/{route}?{key}={quoted}").status in (200, 400)


def test_with_a_token_anyone_may_look_and_only_its_holder_may_command(shop):
    screen = SCREEN | {"allowed_hosts": ["lathe3.shop.test"]}
    daemon = shop.daemon(screen=screen, env={"LATHEWATCH_SCREEN__TOKEN": TOKEN}).start()
    assert TOKEN.encode() not in fetch(daemon, "/api/live").body
    for wrong in ("", "Bearer", f"Bearer {TOKEN[:-1]}", f"Basic {TOKEN}", "Bearer é"):
        assert command(daemon, NEW_EDGE, Authorization=wrong).status == 401
    right = {"Authorization": f"Bearer {TOKEN}", "Host": "lathe3.shop.test"}
    assert command(daemon, NEW_EDGE, Origin="http://other.test", **right).status == 403
    assert daemon.status()["edge"] == "T1-1"
    assert command(daemon, NEW_EDGE, Origin="https://lathe3.shop.test", **right).status == 200
    assert daemon.status()["edge"] == "T1-2"
    assert TOKEN not in daemon.log.read_text()


def test_settings_off_loopback_need_what_the_keys_command_makes(tmp_path, monkeypatch):
    screen, bus = {"screen.host": "0.0.0.0"}, {"bus.control": "tcp://0.0.0.0:5557"}
    for flags in (screen, bus):
        with pytest.raises(InputError, match="lathewatch keys"):
            load_settings(None, flags)
    lathewatch("keys", tmp_path)
    monkeypatch.setenv(*(tmp_path / "screen-token.env").read_text().strip().split("="))
    assert load_settings(None, screen | bus | {"bus.keys_dir": tmp_path}).screen.token
