"""Sends the orders to the control, the journal and the status; in test mode, not to the control."""

import time
from collections.abc import Mapping

from drivers.control import Control, ControlReading
from monitor.cnc.orders import OrderPlanner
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
        self._planner, self._health = OrderPlanner(act, limits), health
        wanted = set() if act.test_mode else set(act.wanted().values())
        self.live_links = {name: link for name, link in links.items() if link.accepts & wanted}
        self._status_at_s = 0.0

    def set_stop(self, stop: bool) -> None:
        self._planner.take_stop(stop)
        self._tell()

    def look(self, pipeline: Pipeline, reading: ControlReading | None) -> None:
        """`reading` is from the link that reports; other links' turns give None."""
        planner = self._planner
        planner.take_stop(pipeline.wants_stop)
        if time.monotonic() >= self._status_at_s:
            self._status_at_s = time.monotonic() + _STATUS_S
            planner.take_status(pipeline.snapshot({})["status"])
        if reading:
            planner.take_load(reading, pipeline.load, pipeline.now_s)
        self._tell()
        self._health.show("orders", planner.fields())
        if message := planner.order_message():
            pipeline.post("order", message)

    def _tell(self) -> None:
        for link in self.live_links.values():
            link.tell(self._planner.orders)
