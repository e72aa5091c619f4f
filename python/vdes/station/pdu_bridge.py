"""PDUs to and from GNU Radio's own ZeroMQ message blocks."""

import collections
import io
import logging
from collections.abc import Callable

import pmt
import zmq

from vdes.access import Message
from vdes.blocks.access.linking import message_pdu
from vdes.remote.addresses import require_loopback
from vdes.remote.server import Server
from vdes.text import pmt_format

_log = logging.getLogger(__name__)

_BATCH = 16


class PduBridge:
    """It connects to a PUSH Message Sink, and binds for a SUB Message Source, as their defaults expect."""

    def __init__(self, server: Server, pdus_in: str | None, pdus_out: str | None) -> None:
        for address in filter(None, (pdus_in, pdus_out)):
            require_loopback(address, "a GNU Radio message block")
        self._in = (
            server.open_socket(zmq.PULL, pdus_in, bind=False, secure=False) if pdus_in else None
        )
        self._out = server.open_socket(zmq.PUB, pdus_out, secure=False) if pdus_out else None
        self._messages: collections.deque[Message] = collections.deque(maxlen=1000)

    def offer(self, message: Message) -> None:
        """From any thread."""
        if self._out:
            self._messages.append(message)

    def pump(self, send: Callable[..., object]) -> None:
        while self._out and self._messages:
            self._out.send(pmt.serialize_str(message_pdu(self._messages.popleft())))
        for _ in range(_BATCH):
            if not (self._in and self._in.poll(0)):
                break
            try:
                payload, metadata = pmt_format.pdu(io.BytesIO(self._in.recv()))
            except ValueError as error:
                _log.warning("a message from ZeroMQ was left out: %s", error)
            else:
                send(payload, metadata.get("destination"), metadata.get("slot"))
