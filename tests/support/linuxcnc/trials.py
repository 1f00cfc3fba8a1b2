"""The closed loop on the real controller: a daemon, a simulated dynamometer, and programs to cut.

The test asserts on what happens, and the benchmark times it.
"""

import contextlib
import time
from itertools import pairwise

import numpy as np

from tests.support.linuxcnc.controller import FAVOURED, Controller
from tests.support.linuxcnc.dynamometer import DEVICE, Dynamometer
from tests.support.live import Shop, wait_for

LIMIT_N = 1350.0  # 2 mm deep at 0.3 mm/rev gives 1297 N
_ACT = {
    "test_mode": False,
    "hold": True,
    "adaptive_feed": True,
    "sisters": {"T1": "T3"},
    "wear_offset": {"T2": 0.1},
}
CLOSED_LOOP = {
    "act": _ACT,
    "limits": {"max_cutting_force_n": LIMIT_N, "min_feed_override": 0.4},
    "positions": {"T2": {"conditions": {"depth_mm": 1.0}}},
}
_START = "G18 G21 G7 G90 G40 G95\nM52 P1\n"
_CLEAR = "G0 X60\nZ60\n"


def roughing(length_mm, feed_mm_rev=0.3):
    return (
        "o<lathewatch_tool> call [1]\nG96 S180 D2500 M3\nG0 X46 Z1\n"
        f"G1 Z-{length_mm} F{feed_mm_rev}\nG0 X60\nZ5\n"
    )


def finishing(length_mm):
    return f"o<lathewatch_tool> call [2]\nG96 S200 D2500 M3\nG0 X44 Z1\nG1 Z-{length_mm} F0.2\n"


def program(*blocks, parts=1):
    return f"{_START}o1 repeat [{parts}]\n{''.join(blocks)}{_CLEAR}o1 endrepeat\nM5\nM2\n"


class Cell:
    def __init__(self, folder):
        with contextlib.ExitStack() as stack:
            self.lathe = stack.enter_context(contextlib.closing(Controller())).start()
            self._shop = stack.enter_context(contextlib.closing(Shop(folder)))
            rig = Dynamometer(self._shop.link, self.lathe.motions)
            self.rig = stack.enter_context(contextlib.closing(rig))
            self.close = stack.pop_all().close
        self.daemon = None

    def watch(self, name="daemon", **settings):
        """Starts a daemon in place of the last. One of the same name has the same data."""
        if self.daemon:
            self.daemon.close()
        link = {"device": DEVICE, "linuxcnc": {"bridge": self.lathe.bridge}}
        self.daemon = self._shop.daemon(name, **link, **settings)
        self.daemon.arguments[:0] = FAVOURED
        self.daemon.start(start_new_session=True)
        wait_for(
            lambda: (now := self.daemon.status())["can_see"] and now["health"]["linuxcnc"]["ok"]
        )
        return self.daemon

    def cut(self, text, name="part"):
        """The motions of a whole program."""
        began = self.lathe.run(text, name)
        ended = self.lathe.until(lambda now: now.idle or now.paused, began, 200)
        assert self.lathe.motions[ended].idle, self.daemon.log.read_text()
        return self.lathe.motions[began:ended]

    def clear(self):
        """Ends the program, and takes the tool away from a fresh blank."""
        self.lathe.abort()
        self.rig.broke_at_s = None
        self.lathe.press("mdi", "G7 G0 X60")
        self.lathe.until(lambda now: now.x_mm > 29.99 and now.idle)
        self.lathe.press("mdi", "G0 Z60")
        self.lathe.until(lambda now: now.z_mm > 59.99 and now.idle)

    def longest_stall_s(self):
        """The longest gap in the record of the lathe's motion, while a program ran."""
        motions = list(self.lathe.motions)
        return max((b.at_s - a.at_s for a, b in pairwise(motions) if not a.idle), default=0.0)

    def force_n(self, from_s, to_s):
        """Times, and the cutting force without its noise."""
        return np.array([row for row in list(self.rig.cutting_n) if from_s <= row[0] < to_s]).T

    def break_edge(self):
        """Seconds until the commanded velocity is down by 10%, and to nil; None if it cuts on."""
        at = len(self.lathe.motions)
        full_mm_s = self.lathe.motions[-1].speed_mm_s
        assert full_mm_s, self.daemon.log.read_text()
        self.rig.break_edge()
        falls = self.lathe.until(lambda now: now.speed_mm_s < 0.9 * full_mm_s, at)
        stands = self.lathe.until(lambda now: now.speed_mm_s == 0, falls)
        # The axes also slow down at the end of the pass, and that is no stop.
        ended = self.lathe.until(lambda now: now.paused or not now.feeding, stands)
        if not self.lathe.motions[ended].paused:
            return None
        return [self.lathe.motions[one].at_s - self.rig.broke_at_s for one in (falls, stands)]

    def feed_back_after(self, mishap):
        """In a slowed cut. Seconds from the mishap until the feed is whole again."""
        at = self.lathe.until(lambda now: now.adaptive_feed < 0.8)
        sent_s = time.monotonic()
        mishap()
        back = self.lathe.motions[self.lathe.until(lambda now: now.adaptive_feed == 1, at)]
        assert back.feeding, "the cut ran to its end"
        return back.at_s - sent_s
