"""False alarm and Relearn, from real Chromium, on the real daemon. The lathe is simulated."""

from copy import deepcopy
from dataclasses import replace
from statistics import median

from playwright.sync_api import expect

from drivers.serial_adc import converter_stream
from drivers.simulator.lathe import Lathe
from drivers.simulator.signals import RigLayout
from tests.support.browser import SMALL_PANEL, press
from tests.support.live import wait_for
from tests.support.shop import BORE, ROUGH
from tests.support.web import SCREEN, fetch

POWER_RIG = {"channels": ["spindle_power", "tool", "running", "edge"], "rate_hz": 200.0}
USUAL = [replace(ROUGH, moves=ROUGH.moves[2:4]), BORE]
DEEPER = [USUAL[0], replace(BORE, moves=(replace(BORE.moves[0], depth_mm=(2.6, 2.6)),))]


def test_an_alarm_is_silenced_looked_at_and_called_false_and_the_part_is_relearnt(shop, screens):
    lathe = Lathe(POWER_RIG["rate_hz"])
    stream = converter_stream("slow", POWER_RIG["rate_hz"], tuple(POWER_RIG["channels"]), 12, 5.0)
    layout = RigLayout(stream, None)

    def idle(signals):
        """A copy stands still, so that the seeded parts do not depend on the browser's pace."""
        return map(signals.of_lathe, deepcopy(lathe).stand(0.1))

    rig = shop.rig(layout=layout, idle=idle)
    daemon = shop.daemon(
        device={"slow": POWER_RIG, "fast": {"channels": []}},
        sensors={"kw_per_volt": 2.5},
        wear={"profile": "none", "force_rise_limit": 2},
        conditions={},
        screen=SCREEN | {"pin": "0471"},
    ).start()

    def make(program):
        """Waits for the daemon to catch up. Gives the top of the boring tool's band, or None."""
        since, began_s = len(daemon.heard.all), rig.sent_s
        for tenths in (lathe.stand(2), lathe.part(program), lathe.stand(4)):
            assert rig.send(map(rig.signals.of_lathe, tenths), 40).wait(120)
        end_s = daemon.heard.wait("load", since, position="T1")["at_s"] + rig.sent_s - began_s - 3
        wait_for(lambda: daemon.heard.of("load")[-1]["at_s"] > end_s)
        loads = daemon.heard.of("load", since, position="T2")
        bands = [band for load in loads for band in zip(load["low"], load["high"], strict=True)]
        in_cut = [high for low, high in bands if low]
        return median(in_cut) if in_cut else None

    def learn():
        wait_for(lambda: make(USUAL) and daemon.status()["job"]["state"] == "watching", 120)

    def heavy_cuts():
        return daemon.heard.of("alarm", code="cut_too_heavy", state="unacknowledged")

    page = screens.open(daemon.url, SMALL_PANEL)
    learn()
    narrow_kw = make(DEEPER)
    expect(page.locator(".headline")).to_have_text("Check part T2")
    (alarm,) = heavy_cuts()
    press(page, "Acknowledge")
    expect(page.locator("#state")).to_have_text("OK")
    expect(page.locator("#reason")).not_to_contain_text("orce")
    page.click("#alarm-strip")
    page.locator(".row", has_text="Cut too heavy").get_by_role("button", name="Trace").click()
    expect(page.locator("dialog").last).to_contain_text("Load in kW, in black. The blue line")
    trace = fetch(daemon, f"/api/trace?raised={alarm['raised_time']}").data
    pairs = [pair for one in trace["loads"] for pair in zip(one["load"], one["high"], strict=True)]
    assert any(high and load > high for load, high in pairs)
    press(page, "False alarm")
    press(page, "It was false")
    expect(page.locator("dialog .row", has_text="Cut too heavy")).to_have_count(0)
    expect(page.locator("dialog")).to_have_count(1)
    press(page, "Close")
    assert make(DEEPER) > 1.15 * narrow_kw
    assert heavy_cuts() == [alarm]

    page.get_by_role("link", name="Report").click()
    press(page, "24 h")
    half_a_day_ago = page.evaluate("`${(new Date().getHours() + 12) % 24}`")
    page.get_by_label("first shift starts").select_option(half_a_day_ago)
    counts = page.locator("#sheet tr", has_text="Cut too heavy").locator(".number")
    expect(counts).to_have_text(["0", "1"])

    page.get_by_role("link", name="Engineer").click()
    page.get_by_role("link", name="Set-up").click()
    press(page, "Relearn")
    press(page, "Relearn")
    page.get_by_label("PIN", exact=True).fill("0471")
    press(page, "Unlock")
    expect(page.locator("dialog")).to_have_count(0)
    page.get_by_role("link", name="Live").click()
    expect(page.locator("#guards")).to_contain_text("heavy cut")
    assert make(USUAL) is None
    learn()
    expect(page.locator("#job")).to_contain_text("parts made")
