"""`profile`: what the daemon has fitted for itself."""

import json
from enum import StrEnum
from typing import Annotated

from typer import Argument, Option

from monitor.cli.options import Config, Control, Json, Keys, Position
from monitor.core.messages import Message
from monitor.errors import InputError
from monitor.terminal.asking import DaemonClient

__all__ = ["profile"]


class _Action(StrEnum):
    SHOW = "show"
    ACCEPT = "accept"
    UNDO = "undo"


def profile(
    action: Annotated[_Action, Argument(help="Accept the offer, or go back.")] = _Action.SHOW,
    position: Position = None,
    offer: Annotated[str | None, Option(help="Accept only the offer with this id.")] = None,
    config: Config = None,
    control: Control = None,
    keys: Keys = None,
    as_json: Json = False,
) -> None:
    """Show, accept or undo the profile that the daemon has fitted to its own readings."""
    lathe = DaemonClient(config, control, keys)
    if action == _Action.ACCEPT:
        position = lathe.ask("accept_profile", position=position, offer=offer)["position"]
    elif action == _Action.UNDO:
        position = lathe.ask("undo_profile", position=position)["position"]
    every = lathe.ask("snapshot")["status"]["profiles"]
    shown = [one for one in every if position in (None, one["position"])]
    if not shown:
        in_use = ", ".join(one["position"] for one in every)
        raise InputError(f"nothing is mounted at {position}; in use: {in_use}")
    if as_json:
        print(json.dumps(shown))
        return
    for one in shown:
        lines = _lines(one) if action == _Action.SHOW else _lines(one)[:1]
        print(*map(lathe.units.reword, lines), sep="\n  ")


def _lines(one: Message) -> list[str]:
    position, offer = one["position"], one["offer"]
    name = f"the profile {one['name']}" if one["name"] else "no profile, and teaches in"
    lines = [f"{position} uses {name}."]
    lines.append(f"Readings: {one['readings']}. Finished edges with one: {one['edges']}.")
    lines += [
        f"Left out: {outlier['wear_mm']:g} mm on {outlier['edge']}. {outlier['why']}"
        for outlier in one["doubtful"]
    ]
    if offer is None:
        return [*lines, one["needs"]]
    accept = f"To use it: lathewatch profile accept --position {position} --offer {offer['id']}"
    return [*lines, f"A new profile is on offer. {offer['summary']}", *offer["findings"], accept]
