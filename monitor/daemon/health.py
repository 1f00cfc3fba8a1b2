"""How each part around the pipeline is doing, for the status message."""

from collections.abc import Mapping
from typing import NamedTuple

from monitor.core.messages import Message

_STALE_S = 45.0  # longer than the forwarder's slowest round


class _Report(NamedTuple):
    ok: bool | None
    detail: str
    counters: Mapping[str, int]
    at_s: float | None
    rates_hz: Mapping[str, float] | None


class Health:
    def __init__(self, fixed: Message) -> None:
        self._fixed = fixed
        self._reports: dict[str, _Report] = {}

    def report(
        self,
        part: str,
        ok: bool | None,
        detail: str,
        at_s: float | None = None,
        counters: Mapping[str, int] | None = None,
        rates_hz: Mapping[str, float] | None = None,
    ) -> None:
        """`ok` is None while it is not known. A report with a time goes stale."""
        # Replaced whole, so that another thread can read it without a lock.
        self._reports = self._reports | {part: _Report(ok, detail, counters or {}, at_s, rates_hz)}

    def show(self, key: str, fields: Message | bool) -> None:
        """Under a key of the status itself."""
        self._fixed = self._fixed | {key: fields}

    def fields(self, now_s: float) -> Message:
        parts: dict[str, Message] = {}
        for part, (ok, detail, counters, at_s, rates_hz) in self._reports.items():
            if at_s is not None and now_s - at_s > _STALE_S:
                ok, detail = None, "no report"
            parts[part] = {"ok": ok, "detail": detail, **counters}
            if rates_hz is not None:
                parts[part]["rates_hz"] = rates_hz
        return {**self._fixed, "health": parts}
