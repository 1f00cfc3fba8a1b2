"""Checks of this computer: serial ports, the data folder, and addresses to listen on."""

import contextlib
import os
import re
import shutil
import socket
import stat
import time
from collections.abc import Iterator
from pathlib import Path

from drivers.stop_output import StopOutput
from monitor.doctor.finding import Finding, failure
from monitor.settings.schema import Settings

_LOW_DISK_MB = 500
_SWITCH_S = 1.0
_BY_ID = Path("/dev/serial/by-id")
_NUMBERED = re.compile(r"/dev/tty(USB|ACM)\d+")


def check_port(
    section: str, port: str | None, problem: str | None, heard: bool
) -> Iterator[Finding]:
    if heard and problem is None:
        yield Finding("ok", "port", section, f"{port or 'it'} sends samples")
    else:
        finding = failure("port", section, problem or "no samples come; check its power")
        yield _with_ports(finding) if "no such device" in finding.text else finding
    if port and _NUMBERED.fullmatch(port):
        steady = [link for link in _BY_ID.glob("*") if link.resolve() == Path(port)]
        cure = f'Set port = "{steady[0]}".' if steady else "Give it a fixed name with a udev rule."
        yield Finding("warn", "port_name", section, f"{port} may change after an unplug", cure)


def check_stop_output(settings: Settings, switch: bool) -> Iterator[Finding]:
    """Unless asked to switch it, without opening it, since that pulses RTS and DTR."""
    check, subject, port = "stop_output", "stop output", settings.stop.port
    if port is None:
        if switch:
            yield failure(check, subject, "there is none to switch; set port under [stop]")
        return
    if not Path(port).exists():
        yield _with_ports(failure(check, subject, f"there is no {port}; check the cable and port"))
    elif not stat.S_ISCHR(Path(port).stat().st_mode):
        yield failure(check, subject, f"{port} is no serial port; check the port setting")
    elif not os.access(port, os.R_OK | os.W_OK):
        yield failure(check, subject, f"{port} is not ours to use; add this user to dialout")
    elif switch and (
        problem := _switch(StopOutput(port, settings.stop.kind, settings.stop.invert))
    ):
        yield failure(check, subject, problem)
    elif switch:
        yield Finding("ok", check, subject, f"{port} was switched to stop for {_SWITCH_S:g} s")
    elif settings.stop.test_mode:
        cure = "When the alarms have earned trust, set stop.test_mode = false."
        yield Finding("warn", check, subject, "is in test mode, so it stops nothing", cure)
    else:
        yield Finding("ok", check, subject, f"{port} is there (it was not switched)")


def _switch(output: StopOutput) -> str | None:
    with contextlib.closing(output):
        try:
            for stop in (False, True):
                output.set(stop)
                output.maintain()
                if output.problem:
                    return output.problem
                time.sleep(_SWITCH_S if stop else _SWITCH_S / 4)
        finally:
            output.set(False)
        return output.problem


def check_data_dir(folder: Path) -> Finding:
    check, subject = "data_dir", "data folder"
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        return failure(check, subject, f"cannot write in {nearest}; set another data_dir")
    free_mb = shutil.disk_usage(nearest).free / 1e6
    text = f"{folder}, {free_mb:.0f} MB free"
    if free_mb < _LOW_DISK_MB:
        return Finding("warn", check, subject, text, "Free some space, or set another data_dir.")
    return Finding("ok", check, subject, text)


def check_addresses(settings: Settings) -> Iterator[Finding]:
    wanted = {}
    for setting, address in (("bus.pub", settings.bus.pub), ("bus.control", settings.bus.control)):
        if tcp := re.fullmatch(r"tcp://\[?([\d.:a-f]+?)\]?:(\d+)", address):
            wanted[setting] = tcp[1], int(tcp[2])
    if settings.screen.enabled:
        wanted["screen.port"] = settings.screen.host, settings.screen.port
    if settings.shdr:
        wanted["shdr.port"] = settings.shdr.host, settings.shdr.port
    for setting, (host, port) in wanted.items():
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            socket.create_server((host, port), family=family).close()
        except (OSError, ValueError, TypeError) as error:
            cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
            text = f"cannot listen on {host}:{port} ({cause})"
            yield Finding("fail", "address", setting, text, f"Choose another {setting}.")


def _with_ports(finding: Finding) -> Finding:
    from serial.tools.list_ports import comports

    ports = [f"{port.device} ({port.description})" for port in sorted(comports()) if port.vid]
    found = (
        f"USB serial ports here: {', '.join(ports)}." if ports else "No USB serial port is here."
    )
    return finding._replace(cure=f"{finding.cure} {found}")
