"""The web routes. docs/installation.md lists them."""

import asyncio
import contextlib
import zlib
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from monitor.bus import client
from monitor.core.commands import ReportHealth, parse_command
from monitor.core.messages import JOURNAL_KINDS, Message, parse_time_us
from monitor.errors import InputError, UnconfirmedError
from monitor.screen import history
from monitor.screen.access import Gate, check_may_command, refusal
from monitor.screen.pin import ENGINEERS_COMMANDS, PinError, PinLock
from monitor.screen.relay import Relay
from monitor.screen.report import shift_report
from monitor.screen.traces import read_trace
from monitor.settings.schema import Settings
from monitor.store.reader import JournalReader, Selection
from monitor.units import Units

_STATIC = Path(__file__).parent / "static"
_LIVE_WAITS_S = 0.8
_MAX_BODY_BYTES = 16_384
_BODY_WAITS_S = 5.0
_MAX_ROWS = 10_000
_MAX_CURVES = 40
_MAX_REPORT_DAYS = 7

_Result = TypeVar("_Result")


class Screen:
    def __init__(self, settings: Settings, relay: Relay) -> None:
        self._settings, self._relay = settings, relay
        self._journal = JournalReader(settings.data_dir)
        # Apart from the threads that carry commands, so that no export can delay one.
        self._readers = ThreadPoolExecutor(2, "history")
        self._news = asyncio.Event()
        self._page = _page_checksum()
        self._units, self._pin = Units(settings.units), PinLock(settings.screen.pin)
        routes = [
            Route("/api/live", self._live),
            Route("/api/command", self._command, methods=["POST"]),
            Route("/api/edges", self._edges),
            Route("/api/alarms", self._alarms),
            Route("/api/curves", self._curves),
            Route("/api/trace", self._trace),
            Route("/api/report", self._report),
            Route("/api/setup", self._setup),
            Route("/api/doctor", self._doctor),
            Route("/api/export/{kind}.csv", self._export),
            Mount("/", StaticFiles(directory=_STATIC, html=True)),
        ]
        app = Starlette(routes=routes, exception_handlers={HTTPException: _refuse})
        self.app: ASGIApp = Gate(app, settings.screen)

    def announce(self) -> None:
        """The relay has a new status. Call this on the event loop."""
        self._news.set()
        self._news = asyncio.Event()

    async def _live(self, request: Request) -> Response:
        after = request.query_params.get("after")
        if after == self._relay.cursor:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LIVE_WAITS_S):
                    await self._news.wait()
        view = self._relay.view(after) | {"page": self._page, "units": self._units.table()}
        return self._answer(view)

    async def _command(self, request: Request) -> Response:
        check_may_command(request, self._settings.screen)
        # No form can send this type, so even a browser that names no origin is safe.
        if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
            raise HTTPException(415, "send the command as application/json")
        try:
            command = parse_command(await _bounded_body(request))
            if isinstance(command, ReportHealth):
                raise InputError("report_health is for the daemon's own services")
            if command.command in ENGINEERS_COMMANDS:
                self._pin.check(request.headers.get("lathewatch-pin"))
            fields = command.model_dump(mode="json", exclude_unset=True)
            reply = await asyncio.to_thread(client.request, self._settings.bus, **fields)
        except client.NoAnswerError:
            return refusal(503, "the monitor does not answer; check the screen before you repeat")
        except PinError as error:
            return refusal(403, str(error), "pin")
        except InputError as error:
            needs = "confirmed" if isinstance(error, UnconfirmedError) else None
            return refusal(400, self._units.reword(str(error)), needs)
        return self._answer(reply)

    async def _edges(self, request: Request) -> Response:
        return await self._list(history.past_edges, "edge", request)

    async def _alarms(self, request: Request) -> Response:
        return await self._list(history.alarm_log, "alarm", request)

    async def _list(
        self, read: Callable[[JournalReader, Selection, int], Message], kind: str, request: Request
    ) -> Response:
        selection, limit = _selection(kind, request), _limit(request)
        return await self._read(lambda: self._answer(read(self._journal, selection, limit)))

    async def _curves(self, request: Request) -> Response:
        edges = request.query_params.getlist("edge")
        if not 1 <= len(edges) <= _MAX_CURVES:
            raise HTTPException(400, f"edge: name from 1 to {_MAX_CURVES}, as edge=T1-4&edge=T1-5")
        return await self._read(lambda: JSONResponse(history.curves(self._journal, edges)))

    async def _trace(self, request: Request) -> Response:
        raised_time = request.query_params.get("raised", "")
        trace = await self._read(partial(read_trace, self._settings.data_dir, raised_time))
        if trace is None:
            raise HTTPException(404, "no trace of that alarm is kept")
        return JSONResponse(trace)

    async def _report(self, request: Request) -> Response:
        period = _selection("part", request)
        since_us, until_us = period.since_us, period.until_us
        if since_us is None or until_us is None or since_us >= until_us:
            raise HTTPException(400, "give the shift's since and until, the earlier first")
        if until_us - since_us > _MAX_REPORT_DAYS * 86_400 * 10**6:
            raise HTTPException(400, f"a report covers at most {_MAX_REPORT_DAYS} days")
        tools = (await self._setup_view())["tools"]
        fixed_parts = {tool["position"]: n for tool in tools if (n := tool["fixed_parts"]["value"])}
        report = partial(shift_report, self._journal, since_us, until_us, fixed_parts)
        return self._answer(await self._read(report))

    async def _setup(self, request: Request) -> Response:
        return JSONResponse(await self._setup_view())

    async def _setup_view(self) -> Message:
        snapshot = partial(client.request, self._settings.bus, "snapshot", setup=True)
        view: Message = (await self._read(snapshot))["setup"]
        return view

    async def _doctor(self, request: Request) -> Response:
        stop, lathe = self._settings.stop, (await self._setup_view())["lathe"]
        if "test_mode" in lathe:
            stop = stop.model_copy(update={"test_mode": lathe["test_mode"]["value"]})
        settings = self._settings.model_copy(update={"stop": stop})

        def findings() -> Message:
            from monitor.doctor.checks import checks_beside_daemon  # seconds of imports
            from monitor.doctor.kept import kept_findings

            now = [finding._asdict() for finding in checks_beside_daemon(settings)]
            return {"findings": now, "last_run": kept_findings(self._settings.data_dir)}

        return self._answer(await self._read(findings))

    async def _export(self, request: Request) -> Response:
        kind = request.path_params["kind"]
        if kind not in JOURNAL_KINDS:
            raise HTTPException(404, f"export one of {', '.join(JOURNAL_KINDS)}")
        next_piece = partial(next, history.csv_pieces(self._journal, _selection(kind, request)), "")

        async def pieces(piece: str) -> AsyncIterator[str]:
            while piece:
                yield piece
                piece = await self._read(next_piece)

        return StreamingResponse(
            pieces(await self._read(next_piece)),
            media_type="text/csv",
            headers={"content-disposition": f'attachment; filename="lathewatch-{kind}.csv"'},
        )

    def _answer(self, data: Message) -> Response:
        return JSONResponse(self._units.reword_sentences(data))

    async def _read(self, job: Callable[[], _Result]) -> _Result:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._readers, job)
        except InputError as error:
            raise HTTPException(503, str(error)) from None


