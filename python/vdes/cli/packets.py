"""Showing received packets."""

import argparse
import socket
import sys
from collections.abc import Iterator
from typing import Any

from vdes.cli.options import output, typed
from vdes.cli.output import print_json
from vdes.cli.signals import Source
from vdes.errors import InputError
from vdes.packets import ReceivedPacket
from vdes.recordings import Annotation, annotate
from vdes.standards.channels import get_channel
from vdes.standards.modes import get_mode


def _udp_address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (port.isdecimal() and 0 < int(port) < 65536):
        raise InputError(f"{text!r} is not HOST:PORT or PORT")
    return host or "127.0.0.1", int(port)


def add_annotate(parser: argparse.ArgumentParser) -> None:
    def meta_file(text: str) -> Any:
        if not text.endswith(".sigmf-meta"):
            raise InputError("annotations go in a file whose name ends in .sigmf-meta")
        return output(text)

    parser.add_argument(
        "--annotate",
        type=typed(meta_file),
        metavar="FILE.sigmf-meta",
        help="add what was found as SigMF annotations",
    )


def add_packet_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--udp",
        type=typed(_udp_address),
        metavar="[HOST:]PORT",
        help="also send AIS sentences there, as for OpenCPN",
    )
    add_annotate(parser)


def show_packets(options: argparse.Namespace, source: Source, receiver: Any) -> None:
    annotations = []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        for packet in _received(source, receiver):
            sentences = packet.extra.get("nmea", "")
            if options.json:
                print_json({"payload_hex": packet.payload.hex()} | packet.metadata())
            else:
                sys.stdout.write(f"{sentences or _line(packet)}\n")
            for sentence in sentences.split() if options.udp else ():
                udp.sendto(f"{sentence}\r\n".encode(), options.udp)
            if options.annotate:
                annotations.append(_annotation(packet, source))
    if options.annotate:
        annotate(options.annotate, source.recording, annotations)


def _received(source: Source, receiver: Any) -> Iterator[ReceivedPacket]:
    for chunk, _ in source.stretches("decoding"):
        yield from receiver.process(chunk)
        sys.stdout.flush()
    yield from receiver.flush()


def _line(packet: ReceivedPacket) -> str:
    return (
        f"{packet.time_s:10.4f} s  {packet.mode}  "
        f"{packet.extra.get('channel', '')}  {packet.level_dbfs:.1f} dBFS  "
        f"SNR {packet.snr_db:.1f} dB  {packet.frequency_error_hz:+.0f} Hz  EVM "
        f"{packet.evm_percent:.1f} %  {packet.payload.hex()}"
    )


def _annotation(packet: ReceivedPacket, source: Source) -> Annotation:
    offset_hz = source.offset_hz
    if channel := packet.extra.get("channel"):
        offset_hz = get_channel(channel).ship_hz - (source.recording.center_hz or 0)
    comment = packet.extra.get("nmea", packet.payload.hex())
    return Annotation(
        packet.time_s,
        packet.duration_s,
        packet.mode,
        comment,
        offset_hz,
        get_mode(packet.mode).channel_hz,
    )
