"""Plain HTTP to a daemon's screen, with every header under the test's control."""

import contextlib
import http.client
import json
from typing import NamedTuple
from urllib.parse import urlsplit

SCREEN = {"enabled": True}
TOKEN = "a-token-of-enough-length"


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def data(self):
        return json.loads(self.body)


def fetch(daemon, path, body=None, **headers):
    """A GET, or with a body a POST. Underscores in the headers' names stand for hyphens."""
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    connection = http.client.HTTPConnection(urlsplit(daemon.url).netloc, timeout=30)
    with contextlib.closing(connection):
        connection.request("GET" if body is None else "POST", path, body, named)
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read())


def command(daemon, fields, **headers):
    body = json.dumps(fields) if isinstance(fields, dict) else fields
    return fetch(daemon, "/api/command", body, **{"Content_Type": "application/json", **headers})
