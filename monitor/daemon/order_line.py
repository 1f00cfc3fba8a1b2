"""Sends the orders to the control, the journal and the status; in test mode, not to the control."""

import time
from collections.abc import Mapping

from drivers.control import Control, ControlReading
from monitor.cnc.orders import OrderDesk
from monitor.core.pipeline import Pipeline
from monitor.daemon.health import Health
from monitor.settings.links import ActSettings
from monitor.settings.schema import LimitSettings

__all__ = ["OrderLine"]

_STATUS_S = 0.2  # edges wear slowly, and a status costs far more than a report


class OrderLine:
    """Call it only with the hub's lock held."""

    def __init__(
        self, act: ActSettings, limits: LimitSettings, links: Mapping[str, Control], health: Health
    ) -> None:
        self._desk, self._health = OrderDesk(act, limits), health
        wanted = set() if act.test_mode else set(act.wanted().values())
        self.live_links = {name: link for name, link in links.items() if link.accepts & wanted}
        self._status_at_s = 0.0

    def set_stop(self, stop: bool) -> None:
        self._desk.take_stop(stop)
        self._tell()

    def look(self, pipeline: Pipeline, reading: ControlReading | None) -> None:
        """`reading` is from the link that reports; other links' turns give None."""
        desk = self._desk
        desk.take_stop(pipeline.wants_stop)
        if time.monotonic() >= self._status_at_s:
            self._status_at_s = time.monotonic() + _STATUS_S
            desk.take_status(pipeline.snapshot({})["status"])
        if reading:
            desk.take_load(reading, pipeline.load, pipeline.now_s)
        self._tell()
        self._health.show("orders", desk.fields())
        if news := desk.news():
            pipeline.post("order", news)

    def _tell(self) -> None:
        for link in self.live_links.values():
            link.tell(self._desk.orders)
