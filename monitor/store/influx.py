"""Writes and reads InfluxDB 1, 2 or 3 through influxdb-client, one synchronous call at a time."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import urllib3
from influxdb_client import InfluxDBClient, Point
from influxdb_client.rest import ApiException

from monitor.core.messages import Message, format_time, parse_time_us
from monitor.errors import InputError
from monitor.settings.network import InfluxSettings
from monitor.store.reader import Selection

_TAGS = ("machine", "edge", "position", "code")
_PAGE_ROWS = 5000
_END_NS = 2**63 - 1000  # InfluxDB's time ends in 2262
_SHORTEST_WINDOW_NS = 60 * 10**9
# A 400 or a 422 can also mean a wrong bucket or a full server, and that must not cost any rows.
_POINT_FAULT = re.compile(r"partial write|pars(e|ing)|conflict|invalid (field|column)", re.I)
_SERVER_LIMIT = re.compile(r"limit exceeded|exceed (the )?(limit|number)|too many", re.I)
_FILE_LIMIT = re.compile(r"file limit|parquet files", re.I)
_NO_DATABASE = re.compile(r"(database|bucket)\b.{0,80}not found", re.I)


class InfluxError(InputError):
    def __init__(
        self, words: str, status: int | None = None, retry_s: float = 0.0, answer: str = ""
    ) -> None:
        super().__init__(words)
        self.status, self.retry_s = status, retry_s
        self.answer = answer or words  # the server's own words, in full

    @property
    def blames_points(self) -> bool:
        named = _POINT_FAULT.search(self.answer) and not _SERVER_LIMIT.search(self.answer)
        return self.status == 413 or (self.status in (400, 422) and bool(named))

    @property
    def is_passing(self) -> bool:
        """The server is away or busy, and may answer the same request later."""
        return self.status in (None, 408, 429, 502, 503, 504)

    @property
    def lacks_database(self) -> bool:
        return bool(_NO_DATABASE.search(self.answer))


def to_line(message: Message) -> str:
    point = Point(message["kind"]).time(1000 * parse_time_us(message["time"]))
    for key, value in message.items():
        if key in ("kind", "time") or value is None:
            continue
        if key in _TAGS:
            point.tag(key, value)
        elif isinstance(value, str | bool):
            point.field(key, value)
        elif isinstance(value, int | float):
            point.field(key, float(value))  # a field that was once an integer refuses floats
    return str(point.to_line_protocol())


class Influx:
    def __init__(self, settings: InfluxSettings, machine: str | None = None) -> None:
        """With a machine, only its rows are read."""
        self._settings, self._machine = settings, machine
        self._api = settings.api
        token = settings.token.get_secret_value() if settings.token else None
        if settings.username:
            password = settings.password.get_secret_value() if settings.password else ""
            token = f"{settings.username}:{password}"
        self._client = InfluxDBClient(
            settings.url,
            token=token,
            auth_basic=bool(settings.username),
            timeout=round(1000 * settings.timeout_s),
            retries=False,
        )

    def version(self) -> str:
        response = self._call("GET", "/ping", {})
        version = response.headers.get("X-Influxdb-Version")
        if version is None and response.status != 204:
            raise self._impostor(response)
        return str(version or "unknown")

    def write(self, lines: Sequence[str]) -> None:
        try:
            self._write("\n".join(lines).encode())
        except InfluxError as error:
            if not error.blames_points:
                self._api = self._settings.api  # another version may answer next time
            raise

    def _write(self, body: bytes) -> None:
        settings = self._settings
        if self._api == "auto":
            self._api = "v1" if self.version().lstrip("v").startswith("1.") else "v2"
        if self._api == "v2":
            where = {"bucket": settings.database, "org": settings.org or "-", "precision": "ns"}
            self._post("/api/v2/write", where, body)
            return
        where = {"db": settings.database, "precision": "ns"}
        try:
            self._post("/write", where, body)
        except InfluxError as error:
            if error.status != 404:
                raise
            self.query(f'CREATE DATABASE "{settings.database}"')
            self._post("/write", where, body)

    def _post(self, path: str, where: dict[str, str], body: bytes) -> None:
        response = self._call("POST", path, where, body)
        if response.status != 204:  # a proxy's sign-in page comes with 200
            raise self._impostor(response)

    def _impostor(self, response: Any) -> InfluxError:
        words = (
            f"{self._settings.url} does not answer as InfluxDB does (status {response.status}): "
            "check the address, and any proxy or sign-in page before it"
        )
        return InfluxError(words, response.status)

    def delete(self, machine: str, selection: Selection) -> None:
        """One edge's points in a span of time. Version 3 cannot, and raises InfluxError."""
        where = '"machine" = $machine AND "edge" = $edge AND time >= {} AND time < {}'
        span = (1000 * (time_us or 0) for time_us in (selection.since_us, selection.until_us))
        values = {"machine": machine, "edge": selection.edge or ""}
        self.query(f'DELETE FROM "{selection.kind}" WHERE {where.format(*span)}', values)

    def query(self, statement: str, values: dict[str, str] | None = None) -> list[dict[str, Any]]:
        """Rows of an InfluxQL statement, with times in nanoseconds."""
        parameters = {"db": self._settings.database, "q": statement, "epoch": "ns"}
        if values:
            parameters["params"] = json.dumps(values)
        method = "POST" if statement.startswith(("CREATE", "DELETE")) else "GET"
        response = self._call(method, "/query", parameters)
        try:
            result = dict(json.loads(response.data)["results"][0])
        except (ValueError, LookupError, TypeError):
            raise self._impostor(response) from None
        if "error" in result:  # it comes inside a 200
            raise InfluxError(f"InfluxDB at {self._settings.url}: {result['error']}", 200)
        return [
            dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", ())
            for row in series.get("values", ())
        ]

    def messages(self, selection: Selection) -> Iterator[Message]:
        """Oldest first. Names are sent as parameters, never as part of the statement.

        InfluxDB 3 Core refuses a query that would open more than 432 files, about three days'
        worth. A window of time is halved until it is taken, so empty years cost few requests.
        """
        values = {k: v for k, v in (("machine", self._machine), ("edge", selection.edge)) if v}
        terms = [f'"{key}" = ${key}' for key in values]
        since_ns, seen = 1000 * max(selection.since_us or 0, 0), 0
        ends_ns = [_END_NS if selection.until_us is None else 1000 * selection.until_us]
        while ends_ns and since_ns < ends_ns[-1]:
            where = " AND ".join([*terms, f"time >= {since_ns}", f"time < {ends_ns[-1]}"])
            statement = f'SELECT * FROM "{selection.kind}" WHERE {where} LIMIT {_PAGE_ROWS}'
            try:
                rows = self.query(statement, values)
            except InfluxError as error:
                window_ns = ends_ns[-1] - since_ns
                if window_ns < _SHORTEST_WINDOW_NS or not _FILE_LIMIT.search(error.answer):
                    raise
                ends_ns.append(since_ns + window_ns // 2)
                continue
            for row in rows[seen:]:
                yield row | {"kind": selection.kind, "time": format_time(row["time"] // 1000)}
            if len(rows) < _PAGE_ROWS:
                since_ns, seen = ends_ns.pop(), 0
            else:
                since_ns = rows[-1]["time"]  # two machines may share it, so the next page overlaps
                seen = sum(row["time"] == since_ns for row in rows)

    def close(self) -> None:
        self._client.close()

    def _call(self, method: str, path: str, parameters: dict[str, str], body: bytes = b"") -> Any:
        place = f"InfluxDB at {self._settings.url}"
        try:
            response = self._client.api_client.call_api(
                path,
                method,
                query_params=list(parameters.items()),
                header_params={"Content-Type": "text/plain; charset=utf-8"},
                body=body if method == "POST" else None,
                _preload_content=False,
                _return_http_data_only=True,
            )
            response.data  # noqa: B018  (read it here, where a time-out is caught)
        except ApiException as error:
            if error.status in (401, 403):
                words = f"{place} refuses the log-in: check the token, or username and password"
                raise InfluxError(words, error.status) from None
            text = (
                error.body.decode(errors="replace") if isinstance(error.body, bytes) else error.body
            )
            wait = str((error.headers or {}).get("Retry-After", ""))
            answer = str(text or error.reason).strip()
            words = f"{place} answered {error.status}: {answer[:200]}"
            retry_s = float(wait) if wait.isdigit() else 0
            raise InfluxError(words, error.status or None, retry_s, answer[:10_000]) from None
        except (urllib3.exceptions.HTTPError, OSError) as error:
            slow = isinstance(error, urllib3.exceptions.ReadTimeoutError | TimeoutError)
            raise InfluxError(
                f"{place} {'does not answer' if slow else 'cannot be reached'}"
            ) from None
        return response
