"""The page alone, given the pipeline's real messages with chosen fields changed, on a set clock."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import PANEL, PHONE, SMALL_PANEL, TABLET, UPRIGHT
from tests.support.commands import ROOT
from tests.support.stage import MISFITS, alarm, loads, turret

PARTS = ("device", "vibration_device", "journal", "influx", "cnc", "shdr", "output", "recorder")
ADVICE = {
    "feed_override": 0.85,
    "speed_override": 1.0,
    "feasible": True,
    "reason": "Lower the feed by 15%.",
}
LONG_REASON = (
    "No data: the device sends 4 slow and 0 fast channels, but the settings list 4 and 2; correct "
    "the channels under [device.slow] and [device.fast], or check the cable and the port setting."
)
WIDEN = """(spacing) => {
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(`* { letter-spacing: ${spacing} !important }`);
  document.adoptedStyleSheets = [sheet];
  dispatchEvent(new Event("resize"));
}"""


def test_silence_shows_within_three_seconds_with_the_last_grave_state(stage):
    assert stage.text("#state") == "Cannot see"
    stage.show(state="change")
    stage.wait(1.5)
    assert stage.text("#state") == "CHANGE TOOL"
    stage.wait(1)
    assert stage.text("#state") == "Cannot see"
    assert "last word was CHANGE TOOL" in stage.text("#reason")
    stage.show(age_s=5)
    assert stage.text("#state") == "Cannot see"
    stage.show(state="from_a_later_release")
    assert stage.text("#state") == "Cannot see"
    stage.show()
    assert stage.text("#state") == "OK"


def test_minutes_are_rounded_down_and_never_outlast_a_call_for_a_change(stage, snapshot):
    left = {"remaining_min": 12.9, "remaining_low_min": 1.29, "remaining_high_min": 20.5}
    stage.show(left, covers_next_pass=True, last_cut_s=45)
    assert stage.text("#life").endswith("12 min 1.2 to 20 min Enough for another 45 s pass")
    stage.show(left, covers_next_pass=False, last_cut_s=120)
    assert stage.text("#next-pass") == "Not sure to last another 2.0 min pass"
    stage.show(left, covers_next_pass=True, last_cut_s=0.3)
    assert stage.text("#next-pass") == "Enough for another pass"
    edges = [snapshot["status"]["edges"][0] | {"state": "change"}]
    stage.show(left, state="change", edges=edges)
    assert stage.text("#life .figure") == "0 min"


def test_advice_test_mode_and_stale_conditions(stage, snapshot):
    stage.show(advice=ADVICE, output="test")
    assert stage.text("#advice") == "Advice only: Lower the feed by 15%."
    assert stage.text("#tags") == "test mode: stop output off"
    stale = snapshot["status"]["conditions"] | {"speed_m_min": None, "feed_mm_rev": None}
    stage.show(advice=ADVICE | {"feed_override": 1}, conditions=stale, conditions_known=False)
    expect(stage.page.locator("#advice")).to_be_hidden()
    assert stage.text("#conditions") == "speed unknown · feed unknown · 2.25 mm deep"
    stage.show(output="live", stop=True, alarms=[alarm("overload", "high")])
    assert stage.text("#alarm-more") == "STOP OUTPUT ON"


def test_advice_leaves_the_feed_to_live_adaptive_feed(stage):
    def shown(mode, **advice):
        stage.show(advice=ADVICE | advice, orders={"mode": mode, "adaptive_feed": True})
        return stage.text("#advice").partition(":")[0]

    assert (shown("test"), shown("live")) == ("Advice only", "")
    assert (shown("live", limit="job"), shown("live", feasible=False)) == ("Advice only", "Advice")


def test_every_sign_in_the_page_is_in_the_font_that_it_ships():
    static = ROOT / "monitor/screen/static"
    spans = re.findall(r"U\+(\w+)(?:-(\w+))?", (static / "css/font.css").read_text())
    shipped = {chr(n) for low, high in spans for n in range(int(low, 16), int(high or low, 16) + 1)}
    for path in (static / "index.html", *static.glob("js/*"), *static.glob("css/*")):
        assert set(path.read_text()) <= shipped, path.name


def test_an_alarm_that_the_state_does_not_tell_is_large_and_sounds_until_acknowledged(stage):
    page = stage.page
    page.locator("#state").click()
    expect(page.locator("#sound")).to_be_hidden()
    for state in ("ok", "change"):
        wear_alarms = [alarm("tool_change", "high")] * (state == "change")
        stage.show(state=state, alarms=[*wear_alarms, alarm("chatter")])
        assert stage.text("#alarm-title") == "Chatter"
        size = page.locator("#alarm-title").evaluate("(node) => getComputedStyle(node).fontSize")
        assert float(size.removesuffix("px")) >= 60

    def tones_in_three_seconds(standing):
        before = page.evaluate("tones")
        for _ in range(3):
            stage.show(alarms=[standing])
            stage.wait(1)
        return page.evaluate("tones") - before

    overload = alarm("overload", "high")
    assert tones_in_three_seconds(overload)
    assert tones_in_three_seconds(overload)
    assert not tones_in_three_seconds(overload | {"state": "acknowledged"})


def test_an_upgrade_reloads_the_page(stage):
    stage.show()
    with stage.page.expect_navigation():
        stage.show(version="2")


def test_a_tool_at_its_limit_is_given_no_minutes_and_an_unused_one_is_explained(stage, snapshot):
    due = {"state": "change", "edges": [snapshot["status"]["edges"][0] | {"state": "change"}]}
    stage.show({"wear_mm": 0.25, "wear_high_mm": 0.28, "remaining_min": 0.1}, **due)
    assert stage.text("#left-range") == ""
    stage.show({"wear_mm": 0.15, "wear_high_mm": 0.18, "remaining_min": 4.0}, **due)
    assert stage.text("#left-range") == "wear limit in 4.0 min"
    due["state"] = due["edges"][0]["state"] = "broken"
    stage.show({"wear_mm": 0.15, "wear_high_mm": 0.18, "remaining_min": 4.0}, **due)
    assert stage.text("#left-range") == ""
    stage.show({"wear_mm": 0.09, "time_min": 0}, state="cannot_see", reason="No data.")
    assert stage.text("#running-in") == "Not used yet: 0.09 mm is what running-in will take."


@pytest.mark.parametrize("size", [PANEL, (1366, 768), SMALL_PANEL, TABLET, UPRIGHT, PHONE])
@pytest.mark.quick_cases(1)
def test_the_fullest_screen_fits_with_no_scrolling(stage, snapshot, size):
    assert stage.page.evaluate("document.fonts.load('1em Arimo').then((faces) => faces.length)")
    stage.resize(size)
    long = {"name": "Finisher DNMG 150608-PF 4325, left hand", "parts_left": 12345}
    edges = turret(snapshot["status"]["edges"][0], 24 if size == PANEL else 12, T12=long)
    busy = {
        "machine": "a-lathe-with-a-long-name",
        "state_position": "T12",
        "health": {part: {"ok": False, "detail": ""} for part in PARTS},
        "alarms": [alarm("no_vibration"), alarm("chatter"), alarm("chipping")],
        "guards": {name: {"armed": False, "why": ""} for name in ("chatter", "cut_missing")},
        "job": {"state": "learning", "program": "1234", "parts_learnt": 1, "parts_needed": 3},
        "advice": ADVICE,
        "output": "test",
        "simulated": True,
        "covers_next_pass": False,
        "last_cut_s": 300,
    }
    wear = {"remaining_min": 4000, "remaining_low_min": 800, "remaining_high_min": 9000}
    wear["outside_profile"] = "speed 300 m/min is outside 50 to 200"
    stage.show(view={"loads": loads(0, 30)})
    # A fallback font may be far wider than ours. Spacing makes one, whatever fonts there are.
    for spacing in ("normal", "0.08em"):
        stage.page.evaluate(WIDEN, spacing)
        for state in ("ok", "warn", "change", "broken", "cannot_see"):
            edges[11]["state"] = state.replace("cannot_see", "ok")
            stage.show(wear, state=state, reason=f"{LONG_REASON} {state}", edges=edges, **busy)
            assert stage.page.evaluate(MISFITS) == [], (state, spacing)
        alone = busy | {"state_position": "T1", "job": None}
        stage.show(wear, reason=LONG_REASON, **alone)
        assert stage.page.evaluate(MISFITS) == [], spacing
    for view in ("Engineer", "Checks", "Report", "History"):
        stage.page.get_by_role("link", name=view).click()
        stage.show(wear, state="change", edges=edges, **busy)
        assert stage.page.evaluate(MISFITS) == [], view
    expect(stage.page.locator("#summary")).to_have_text(re.compile("cannot be read.*no journal"))
