"""Feeds the SHDR adapter from the daemon's messages. deploy/mtconnect/Devices.xml has the items."""

import threading
import time

from drivers.mtconnect.shdr import ShdrAdapter
from drivers.mtconnect.shdr_protocol import Items, ShdrCondition
from monitor.bus.client import Subscriber, request
from monitor.core.messages import Message
from monitor.errors import InputError
from monitor.settings.links import ShdrSettings
from monitor.settings.network import BusSettings

_REFRESH_S = 1.0
_LEAST_GAP_S = 0.1  # however many messages come, the daemon is asked no more often than this
_WEAR = {"lw_wear": "wear_mm", "lw_wear_low": "wear_low_mm", "lw_wear_high": "wear_high_mm"}
_LIFE = {
    "lw_remaining": "remaining_min",
    "lw_remaining_low": "remaining_low_min",
    "lw_remaining_high": "remaining_high_min",
}
_TEXTS = {"lw_state": "state", "lw_reason": "reason", "lw_edge": "edge", "lw_position": "position"}
_UNAVAILABLE = Items(
    dict.fromkeys(["lw_avail", *_TEXTS, *_WEAR, *_LIFE]), dict.fromkeys(["lw_tool", "lw_system"])
)


def serve_shdr(settings: ShdrSettings, link: BusSettings, stop: threading.Event) -> None:
    """Serves until `stop` is set. Raises `DriverError` if the port cannot be had."""
    adapter = ShdrAdapter(settings.host, settings.port)
    try:
        adapter.publish(_UNAVAILABLE)
        with Subscriber(link, ("wear", "alarm")) as subscriber:
            while not stop.is_set():
                try:
                    # Messages only say when to look: a snapshot cannot be half out of date.
                    adapter.publish(items_of(request(link, "snapshot")))
                except InputError:
                    adapter.publish(_UNAVAILABLE)
                _await_news(subscriber, stop)
    finally:
        adapter.close()


def items_of(snapshot: Message) -> Items:
    status = snapshot["status"]
    # An estimate made before the sensors failed would pass for a present one.
    wear = snapshot["wear"] if status["can_see"] else {}
    values = {
        "lw_avail": "AVAILABLE",
        **{item: status[key] for item, key in _TEXTS.items()},
        **{item: wear.get(key) for item, key in _WEAR.items()},
        **{item: wear.get(key) and 60 * wear[key] for item, key in _LIFE.items()},
    }
    tool, system = {}, {}
    for alarm in status["alarms"]:
        if not alarm["active"]:
            continue
        severe = alarm["priority"] == "high"
        told = ShdrCondition("FAULT" if severe else "WARNING", alarm["reason"])
        if alarm["edge"]:
            tool[alarm["id"]] = told
        else:
            system[alarm["id"]] = told
    # NORMAL would say that the tool is good.
    return Items(values, {"lw_tool": tool if tool or wear else None, "lw_system": system})


def _await_news(subscriber: Subscriber, stop: threading.Event) -> None:
    until_s = time.monotonic() + _REFRESH_S
    stop.wait(_LEAST_GAP_S)
    news = False
    while not stop.is_set() and time.monotonic() < until_s:
        if subscriber.receive(0 if news else _LEAST_GAP_S):
            news = True
        elif news:
            return
