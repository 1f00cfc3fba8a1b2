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
# A 400 can also mean a wrong organisation or bucket, and that must not cost any rows.
_POINT_FAULT = re.compile(r"partial write|pars(e|ing)|conflict|invalid (field|column)", re.I)


class InfluxError(InputError):
    def __init__(self, words: str, status: int | None = None, retry_s: float = 0.0) -> None:
        super().__init__(words)
        self.status, self.retry_s = status, retry_s

    @property
    def blames_points(self) -> bool:
        named = self.status == 400 and bool(_POINT_FAULT.search(str(self)))
        return named or self.status in (413, 422)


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
        return str(self._call("GET", "/ping", {}).headers.get("X-Influxdb-Version", "unknown"))

    def write(self, lines: Sequence[str]) -> None:
        settings, body = self._settings, "\n".join(lines).encode()
        if self._api == "auto":
            self._api = "v1" if self.version().lstrip("v").startswith("1.") else "v2"
        if self._api == "v2":
            where = {"bucket": settings.database, "org": settings.org or "-", "precision": "ns"}
            self._call("POST", "/api/v2/write", where, body)
            return
        where = {"db": settings.database, "precision": "ns"}
        try:
            self._call("POST", "/write", where, body)
        except InfluxError as error:
            if error.status != 404:
                raise
            self.query(f'CREATE DATABASE "{settings.database}"')
            self._call("POST", "/write", where, body)

    def query(self, statement: str, values: dict[str, str] | None = None) -> list[dict[str, Any]]:
        """Rows of an InfluxQL statement, with times in nanoseconds."""
        parameters = {"db": self._settings.database, "q": statement, "epoch": "ns"}
        if values:
            parameters["params"] = json.dumps(values)
        method = "POST" if statement.startswith("CREATE") else "GET"
        try:
            result = json.loads(self._call(method, "/query", parameters).data)["results"][0]
        except (json.JSONDecodeError, KeyError):
            raise InfluxError(f"{self._settings.url} does not answer as InfluxDB does") from None
        if "error" in result:  # it comes inside a 200
            raise InfluxError(f"InfluxDB at {self._settings.url}: {result['error']}")
        return [
            dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", ())
            for row in series.get("values", ())
        ]

    def messages(self, selection: Selection) -> Iterator[Message]:
        """Oldest first. Names are sent as parameters, never as part of the statement."""
        values = {k: v for k, v in (("machine", self._machine), ("edge", selection.edge)) if v}
        terms = [f'"{key}" = ${key}' for key in values]
        if selection.until_us is not None:
            terms.append(f"time < {1000 * selection.until_us}")
        since_ns, seen = 1000 * max(selection.since_us or 0, 0), 0
        while True:
            where = " AND ".join([*terms, f"time >= {since_ns}"])
            statement = f'SELECT * FROM "{selection.kind}" WHERE {where} LIMIT {_PAGE_ROWS}'
            rows = self.query(statement, values)
            for row in rows[seen:]:
                yield row | {"kind": selection.kind, "time": format_time(row["time"] // 1000)}
            if len(rows) < _PAGE_ROWS:
                return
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
            words = f"{place} answered {error.status}: {str(text or error.reason).strip()[:200]}"
            raise InfluxError(words, error.status, float(wait) if wait.isdigit() else 0) from None
        except (urllib3.exceptions.HTTPError, OSError) as error:
            slow = isinstance(error, urllib3.exceptions.ReadTimeoutError | TimeoutError)
            raise InfluxError(
                f"{place} {'does not answer' if slow else 'cannot be reached'}"
            ) from None
        return response
