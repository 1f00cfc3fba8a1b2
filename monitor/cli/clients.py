"""Commands that ask the running daemon for something."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Argument, Option, Typer

from monitor.bus.client import request
from monitor.cli.options import Config, Control, Json, Keys, Position
from monitor.core.commands import RemovalReason
from monitor.core.messages import Message
from monitor.errors import InputError
from monitor.settings.load import load_if_present
from monitor.terminal import words

_Reason = StrEnum("_Reason", get_args(RemovalReason))  # type: ignore[misc]


def _ask(
    config: Path | None, control: str | None, keys: Path | None, command: str, **fields: Any
) -> Message:
    flags = {"bus.control": control, "bus.keys_dir": keys and keys.absolute()}
    reply = request(load_if_present(config, flags).bus, command, **fields)
    if reply.get("stored") is False:
        print("Warning: done, but the journal did not keep it.", file=sys.stderr)
    return reply


def status(
    config: Config = None, control: Control = None, keys: Keys = None, as_json: Json = False
) -> None:
    """Print the state, the wear and the standing alarms."""
    snapshot = _ask(config, control, keys, "snapshot")
    if as_json:
        print(json.dumps(snapshot))
        return
    now = snapshot["status"]
    print(f"{now['machine']}: {words.STATE_WORDS[now['state']]}. {now['reason']}")
    for label, text in words.status_lines(now, snapshot["wear"]):
        print(f"  {label:<11} {text}")


def ack(
    alarms: Annotated[list[str] | None, Argument(help="Ids or codes.  [default: all]")] = None,
    reset: Annotated[
        bool, Option("--reset", help="Clear a breakage: the edge was looked at and is sound.")
    ] = False,
    config: Config = None,
    control: Control = None,
    keys: Keys = None,
) -> None:
    """Acknowledge alarms."""
    if reset:
        _ask(config, control, keys, "reset")
        print("The breakage is reset.")
        return
    count = _ask(config, control, keys, "ack", alarms=alarms or None)["acknowledged"]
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
    _ask(config, control, keys, "shelve", alarm=alarm, minutes=minutes)
    print(f"{alarm} is shelved for {minutes:g} min." if minutes else f"{alarm} is off the shelf.")


edge = Typer(help="Fit, select, remove and list cutting edges.", no_args_is_help=True)


@edge.command("new")
def _new_edge(
    position: Position = None,
    reason: Annotated[_Reason | None, Option(help="Why the old one came out.")] = None,
    note: str = "",
    old_wear: Annotated[float | None, Option(metavar="MM", help="Measured on the old one.")] = None,
    start_wear: Annotated[float | None, Option(metavar="MM", help="If it is not new.")] = None,
    config: Config = None,
    control: Control = None,
    keys: Keys = None,
) -> None:
    """Say that a new edge has been fitted."""
    fields = {"reason": reason, "note": note, "old_wear_mm": old_wear, "start_wear_mm": start_wear}
    reply = _ask(config, control, keys, "new_edge", position=position, **fields)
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
    reply = _ask(config, control, keys, "remove_edge", position=position, reason=reason)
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
        one["position"] for one in _ask(config, control, keys, "snapshot")["status"]["edges"]
    ]
    # A slip would leave the real edge unwatched, and put an unworn one in its place.
    alike = [one for one in mounted if one.upper() in (position.upper(), f"T{position}")]
    if alike and position not in mounted:
        raise InputError(
            f"there is no position {position}: did you mean {alike[0]}? "
            f"To add it all the same: lathewatch edge new --position {position}"
        )
    reply = _ask(config, control, keys, "select_edge", position=position)
    if position not in mounted:
        print(f"{position} was empty, so it has a new edge.", file=sys.stderr)
    print(f"Edge {reply['edge']} is in use, with {reply['time_min']:.2f} min behind it.")


@edge.command("list")
def _list_edges(config: Config = None, control: Control = None, keys: Keys = None) -> None:
    """Print the mounted edges."""
    now = _ask(config, control, keys, "snapshot")["status"]
    for one in now["edges"]:
        mark = "*" if one["edge"] == now["edge"] else " "
        state = "cannot_see" if one["state"] == "ok" and not now["can_see"] else one["state"]
        print(f"{mark} {one['edge']:<12} {one['time_min']:7.2f} min  {words.STATE_WORDS[state]}")


def conditions(
    speed: Annotated[float | None, Option(help="m/min")] = None,
    feed: Annotated[float | None, Option(help="mm/rev")] = None,
    depth: Annotated[float | None, Option(help="mm")] = None,
    diameter: Annotated[float | None, Option(help="mm")] = None,
    position: Position = None,
    config: Config = None,
    control: Control = None,
    keys: Keys = None,
) -> None:
    """Set the cutting conditions, or with no flags, print them."""
    given = {"speed_m_min": speed, "feed_mm_rev": feed, "depth_mm": depth, "diameter_mm": diameter}
    reply = _ask(config, control, keys, "conditions", position=position, **given)
    print(f"{reply['position']}: {words.condition_words(reply)}")


def measure(
    wear_mm: Annotated[float, Argument(help="The wear under the microscope, in mm.")],
    position: Position = None,
    config: Config = None,
    control: Control = None,
    keys: Keys = None,
) -> None:
    """Correct the estimate with a measured wear, and store it."""
    wear = _ask(config, control, keys, "measure", wear_mm=wear_mm, position=position)
    print(f"{wear['edge']}: wear {words.wear_words(wear)}; left {words.remaining_words(wear)}")


def zero(config: Config = None, control: Control = None, keys: Keys = None) -> None:
    """Take the present force as no load. The tool must be in the air."""
    _ask(config, control, keys, "zero")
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
    _ask(config, control, keys, "job", remaining_min=minutes or None)
    print(f"The job has {minutes:g} min of cutting left." if minutes else "No job is set.")
