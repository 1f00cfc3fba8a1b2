"""`init` and `run`."""

import logging
from typing import Annotated

from typer import Option

from monitor.cli.options import Config, Control, DataDir, InfluxUrl, Port, Pub
from monitor.errors import InputError
from monitor.files import write_atomically
from monitor.settings.load import DEFAULT_FILE, load_settings, template


def init(config: Config = None) -> None:
    """Write a commented settings file."""
    path = config or DEFAULT_FILE
    if path.is_file():
        raise InputError(f"{path} exists already: move it away, or name another file with -c")
    write_atomically(path, template())
    print(f"Wrote {path}. Set the device's port in it, then run: lathewatch doctor -c {path}")


def run(
    config: Config = None,
    data_dir: DataDir = None,
    port: Port = None,
    pub: Pub = None,
    control: Control = None,
    influx: InfluxUrl = None,
    record: Annotated[
        bool, Option("--record", help="Keep all raw signal, up to [recording] max_mb.")
    ] = False,
) -> None:
    """Watch the lathe, until SIGTERM or Ctrl-C."""
    from monitor.daemon.logs import start_logging
    from monitor.daemon.runner import Daemon

    flags = {
        "data_dir": data_dir and data_dir.absolute(),
        "screen.port": port,
        "bus.pub": pub,
        "bus.control": control,
        "influx.url": influx,
        "recording.enabled": record or None,
    }
    settings = load_settings(config or DEFAULT_FILE, flags)
    start_logging(settings.log_level)
    with Daemon(settings) as daemon:
        if daemon.screen_url:
            logging.getLogger(__name__).info("the screen is at %s", daemon.screen_url)
        daemon.run()
