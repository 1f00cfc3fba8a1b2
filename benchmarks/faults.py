"""How soon a fault of the serial line shows as "cannot see"."""

import contextlib
import time

from tests.support.bench import healthy
from tests.support.line_faults import FAULTS, begin_fault, end_fault
from tests.support.live import Shop


def measure(folder):
    delays_s = {}
    with contextlib.closing(Shop(folder)) as shop:
        rig, daemon = shop.running()
        rig.play(healthy(600), speedup=1, wait=False)
        for fault in FAULTS:
            daemon.heard.wait("wear", len(daemon.heard.all), state="ok")
            since, began_s = len(daemon.heard.all), time.monotonic()
            begin_fault(rig, fault)
            daemon.heard.wait("status", since, state="cannot_see")
            delays_s[fault] = round(time.monotonic() - began_s, 2)
            end_fault(rig, fault)
    return {"fault_alarm_s": delays_s}
