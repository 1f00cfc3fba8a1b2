"""Commands that ask the running daemon for something."""

import json
import sys
from enum import StrEnum
from typing import Annotated, get_args

from typer import Argument, Option, Typer

from monitor.cli.options import Config, Control, Json, Keys, Position
from monitor.core.commands import RemovalReason
from monitor.errors import InputError
from monitor.terminal import words
from monitor.terminal.asking import DaemonClient
from monitor.terminal.quantities import lathe_quantity

_Reason = StrEnum("_Reason", get_args(RemovalReason))  # type: ignore[misc]
_Yes = Annotated[bool, Option("--yes", help="The reading is right, however unlikely.")]


def status(
    config: Config = None, control: Control = None, keys: Keys = None, as_json: Json = False
) -> None:
    """Print the state, the wear and the standing alarms."""
    snapshot = DaemonClient(config, control, keys).ask("snapshot")
    if as_json:
        print(json.dumps(snapshot))
        return
    now = snapshot["status"]
    reason = words.units_of(now).reword(now["reason"])
    print(f"{now['machine']}: {words.state_words(now)}. {reason}")
    for label, text in words.status_lines(now, snapshot["wear"]):
        print(f"  {label:<11} {text}")


def ack(
    alarms: Annotated[list[str] | None, Argument(help="Ids or codes.  [default: all]")] = None,
    reset: Annotated[
        bool, Option("--reset", help="Clear a breakage: the edge was looked at and is intact.")
    ] = False,
    config: Config = None,
    control: Control = None,
    keys: Keys = None,
    false: Annotated[
        bool, Option("--false", help="They were false: clear them, and widen their limits.")
    ] = False,
) -> None:
    """Acknowledge alarms."""
    if false:
        if not alarms:
            raise InputError("name the alarm that was false; `lathewatch status` lists them")
        for alarm in alarms:
            DaemonClient(config, control, keys).ask("false_alarm", alarm=alarm)
            print(f"{alarm} is cleared, and counted as false.")
        return
    if reset:
        DaemonClient(config, control, keys).ask("reset")
        print("The breakage is reset.")
        return
    count = DaemonClient(config, control, keys).ask("ack", alarms=alarms or None)["acknowledged"]
    if alarms and not count:
        raise InputError(f"no alarm {' or '.join(alarms)} is waiting; see `lathewatch status`")
    print(f"Acknowledged {count} alarm{'' if count == 1 else 's'}.")


def shelve(
    alarm: Annotated[str, Argument(help="An id or a code.")],
    minutes: Annotated[float, Option(help="Up to 480; 0 takes it off the shelf.")] = 30,
    config: Config = None,
    control: Control = None,
    keys: Keys = None,
) -> None:
    """Silence an alarm for a time. The state goes on showing its cause."""
    DaemonClient(config, control, keys).ask("shelve", alarm=alarm, minutes=minutes)
    print(f"{alarm} is shelved for {minutes:g} min." if minutes else f"{alarm} is off the shelf.")


edge = Typer(help="Fit, select, remove and list cutting edges.", no_args_is_help=True)


@edge.command("new")
def _new_edge(
    position: Position = None,
    reason: Annotated[_Reason | None, Option(help="Why the old one came out.")] = None,
    note: str = "",
    old_wear: Annotated[
        float | None, Option(**lathe_quantity("wear_mm", "Measured on the old one."))
    ] = None,
    start_wear: Annotated[
        float | None, Option(**lathe_quantity("wear_mm", "If it is not new."))
    ] = None,
    config: Config = None,
    control: Control = None,
    keys: Keys = None,
    yes: _Yes = False,
) -> None:
    """Say that a new edge has been fitted."""
    lathe = DaemonClient(config, control, keys)
    wears = {
        "old_wear_mm": lathe.wear_mm(old_wear),
        "start_wear_mm": lathe.wear_mm(start_wear),
    }
    reply = lathe.enter("new_edge", yes, position=position, reason=reason, note=note, **wears)
    print(f"Edge {reply['edge']} is fitted at {reply['position']}.")


