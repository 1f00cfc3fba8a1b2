"""Slips and the set-up in an inch shop, from real Chromium and a terminal, on the real daemon."""

from playwright.sync_api import expect

from tests.live.test_stop_and_recording import RELAY_OFF, RELAY_ON, Relay
from tests.support.bench import healthy
from tests.support.browser import SMALL_PANEL, press
from tests.support.live import wait_for
from tests.support.web import SCREEN, command


def keys(page, names):
    for name in names:
        press(page, name)


def test_a_slip_is_questioned_and_undone_and_the_set_up_needs_the_pin(shop, screens):
    relay = Relay()
    stop = {"port": relay.port, "kind": "relay"}
    rig, daemon = shop.running(screen=SCREEN | {"pin": "0471"}, units="inch", stop=stop)
    rig.play(healthy(3))
    page = screens.open(daemon.url, SMALL_PANEL)
    expect(page.locator("#reason")).to_contain_text("a limit of 0.010 in")
    press(page, "Measured wear")
    keys(page, [*".07", "Enter wear"])
    expect(page.locator("dialog").last).to_contain_text("0.0700 in is far above the estimate")
    assert not daemon.heard.of("measurement")
    press(page, "Yes, it is right")
    expect(page.locator("#state")).to_have_text("TOOL BROKEN")
    assert daemon.heard.wait("measurement")["wear_mm"] == 1.778
    keys(page, ["Undo", "Undo", "Undo it"])
    expect(page.locator("dialog")).to_have_count(1)
    press(page, "Close")
    expect(page.locator("#alarm-title")).to_have_text("No alarms")
    assert "add --yes" in daemon.cli("measure", "1.8mm", ok=False).stderr

    assert command(daemon, {"command": "setup", "test_mode": False}).status == 403
    page.get_by_role("link", name="Engineer").click()
    page.get_by_role("link", name="Set-up").click()
    page.locator("#tool-rows").get_by_role("button", name="Change").click()
    keys(page, "OD")
    page.get_by_label("Limit, in").click()
    keys(page, [*".012", "Apply"])
    expect(page.get_by_label("PIN", exact=True)).to_be_visible()  # the form below has a 1 too
    keys(page, [*"1111", "Unlock"])
    expect(page.locator("dialog").last).to_contain_text("That is not the PIN")
    keys(page, [*"0471", "Unlock"])
    expect(page.locator("#tool-rows")).to_contain_text("T1 ODLimit: 0.0120 in")
    assert daemon.status()["edges"][0]["limit_mm"] == 0.3048

    keys(page, ["Make it live", "Make it live"])
    expect(page.locator("#lathe-rows")).to_contain_text("Live (the file says test mode")
    printed = daemon.cli("setup", "--overload", 200).stdout
    assert "200 lbf  (set while running; the file says 1012 lbf)" in printed
    rig.play(healthy(2))
    wait_for(lambda: relay.heard().endswith(RELAY_ON))
    keys(page, ["Test mode", "Test mode"])
    wait_for(lambda: relay.heard().endswith(RELAY_OFF))

    page.get_by_role("link", name="Checks").click()
    expect(page.locator("#findings")).to_contain_text("Is in test mode")
    page.get_by_role("link", name="Report").click()
    press(page, "24 h")
    half_a_day_ago = page.evaluate("`${(new Date().getHours() + 12) % 24}`")
    page.get_by_label("first shift starts").select_option(half_a_day_ago)
    expect(page.locator("#sheet tr", has_text="Overload")).to_contain_text("a tool10")
