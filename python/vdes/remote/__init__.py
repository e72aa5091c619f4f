"""Remote control of ``vdes station``. The client needs no GNU Radio."""

from vdes.remote.client import Client, RemoteError
from vdes.remote.keys import create_keys

__all__ = ["Client", "RemoteError", "create_keys"]
