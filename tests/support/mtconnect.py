"""A stand-in MTConnect agent on loopback, and an agent's end of an SHDR connection."""

import collections
import socket
import threading
import time
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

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
# Laid out like the Mazak QuickTurn of NIST's test bed, at rest.
# dataItemId: component, its name, group, element, subType, value.
PRODUCTION_LATHE = {
    "avail": ("Device", "Lathe", "Events", "Availability", "", "AVAILABLE"),
    "x": ("Linear", "X", "Samples", "Position", "ACTUAL", "200"),
    "x_load": ("Linear", "X", "Samples", "Load", "", "48"),
    "z": ("Linear", "Z", "Samples", "Position", "ACTUAL", "100"),
    "c_load": ("Rotary", "C", "Samples", "Load", "", "0"),
    "rpm2": ("Rotary", "S2", "Samples", "RotaryVelocity", "ACTUAL", "UNAVAILABLE"),
    "load2": ("Rotary", "S2", "Samples", "Load", "", "UNAVAILABLE"),
    "rpm": ("Rotary", "S", "Samples", "RotaryVelocity", "ACTUAL", "0"),
    "load": ("Rotary", "S", "Samples", "Load", "", "0"),
    "subprogram": ("Path", "path", "Events", "Program", "x:SUB", "9001"),
    "program": ("Path", "path", "Events", "Program", "", "UNAVAILABLE"),
    "line": ("Path", "path", "Events", "Line", "", "UNAVAILABLE"),
    "parts": ("Path", "path", "Events", "PartCount", "", "UNAVAILABLE"),
    "feed": ("Path", "path", "Samples", "PathFeedrate", "ACTUAL", "0"),
    "rapid_ovr": ("Path", "path", "Events", "PathFeedrateOverride", "RAPID", "25"),
    "feed_ovr": ("Path", "path", "Events", "PathFeedrateOverride", "PROGRAMMED", "100"),
    "exec": ("Path", "path", "Events", "Execution", "", "READY"),
    "tool": ("Path", "path", "Events", "ToolAssetId", "", "0"),
}
_SENT_AS = {
    "tool": ("tool", lambda tool: tool or 0),
    "running": ("exec", lambda running: "ACTIVE" if running else "READY"),
    "program": ("program", str),
    "program_line": ("line", str),
    "part_count": ("parts", str),
    "x_mm": ("x", str),
    "z_mm": ("z", str),
    "feed_override": ("feed_ovr", lambda share: 100 * share),
    "load_pct": ("load", str),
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


def document(*devices, created=NOON, version="2.0", header='instanceId="1"'):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>'
        f'<MTConnectStreams xmlns="urn:mtconnect.org:MTConnectStreams:{version}">'
        f'<Header creationTime="{created}" {header} sender="test"/>'
        f"<Streams>{''.join(devices)}</Streams></MTConnectStreams>"
    ).encode()


class Agent:
    """Never streams. Serves `LATHE` under `values`, or whatever `answer(handler)` writes."""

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


