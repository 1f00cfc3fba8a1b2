"""Decides what to ask of the control, and says so in words. It does no I/O."""

import math
from dataclasses import replace

from drivers.control import ControlReading, Orders
from dsp.calibration import Triple
from monitor.cnc.adaptive_feed import AdaptiveFeed
from monitor.cnc.tool_orders import ToolOrders
from monitor.core.control import speed_m_min
from monitor.core.messages import Message
from monitor.settings.links import ActSettings
from monitor.settings.schema import LimitSettings

__all__ = ["OrderPlanner"]

_POWER_LAG_S = 0.5  # a spindle's inertia, and a meter's averaging
_JOURNALLED_FEED_STEP = 0.1


class OrderPlanner:
    def __init__(self, act: ActSettings, limits: LimitSettings) -> None:
        self.orders = Orders()
        self._act, self._limits = act, limits
        self._tools = ToolOrders(act)
        self._feed: AdaptiveFeed | None = None  # made once the status tells the kind of sensor
        self._load_unit, self._can_see = "", False
        self._tool: str | None = None
        self._journalled = Orders()

    def take_stop(self, stop: bool) -> None:
        self.orders = replace(self.orders, hold=stop and self._act.hold)

    def take_status(self, status: Message) -> None:
        self.orders = self._tools.update(self.orders, status["edges"])
        self._load_unit, self._can_see = status["load_unit"], status["can_see"]
        if self._act.adaptive_feed and self._feed is None:
            lag_s = self._act.sensor_lag_s
            if lag_s is None:
                lag_s = 0.0 if self._load_unit == "N" else _POWER_LAG_S
            self._feed = AdaptiveFeed(self._limits.min_feed_override, lag_s)

    def take_load(self, reading: ControlReading, load: Triple | None, at_s: float) -> None:
        feed, report = self._feed, reading.report
        if feed is None:
            return
        speed = speed_m_min(report, None) or 0.0
        share = self._load_share(load, speed) if load and self._can_see else None
        if report.tool != self._tool or (share is None and not reading.feed_scalable):
            feed.reset()
        self._tool = report.tool
        # With the load unknown the scale is left alone: the stock that it was lowered for is
        # still there.
        if reading.feed_scalable and report.running and share is not None:
            applied = 1.0 if self._act.test_mode else self.orders.feed_scale
            feed.step(at_s, share, report.spindle_rpm or 0.0, applied)
        else:
            feed.pause()
        scale = round(feed.scale, 3) if reading.feed_scalable else 1.0
        self.orders = replace(self.orders, feed_scale=scale)

    def order_message(self) -> Message | None:
        """An `order` message, if the orders have changed enough to be worth a row."""
        now, before = self.orders, self._journalled
        feed_moved = abs(now.feed_scale - before.feed_scale) >= _JOURNALLED_FEED_STEP or (
            now.feed_scale == 1 > before.feed_scale
        )
        if not feed_moved and replace(now, feed_scale=before.feed_scale) == before:
            return None
        self._journalled = now
        fields = self.fields()
        return fields | {"reason": fields["summary"] or "Nothing is asked of the control."}

    def fields(self) -> Message:
        orders = self.orders
        sisters = {f"T{tool}": f"T{sister}" for tool, sister in orders.sisters.items()}
        offsets_mm = {f"T{tool}": mm for tool, mm in orders.wear_offsets_mm.items()}
        floor = ", its lowest" if orders.feed_scale <= self._limits.min_feed_override else ""
        no_limit = self._feed and self._load_share((0.0, 0.0, 0.0), 1.0) is None
        sentences = [
            "Feed held." if orders.hold else "",
            "A tool has expired." if orders.tool_expired else "",
            f"Feed at {orders.feed_scale:.0%}{floor}." if orders.feed_scale < 0.995 else "",
            "Adaptive feed is off: no limit under [limits] fits this sensor." if no_limit else "",
            *(f"{sister} stands in for {tool}." for tool, sister in sisters.items()),
            *(f"{tool} is offset by {mm:g} mm." for tool, mm in offsets_mm.items()),
        ]
        summary = " ".join(filter(None, sentences))
        return {
            "mode": "test" if self._act.test_mode else "live",
            "summary": f"Test mode: {summary}" if summary and self._act.test_mode else summary,
            "hold": orders.hold,
            "tool_expired": orders.tool_expired,
            "adaptive_feed": self._feed is not None and not no_limit,
            "feed_scale": orders.feed_scale,
            "sisters": sisters,
            "wear_offsets_mm": offsets_mm,
        }

    def _load_share(self, load: Triple, speed_m_min: float) -> float | None:
        """Of the limit that it is nearest to."""
        limits, (feed, cutting, radial) = self._limits, map(abs, load)
        against: list[tuple[float, float | None]] = []
        if self._load_unit == "kW":
            against = [(cutting, limits.max_power_kw)]
        elif self._load_unit == "N":
            against = [
                (cutting, limits.max_cutting_force_n),
                (math.hypot(feed, radial), limits.max_thrust_n),
                (cutting * speed_m_min / 60_000, limits.max_power_kw),
            ]
        return max((value / limit for value, limit in against if limit), default=None)
