"""The page alone, given the pipeline's real messages with chosen fields changed, on a set clock."""

import itertools
import re

import pytest
from playwright.sync_api import expect

from tests.support.bench import Bench, healthy
from tests.support.browser import PANEL, TABLET, UPRIGHT
from tests.support.commands import ROOT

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
MISFITS = """() => {
  const faults = (selector, words, test) => [...document.querySelectorAll(selector)]
    .filter((one) => one.offsetWidth && test(one)).map((one) => `${one.id} ${words}`);
  const sticksOut = (one) => {
    const [a, b] = [one, one.closest("section, button")].map((it) => it.getBoundingClientRect());
    return Math.max(b.left - a.left, a.right - b.right, b.top - a.top, a.bottom - b.bottom) > 1;
  };
  return [
    faults("html", "scrolls", (it) => it.scrollWidth > innerWidth || it.scrollHeight > innerHeight),
    faults("#state, #where, #reason, #life p > *, #life p, #alarm-title, .part", "cut", sticksOut),
    faults("#tags span, #context, #next-pass", "spills", (it) => it.scrollWidth > it.clientWidth),
    faults("footer button, #alarms button, nav a", "small", (it) => it.offsetHeight < 48),
    faults(".chart", "flat", (it) => it.offsetHeight < 60),
  ].flat();
}"""


def alarm(code, priority="medium", edge="T1-1"):
    times = {"raised_time": "2026-03-01T06:00:00Z", "acknowledged_time": None}
    own = {"id": f"{code}:{edge}", "code": code, "edge": edge, "priority": priority}
    return own | times | {"state": "unacknowledged", "active": True, "reason": "A reason."}


@pytest.fixture(scope="module")
def snapshot():
    extra = {"simulated": False, "output": None, "health": {}}
    return Bench().play(healthy(30)).pipeline.snapshot(extra)


class Stage:
    """Each `show` answers the page's one waiting request. Time passes only in `wait`."""

    def __init__(self, page, snapshot):
        self.page, self._snapshot = page, snapshot
        self._waiting, self._beats = [], itertools.count()
        static = ROOT / "monitor/screen/static"

        def serve(route):
            path = route.request.url.split("/", 3)[3]
            if path.startswith("api/live"):
                self._waiting.append(route)
            elif path.startswith("api/"):
                route.fulfill(status=503, json={"error": "there is no journal"})
            else:
                route.fulfill(path=static / (path or "index.html"))

        page.route("**/*", serve)
        page.clock.install(time=0)
        page.clock.pause_at(1000)
        # The browser's own time-out does not follow the set clock.
        page.add_init_script("AbortSignal.timeout = () => new AbortController().signal")
        page.goto("http://localhost/")

    def show(self, wear=(), age_s=0.0, version="1", **status):
        view = {
            "cursor": f"stage-{next(self._beats)}",
            "age_s": age_s,
            "status": self._snapshot["status"] | status,
            "wear": self._snapshot["wear"] | dict(wear),
            "spectrum": None,
            "forces": [[0, 400, 1200, 500]],
            "force_rise_limit": 0.5,
            "page": version,
        }
        self._await_request()
        self._waiting.pop().fulfill(json=view)
        self._await_request()

    def wait(self, seconds):
        self.page.clock.run_for(round(1000 * seconds))

    def text(self, selector):
        return " ".join(self.page.inner_text(selector).split())

    def _await_request(self):
        for _ in range(3000):
            if self._waiting:
                return
            self.page.wait_for_timeout(10)
        raise AssertionError("the page has stopped asking")


@pytest.fixture
def stage(screens, snapshot):
    stage = Stage(screens.blank(), snapshot)
    yield stage
    stage.page.unroute_all(behavior="ignoreErrors")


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
    assert stage.text("#life").endswith("12 min 1.2 to 20 min ✓ Enough for another 45 s pass")
    stage.show(left, covers_next_pass=False, last_cut_s=120)
    assert stage.text("#next-pass") == "Not sure to last another 2.0 min pass"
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


@pytest.mark.parametrize("size", [PANEL, (1366, 768), TABLET, UPRIGHT])
def test_the_fullest_screen_fits_with_no_scrolling(stage, snapshot, size):
    assert stage.page.evaluate("document.fonts.load('1em Arimo').then((faces) => faces.length)")
    stage.page.set_viewport_size({"width": size[0], "height": size[1]})
    first = snapshot["status"]["edges"][0]
    busy = {
        "machine": "a-lathe-with-a-long-name",
        "edges": [
            first,
            *(first | {"edge": f"T{n}-{n}", "position": f"T{n}"} for n in range(2, 13)),
        ],
        "state_position": "T12",
        "health": {part: {"ok": False, "detail": ""} for part in PARTS},
        "alarms": [alarm("no_vibration"), alarm("chatter"), alarm("chipping")],
        "advice": ADVICE,
        "output": "test",
        "simulated": True,
        "covers_next_pass": False,
        "last_cut_s": 300,
    }
    wear = {"remaining_min": 4000, "remaining_low_min": 800, "remaining_high_min": 9000}
    wear["outside_profile"] = "speed 300 m/min is outside 50 to 200"
    for state in ("ok", "warn", "change", "broken", "cannot_see"):
        stage.show(wear, state=state, reason=f"{LONG_REASON} {state}", **busy)
        stage.wait(0.4)
        assert stage.page.evaluate(MISFITS) == [], state
    stage.page.get_by_role("link", name="History").click()
    expect(stage.page.locator("#summary")).to_have_text(re.compile("cannot be read.*no journal"))
    assert stage.page.evaluate(MISFITS) == []
