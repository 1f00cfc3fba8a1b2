"""The settings of everything that listens or connects, and the rule for leaving loopback."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from monitor.validation import Strict

_MIN_TOKEN_LENGTH = 16


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host in ("localhost", "lo")


def _check_endpoint(address: str) -> str:
    tcp = re.fullmatch(r"tcp://([^\s/;]+):(\d{1,5})", address)
    if not (0 < int(tcp[2]) < 65536 if tcp else re.fullmatch(r"ipc://.+", address)):
        raise ValueError("write it as tcp://HOST:PORT or ipc:///path/to/socket")
    return address.replace("//localhost:", "//127.0.0.1:")  # ZeroMQ cannot bind to a name


def _check_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("write it as http://127.0.0.1:8086")
    if parts.username or parts.password:
        raise ValueError("put the log-in in username and password, not in the URL")
    return url.rstrip("/")


def _check_pin(pin: object) -> str:
    digits = pin.get_secret_value() if isinstance(pin, SecretStr) else str(pin)
    if not re.fullmatch(r"[0-9]{4,12}", digits):
        raise ValueError('write 4 to 12 digits in quotes, as pin = "0471"')
    return digits


_Pin = Annotated[SecretStr, BeforeValidator(_check_pin)]
Endpoint = Annotated[str, AfterValidator(_check_endpoint)]
Url = Annotated[str, AfterValidator(_check_url)]


class BusSettings(Strict):
    pub: Endpoint = "tcp://127.0.0.1:5556"
    control: Endpoint = "tcp://127.0.0.1:5557"
    keys_dir: Path | None = None

    @model_validator(mode="after")
    def _guarded_off_loopback(self) -> Self:
        host = self.control.removeprefix("tcp://").rpartition(":")[0]
        if self.control.startswith("tcp://") and not is_loopback(host) and not self.keys_dir:
            raise ValueError(
                "control is off loopback, so it needs keys_dir; make keys with `lathewatch keys`"
            )
        if self.pub == self.control:
            raise ValueError("pub and control need different addresses")
        return self


class ScreenSettings(Strict):
    enabled: bool = True
    host: str = "127.0.0.1"
    port: int = Field(8350, ge=0, le=65535)
    token: SecretStr | None = None
    pin: _Pin | None = None
    allowed_hosts: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _guarded_off_loopback(self) -> Self:
        if self.token is not None and len(self.token.get_secret_value()) < _MIN_TOKEN_LENGTH:
            raise ValueError(f"token needs {_MIN_TOKEN_LENGTH} characters or more")
        if self.enabled and not is_loopback(self.host) and self.token is None:
            raise ValueError(
                "host is off loopback, so it needs a token; make one with `lathewatch keys`"
            )
        return self


class InfluxSettings(Strict):
    url: Url | None = None
    database: str = Field("lathewatch", pattern=r"^[\w.\-/]{1,64}$")
    api: Literal["auto", "v1", "v2"] = "auto"
    org: str | None = None
    token: SecretStr | None = None
    username: str | None = None
    password: SecretStr | None = None
    timeout_s: float = Field(5.0, gt=0, le=120)
