"""`watch`: a live view in the terminal."""

import contextlib
import time

from rich.console import Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from monitor.bus.client import NoAnswerError, Subscriber, request
from monitor.cli.options import Config, Control, Keys, Pub
from monitor.core.messages import Message
from monitor.settings.load import load_if_present
from monitor.terminal import words

_STALE_S = 2.0
_DRAW_S = 0.25
_STYLES = {
    "ok": "bold",
    "warn": "bold black on yellow",
    "change": "bold white on red",
    "broken": "bold white on red",
    "cannot_see": "bold white on magenta",
}


def _banner(state: str, reason: str, title: str, headline: str = "") -> Panel:
    text = Text(f"{headline or words.STATE_WORDS[state]}\n{reason}", justify="center")
    return Panel(text, title=Text(title), style=_STYLES[state])


def _view(latest: Message) -> RenderableType:
    status = latest["status"]
    table = Table.grid(padding=(0, 2))
    for label, text in words.status_lines(status, latest["wear"]):
        table.add_row(Text(label, "dim"), Text(text))
    reason = words.units_of(status).reword(status["reason"])
    banner = _banner(status["state"], reason, status["machine"], words.state_words(status))
    return Group(banner, table)


def watch(
    config: Config = None, pub: Pub = None, control: Control = None, keys: Keys = None
) -> None:
    """Show the state live, until Ctrl-C."""
    flags = {"bus.pub": pub, "bus.control": control, "bus.keys_dir": keys and keys.absolute()}
    bus = load_if_present(config, flags).bus
    silent = _banner("cannot_see", f"No word from the daemon at {bus.control}.", "lathewatch")
    latest: Message = {}
    heard_s = drawn_s = -_STALE_S
    with (
        contextlib.suppress(KeyboardInterrupt),
        Subscriber(bus) as subscriber,
        Live(silent, auto_refresh=False) as live,
    ):
        while True:
            message = subscriber.receive(_DRAW_S)
            now_s = time.monotonic()
            if subscriber.missed or now_s - heard_s > _STALE_S / 2:
                with contextlib.suppress(NoAnswerError):
                    latest, heard_s = request(bus, "snapshot", 0.5), now_s
            elif message and message["kind"] == "status":
                latest["status"], heard_s = message, now_s
            elif (
                message and message["kind"] == "wear" and message["edge"] == latest["wear"]["edge"]
            ):
                latest["wear"] = message
            if latest and latest["status"]["edge"] != latest["wear"]["edge"]:
                heard_s = now_s - _STALE_S / 2  # another edge is in use: fetch its wear
            if now_s - drawn_s >= _DRAW_S:
                live.update(silent if now_s - heard_s > _STALE_S else _view(latest), refresh=True)
                drawn_s = now_s
