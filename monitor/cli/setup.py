"""`undo`, `setup` and `relearn`: putting things right while the daemon runs."""

from typing import Annotated, Any

from typer import Argument, Option

from monitor.cli.options import Config, Control, Keys, Position
from monitor.core.messages import Message
from monitor.terminal import words
from monitor.terminal.asking import DaemonClient
from monitor.terminal.quantities import lathe_quantity
from monitor.units import Units


def undo(
    entry: Annotated[int | None, Argument(help="From --list.  [default: the latest]")] = None,
    list_only: Annotated[bool, Option("--list", help="Print what can be undone.")] = False,
    cut_by: Annotated[
        str | None, Option(metavar="POSITION", help="What really cut, for a mistyped position.")
    ] = None,
    config: Config = None,
    control: Control = None,
    keys: Keys = None,
) -> None:
    """Take back a new edge, a removal, a reading, or a position that a typo made."""
    lathe = DaemonClient(config, control, keys)
    if list_only:
        for one in lathe.ask("snapshot")["status"]["undoable"]:
            print(f"{one['id']:>4}  {one['time'][:19]}Z  {_entry_words(one, lathe.units)}")
        return
    reply = lathe.ask("undo", entry=entry, cut_by=cut_by)
    print(f"Undone: {_entry_words(reply['undone'], lathe.units)}.")


def _entry_words(entry: Message, units: Units) -> str:
    if entry["what"] == "reading":
        return (
            f"reading of {words.quantity_words(entry['wear_mm'], 'mm', units)} on {entry['edge']}"
        )
    return {
        "new_edge": "new edge {edge} in place of {old_edge}",
        "remove_edge": "removal of {old_edge}",
        "position": "new position {position}",
    }[entry["what"]].format_map(entry)


def setup(
    position: Position = None,
    name: Annotated[str | None, Option(help="What the screen calls the tool.")] = None,
    limit: Annotated[
        float | None, Option(**lathe_quantity("wear_mm", "The tool's wear limit."))
    ] = None,
    rise_limit: Annotated[float | None, Option(help="With no profile; 0.5 is 50%.")] = None,
    caution: Annotated[
        float | None, Option(help="0 to 1; higher calls for a change sooner.")
    ] = None,
    profile: Annotated[str | None, Option(help="One of those that `setup` lists.")] = None,
    fixed_parts: Annotated[int | None, Option(help="The count to compare it with.")] = None,
    overload: Annotated[
        float | None,
        Option(**lathe_quantity("force_n", "With no forces, in the spindle signal's unit.")),
    ] = None,
    test_mode: Annotated[bool | None, Option("--test-mode/--live", help="Of the stop.")] = None,
    clear: Annotated[
        list[str] | None, Option(metavar="SETTING", help="Go back to the file's value.")
    ] = None,
    config: Config = None,
    control: Control = None,
    keys: Keys = None,
) -> None:
    """Change a tool's or the lathe's settings with no restart, and print those in force."""
    lathe = DaemonClient(config, control, keys)
    unit = lathe.ask("snapshot")["status"]["load_unit"]
    given = {
        "name": name,
        "limit_mm": lathe.metric(limit, "mm", "wear_mm"),
        "force_rise_limit": rise_limit,
        "caution": caution,
        "profile": profile,
        "fixed_parts": fixed_parts,
        "overload": lathe.metric(overload, unit),
        "test_mode": test_mode,
        "clear": clear,
    }
    if changes := {key: value for key, value in given.items() if value is not None}:
        lathe.ask("setup", position=position, **changes)
    view, metric = lathe.ask("snapshot", setup=True)["setup"], {"limit_mm": "mm", "overload": unit}
    for owner, values in [
        *((t.pop("position"), t) for t in view["tools"]),
        ("lathe", view["lathe"]),
    ]:
        for key, setting in values.items():
            if setting["value"] is not None:
                print(f"{owner:<8} {key:<17} {_value_words(setting, metric.get(key), lathe.units)}")
    print(f"Profiles: {', '.join(view['profiles'])}")


def relearn(config: Config = None, control: Control = None, keys: Keys = None) -> None:
    """Forget the running program's band, and learn it from the next parts."""
    DaemonClient(config, control, keys).ask("relearn")
    print("The program will be learnt again from the next parts.")


def _value_words(setting: Message, metric: str | None, units: Units) -> str:
    def say(value: Any) -> str:
        return words.quantity_words(value, metric, units) if metric else str(value)

    if not setting["set_here"]:
        return say(setting["value"])
    in_file = "" if setting["in_file"] is None else f"; the file says {say(setting['in_file'])}"
    return f"{say(setting['value'])}  (set while running{in_file})"
