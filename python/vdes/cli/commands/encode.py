"""Make the burst for a payload, or one for each AIS message.

On a radio there is no carrier sense: `vdes station` has that.
"""

import argparse
import sys
from collections.abc import Iterator

import numpy as np

from vdes import modems
from vdes.cli import options as shared
from vdes.cli.output import Exit, print_json
from vdes.cli.signals import add_destination, send
from vdes.errors import InputError, require_range
from vdes.packets import Packet
from vdes.text.decoding import read_text
from vdes.units import Samples

_GAP_S = 0.005


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mode", type=shared.mode_name, metavar="MODE")
    payload = parser.add_mutually_exclusive_group(required=True)
    payload.add_argument("--hex", type=shared.hexadecimal, metavar="PAYLOAD")
    payload.add_argument(
        "--nmea", metavar="SENTENCE|FILE", help="!AIVDM sentences, a file of them, or -"
    )
    parser.add_argument(
        "--padding", type=shared.seconds, default=0.0, metavar="S", help="silence before and after"
    )
    header = parser.add_argument_group("the M.1842 modes' header")
    header.add_argument("--coding", type=shared.word, metavar="none|1/2|3/4", help="default: 3/4")
    header.add_argument("--source", type=shared.whole, metavar="MMSI")
    header.add_argument(
        "--destination", type=shared.whole, metavar="MMSI", help="default: broadcast"
    )
    header.add_argument("--sequence", type=shared.whole, metavar="N")
    add_destination(parser)
    shared.add_shaping(parser)


def run(options: argparse.Namespace) -> int:
    mode = shared.shaped_mode(options)
    require_range("--padding", options.padding, 0, 10)
    header = shared.given(
        options, **{name: name for name in ("coding", "source", "destination", "sequence")}
    )
    if header and mode.system != "M.1842":
        raise InputError(f"{mode.name} has no {next(iter(header))} to set")
    if options.nmea is not None and mode.name != "ais":
        raise InputError("--nmea is for ais")
    packets = [
        Packet(payload, **header)
        for payload in ([options.hex] if options.nmea is None else _payloads(options.nmea))
    ]

    def make(rate_hz: float, offset_hz: float) -> Iterator[Samples]:
        transmitter = modems.transmitter(
            mode, rate_hz, offset_hz=offset_hz, level_dbfs=options.level_dbfs
        )
        for packet in packets:
            transmitter.duration_s(packet)
        silence = round(max(options.padding, _GAP_S * (len(packets) > 1)) * rate_hz)
        return (np.pad(transmitter.render(packet), silence) for packet in packets)

    count, rate_hz = send(options, mode.channel_hz, f"{mode.name} burst", make)
    if options.json and str(options.output) != "-":
        print_json(
            {"mode": mode.name, "bursts": len(packets), "samples": count, "rate_hz": rate_hz}
        )
    return Exit.DONE


def _payloads(given: str) -> list[bytes]:
    from vdes.modems.ais.nmea import SentenceReader

    text = (
        given if given.startswith("!") else sys.stdin.read() if given == "-" else read_text(given)
    )
    reader = SentenceReader()
    payloads = [
        payload for sentence in text.split() if (payload := reader.read(sentence)) is not None
    ]
    if reader.is_waiting or not payloads:
        raise InputError("the last message lacks a sentence")
    return payloads
