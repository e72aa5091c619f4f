"""Decode AIS, ASM and VDE-TER at once from 161.7875–162.0375 MHz, with each channel's occupancy."""

import argparse
import logging

from vdes.cli.output import Exit, print_records
from vdes.cli.packets import add_packet_output, show_packets
from vdes.cli.signals import add_source, open_source
from vdes.errors import InputError
from vdes.modems.monitor import Monitor

_MIDDLE_HZ, _WIDTH_HZ = 161.9125e6, 250e3


def configure(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    add_packet_output(parser)


def run(options: argparse.Namespace) -> int:
    if options.radio and options.channel is None and options.frequency is None:
        options.frequency = _MIDDLE_HZ
    source = open_source(options, _WIDTH_HZ)
    recording = source.recording
    if recording.center_hz is None:
        raise InputError(
            f"{recording.name} does not give its centre frequency; give it with --center"
        )
    monitor = Monitor(
        recording.rate_hz, recording.center_hz, ppm=0.0 if options.radio else options.ppm or 0.0
    )
    if abs(recording.center_hz - _MIDDLE_HZ) > (recording.rate_hz - _WIDTH_HZ) / 2:
        logging.warning("the capture does not hold every channel")
    try:
        show_packets(options, source, monitor)
    finally:
        shares = monitor.occupancy().items()
        print_records(
            [{"channel": name, "occupancy": share} for name, share in shares], as_json=options.json
        )
    return Exit.DONE
