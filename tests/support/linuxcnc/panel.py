#!/usr/bin/python3
"""Stands in for LinuxCNC's GUI: presses its buttons for a test, and streams what the lathe does.

It reads the controller itself, not through the bridge. LinuxCNC shuts down when the test hangs up.
"""

import contextlib
import json
import select
import socket
import time

import hal
import linuxcnc

stat, command, errors = linuxcnc.stat(), linuxcnc.command(), linuxcnc.error_channel()


def enter(mode):
    command.mode(mode)
    command.wait_complete(30)


def press(button, argument=None):
    if button == "run":
        enter(linuxcnc.MODE_AUTO)
        command.program_open(argument)
        command.auto(linuxcnc.AUTO_RUN, 0)
    elif button == "resume":
        command.auto(linuxcnc.AUTO_RESUME)
    elif button == "abort":
        command.abort()
    elif button == "mdi":
        enter(linuxcnc.MODE_MDI)
        command.mdi(argument)


def place():
    """X, Z and the spindle's, all of one servo period."""
    while True:
        turns = hal.get_value("all-turns.out")
        x = hal.get_value("joint.0.pos-fb") - hal.get_value("motion.tooloffset.x")
        z = hal.get_value("joint.1.pos-fb") - hal.get_value("motion.tooloffset.z")
        if turns == hal.get_value("all-turns.out"):
            return x, z, hal.get_value("spindle.0.speed-in"), turns


def motion():
    stat.poll()
    error = errors.poll()
    return [
        time.monotonic(),
        *place(),
        hal.get_value("motion.current-vel"),
        hal.get_value("motion.adaptive-feed"),
        stat.tool_in_spindle,
        stat.tool_offset[0],
        hal.get_value("motion.motion-type") == linuxcnc.MOTION_TYPE_FEED,
        stat.interp_state == linuxcnc.INTERP_IDLE,
        bool(stat.paused),
        error and error[1],
    ]


def main():
    component = hal.component("panel")  # reading a pin needs one
    component.ready()
    for state in (linuxcnc.STATE_ESTOP_RESET, linuxcnc.STATE_ON):
        command.state(state)
        command.wait_complete(30)
    listener = socket.create_server("panel", family=socket.AF_UNIX)
    listener.settimeout(60)
    test = listener.accept()[0]
    with contextlib.suppress(OSError):
        while True:
            if select.select([test], [], [], 0.002)[0]:
                if not (lines := test.recv(4096).splitlines()):
                    break
                for line in lines:
                    press(*json.loads(line))
            test.sendall(json.dumps(motion()).encode() + b"\n")


main()