class StreamingAgent(Agent):
    """Keeps a buffer and answers /probe, /current and /sample, as the C++ agent's manual says.

    `set` takes a `ControlReport`'s fields and `load_pct`; `send` takes values by dataItemId.
    `items` is like `PRODUCTION_LATHE`, and `declared` adds attributes to an item in /probe.
    """

    def __init__(self, items=None, declared=None, buffer_size=4096):
        super().__init__()
        self.answer = self._route
        self.streams = True
        self._items, self._declared = items or PRODUCTION_LATHE, declared or {}
        self._buffer = collections.deque(maxlen=buffer_size)
        self._latest, self._next, self._instance = {}, 1, 1
        self._changed = threading.Condition()
        self._closed = False
        self._motion = {"feed_mm_rev": 0.0, "spindle_rpm": 0.0, "rapid": False}
        self.send(**{item: row[-1] for item, row in self._items.items()})

    def set(self, **fields):
        """A tool of None is 0, as while the turret indexes."""
        self._motion |= {key: fields.pop(key) or 0 for key in self._motion if key in fields}
        feed_mm_rev, rpm, rapid = self._motion.values()
        values = {"rpm": rpm, "feed": 300 if rapid else feed_mm_rev * rpm / 60}
        for name, value in fields.items():
            item, as_sent = _SENT_AS[name]
            values[item] = as_sent(value) if value is not None or name == "tool" else "UNAVAILABLE"
        self.send(**values)

    def send(self, **values):
        with self._changed:
            now = datetime.now(UTC).isoformat()
            for item, value in values.items():
                if item not in self._latest or self._latest[item][2] != str(value):
                    self._latest[item] = (self._next, item, str(value), now)
                    self._buffer.append(self._latest[item])
                    self._next += 1
            self._changed.notify_all()

    def restart(self, **values):
        """A new instanceId and new sequence numbers, with open streams left to find that out."""
        with self._changed:
            kept = {item: value for _, item, value, _ in self._latest.values()}
            self._buffer.clear()
            self._latest, self._next, self._instance = {}, 1, self._instance + 1
            self.send(**kept | values)

    def close(self):
        self._closed = True
        super().close()

    def _route(self, handler):
        url = urlsplit(handler.path)
        if url.path.endswith("/probe"):
            reply(handler, self._probe())
        elif url.path.endswith("/current"):
            with self._changed:
                body = self._document(self._latest.values(), self._next)
            reply(handler, body)
        elif self.streams:
            self._stream(handler, {key: int(value) for key, value in parse_qsl(url.query)})
        else:
            reply(handler, _error("UNSUPPORTED"), 400)

    def _stream(self, handler, query):
        start = query["from"]
        if not self._buffer[0][0] <= start <= self._next:
            return reply(handler, _error("OUT_OF_RANGE"), 400)
        handler.wfile.write(
            b"HTTP/1.1 200 OK\r\nContent-Type: multipart/mixed;boundary=B\r\n"
            b"Transfer-Encoding: chunked\r\n\r\n"
        )
        overrun = False
        while not (self._closed or overrun):
            with self._changed:
                if start == self._next:
                    self._changed.wait(query["heartbeat"] / 1000)
                overrun = start < self._buffer[0][0]
                news = [one for one in self._buffer if one[0] >= start][: query["count"]]
                start += len(news)
                body = _error("OUT_OF_RANGE") if overrun else self._document(news, start)
            part = b"--B\r\nContent-type: text/xml\r\nContent-length: %d\r\n\r\n" % len(body)
            part += body + b"\r\n"
            handler.wfile.write(b"%x\r\n%s\r\n" % (len(part), part))
            time.sleep(query["interval"] / 1000)
        return None

    def _document(self, observations, next_sequence):
        streams = ""
        for sequence, item, value, at in observations:
            component, name, group, kind, subtype, _ = self._items[item]
            streams += (
                f'<ComponentStream component="{component}" name="{name}" componentId="c_{name}">'
                f'<{group}><{kind} dataItemId="{item}" name="{item}" timestamp="{at}" '
                f'sequence="{sequence}" subType="{subtype}">{value}</{kind}></{group}>'
                "</ComponentStream>"
            )
        device = f'<DeviceStream name="Lathe" uuid="1">{streams}</DeviceStream>'
        header = f'instanceId="{self._instance}" nextSequence="{next_sequence}"'
        return document(device, created=datetime.now(UTC).isoformat(), header=header)

    def _probe(self):
        items = "".join(
            f'<DataItem id="{item}" {self._declared.get(item, "")}/>' for item in self._items
        )
        return (
            '<MTConnectDevices xmlns="urn:mtconnect.org:MTConnectDevices:2.0"><Devices>'
            f'<Device name="Lathe"><DataItems>{items}</DataItems></Device></Devices>'
            "</MTConnectDevices>"
        ).encode()


def _error(code):
    return f'<MTConnectError><Error errorCode="{code}">{code}</Error></MTConnectError>'.encode()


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
