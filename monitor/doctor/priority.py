"""Whether other programs on this computer can delay a stop."""

import contextlib

from monitor.bus.client import request
from monitor.doctor.finding import Finding
from monitor.errors import InputError
from monitor.priority import may_run_in_real_time
from monitor.settings.schema import Settings

__all__ = ["check_priority"]

_DAEMON_WAIT_S = 2.0
_CURE = "Run it from the shipped systemd unit, or with `ulimit -r 11` or more."


def check_priority(settings: Settings, daemon_runs: bool) -> Finding:
    """A daemon that runs says what it got; otherwise this user's own rights are tried."""
    granted, who = may_run_in_real_time(), "started by this user, acquisition would get"
    if daemon_runs:
        with contextlib.suppress(InputError):
            status = request(settings.bus, "snapshot", _DAEMON_WAIT_S)["status"]
            granted, who = bool(status.get("real_time")), "acquisition has"
    if granted:
        return Finding("ok", "priority", "priority", f"{who} real-time priority")
    text = f"{who} no real-time priority, so a busy computer delays a stop by some milliseconds"
    if settings.stop.port or (settings.act and settings.act.hold):
        return Finding("warn", "priority", "priority", text, _CURE)
    return Finding("ok", "priority", "priority", text)
