#!/usr/bin/python3
"""Tells lathewatch what LinuxCNC is doing, and sets HAL pins as lathewatch asks.

It runs under the system's Python, which alone has LinuxCNC's modules, and needs nothing else.
lathewatch.hal starts it. docs/linuxcnc.md has the set-up and the protocol.
"""

import argparse
import contextlib
import json
import math
import select
import signal
import socket
import sys
import time
from pathlib import Path

import hal
import linuxcnc

VERSION = 1
TICK_S = 0.005
REPORT_S = 0.02
ORDERS_LAST_S = 0.25  # a daemon that is silent for longer has hung, and loses its say
MAX_CLIENTS = 4
MAX_LINE_BYTES = 1 << 16
FEED_MOVES = (linuxcnc.MOTION_TYPE_FEED, linuxcnc.MOTION_TYPE_ARC)
PINS = {
    "beat": hal.HAL_BIT,
    "feed": hal.HAL_FLOAT,
    "hold": hal.HAL_BIT,
    "answered-tool": hal.HAL_FLOAT,
    "sister": hal.HAL_FLOAT,
    "wear-offset": hal.HAL_FLOAT,
}


class Orders:
    """One line from the daemon, checked and clamped: a negative feed would run the path back."""

    def __init__(self, line, limits):
        told = json.loads(line)
        if told["version"] != VERSION:
            raise ValueError("another version")
        self.hold = told["hold"] is True
        self.feed = clamped(told["feed_scale"], limits.min_feed, 1.0)
        self.sisters = {int(tool): int(sister) for tool, sister in told["sisters"].items()}
        self.offsets_mm = {
            int(tool): clamped(offset_mm, -limits.max_offset_mm, limits.max_offset_mm)
            for tool, offset_mm in told["wear_offsets_mm"].items()
        }
        self.at_s = time.monotonic()


def clamped(value, low, high):
    if not math.isfinite(value):
        raise ValueError("no number")
    return min(max(value, low), high)


class Lathe:
    def __init__(self, pins):
        self.pins, self.stat, self.command = pins, linuxcnc.stat(), linuxcnc.command()
        self.has_encoder = self.threading = False
        self.revs, self.program = 0.0, ""
        self.called = {}  # a sister that the program was given: the tool that it asked for

    def look(self):
        self.stat.poll()
        if not self.stat.call_level and Path(self.stat.file).name != "lathewatch_tool.ngc":
            self.program = Path(self.stat.file).name  # a subroutine's file is no new program
        # Nothing in the status marks a thread. But each pass of one waits for the spindle's
        # index, which also sets the count of revolutions back to zero.
        revs, before = abs(hal.get_value("spindle.0.revs")), self.revs
        self.revs = revs
        if hal.get_value("spindle.0.index-enable") or revs < min(before - 1, before / 2):
            self.threading = True
        elif self.stat.motion_type == linuxcnc.MOTION_TYPE_TRAVERSE or not self.in_program():
            self.threading = False

    def in_program(self):
        stat = self.stat
        return stat.task_mode == linuxcnc.MODE_AUTO and stat.interp_state != linuxcnc.INTERP_IDLE

    def scalable(self):
        """Adaptive feed would slow rapid moves too, so it is kept to feed moves."""
        feeds = self.in_program() and self.stat.motion_type in FEED_MOVES
        return bool(feeds and self.stat.adaptive_feed_enabled and not self.threading)

    def execute(self, orders):
        pins = self.pins
        fresh = orders is not None and time.monotonic() - orders.at_s < ORDERS_LAST_S
        pins["beat"] = not pins["beat"]
        pins["feed"] = orders.feed if fresh and self.scalable() else 1.0
        # The pin stops the axes within a servo period. The pause takes longer, and keeps them
        # stopped until a person resumes, whatever becomes of the daemon. Jogging stays free.
        moving = self.in_program() and not self.stat.paused
        wanted = fresh and orders.hold
        pins["hold"] = self.in_program() and (wanted or (pins["hold"] and moving))
        if pins["hold"] and moving:
            self.command.auto(linuxcnc.AUTO_PAUSE)
        self.answer(orders)

    def answer(self, orders):
        """For lathewatch_tool.ngc. Old orders stand: a worn tool is still worn with no daemon."""
        asked = round(hal.get_value("motion.analog-out-00"))
        sister = orders.sisters.get(asked, asked) if orders else asked
        if sister != asked and sister not in (entry.id for entry in self.stat.tool_table):
            sister = asked
        if asked:
            self.called[sister] = asked
        else:
            in_use = self.stat.tool_in_spindle
            self.called = {in_use: self.called.get(in_use, in_use)}
        self.pins["sister"] = sister
        self.pins["wear-offset"] = orders.offsets_mm.get(sister, 0.0) if orders else 0.0
        self.pins["answered-tool"] = asked  # last, since the program waits for it

    def report(self):
        stat, mm = self.stat, 1 / (self.stat.linear_units or 1)
        # Under G96 the status gives the D limit in place of the speed.
        rps = abs(hal.get_value("spindle.0.speed-in"))
        self.has_encoder |= rps > 0
        if not self.has_encoder:
            rps = abs(hal.get_value("spindle.0.speed-out-rps"))
        x, z = (
            stat.actual_position[n] - stat.g5x_offset[n] - stat.g92_offset[n] - stat.tool_offset[n]
            for n in (0, 2)
        )
        held = hal.get_value("motion.feed-inhibit") or (
            stat.feed_hold_enabled and hal.get_value("motion.feed-hold")
        )
        override = stat.feedrate if stat.feed_override_enabled else 1.0
        if stat.adaptive_feed_enabled:
            override *= abs(hal.get_value("motion.adaptive-feed"))
        tool = stat.tool_in_spindle
        return {
            "version": VERSION,
            "tool": tool,
            "called_tool": self.called.get(tool, tool),
            "running": self.in_program() and not (stat.paused or held),
            "program": self.program,
            "line": stat.motion_line,
            "rapid": stat.motion_type == linuxcnc.MOTION_TYPE_TRAVERSE,
            "rpm": 60 * rps,
            "speed_mm_s": abs(stat.current_vel) * mm,
            "override": 1.0 if self.threading else override,
            "scalable": self.scalable(),
            "x_mm": x * mm,
            "z_mm": z * mm,
            "unwired": [
                pin
                for pin in ("motion.feed-inhibit", "motion.adaptive-feed")
                if not hal.pin_has_writer(pin)
            ],
        }


