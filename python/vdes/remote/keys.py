"""CURVE keys: a folder with the station's pair and each client's."""

import os
from pathlib import Path

import zmq.auth

from vdes.errors import InputError
from vdes.files import make_folder

STATION, CLIENT = "station", "client"


def create_keys(folder: Path | str) -> None:
    """Make a station's pair and one client's. Keys that exist are never replaced."""
    folder = make_folder(folder)
    if any(folder.glob("*.key*")):
        raise InputError(f"{folder} already holds keys")
    previous = os.umask(0o077)
    try:
        for name in (STATION, CLIENT):
            zmq.auth.create_certificates(folder, name)
    finally:
        os.umask(previous)


def load_key(folder: Path | str, name: str, *, secret: bool) -> tuple[bytes, bytes | None]:
    path = Path(folder, f"{name}.key_secret" if secret else f"{name}.key")
    try:
        return zmq.auth.load_certificate(path)
    except (OSError, ValueError):
        raise InputError(f"{path} is not a CURVE key; `vdes keys {folder}` makes them") from None
