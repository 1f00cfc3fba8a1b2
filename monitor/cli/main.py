"""Entry point. Loads only the sub-command asked for, and turns bad input into one message."""

import importlib
import io
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from drivers.errors import DriverError
from dsp.errors import SignalError
from models.errors import ModelError
from monitor.errors import InputError
from monitor.priority import collect_garbage_rarely

# Command name: the module of monitor.cli that holds a function, or a Typer group, of that name.
_COMMANDS = {
    "demo": "demo",
    "init": "daemon",
    "run": "daemon",
    "simulate": "demo",
    "keys": "keys",
    "doctor": "doctor",
    "calibrate": "calibrate",
    "watch": "watch",
    "status": "clients",
    "ack": "clients",
    "shelve": "clients",
    "edge": "clients",
    "conditions": "clients",
    "measure": "clients",
    "zero": "clients",
    "job": "clients",
    "undo": "setup",
    "setup": "setup",
    "relearn": "setup",
    "history": "history",
    "profile": "profile",
    "fit": "wear",
    "estimate": "wear",
    "evaluate": "wear",
    "inspect": "inspect",
    "replay": "replay",
    "life": "life",
    "plan": "plan",
}


def _print_version(asked: bool) -> None:
    if asked:
        print(version("lathewatch"))
        raise typer.Exit


def _root(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, help="Print the version and exit."),
    ] = False,
) -> None:
    """Tells a lathe's operator when to change the tool. Start with `lathewatch demo`."""


def _build_app(wanted: str) -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in [wanted] if wanted in _COMMANDS else _COMMANDS:
        command = getattr(importlib.import_module(f"monitor.cli.{_COMMANDS[name]}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    # Our matrices are small: a pool of BLAS threads would only take a core from acquisition.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_garbage_rarely()
    # A name that the locale lacks is no reason to fail.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _build_app(sys.argv[1] if len(sys.argv) > 1 else "")(prog_name="lathewatch")
    except (DriverError, SignalError, ModelError, InputError) as error:
        sys.exit(f"lathewatch: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"lathewatch: {place}{error.strerror or error}")
