"""!AIVDM sentences. Only the wrapping is done here; pyais reads what the messages mean."""

import base64
import functools
import operator
import string

from vdes.errors import InputError

__all__ = ["SentenceReader", "SentenceWriter"]

# The six-bit armour is base 64 with another alphabet.
_BASE64 = (string.ascii_uppercase + string.ascii_lowercase + string.digits + "+/").encode()
_ARMOUR = bytes([*range(48, 88), *range(96, 120)])
_TO_ARMOUR, _FROM_ARMOUR = bytes.maketrans(_BASE64, _ARMOUR), bytes.maketrans(_ARMOUR, _BASE64)
_PART_CHARACTERS = 60


class SentenceWriter:
    def __init__(self, channel: str = "A") -> None:
        self._channel = channel
        self._sequence = 0

    def write(self, payload: bytes) -> str:
        """The message's sentences, one a line."""
        text = base64.b64encode(payload).rstrip(b"=").translate(_TO_ARMOUR).decode()
        parts = [text[at : at + _PART_CHARACTERS] for at in range(0, len(text), _PART_CHARACTERS)]
        sequence = ""
        if len(parts) > 1:
            sequence, self._sequence = str(self._sequence), (self._sequence + 1) % 10
        sentences = []
        for number, part in enumerate(parts, start=1):
            fill = -8 * len(payload) % 6 if number == len(parts) else 0
            body = f"AIVDM,{len(parts)},{number},{sequence},{self._channel},{part},{fill}"
            sentences.append(f"!{body}*{functools.reduce(operator.xor, body.encode()):02X}")
        return "\n".join(sentences)


class SentenceReader:
    def __init__(self) -> None:
        self._parts: list[bytes] = []
        self._group: object = None

    @property
    def is_waiting(self) -> bool:
        """Whether a message has begun and lacks its last sentence."""
        return bool(self._parts)

    def read(self, sentence: str) -> bytes | None:
        """The payload, once a message's last sentence is in; zeros fill up its last byte."""
        from pyais import NMEAMessage
        from pyais.exceptions import AISBaseException

        parts, self._parts = self._parts, []
        try:
            parsed = NMEAMessage(sentence.strip().encode())
        except (AISBaseException, ValueError, IndexError):
            raise InputError(f"{sentence[:40]!r} is not an AIVDM sentence") from None
        if not parsed.is_valid or parsed.payload.translate(None, _ARMOUR):
            raise InputError(f"{sentence[:40]!r} has a wrong checksum or character")
        group = (parsed.frag_cnt, parsed.seq_id, parsed.channel)
        if parsed.frag_num != len(parts) + 1 or (parts and group != self._group):
            raise InputError(f"{sentence[:40]!r} is not the next part of its message")
        if parsed.frag_num < parsed.frag_cnt:
            self._parts, self._group = [*parts, parsed.payload], group
            return None
        text = b"".join([*parts, parsed.payload]).translate(_FROM_ARMOUR)
        size = -((parsed.fill_bits - 6 * len(text)) // 8)
        return base64.b64decode(text + b"A" * (-len(text) % 4))[:size]
