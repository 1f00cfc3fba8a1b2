"""`history`: stored rows, from the journal or from InfluxDB."""

import contextlib
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Annotated

from typer import Option

from monitor.cli.options import Config, DataDir, InfluxUrl
from monitor.core.messages import JOURNAL_KINDS, Message, parse_time_us
from monitor.errors import InputError
from monitor.files import write_csv
from monitor.settings.load import DEFAULT_FILE, load_if_present
from monitor.settings.network import InfluxSettings
from monitor.store import cuts_table
from monitor.store.columns import BRIEF_COLUMNS, EXPORT_COLUMNS
from monitor.store.reader import JournalReader, Selection
from monitor.units import Units

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400}
_TIME_HELP = "An ISO time such as 2026-03-01T06:00 (local unless it ends in Z), or an age: 8h, 30d."


def history(
    kind: Annotated[
        str | None, Option(help=f"One of {', '.join(JOURNAL_KINDS)}.  [default: wear]")
    ] = None,
    edge: Annotated[str | None, Option(help="Only this edge, such as T1-4.")] = None,
    since: Annotated[str | None, Option(help=_TIME_HELP)] = None,
    until: Annotated[str | None, Option(help="As --since.")] = None,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV, with more columns.")] = False,
    as_cuts: Annotated[
        bool, Option("--cuts-table", help="Print cuts and readings as a table for `fit`.")
    ] = False,
    from_influx: Annotated[
        bool, Option("--from-influx", help="Read the InfluxDB that the settings name.")
    ] = False,
    influx: InfluxUrl = None,
    machine: Annotated[
        str | None, Option(help="Only this lathe, or 'all'.  [in InfluxDB: the settings']")
    ] = None,
    data_dir: DataDir = None,
    config: Config = None,
    verify: Annotated[
        bool,
        Option("--verify", help="Compare every kind with InfluxDB, and send it what it lacks."),
    ] = False,
) -> None:
    """Print stored rows. They come from the journal, unless InfluxDB is named."""
    if verify and (as_csv or as_cuts or from_influx):
        raise InputError("--verify prints no rows: leave out --csv, --cuts-table and --from-influx")
    if kind not in (None, *JOURNAL_KINDS):
        raise InputError(f"--kind {kind}: choose one of {', '.join(JOURNAL_KINDS)}")
    since_us, until_us = _time_us(since, "--since"), _time_us(until, "--until")
    flags = {"influx.url": influx, "data_dir": data_dir and data_dir.absolute()}
    settings = load_if_present(config, flags)
    read: Callable[[Selection], Iterator[Message]] = JournalReader(settings.data_dir).messages
    assumed = ""
    if (from_influx or verify) and not settings.influx.url:
        raise InputError("no InfluxDB is set: give --influx URL, or url under [influx]")
    if (influx or from_influx) and not verify:
        from monitor.store.influx import Influx

        chosen = machine or (settings.machine if config or DEFAULT_FILE.exists() else "all")
        read = Influx(settings.influx, None if chosen == "all" else chosen).messages
        if not machine and chosen != "all":
            assumed = f" for the machine {chosen}; try --machine all"

    def rows(kind: str) -> Iterator[Message]:
        found = read(Selection(kind, edge, since_us, until_us))
        if machine in (None, "all"):
            return found
        return (row for row in found if row.get("machine") == machine)

    if verify:
        selections = [
            Selection(k, edge, since_us, until_us) for k in ([kind] if kind else JOURNAL_KINDS)
        ]
        _verify(settings.influx, selections, rows)
        return
    kind = kind or "wear"
    if as_cuts:
        table, left_out = cuts_table.cuts_table(rows("cut"), rows("measurement"))
        write_csv(sys.stdout, cuts_table.COLUMNS, table)
        if left_out:
            print(f"Left out {left_out} rows whose conditions were not set.", file=sys.stderr)
        return
    found = rows(kind)
    first = list(islice(found, 200))  # a failure comes before any output
    if as_csv:
        write_csv(sys.stdout, EXPORT_COLUMNS[kind], chain(first, found))
    elif first:
        units = Units(settings.units)
        columns = tuple(map(units.column, BRIEF_COLUMNS[kind]))
        _print_table(columns, [*map(units.row, first)], map(units.row, found))
    if not first:
        print(f"No {kind} rows match{assumed}.", file=sys.stderr)


def _verify(
    settings: InfluxSettings, selections: list[Selection], rows: Callable[[str], Iterator[Message]]
) -> None:
    from monitor.store.influx import Influx
    from monitor.store.verify import verify

    absent = 0
    with contextlib.closing(Influx(settings)) as server:
        server.version()  # even an empty journal is not verified against nothing
        for selection in selections:
            tally = verify(server, selection, rows(selection.kind))
            words = f"{selection.kind}: {tally.rows} in the journal, {tally.missing} missing"
            words += f", {tally.filled} sent and found" * bool(tally.missing)
            words += f", {tally.expired} older than InfluxDB keeps" * bool(tally.expired)
            print(words, flush=True)
            absent += tally.missing - tally.filled - tally.expired
    if absent > 0:
        raise InputError(f"{absent} rows were sent, and InfluxDB still lacks them")


def _time_us(text: str | None, flag: str) -> int | None:
    if text is None:
        return None
    if age := re.fullmatch(r"(\d{1,5}(?:\.\d+)?) ?([smhdw])", text):
        return max(0, round(1e6 * (time.time() - float(age[1]) * _SECONDS[age[2]])))
    try:
        return min(parse_time_us(text), 2**63 // 1000)  # InfluxDB's time ends in 2262
    except (ValueError, OverflowError):
        raise InputError(f"{flag} {text!r} is no time. {_TIME_HELP}") from None


def _print_table(columns: tuple[str, ...], first: list[Message], rest: Iterable[Message]) -> None:
    """The first rows set the widths, so that a long history streams."""

    def cells(row: Message) -> list[str]:
        values = (row.get(name) for name in columns[1:])
        texts = ("" if v is None else f"{v:g}" if isinstance(v, float) else str(v) for v in values)
        return [f"{row['time'][:19]}Z", *texts]

    widths = [max(map(len, column)) for column in zip(columns, *map(cells, first), strict=True)]
    for line in chain([list(columns)], map(cells, chain(first, rest))):
        print("  ".join(map(str.ljust, line, widths)).rstrip())
