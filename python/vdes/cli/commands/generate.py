"""Make a continuous test signal, into a file or onto a radio.

On a radio there is no carrier sense: this is for a cable to an analyser.
"""

import argparse
from collections.abc import Iterator

from vdes.cli import options as shared
from vdes.cli.output import Exit, print_json, progress
from vdes.cli.radio import radio_settings
from vdes.cli.signals import add_destination, send
from vdes.errors import require_range
from vdes.modems.signals import SOURCES, SignalSource
from vdes.units import Samples

_CHUNK = 1 << 16


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mode", type=shared.mode_name, metavar="MODE")
    parser.add_argument("--seconds", type=shared.seconds, required=True, metavar="S")
    parser.add_argument("--pattern", type=shared.word, default="pn9", metavar="|".join(SOURCES))
    add_destination(parser)
    shared.add_shaping(parser)


def run(options: argparse.Namespace) -> int:
    mode = shared.shaped_mode(options)
    longest_s = radio_settings(options).timeout_s if options.radio else 1e7
    require_range(
        "--seconds" + ", which --tx-timeout bounds," * bool(options.radio),
        options.seconds,
        1e-4,
        longest_s,
    )

    def make(rate_hz: float, offset_hz: float) -> Iterator[Samples]:
        source = SignalSource(
            mode,
            rate_hz,
            pattern=options.pattern,
            offset_hz=offset_hz,
            level_dbfs=options.level_dbfs,
        )
        return _chunks(source, round(options.seconds * rate_hz))

    width_hz = max(
        mode.channel_hz, mode.channel_hz * mode.symbol_rate_bd / options.mode.symbol_rate_bd
    )
    count, rate_hz = send(options, width_hz, f"{mode.name}, {options.pattern}", make)
    if options.json and str(options.output) != "-":
        print_json({"mode": mode.name, "samples": count, "rate_hz": rate_hz})
    return Exit.DONE


def _chunks(source: SignalSource, left: int) -> Iterator[Samples]:
    with progress("generating", left, "S") as advance:
        while left:
            chunk = source.more(_CHUNK)[:left]
            left -= len(chunk)
            advance(len(chunk))
            yield chunk
