"""Between AIS packets and !AIVDM sentences."""

import logging
from typing import Any

from vdes.blocks.base import Block
from vdes.blocks.faults import guarded
from vdes.blocks.messages import make_pdu, read_pdu
from vdes.errors import InputError
from vdes.modems.ais.nmea import SentenceReader

_log = logging.getLogger(__name__)


class pdu_to_nmea(Block):
    """Received AIS packets to PDUs of text, one a sentence, for a Socket PDU block."""

    def __init__(self) -> None:
        Block.__init__(self, [], [], ["nmea"])
        self._listen("pdus", self._on_pdu)

    @guarded
    def _on_pdu(self, message: Any) -> None:
        for sentence in read_pdu(message)[1].get("nmea", "").split():
            self._publish("nmea", f"{sentence}\r\n".encode(), make_pdu)


class nmea_to_pdu(Block):
    """PDUs of sentences to payloads for an AIS transmitter. A bad sentence is left out, with a warning."""

    def __init__(self) -> None:
        Block.__init__(self, [], [], ["pdus"])
        self._reader = SentenceReader()
        self._listen("nmea", self._on_text)

    @guarded
    def _on_text(self, message: Any) -> None:
        for sentence in read_pdu(message)[0].decode("ascii", "replace").split():
            try:
                if (payload := self._reader.read(sentence)) is not None:
                    self._publish("pdus", payload, make_pdu)
            except InputError as error:
                _log.warning("%s", error)