@edge.command("remove")
def _remove_edge(
    position: Annotated[str, Argument(help="A turret position that is not in use.")],
    reason: Annotated[_Reason | None, Option(help="Why it came out.")] = None,
    config: Config = None,
    control: Control = None,
    keys: Keys = None,
) -> None:
    """Say that a position is now empty. Its edge ends, and so do that edge's alarms."""
    reply = DaemonClient(config, control, keys).ask("remove_edge", position=position, reason=reason)
    print(f"Edge {reply['edge']} is out, and {reply['position']} is empty.")


@edge.command("select")
def _select_edge(
    position: Annotated[str, Argument(help="A turret position; a new name gets a new edge.")],
    config: Config = None,
    control: Control = None,
    keys: Keys = None,
) -> None:
    """Say which edge cuts from now on."""
    mounted = [
        one["position"]
        for one in DaemonClient(config, control, keys).ask("snapshot")["status"]["edges"]
    ]
    # A typing error would leave the real edge unwatched, and put an unworn one in its place.
    alike = [one for one in mounted if one.upper() in (position.upper(), f"T{position}")]
    if alike and position not in mounted:
        raise InputError(
            f"there is no position {position}: did you mean {alike[0]}? "
            f"To add it all the same: lathewatch edge new --position {position}"
        )
    reply = DaemonClient(config, control, keys).ask("select_edge", position=position)
    if position not in mounted:
        print(f"{position} was empty, so it has a new edge.", file=sys.stderr)
    print(f"Edge {reply['edge']} is in use, with {reply['time_min']:.2f} min behind it.")


@edge.command("list")
def _list_edges(config: Config = None, control: Control = None, keys: Keys = None) -> None:
    """Print the mounted edges."""
    now = DaemonClient(config, control, keys).ask("snapshot")["status"]
    for one in now["edges"]:
        mark = "*" if one["edge"] == now["edge"] else " "
        state = "cannot_see" if one["state"] == "ok" and not now["can_see"] else one["state"]
        print(f"{mark} {one['edge']:<12} {one['time_min']:7.2f} min  {words.STATE_WORDS[state]}")


def conditions(
    speed: Annotated[float | None, Option(**lathe_quantity("speed_m_min"))] = None,
    feed: Annotated[float | None, Option(**lathe_quantity("feed_mm_rev"))] = None,
    depth: Annotated[float | None, Option(**lathe_quantity("depth_mm"))] = None,
    diameter: Annotated[float | None, Option(**lathe_quantity("length_mm"))] = None,
    position: Position = None,
    config: Config = None,
    control: Control = None,
    keys: Keys = None,
) -> None:
    """Set the cutting conditions, or with no flags, print them."""
    lathe = DaemonClient(config, control, keys)
    given = {
        "speed_m_min": lathe.metric(speed, "m/min"),
        "feed_mm_rev": lathe.metric(feed, "mm/rev", "feed_mm_rev"),
        "depth_mm": lathe.metric(depth, "mm", "depth_mm"),
        "diameter_mm": lathe.metric(diameter, "mm"),
    }
    reply = lathe.ask("conditions", position=position, **given)
    print(f"{reply['position']}: {words.condition_words(reply, lathe.units)}")


def measure(
    wear_mm: Annotated[
        float, Argument(**lathe_quantity("wear_mm", "The wear under the microscope.", "WEAR"))
    ],
    position: Position = None,
    config: Config = None,
    control: Control = None,
    keys: Keys = None,
    yes: _Yes = False,
) -> None:
    """Correct the estimate with a measured wear, and store it."""
    lathe = DaemonClient(config, control, keys)
    wear = lathe.enter("measure", yes, wear_mm=lathe.wear_mm(wear_mm), position=position)
    figure = words.wear_words(wear, lathe.units)
    print(f"{wear['edge']}: wear {figure}; left {words.remaining_words(wear)}")


def zero(config: Config = None, control: Control = None, keys: Keys = None) -> None:
    """Take the present force as no load. The tool must be in the air."""
    DaemonClient(config, control, keys).ask("zero")
    print("The zero is set.")


def job(
    minutes: Annotated[
        float, Argument(help="Cutting time left at the present conditions; 0 ends the job.")
    ],
    config: Config = None,
    control: Control = None,
    keys: Keys = None,
) -> None:
    """Say how much cutting is left, for advice that lets this edge reach the end."""
    DaemonClient(config, control, keys).ask("job", remaining_min=minutes or None)
    print(f"The job has {minutes:g} min of cutting left." if minutes else "No job is set.")
