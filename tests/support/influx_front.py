"""A proxy before a real InfluxDB 1.x, which counts requests and can answer in its place.

Its answers for versions 2 and 3 are stand-ins, worded as those servers' sources word them.
"""

import http.client
import http.server
import threading
from urllib.parse import parse_qs, urlsplit


class _Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        front, url = self.server, urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        front.paths.append(url.path)
        status, answer = front.intercept(url.path, parse_qs(url.query).get("q", [""])[0]) or (
            0,
            b"",
        )
        version = None
        if not status:
            connection = http.client.HTTPConnection(front.behind, timeout=30)
            connection.request(self.command, self.path, body)
            with connection.getresponse() as response:
                status, answer = response.status, response.read()
                version = response.getheader("X-Influxdb-Version")
            connection.close()
        self.send_response(status)
        if version:
            self.send_header("X-Influxdb-Version", version)
        self.send_header("Content-Length", str(len(answer)))
        self.end_headers()
        self.wfile.write(answer)

    do_POST = do_GET

    def log_message(self, *args):
        pass


class InfluxFront(http.server.HTTPServer):
    """`intercept(path, statement)` gives a status and a body, or None to pass the request on."""

    def __init__(self, influxd):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.behind, self.url = urlsplit(influxd.url).netloc, f"http://127.0.0.1:{self.server_port}"
        self.paths, self.intercept = [], lambda path, statement: None
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()
