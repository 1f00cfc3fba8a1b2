"""CURVE keys for the control socket: the server's pair, and the clients that it lets in."""

from pathlib import Path
from typing import NamedTuple

import zmq.auth

from monitor.errors import InputError

_SERVER = "server"
_CLIENTS = "clients"


class KeyPair(NamedTuple):
    public: bytes
    secret: bytes


class ClientKeys(NamedTuple):
    server_public: bytes
    own: KeyPair


def make_keys(folder: Path, clients: list[str]) -> list[Path]:
    """Makes what is missing, and never replaces a key. Gives the new secret files."""
    (folder / _CLIENTS).mkdir(parents=True, exist_ok=True)
    folder.chmod(0o700)
    made = []
    for place, name in [(folder, _SERVER), *((folder / _CLIENTS, name) for name in clients)]:
        secret = place / f"{name}.key_secret"
        if not secret.exists() and not (place / f"{name}.key").exists():
            zmq.auth.create_certificates(place, name)
            secret.chmod(0o600)
            made.append(secret)
    return made


def server_pair(folder: Path) -> KeyPair:
    return _pair(folder / f"{_SERVER}.key_secret")


def allowed_keys(folder: Path) -> set[bytes]:
    """The listed clients, and the server's own key, which commands run on its machine use."""
    listed = {_load(path)[0] for path in (folder / _CLIENTS).glob("*.key")}
    return listed | {server_pair(folder).public}


def client_keys(folder: Path) -> ClientKeys:
    """From the daemon's own folder, or one with server.key and a client's secret file."""
    secrets = sorted(folder.glob("*.key_secret"))
    if len(secrets) != 1:
        raise InputError(f"{folder} must be readable and hold server.key and one .key_secret file")
    return ClientKeys(_load(folder / f"{_SERVER}.key")[0], _pair(secrets[0]))


def _pair(path: Path) -> KeyPair:
    public, secret = _load(path)
    if secret is None or len(secret) != 40:
        raise InputError(f"{path} holds no secret key")
    return KeyPair(public, secret)


def _load(path: Path) -> tuple[bytes, bytes | None]:
    try:
        public, secret = zmq.auth.load_certificate(path)
        if len(public) != 40:
            raise ValueError("it is damaged")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot use {path} ({error}); make keys with `lathewatch keys`") from None
    return public, secret
