"""How long a month of history takes to open in Chromium: `python -m benchmarks.history`."""

import contextlib
import json
import random
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from monitor.core.messages import Message
from monitor.store.journal import FILE_NAME
from tests.support.browser import Screens, chromium
from tests.support.history import edge_life, store
from tests.support.live import Shop

_CUTTING_SHARE = 2 / 3  # three shifts, every day
_OPENINGS = 5
_OPEN_HISTORY = """async () => {
  const start = performance.now();
  document.querySelector("a[href='#history']").click();
  while (!document.querySelector("#history[aria-busy=false] tr.picked")) {
    await new Promise(requestAnimationFrame);
  }
  await new Promise(requestAnimationFrame);
  return performance.now() - start;
}"""


def _lives(days: float) -> Iterator[list[Message]]:
    """Made-up edges at three turret positions, up to now."""
    chance = random.Random(0)
    end_us = time.time_ns() // 1000
    now_us = end_us - round(days * 86400e6)
    for number in range(1, 10**9):
        life_s = round(60 * chance.lognormvariate(2.65, 0.25))
        reason = chance.choices(["worn", "precaution", "chipped", "broken"], [85, 10, 3, 2])[0]
        next_us = now_us + round(1e6 * life_s / _CUTTING_SHARE)
        if next_us > end_us:
            return
        yield edge_life(f"T{number % 3 + 1}-{number}", now_us, life_s, reason)
        now_us = next_us


def measure(days: float = 30.0) -> dict[str, float]:
    """From the touch on History, in a new browser, to the frame after the curves are drawn."""
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(Shop(Path(folder))) as shop,
        chromium() as browser,
    ):
        shop.rig()
        daemon = shop.daemon(screen={"enabled": True})
        daemon.data_dir.mkdir()
        figures: dict[str, float] = dict.fromkeys(("wear_rows", "edge_rows", "alarm_rows"), 0)
        for rows in _lives(days):
            store(daemon.data_dir, rows)
            for row in rows:
                figures[f"{row['kind']}_rows"] += 1
        figures["journal_mb"] = round((daemon.data_dir / FILE_NAME).stat().st_size / 1e6)
        daemon.start().wait_state("ok")
        times_s = []
        for _ in range(_OPENINGS):
            with contextlib.closing(Screens(browser)) as screens:
                page = screens.open(daemon.url)
                page.wait_for_selector("body[data-state=ok]")
                times_s.append(page.evaluate(_OPEN_HISTORY) / 1000)
                figures["edges_shown"] = int(page.inner_text("#summary").split()[0])
    return figures | {
        "open_median_s": round(statistics.median(times_s), 2),
        "open_worst_s": round(max(times_s), 2),
    }


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
