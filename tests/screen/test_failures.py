"""Whatever dies, the page must say that it cannot see, and must come back by itself."""

import functools
import http.server
import re
import signal
import threading

from playwright.sync_api import expect

from tests.support.bench import healthy
from tests.support.browser import press
from tests.support.web import SCREEN

VALUES = "#life, #wear-card .heading, #signals .heading, #context"


def expect_no_link(page):
    expect(page.locator("#alarm-title")).to_have_text("No link")
    seen = page.evaluate(
        """(values) => ({
          state: document.querySelector("#state").textContent,
          values: [...document.querySelectorAll(values)].map((node) => node.textContent).join(),
          charts: document.querySelectorAll("#live .chart:not([data-empty])").length,
          buttons: document.querySelectorAll("footer .command:enabled").length,
        })""",
        VALUES,
    )
    assert not re.search(r"\d", seen.pop("values"))
    assert seen == {"state": "Cannot see", "charts": 0, "buttons": 0}


def expect_live(page):
    expect(page.locator("#state")).to_have_text("OK")
    expect(page.locator("#wear")).to_have_text(re.compile(r"0\.\d\d"))
    expect(page.locator("#wear-chart canvas")).to_be_visible()


def test_the_page_notices_each_failure_and_recovers(shop, screens):
    rig, daemon = shop.running(screen=SCREEN)
    rig.play(healthy())
    page = screens.open(daemon.url)
    expect_live(page)

    run = daemon.status()["run"]
    services = daemon.services()
    services.suspend()  # or it may be back before the page has had cause to complain
    expect_no_link(page)
    services.kill()
    expect_live(page)
    status = daemon.status()
    assert (status["run"], status["health"]["device"]["lost_samples"]) == (run, 0)
    assert not daemon.heard.of("alarm")

    page.context.set_offline(True)
    expect_no_link(page)
    press(page, "Silence")
    expect(page.locator("body[data-calling]")).to_have_count(0)
    page.context.set_offline(False)
    expect_live(page)

    daemon.process.send_signal(signal.SIGSTOP)  # hung, while its server still answers
    expect_no_link(page)
    expect(page.locator("body")).to_have_attribute("data-calling", "blind")
    daemon.process.send_signal(signal.SIGCONT)
    expect_live(page)

    assert daemon.stop() == 0
    expect_no_link(page)
    daemon.start()
    expect_live(page)

    rig.unplug()
    expect(page.locator("#reason")).to_contain_text("No data")
    expect(page.locator("#state")).to_have_text("Cannot see")
    expect(page.locator("#left")).to_have_text("–")
    expect(page.locator("#health [data-ok=false]")).to_contain_text("Sensors")


def test_another_sites_page_cannot_command_or_frame_the_screen(shop, screens, tmp_path):
    daemon = shop.daemon(screen=SCREEN).start()
    (tmp_path / "index.html").write_text(f'<iframe src="{daemon.url}"></iframe>')
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        page = screens.open(f"http://127.0.0.1:{site.server_port}/")
        site.shutdown()
    assert page.frames[1].locator("#banner").count() == 0
    page.evaluate(
        """(url) => Promise.allSettled([
          fetch(url, { method: "POST", mode: "no-cors", body: '{"command": "new_edge"}' }),
          fetch(url, { method: "POST", body: '{"command": "new_edge"}',
                       headers: { "Content-Type": "application/json" } }),
        ])""",
        f"{daemon.url}api/command",
    )
    assert daemon.status()["edge"] == "T1-1"
    assert any("frame-ancestors" in error for error in screens.errors)
    screens.errors.clear()