class Clients:
    """Any may listen, such as `lathewatch doctor`. The newest orders count."""

    def __init__(self, limits):
        self.limits, self.orders = limits, None
        self.heard = {}
        if limits.listen.startswith("/"):
            if Path(limits.listen).is_socket():
                Path(limits.listen).unlink()
            self.listener = socket.create_server(limits.listen, family=socket.AF_UNIX)
        else:
            host, _, port = limits.listen.rpartition(":")
            self.listener = socket.create_server((host or "127.0.0.1", int(port)))
            self.listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def wait(self, seconds):
        for ready in select.select([self.listener, *self.heard], [], [], seconds)[0]:
            if ready is not self.listener:
                self.hear(ready)
                continue
            with contextlib.suppress(OSError):
                client = self.listener.accept()[0]
                client.setblocking(False)
                self.heard[client] = b""
                if len(self.heard) > MAX_CLIENTS:
                    self.drop(client)

    def hear(self, client):
        try:
            data = client.recv(MAX_LINE_BYTES)
            *lines, self.heard[client] = (self.heard[client] + data).split(b"\n")
            if not data or len(self.heard[client]) > MAX_LINE_BYTES:
                raise ValueError("no more lines")
            for line in lines:
                self.orders = Orders(line, self.limits)
        except Exception:  # nothing that a client sends may end the bridge
            self.drop(client)

    def send(self, report):
        line = json.dumps(report).encode() + b"\n"
        for client in list(self.heard):
            try:
                client.sendall(line)
            except OSError:  # gone, or it has stopped reading
                self.drop(client)

    def drop(self, client):
        del self.heard[client]
        client.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--listen", default="127.0.0.1:5580", help="HOST:PORT, or a socket's path")
    parser.add_argument("--min-feed", type=float, default=0.1, help="the lowest share of the feed")
    parser.add_argument("--max-offset-mm", type=float, default=0.1, help="the largest wear offset")
    limits = parser.parse_args()
    if not (0 < limits.min_feed <= 1 and 0 <= limits.max_offset_mm < math.inf):
        parser.error("--min-feed is above 0 and at most 1, and --max-offset-mm is 0 or more")
    try:
        clients = Clients(limits)
    except (OSError, ValueError, OverflowError) as error:
        sys.exit(f"lathewatch_bridge: cannot listen on {limits.listen} ({error}); change --listen")
    pins = hal.component("lathewatch")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        for name, kind in PINS.items():
            pins.newpin(name, kind, hal.HAL_OUT)
        pins["feed"] = 1.0
        pins.ready()
        serve(Lathe(pins), clients)
    finally:
        pins.exit()


def serve(lathe, clients):
    report_at_s = 0.0
    while True:
        clients.wait(TICK_S)
        lathe.look()
        lathe.execute(clients.orders)
        if time.monotonic() >= report_at_s:
            report_at_s = time.monotonic() + REPORT_S - TICK_S / 2
            clients.send(lathe.report())


if __name__ == "__main__":
    main()
