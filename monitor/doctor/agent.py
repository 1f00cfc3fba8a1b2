"""Checks an MTConnect agent: the items chosen, and the lines to paste where none could be."""

import contextlib
import json
import time
from collections.abc import Iterator

from drivers.control import ControlReading
from drivers.mtconnect.interpreter import Interpreter
from drivers.mtconnect.items import Undecided, describe
from monitor.doctor.finding import Finding, failure
from monitor.settings.links import CncSettings
from monitor.settings.schema import Settings

__all__ = ["check_agent"]

_WATCH_S = 3.0  # for a rapid move or a turret's index to pass


def check_agent(cnc: CncSettings, settings: Settings) -> Iterator[Finding]:
    with contextlib.closing(cnc.link()) as link:
        agent, reading = link.interpreter, link.read()
        until_s = time.monotonic() + _WATCH_S
        while not reading.problem:
            reading = link.read()  # a feed is believed at the second look
            passing = agent.feed_too_fast() or _cuts_with_no_tool(agent, reading)
            if not passing or time.monotonic() > until_s:
                break
    needed = {name for name, error in agent.undecided.items() if str(error) in str(reading.problem)}
    for quantity, error in agent.undecided.items():
        yield _question(quantity, error, quantity in needed)
    if reading.problem:
        if not needed:
            yield failure("cnc", "CNC", reading.problem)
    elif _cuts_with_no_tool(agent, reading):
        text = f"shows a cut with no tool: {describe(agent.chooser.chosen['tool'])}"
        yield Finding("fail", "cnc", "CNC", text, "Check the CNC's adapter, or set cnc.tool_item.")
    else:
        yield Finding("ok", "cnc", "CNC", _chosen(agent, reading))
        if too_fast := agent.feed_too_fast():
            found = failure("cnc_feed", "CNC", too_fast)
            text = f"{found.text}, in the {_WATCH_S:g} s watched, which a long rapid move may fill"
            yield found._replace(level="warn", text=text)
        yield from _missing(agent, settings)


def _cuts_with_no_tool(agent: Interpreter, reading: ControlReading) -> bool:
    tool = agent.chooser.chosen.get("tool")
    return bool(tool and tool.value is None and not tool.blank and reading.report.feeding)


def _question(quantity: str, error: Undecided, needed: bool) -> Finding:
    lines = "".join(
        f"\n{'':9}{quantity}_item = {json.dumps(item.item)}  # {' '.join(describe(item).split())}"
        for item in error.fitting
    )
    text = f"has several items that fit the {quantity}"
    cure = f"Paste one of these lines under [cnc]:{lines}"
    return Finding("fail" if needed else "warn", "cnc" if needed else "cnc_item", "CNC", text, cure)


def _chosen(agent: Interpreter, reading: ControlReading) -> str:
    report, chosen = reading.report, agent.chooser.chosen
    shown = {
        "tool": report.tool or "none",
        "spindle": f"{report.spindle_rpm or 0:g} rpm",
        "feed": f"{report.feed_mm_rev:.3g} mm/rev"
        if report.feed_mm_rev and report.feeding
        else "not cutting",
        "diameter": f"{report.diameter_mm or 0:g} mm",
    }
    return ", ".join(
        f"{quantity} {shown.get(quantity) or (item.value or 'none')[:40]} from {item.item!r}"
        for quantity, item in chosen.items()
    )


def _missing(agent: Interpreter, settings: Settings) -> Iterator[Finding]:
    chooser, conditions = agent.chooser, settings.conditions
    given = {quantity for quantity, item in chooser.chosen.items() if chooser.was_sent(item)}
    if "tool" not in given:
        text = "gives no tool number, so all cuts count against one edge"
        yield Finding("warn", "cnc_tool", "CNC", text, "Set cnc.tool_item.")
    if "spindle" not in given:
        text = "gives no spindle speed, so the speed and feed under [conditions] are used"
        yield Finding("warn", "cnc_spindle", "CNC", text, "Add one to its device file.")
    if "feed" not in given:
        text = "gives no feed, so the one under [conditions] is used"
        cure = None if conditions.feed_mm_rev else "Set conditions.feed_mm_rev."
        yield Finding("warn" if cure else "ok", "cnc_feed", "CNC", text, cure)
    if "diameter" not in given and conditions.diameter_mm is None:
        text = "gives no diameter, so the surface speed is not known"
        cure = "Set cnc.diameter_item to the X position, or set conditions.diameter_mm."
        yield Finding("warn", "cnc_diameter", "CNC", text, cure)
