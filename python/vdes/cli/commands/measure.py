"""Judge a signal against its limits: bandwidth, adjacent power, frequency, mask and spurious."""

import argparse
import logging

from vdes.cli import options as shared
from vdes.cli.output import exit_for, print_json, print_table
from vdes.cli.packets import add_annotate
from vdes.cli.signals import Source, add_source, open_source
from vdes.errors import InputError
from vdes.measure import Analyser, Measurement, MeasureSettings
from vdes.measure.bursts import find_bursts
from vdes.measure.results import ROW_HEADER
from vdes.recordings import Annotation, annotate
from vdes.standards.profiles import get_profile


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mode", help="whose limits to use")
    parser.add_argument("--profile", metavar="NAME|FILE.toml", help="other limits")
    shared.add_station(parser)
    parser.add_argument(
        "--power-w",
        type=shared.watts,
        metavar="W",
        help="for limits in dBm (default: the station's maximum)",
    )
    parser.add_argument(
        "--full-scale-dbm",
        type=shared.decibels,
        metavar="DBM",
        help="0 dBFS at the transmitter's output; the power is then judged too",
    )
    parser.add_argument(
        "--rbw", type=shared.hertz, metavar="HZ", help="default: 1/125 of the channel"
    )
    parser.add_argument("--detector", type=shared.word, metavar="auto|mean|max-hold")
    parser.add_argument(
        "--no-gate", action="store_true", help="average over the time between bursts too"
    )
    parser.add_argument(
        "--x-db", type=shared.decibels, metavar="DB", help="for the x dB bandwidth (default: 26)"
    )
    parser.add_argument(
        "--stepped-mask", action="store_true", help="read a mask as steps, not lines"
    )
    parser.add_argument("--report", type=shared.output, metavar="FILE.html")
    add_annotate(parser)
    add_source(parser)


def run(options: argparse.Namespace) -> int:
    if not (options.profile or options.mode):
        raise InputError("give --mode or --profile")
    if options.annotate and options.file in (None, "-"):
        raise InputError("--annotate reads twice, so it needs a file")
    profile = [get_profile(name) for name in (options.mode, options.profile) if name][-1]
    source = open_source(options, profile.channel_hz, endless=False)
    recording = source.recording
    settings = MeasureSettings(
        offset_hz=source.offset_hz,
        center_hz=recording.center_hz,
        clip_level=recording.full_scale,
        gate=not options.no_gate,
        rbw_hz=options.rbw,
        **shared.given(
            options,
            **{
                name: name
                for name in (
                    "station",
                    "power_w",
                    "full_scale_dbm",
                    "detector",
                    "x_db",
                    "stepped_mask",
                )
            },
        ),
    )
    analyser = Analyser(profile, recording.rate_hz, settings)
    for chunk, gap in source.stretches("measuring"):
        if gap:
            analyser.gap()
        analyser.process(chunk)
    result = analyser.flush()
    for warning in result.warnings:
        logging.warning("%s, so it cannot pass", warning)
    if options.json:
        print_json(
            result.record() | {"rate_hz": recording.rate_hz, "center_hz": recording.center_hz}
        )
    else:
        print_table(ROW_HEADER, (item.row() for item in result.items))
        print(f"\n{result.description}\n{result.profile}: {result.verdict}")
    if options.report:
        from vdes.plots.page import measurement_section, write_page

        write_page(
            options.report,
            recording.name,
            [measurement_section(result.profile, result)],
            result.verdict,
        )
    if options.annotate:
        annotate(options.annotate, recording, _bursts(source, result, profile.channel_hz))
    return exit_for(result.verdict)


def _bursts(source: Source, result: Measurement, channel_hz: float) -> list[Annotation]:
    level_dbfs, recording = result.value("channel_power_dbfs"), source.recording
    if level_dbfs is None:
        return []
    comment, width_hz = f"{result.profile}: {result.verdict}", result.value("obw_hz") or channel_hz
    spans = find_bursts(recording.chunks(), recording.rate_hz, channel_hz, level_dbfs)
    return [Annotation(*span, "burst", comment, source.offset_hz, width_hz) for span in spans]
