"""Who may ask what: the Host and Origin checks, the token, and the headers on every answer."""

import hmac
import ipaddress
import re

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from monitor.settings.network import ScreenSettings, is_loopback

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "font-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"no-cache"),
]
_AUTHORITY = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?")


def refusal(status: int, words: str, needs: str | None = None) -> JSONResponse:
    """`needs` is what would have the same request carried out."""
    return JSONResponse({"ok": False, "error": words} | ({"needs": needs} if needs else {}), status)


def _host_name(authority: str) -> str:
    """Without the port. Empty if it is no host at all."""
    found = _AUTHORITY.fullmatch(authority.lower())
    return (found[1] or found[2]).removesuffix(".") if found else ""


def _same_address(name: str, address: str) -> bool:
    try:
        return ipaddress.ip_address(name) == ipaddress.ip_address(address)
    except ValueError:
        return False


class Gate:
    """Keeps other sites' pages out, even one whose name has been pointed at this machine."""

    def __init__(self, app: ASGIApp, screen: ScreenSettings) -> None:
        self._app = app
        names = (screen.host, *screen.allowed_hosts)
        self._names = {_host_name(name) or name.lower() for name in names} - {""}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        objection = self._objection(scope)
        app = refusal(403, objection) if objection else self._app
        await app(scope, receive, send_with_headers)

    def _objection(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        authority = headers.get("host", "").lower()
        name, own_address = _host_name(authority), (scope.get("server") or ("",))[0]
        if not (is_loopback(name) or name in self._names or _same_address(name, own_address)):
            return (
                f"this screen is not known as {name!r}: use its IP address, or add that name to "
                "allowed_hosts under [screen]"
            )
        if not scope["path"].startswith("/api/"):
            return None  # another site may link to the page
        origin = headers.get("origin")
        foreign = origin and origin.lower() not in (f"http://{authority}", f"https://{authority}")
        if foreign or headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return "requests from another site's page are refused"
        return None


def check_may_command(request: Request, screen: ScreenSettings) -> None:
    if screen.token is None:
        # A proxy in front of a loopback screen would otherwise open its commands to everyone.
        if not is_loopback(_host_name(request.headers.get("host", ""))):
            raise HTTPException(
                403, "commands from other machines need a token: make one with `lathewatch keys`"
            )
        return
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    wanted = screen.token.get_secret_value().encode()
    if scheme.lower() != "bearer" or not hmac.compare_digest(given.encode("latin-1"), wanted):
        raise HTTPException(401, "commands need this screen's token")
