"""Find the packets in a recording, or on a radio.

For AIS it prints !AIVDM sentences: of both channels if the centre frequency is known, and
otherwise of the one signal at the centre or at --offset.
"""

import argparse
import logging

from vdes import modems
from vdes.cli import options as shared
from vdes.cli.output import Exit
from vdes.cli.packets import add_packet_output, show_packets
from vdes.cli.signals import Source, add_source, open_source
from vdes.errors import InputError

_BETWEEN_AIS_HZ, _BOTH_AIS_HZ = 162e6, 75e3


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mode", type=shared.mode_name, required=True)
    parser.add_argument(
        "--measure-ppm",
        action="store_true",
        help="AIS: first find the recording's ppm error from its stations",
    )
    add_source(parser)
    add_packet_output(parser)
    shared.add_shaping(parser)


def run(options: argparse.Namespace) -> int:
    mode = shared.shaped_mode(options)
    is_placed = any(
        value is not None for value in (options.offset, options.channel, options.frequency)
    )
    wants_both = mode.name == "ais" and not is_placed
    if wants_both and options.radio:
        options.frequency = _BETWEEN_AIS_HZ
    source = open_source(options, _BOTH_AIS_HZ if wants_both else mode.channel_hz)
    center_hz, rate_hz = source.recording.center_hz, source.recording.rate_hz
    # A file's own note of some other frequency does not mean that AIS is not at its centre.
    if (
        wants_both
        and center_hz
        and (options.center or abs(center_hz - _BETWEEN_AIS_HZ) < rate_hz / 2 + 25e3)
    ):
        receiver = _both_channels(options, source, center_hz)
    elif options.measure_ppm:
        raise InputError("--measure-ppm needs --mode ais and the centre frequency, with no offset")
    else:
        receiver = modems.receiver(mode, rate_hz, offset_hz=source.offset_hz)
    show_packets(options, source, receiver)
    return Exit.DONE


def _both_channels(
    options: argparse.Namespace, source: Source, center_hz: float
) -> modems.Receiver:
    from vdes.modems.monitor import Monitor, measure_ppm

    recording, ppm = source.recording, 0.0 if options.radio else options.ppm or 0.0
    if options.measure_ppm:
        if options.file in (None, "-"):
            raise InputError(
                "--measure-ppm reads twice, so it needs a file; `vdes record` makes one"
            )
        ppm = measure_ppm(recording.chunks(), recording.rate_hz, center_hz)
        logging.warning("the recording is %+.1f ppm off", ppm)
    return Monitor(recording.rate_hz, center_hz, ppm=ppm, ais_only=True)
