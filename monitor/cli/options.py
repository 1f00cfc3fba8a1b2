"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Config = Annotated[
    Path | None, Option("--config", "-c", help="The settings file.  [default: lathe.toml]")
]
Control = Annotated[str | None, Option(metavar="ADDR", help="The control socket's address.")]
Pub = Annotated[str | None, Option(metavar="ADDR", help="The address that messages go out on.")]
Keys = Annotated[Path | None, Option(metavar="DIR", help="CURVE keys, from `lathewatch keys`.")]
DataDir = Annotated[Path | None, Option(metavar="DIR", help="The folder of the journal.")]
Port = Annotated[int | None, Option(help="The screen's port; 0 takes any free one.")]
InfluxUrl = Annotated[str | None, Option("--influx", metavar="URL", help="InfluxDB's address.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Position = Annotated[str | None, Option(help="A turret position.  [default: the one in use]")]
