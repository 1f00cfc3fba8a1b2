"""An operator's day, in real Chromium, against the real daemon."""

import csv
import re

from playwright.sync_api import expect

from monitor.demo import measured_passes
from tests.support.bench import NO_VIBRATION, breaking, healthy
from tests.support.browser import TABLET, press
from tests.support.live import wait_for
from tests.support.web import SCREEN, TOKEN

MARKUP = "=1+1 <img src=x onerror=alert(1)>"
# What the page said of the edge at the moment when it first called for the change.
NOTE_THE_CALL = """new MutationObserver(() => {
  if (document.body?.dataset.state === "change") window.calledAt ??= activity.textContent;
}).observe(document, { subtree: true, attributes: true })"""
PLOTTED_MINUTES = """async () => {
  const view = await (await fetch("api/live")).json();
  return (await import("./js/curve.js")).curveOf(view)?.time_min;
}"""


def keys(page, digits):
    for digit in digits:
        press(page, digit)


def test_the_demo_from_the_alarm_to_a_new_edge_on_two_screens(shop, screens):
    panel = screens.blank()
    panel.add_init_script(NOTE_THE_CALL)
    demo = shop.demo("--tool", 10, "--speedup", 50).start()
    panel.goto(demo.url)
    expect(panel.locator("#tags")).to_have_text("simulated signals")
    expect(panel.locator("#state")).to_have_text("CHANGE TOOL", timeout=120_000)
    cuts_ended = int(re.search(r"in (\d+) cuts", panel.evaluate("calledAt"))[1])
    assert cuts_ended < len(measured_passes("10"))
    demo.heard.wait("cut", cut=len(measured_passes("10")), timeout_s=90)

    late = screens.open(demo.url, TABLET)
    expect(late.locator("#alarm-reason")).to_contain_text("Not acknowledged")
    expect(late.locator("body")).to_have_attribute("data-calling", "high")
    minutes = wait_for(lambda: len(now := late.evaluate(PLOTTED_MINUTES) or ()) > 100 and now)
    assert minutes[0] < 0.1 and minutes[-1] > demo.status()["time_min"] - 0.1

    press(panel, "Acknowledge")
    for page in (panel, late):
        expect(page.locator("#alarm-reason")).to_contain_text("Acknowledged")
        expect(page.locator("#acknowledge")).to_be_disabled()
        press(page, "New edge")
    press(panel, "Chipped")
    panel.get_by_label("Note").fill(MARKUP)
    press(panel, "New edge is fitted")
    for page in (panel, late):
        expect(page.locator("#edge")).to_have_text("Edge T1-2")
        expect(page.locator("#state")).to_have_text("OK")
    press(late, "New edge is fitted")  # the same change, confirmed a second time
    expect(late.locator("dialog .error")).to_contain_text("replaced already")
    assert demo.status()["edge"] == "T1-2"

    panel.get_by_role("link", name="History").click()
    row = panel.locator("#edge-rows tr").first.locator("td")
    life = f"{demo.heard.wait('edge', event='finished')['time_min']:.1f}"
    expect(row).to_contain_text(["T1-1", life, "Chipped", MARKUP])
    expect(panel.locator("#curves-chart canvas")).to_be_visible()
    logged = panel.locator("#alarm-rows tr", has_text="Tool change").filter(has_text="T1-1")
    expect(logged.locator("td").nth(3)).to_have_text(re.compile(r"\d\d:\d\d:\d\d \(.+\)"))
    press(panel, "Export CSV")
    with panel.expect_download() as download:
        panel.get_by_role("link", name="Download Edges").click()
    lines = download.value.path().read_text("utf-8-sig").splitlines()
    assert f"'{MARKUP}" in [row["note"] for row in csv.DictReader(lines)]


