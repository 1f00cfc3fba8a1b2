"""`keys`: the secrets that are needed off loopback."""

import secrets
from pathlib import Path
from typing import Annotated

from pydantic import TypeAdapter, ValidationError
from typer import Argument, Option

from monitor.bus.keys import make_keys
from monitor.errors import InputError
from monitor.validation import Name, explain


def keys(
    folder: Annotated[Path, Argument(help="Where the keys go: the daemon's bus.keys_dir.")],
    client: Annotated[
        list[str] | None, Option(metavar="NAME", help="Also make and list a client's key.")
    ] = None,
) -> None:
    """Make CURVE keys for the control socket, and a token for the screen. Replaces none."""
    try:
        names = [TypeAdapter(Name).validate_python(name) for name in client or ()]
    except ValidationError as error:
        raise InputError(f"--client: {explain(error, ())}") from None
    for path in make_keys(folder, names):
        print(f"Made {path}")
    token_file = folder / "screen-token.env"
    if not token_file.exists():
        token_file.touch(0o600)
        token_file.write_text(f"LATHEWATCH_SCREEN__TOKEN={secrets.token_urlsafe(18)}\n")
        print(f"Made {token_file}")
    print(f'Under [bus], set keys_dir = "{folder.absolute()}".')
    print(f"For the screen, put the line in {token_file} into the daemon's environment.")
    if names:
        print("Give each client a folder with server.key and its own .key_secret, for --keys.")
