"""GNU Radio's serialised values, read without GNU Radio and without trusting their lengths."""

import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

_CONSTANTS = {0x00: True, 0x01: False, 0x06: None}
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
_SYMBOL, _PAIR, _DICTIONARY, _VECTOR, _TUPLE = 0x02, 0x07, 0x09, 0x0A, 0x0C
_MAX_DEPTH = 16


def entries(file: BinaryIO) -> Iterator[tuple[str, Any]]:
    """A dictionary's keys and values. Raises `ValueError` at the first that it cannot read."""
    while (kind := _take(file, "B")) in (_DICTIONARY, _PAIR):
        entry = _value(file, 0)
        if not (isinstance(entry, tuple) and len(entry) == 2 and isinstance(entry[0], str)):
            raise ValueError("not a dictionary")
        yield entry
    if kind != 0x06:
        raise ValueError("not a dictionary")


def pdu(file: BinaryIO) -> tuple[bytes, dict[str, Any]]:
    """The payload and metadata of a PDU of bytes."""
    if _take(file, "B") != _PAIR:
        raise ValueError("not a PDU")
    metadata = dict(entries(file))
    kind, element, size, padding = (_take(file, layout) for layout in ("B", "B", ">I", "B"))
    payload = file.read()[padding:]
    if (kind, element, size) != (_VECTOR, 0, len(payload)):
        raise ValueError("not a PDU of bytes")
    return payload, metadata


def _take(file: BinaryIO, layout: str) -> Any:
    try:
        return struct.unpack(layout, file.read(struct.calcsize(layout)))[0]
    except struct.error:
        raise ValueError("it ends too soon") from None


def _value(file: BinaryIO, depth: int) -> Any:
    kind = _take(file, "B")
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    if kind in _NUMBERS:
        return _take(file, _NUMBERS[kind])
    if kind == _SYMBOL:
        return file.read(_take(file, ">H")).decode(errors="replace")
    if kind in (_PAIR, _TUPLE) and depth < _MAX_DEPTH:
        return tuple(
            _value(file, depth + 1) for _ in range(2 if kind == _PAIR else _take(file, ">I"))
        )
    raise ValueError(f"a value of kind {kind}")