def test_the_dialogs_work_with_no_keyboard(shop, screens):
    rig, daemon = shop.running(screen=SCREEN)
    page = screens.open(daemon.url, TABLET)
    press(page, "Conditions")
    page.get_by_label("Feed").click()
    keys(page, "25")
    press(page, "Set conditions")
    expect(page.locator("dialog .error")).to_contain_text("Feed, mm/rev: give a number")
    page.get_by_label("Feed").fill("0,25")
    press(page, "Set conditions")
    expect(page.locator("#conditions")).to_have_text("104 m/min · 0.25 mm/rev · 2.25 mm deep")

    press(page, "Job")
    keys(page, [*"49", "Erase", "5"])
    press(page, "Set job")
    expect(page.locator("#set-job")).to_have_text("Job: 45 min")

    rig.play(healthy())
    press(page, "Measured wear")
    expect(page.locator("dialog[open]")).to_contain_text("the same way as the limit")
    keys(page, ".4")
    daemon.ask("select_edge", position="T10")  # the turret indexes while the dialog is open
    press(page, "Enter wear")
    assert daemon.heard.wait("measurement", wear_mm=0.4)["edge"] == "T1-1"
    expect(page.locator(".headline")).to_have_text("CHANGE TOOL T1")

    press(page, "Select edge")
    keys(page, "2")
    press(page, "Use that position")
    expect(page.locator("#turret b")).to_have_text(["T1", "T2", "T10"])
    press(page, "New edge")  # offers the edge that needs it, and not the one in use
    press(page, "New edge is fitted")
    assert daemon.heard.wait("edge", event="finished", reason="worn")["edge"] == "T1-1"
    press(page, "Select edge")
    page.locator("dialog .mounted").first.click()
    expect(page.locator("#edge")).to_have_text("Edge T1-4")


def test_a_breakage_sounds_latches_and_cannot_be_shelved(shop, screens):
    rig, daemon = shop.running(screen=SCREEN)
    page = screens.open(daemon.url)
    expect(page.locator("#sound")).to_be_visible()  # the browser allows none before a touch
    page.locator("#state").click()
    expect(page.locator("#sound")).to_be_hidden()
    expect(page.locator("#state")).to_have_text("OK")
    assert page.evaluate("tones") == 0
    rig.play(breaking())
    expect(page.locator("#state")).to_have_text("TOOL BROKEN")
    page.wait_for_function("() => tones > 0")

    page.locator("#alarm-strip").click()
    breakage = page.locator("dialog .row", has_text="Breakage, T1-1")
    expect(breakage.get_by_role("button")).to_contain_text(["Clear breakage", "Acknowledge"])
    expect(breakage.get_by_role("button", name="Shelve")).to_have_count(0)
    breakage.get_by_role("button", name="Trace").click()
    expect(page.locator("dialog").last).to_contain_text("Load in N")
    press(page, "Close")
    change = page.locator("dialog .row", has_text="Tool change")
    change.get_by_role("button", name="Shelve").click()
    press(page, "1 hour")
    press(page, "Shelve")
    expect(change).to_contain_text("shelved for 60 min")
    breakage.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("body[data-calling]")).to_have_count(0)
    expect(page.locator("#state")).to_have_text("TOOL BROKEN")
    press(page, "Unshelve")
    expect(page.locator("body[data-calling]")).to_have_count(1)

    assert daemon.status()["stop"]
    press(page, "Clear breakage")
    press(page, "The edge is sound")
    expect(breakage.get_by_role("button")).to_have_text(["Trace", "False alarm"])
    assert not daemon.status()["stop"]


def test_teach_in_with_no_accelerometer_behind_a_token(shop, screens):
    rig = shop.rig(layout=NO_VIBRATION)
    daemon = shop.daemon(
        screen=SCREEN | {"token": TOKEN},
        device={"fast": {"channels": []}},
        wear={"profile": "none", "force_rise_limit": 0.4},
    )
    daemon.start().wait_state("ok")
    page = screens.open(daemon.url)
    rig.play(healthy(30), speedup=30)
    expect(page.locator("#left")).to_have_text(re.compile(r"\d%"))
    expect(page.locator("#life")).to_contain_text("the limit is +40%")
    expect(page.locator("#wear-card .heading")).not_to_contain_text("mm")
    expect(page.locator("#spectrum-chart")).to_be_hidden()

    press(page, "New edge")
    press(page, "New edge is fitted")
    expect(page.locator("dialog .error")).to_contain_text("Why it came out")
    press(page, "Precaution")
    press(page, "New edge is fitted")
    for token, words in (("wrong", "asked for once"), (TOKEN, "not accepted")):
        expect(page.locator("dialog").last).to_contain_text(words)
        page.get_by_label("Token", exact=True).fill(token)
        press(page, "Unlock")
    expect(page.locator("#edge")).to_have_text("Edge T1-2")

    kiosk = screens.open(f"{daemon.url}#token={TOKEN}")
    expect(kiosk).to_have_url(f"{daemon.url}#live")
    kiosk.reload()
    press(kiosk, "Select edge")
    keys(kiosk, "7")
    press(kiosk, "Use that position")
    expect(page.locator("#edge")).to_have_text("Edge T7-3")
