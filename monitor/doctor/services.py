"""Checks of other programs: a daemon that is already running, InfluxDB, and the control."""

import contextlib
from collections.abc import Iterator

from drivers.control import Control
from drivers.errors import DriverError
from monitor.bus.client import request
from monitor.cnc.links import build_links
from monitor.doctor.agent import check_agent
from monitor.doctor.finding import Finding, failure
from monitor.errors import InputError
from monitor.settings.schema import Settings

_DAEMON_WAIT_S = 0.5


def check_daemon(settings: Settings) -> Finding | None:
    """None unless this lathe's daemon runs: a second reader would disturb its devices."""
    try:
        status = request(settings.bus, "snapshot", _DAEMON_WAIT_S)["status"]
    except InputError:
        return None
    if status["machine"] != settings.machine:
        return None
    cure = "Stop it to have the devices checked."
    if status["can_see"]:
        return Finding("warn", "daemon", "daemon", "is running, and holds the devices", cure)
    reasons = [
        alarm["reason"] for alarm in status["alarms"] if alarm["active"] and not alarm["edge"]
    ]
    text = f"is running, and cannot see: {' '.join(reasons) or status['reason']}"
    return Finding("fail", "daemon", "daemon", text, cure)


def check_influx(settings: Settings) -> Iterator[Finding]:
    """Writes nothing."""
    check, subject, database = "influx", "InfluxDB", settings.influx.database
    if settings.influx.url is None:
        yield Finding("ok", check, subject, "is not set up; history is kept in the journal")
        return
    from monitor.store.influx import Influx, InfluxError

    influx, version = Influx(settings.influx), None
    try:
        version = influx.version()
        if version.lstrip("v").startswith("1."):  # it lets anyone show a missing database
            known = database in [row["name"] for row in influx.query("SHOW DATABASES")]
        else:
            influx.query("SHOW MEASUREMENTS LIMIT 1")
            known = True
    except InfluxError as error:
        if version is None or error.status == 401:
            cure = "Check that it runs, and the [influx] settings. The journal keeps the rows."
            yield Finding("fail", check, subject, str(error), cure)
        else:
            cure = f"Check that {database} exists. A log-in that may only write cannot be tried."
            yield Finding("warn", check, subject, str(error), cure)
        return
    finally:
        influx.close()
    found = f"has {database}" if known else f"{database} will be created at the first write"
    yield Finding("ok", check, subject, f"version {version} answers, and {found}")


def check_cnc(settings: Settings) -> Iterator[Finding]:
    """Only reads."""
    if settings.cnc:
        yield from check_agent(settings.cnc, settings)
    try:
        links = build_links(settings)
    except DriverError as error:
        yield failure("cnc", "CNC", error)
        return
    # A Modbus line has one master, and a daemon that runs is that.
    taken = {"relays"} if settings.relays and check_daemon(settings) else set()
    for section in sorted(links.keys() - {"cnc", *taken}):
        with contextlib.closing(links[section]) as link:
            yield from _check_link(section, link)


def _check_link(section: str, link: Control) -> Iterator[Finding]:
    reading = link.read()
    if reading.problem is None:
        reading = link.read()  # a tool number is believed at the second look
    if reading.problem:
        yield failure(section, section, reading.problem)
        return
    report = reading.report
    told = [
        report.tool and f"tool {report.tool}",
        {True: "in cycle", False: "not in cycle", None: None}[report.running],
        report.program and f"program {report.program}",
        None if report.spindle_rpm is None else f"{report.spindle_rpm:.0f} rpm",
    ]
    yield Finding("ok", section, section, ", ".join(["answers", *filter(None, told)]))
    if reading.order_problem:
        yield failure(section, section, reading.order_problem)._replace(level="warn")
