"""A stand-in MTConnect agent on loopback, and an agent's end of an SHDR connection."""

import socket
import threading
import time
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

# dataItemId: group, element, subType, value. It cuts at 0.25 mm/rev and 188.5 m/min.
LATHE = {
    "avail": ("Events", "Availability", "", "AVAILABLE"),
    "exec": ("Events", "Execution", "", "ACTIVE"),
    "tool": ("Events", "ToolNumber", "", "3"),
    "rpm": ("Samples", "RotaryVelocity", "ACTUAL", "600"),
    "rpm_cmd": ("Samples", "RotaryVelocity", "PROGRAMMED", "750"),
    "feed": ("Samples", "PathFeedrate", "ACTUAL", "2.5"),
    "feed_ovr": ("Samples", "PathFeedrate", "OVERRIDE", "100"),
    "dia": ("Samples", "Diameter", "", "100"),
    "x": ("Samples", "Position", "ACTUAL", "-40"),
}
NOON = "2026-03-02T12:00:00Z"


def device_stream(name="Lathe", items=LATHE, at=NOON, **values):
    groups = "".join(
        f'<ComponentStream component="Path" componentId="c_{item}"><{group}>'
        f'<{kind} dataItemId="{item}" name="{item.upper()}" timestamp="{at}" sequence="1"'
        + (f' subType="{subtype}"' if subtype else "")
        + f">{values.get(item, value)}</{kind}></{group}></ComponentStream>"
        for item, (group, kind, subtype, value) in items.items()
    )
    return f'<DeviceStream name="{name}" uuid="{name}-1">{groups}</DeviceStream>'


def document(*devices, created=NOON, version="2.0"):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>'
        f'<MTConnectStreams xmlns="urn:mtconnect.org:MTConnectStreams:{version}">'
        f'<Header creationTime="{created}" instanceId="1" sender="test"/>'
        f"<Streams>{''.join(devices)}</Streams></MTConnectStreams>"
    ).encode()


class Agent:
    """Serves `LATHE` with `values` laid over it, or whatever `answer(handler)` writes."""

    def __init__(self):
        self.values = {}
        self.paths = []
        self.answer = self._current
        agent = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                agent.paths.append(self.path)
                agent.answer(self)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *_: None  # clients hang up on it on purpose
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def _current(self, handler):
        now = datetime.now(UTC).isoformat()
        reply(handler, document(device_stream(at=now, **self.values), created=now))

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


def reply(handler, body, status=200, **headers):
    handler.send_response(status)
    for name, value in {"Content-Length": len(body), **headers}.items():
        handler.send_header(name, str(value))
    handler.end_headers()
    handler.wfile.write(body)


class ShdrClient:
    def __init__(self, port):
        deadline = time.monotonic() + 20
        while True:
            try:
                self.socket = socket.create_connection(("127.0.0.1", port), timeout=20)
                break
            except ConnectionRefusedError:
                assert time.monotonic() < deadline, "the adapter never listened"
                time.sleep(0.05)
        self._lines = self.socket.makefile("r", encoding="utf-8", newline="\n")

    def line(self):
        """The next one, without its time."""
        line = self._lines.readline()
        assert line.endswith("\n"), "the adapter hung up"
        if line.startswith("*"):
            return line[:-1]
        stamp, _, rest = line[:-1].partition("|")
        assert abs((datetime.now(UTC) - datetime.fromisoformat(stamp)).total_seconds()) < 120
        return rest

    def wait_for(self, text):
        while text not in (line := self.line()):
            pass
        return line

    def close(self):
        self._lines.close()
        self.socket.close()