async def _refuse(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    return refusal(error.status_code, error.detail)


async def _bounded_body(request: Request) -> bytes:
    body = b""
    try:
        async with asyncio.timeout(_BODY_WAITS_S):
            async for piece in request.stream():
                body += piece
                if len(body) > _MAX_BODY_BYTES:
                    raise HTTPException(413, f"a command is at most {_MAX_BODY_BYTES} bytes")
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "the command did not arrive whole") from None
    return body


def _selection(kind: str, request: Request) -> Selection:
    def time_us(key: str) -> int | None:
        text = request.query_params.get(key)
        try:
            return parse_time_us(text) if text else None
        except (ValueError, OverflowError):
            raise HTTPException(400, f"{key}: write a time as 2026-03-01T06:00:00Z") from None

    return Selection(kind, request.query_params.get("edge"), time_us("since"), time_us("until"))


def _limit(request: Request) -> int:
    with contextlib.suppress(ValueError):
        if 1 <= (limit := int(request.query_params.get("limit", "200"))) <= _MAX_ROWS:
            return limit
    raise HTTPException(400, f"limit: give a whole number from 1 to {_MAX_ROWS}")


def _page_checksum() -> str:
    """A panel that stays open across an upgrade sees this change, and loads the new page."""
    files = sorted(path for path in _STATIC.rglob("*") if path.is_file())
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in files)):08x}"
