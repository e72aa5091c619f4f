"""Where a command's samples come from and go to: a file, a pipe or a radio."""

import argparse
import dataclasses
from collections.abc import Callable, Iterable, Iterator

from vdes.cli.options import decibels, hertz, output, seconds, word
from vdes.cli.output import progress
from vdes.cli.radio import add_radio, radio_settings, require_gnuradio
from vdes.errors import InputError, require_range
from vdes.recordings import FORMATS, Recording, open_recording, write_recording
from vdes.standards.channels import get_channel
from vdes.standards.modes import Station
from vdes.units import Samples


@dataclasses.dataclass(frozen=True)
class Source:
    recording: Recording
    offset_hz: float
    full_scale_dbm: float | None

    def stretches(self, label: str) -> Iterator[tuple[Samples, bool]]:
        """As `Recording.stretches`, with a progress bar."""
        with progress(label, self.recording.sample_count, "S") as advance:
            for chunk, gap in self.recording.stretches():
                yield chunk, gap
                advance(len(chunk))


def add_source(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="a recording, or - for a pipe")
    group = parser.add_argument_group("what the file does not say")
    group.add_argument("--rate", type=hertz, metavar="HZ")
    group.add_argument("--format", type=word, metavar="|".join(FORMATS))
    group.add_argument(
        "--center", type=hertz, metavar="HZ", help="the frequency at the recording's centre"
    )
    group.add_argument(
        "--offset", type=hertz, metavar="HZ", help="where the signal is, from the centre"
    )
    group.add_argument("--swap-iq", action="store_true")
    parser.add_argument(
        "--seconds", type=seconds, metavar="S", help="how long to listen to a radio"
    )
    add_radio(parser, transmits=False)


def open_source(options: argparse.Namespace, width_hz: float, *, endless: bool = True) -> Source:
    if (options.file is None) == (options.radio is None):
        raise InputError("give a recording or --radio, and not both")
    if options.radio is None:
        if options.seconds is not None:
            raise InputError("--seconds is for a radio; a recording is read whole")
        recording = open_recording(
            options.file,
            rate_hz=options.rate,
            center_hz=options.center,
            format=options.format,
            swap_iq=options.swap_iq,
        )
        return Source(
            recording, _offset_hz(options, recording), getattr(options, "full_scale_dbm", None)
        )
    if options.seconds is None and not endless:
        raise InputError("say how long to listen, with --seconds")
    require_range("--seconds", 1 if options.seconds is None else options.seconds, 1e-3, 1e9)
    settings = radio_settings(options)
    require_gnuradio()
    from vdes.station.radios import Use, open_radio
    from vdes.station.streams import capture

    radio = open_radio(settings, Use(width_hz=width_hz))
    return Source(capture(radio, settings, options.seconds), radio.offset_hz, radio.full_scale_dbm)


def _carrier_hz(options: argparse.Namespace) -> float | None:
    return (
        get_channel(options.channel).transmit_hz(options.leg or Station.SHIP)
        if options.channel
        else options.frequency
    )


def _offset_hz(options: argparse.Namespace, recording: Recording) -> float:
    offset_hz, carrier_hz, center_hz = (
        options.offset or 0.0,
        _carrier_hz(options),
        recording.center_hz,
    )
    if carrier_hz is not None:
        if center_hz is None or options.offset is not None:
            raise InputError(
                "a channel or frequency in a recording needs --center, and no --offset"
            )
        offset_hz = carrier_hz - center_hz
    if options.ppm:
        require_range("ppm", options.ppm, -500, 500)
        if center_hz is None:
            raise InputError("--ppm needs the recording's centre frequency; give --center")
        offset_hz = (center_hz + offset_hz) / (1 + 1e-6 * options.ppm) - center_hz
    return offset_hz


def add_destination(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=output, metavar="FILE", help="raw IQ or .sigmf-data, or - for a pipe"
    )
    parser.add_argument("--rate", type=hertz, metavar="HZ")
    parser.add_argument(
        "--format", type=word, metavar="|".join(FORMATS), help="default: by the extension, or cf32"
    )
    parser.add_argument(
        "--offset", type=hertz, metavar="HZ", help="where to put the signal, from the centre"
    )
    parser.add_argument(
        "--center", type=hertz, metavar="HZ", help="the centre frequency to note in SigMF"
    )
    parser.add_argument(
        "--level-dbfs",
        type=decibels,
        metavar="DB",
        help="the mean level (default: one that cannot clip)",
    )
    add_radio(parser, transmits=True)


def send(
    options: argparse.Namespace,
    width_hz: float,
    description: str,
    make: Callable[[float, float], Iterable[Samples]],
) -> tuple[int, float]:
    """Write or transmit what `make` gives for a rate and an offset. Returns the count and the rate."""
    if (options.output is None) == (options.radio is None):
        raise InputError("give -o FILE or --radio, and not both")
    count = 0

    def counted(chunks: Iterable[Samples]) -> Iterator[Samples]:
        nonlocal count
        for chunk in chunks:
            count += len(chunk)
            yield chunk

    if options.radio is not None:
        settings = radio_settings(options)
        settings.require_permission(width_hz)
        require_gnuradio()
        from vdes.station.radios import Use, open_radio
        from vdes.station.streams import play

        radio = open_radio(
            settings, Use(width_hz=width_hz, receive=False, transmit=True, bursts=False)
        )
        play(radio, settings, counted(make(radio.rate_hz, radio.offset_hz)))
        return count, radio.rate_hz
    if options.rate is None:
        raise InputError("give the sample rate, with --rate")
    offset_hz, carrier_hz = options.offset or 0.0, _carrier_hz(options)
    chunks = make(options.rate, offset_hz)
    center_hz = options.center if carrier_hz is None else carrier_hz - offset_hz
    with write_recording(
        options.output,
        options.rate,
        center_hz=center_hz,
        format=options.format,
        description=description,
    ) as write:
        for chunk in counted(chunks):
            write(chunk)
    return count, options.rate
