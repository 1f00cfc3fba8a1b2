"""The page alone, on a set clock, given a real snapshot with chosen fields changed."""

import itertools
import math

from tests.support.commands import ROOT

MISFITS = """() => {
  const faults = (selector, words, test) => [...document.querySelectorAll(selector)]
    .filter((one) => one.offsetWidth && test(one))
    .map((one) => `${one.id || one.className} ${words}`);
  const sticksOut = (one) => {
    const box = one.parentElement.closest("section, button, main");
    const [a, b] = [one, box].map((it) => it.getBoundingClientRect());
    return Math.max(b.left - a.left, a.right - b.right, b.top - a.top, a.bottom - b.bottom) > 1;
  };
  const mayScroll = innerWidth <= 640;
  return [
    faults("html", "scrolls",
      (it) => it.scrollWidth > innerWidth || (it.scrollHeight > innerHeight && !mayScroll)),
    faults("#state, #where, #reason, #life p > *, #life p, #alarm-title, .part, .tool, .tool > *",
      "cut", sticksOut),
    faults("#tags span, .fit", "spills", (it) => it.scrollWidth > it.clientWidth),
    faults("footer button, #alarms button, nav a, .tool", "small", (it) => it.offsetHeight < 48),
    faults(".chart", "flat", (it) => it.offsetHeight < 60),
  ].flat();
}"""
NAMES = ("Rougher CNMG 432", "Finisher", "Drill 12", None, "Groover", "Parting blade")


def alarm(code, priority="medium", edge="T1-1", **more):
    times = {"raised_time": "2026-03-01T06:00:00Z", "acknowledged_time": None}
    own = {"id": f"{code}:{edge}", "code": code, "edge": edge, "priority": priority}
    own["stops"] = code in ("breakage", "overload")
    return own | times | {"state": "unacknowledged", "active": True, "reason": "A reason."} | more


def turret(first, count, **changes):
    """Edges like `first`, with made-up names and parts left. `changes` are by position."""
    return [
        first
        | {"edge": f"T{n}-{n}", "position": f"T{n}", "name": NAMES[(n - 1) % len(NAMES)]}
        | {"parts_left": 7 + n * 37 % 90, "finishes_next_part": True, "counted_by": "signal"}
        | {"time_min": 2.0 + n, "remaining_min": (7 + n * 37 % 90) / 4}
        | changes.get(f"T{n}", {})
        for n in range(1, count + 1)
    ]


def loads(from_s, to_s):
    """Made-up `load` messages: three tools in turn, each for 8 s of every 10."""
    messages = []
    for half in range(2 * from_s, 2 * to_s):
        times_s, tool = [half / 2 + step / 10 for step in range(5)], half // 20 % 3
        usual = [(4.0, 1.5, 2.5)[tool] * (1 < at_s % 10 < 9) for at_s in times_s]
        band = {"usual": usual, "low": [0.7 * u for u in usual]}
        band["high"] = [1.3 * u + 0.2 for u in usual]
        load = [u * (1 + math.sin(7 * t) / 15) for u, t in zip(usual, times_s, strict=True)]
        own = {"position": f"T{tool + 1}", "unit": "kW", "times_s": times_s, "load": load}
        messages.append(own | band)
    return messages


class Stage:
    """Each `show` answers the page's one waiting request. Time passes only in `wait`."""

    def __init__(self, page, snapshot):
        self.page, self._snapshot = page, snapshot
        self.answers = {}  # by route, such as "report"
        self.commands = []
        self._waiting, self._beats = [], itertools.count()
        page.route("**/*", self._serve)
        page.clock.install(time=0)
        page.clock.pause_at(1000)
        # The browser's own time-out does not follow the set clock.
        page.add_init_script("AbortSignal.timeout = () => new AbortController().signal")
        page.goto("http://localhost/")

    def show(self, wear=(), age_s=0.0, version="1", view=(), **status):
        present = {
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
        self._waiting.pop().fulfill(json=present | dict(view))
        self._await_request()

    def resize(self, size):
        self.page.set_viewport_size({"width": size[0], "height": size[1]})

    def wait(self, seconds):
        self.page.clock.run_for(round(1000 * seconds))

    def text(self, selector):
        return " ".join(self.page.inner_text(selector).split())

    def _serve(self, route):
        path = route.request.url.split("/", 3)[3].partition("?")[0]
        name = path.removeprefix("api/")
        if path == "api/live":
            self._waiting.append(route)
        elif path == "api/command":
            self.commands.append(route.request.post_data_json)
            route.fulfill(json={"ok": True})
        elif name in self.answers:
            route.fulfill(json=self.answers[name])
        elif name != path:
            route.fulfill(status=503, json={"error": "there is no journal"})
        else:
            route.fulfill(path=ROOT / "monitor/screen/static" / (path or "index.html"))

    def _await_request(self):
        for _ in range(3000):
            if self._waiting:
                return
            self.page.wait_for_timeout(10)
        raise AssertionError("the page has stopped asking")
