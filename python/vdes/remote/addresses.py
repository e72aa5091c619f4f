"""Which addresses stay inside this computer."""

import ipaddress

from vdes.errors import InputError


def is_loopback(address: str) -> bool:
    scheme, _, rest = address.partition("://")
    if scheme in ("ipc", "inproc"):
        return True
    try:
        return (
            scheme == "tcp"
            and ipaddress.ip_address(rest.rpartition(":")[0].strip("[]")).is_loopback
        )
    except ValueError:
        return False


def require_loopback(address: str, what: str) -> None:
    if not is_loopback(address):
        raise InputError(
            f"{what} has no keys, so {address} must be on loopback, such as tcp://127.0.0.1:PORT"
        )
