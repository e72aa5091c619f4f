import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vdes.coding.bits import pack, unpack
from vdes.errors import InputError
from vdes.modems.m1842 import frame
from vdes.packets import Coding, Packet

mmsi = st.integers(0, 999_999_999)
packets = st.builds(
    Packet,
    st.binary(max_size=2048),
    mmsi,
    mmsi,
    st.integers(0, 65535),
    st.integers(0, 255),
    st.sampled_from(Coding),
)


def decoded(bits):
    soft_bits = 1 - 2 * bits.astype(np.float32)
    header = frame.decode_header(soft_bits)
    return header and frame.decode_body(header, soft_bits)


@given(packets)
def test_a_frame_comes_back(packet):
    bits = frame.encode(packet)
    assert len(bits) == frame.size_bits(packet)
    assert decoded(bits) == (packet, True)


def test_every_length_has_an_interleaver():
    for length in range(2049):
        assert len(frame.encode(Packet(bytes(length)))) > frame.HEADER_BITS


def test_version_1_is_as_documented():
    text = (Path(__file__).parents[2] / "docs" / "frame.md").read_text()
    vectors = re.findall(
        r"^\| `(none|1/2|3/4)` \| `(\w+)` \| (\d+) \| `(\w+)` \|$", text, re.MULTILINE
    )
    assert len(vectors) == 3
    for coding, header, size, sent in vectors:
        packet = Packet(b"VDES", 431000001, 4310002, 258, 1, coding)
        assert (frame.header_bytes(packet).hex(), frame.size_bits(packet)) == (header, int(size))
        assert pack(frame.encode(packet)).hex() == sent
        assert decoded(unpack(bytes.fromhex(sent))) == (packet, True)


@given(st.binary(min_size=13, max_size=13), st.booleans())
def test_any_header_is_read_whole_or_not_at_all(raw, likely):
    raw = bytes([0x10 | raw[0] & 3, raw[1] & 0x7F]) + raw[2:] if likely else raw
    if header := frame.parse_header(raw):
        assert (
            frame.header_bytes(Packet(**vars(header.fields) | {"payload": bytes(header.length)}))
            == raw
        )


def test_a_flipped_payload_bit_fails_the_crc():
    bits = frame.encode(Packet(b"abc", coding="none"))
    bits[frame.HEADER_BITS + 5] ^= 1
    assert decoded(bits)[1] is False


def test_an_oversize_payload_is_refused():
    with pytest.raises(InputError, match="2048"):
        frame.encode(Packet(bytes(2049)))
