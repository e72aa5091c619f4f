"""The ASM and VDE-TER receiver. It takes every link of its bandwidth, and reads which from the burst."""

import cmath
import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from vdes.dsp.filters import shifted
from vdes.dsp.preamble import Detection, PreambleSearch
from vdes.dsp.pulses import Times
from vdes.modems.acquisition import BurstReceiver, Reading, Span
from vdes.modems.constellations import quarter_turns
from vdes.modems.interface import Port
from vdes.modems.linear import SAMPLES_PER_SYMBOL, matched_filter, shaped
from vdes.modems.m2092.detection import MARGIN, Fit, Observed, front_end
from vdes.modems.m2092.layout import HEAD_SYMBOLS, SYNC, Layout, head
from vdes.standards.modes import Mode, all_modes, get_mode
from vdes.units import Samples

MAX_CARRIER_ERROR_HZ = 1000.0

_STEP = SAMPLES_PER_SYMBOL
# The search lets much through, since the sync word is short; sync word and Link ID together decide.
_THRESHOLD, _LEAST_MATCH = 0.17, 0.27
_CANDIDATES = 3
# Above this SNR times length, a bend in the phase can be told from the noise.
_BEND_ENERGY = 8000


class HeadReader:
    """Tries each of some Link IDs at each carrier, since neither can be found without the other."""

    def __init__(self, numbers: Sequence[int], reach: float) -> None:
        step = 1 / (6 * HEAD_SYMBOLS)
        each_side = math.ceil(reach / step)
        frequencies = step * np.arange(-each_side, each_side + 1)
        self._trials = list(itertools.product(numbers, frequencies.tolist()))
        self._heads = np.array(
            [shifted(turned_head(number), at) for number, at in self._trials]
        ).conj()

    def read(self, symbols: Samples) -> tuple[int, float, float]:
        """The likeliest ID, its carrier in cycles a symbol, and the share of the energy that it explains."""
        strengths = np.abs(self._heads @ symbols)
        energy = HEAD_SYMBOLS * float(np.vdot(symbols, symbols).real)
        best = int(strengths.argmax())
        number, cycles = self._trials[best]
        return number, cycles, float(strengths[best]) ** 2 / energy if energy > 1e-30 else 0.0


def turned_head(number: int) -> Samples:
    return head(number) * quarter_turns(HEAD_SYMBOLS)


def _carriers(layout: Layout, symbols: Samples, doubt: float) -> Iterator[Times]:
    """Each symbol's phase, for the likeliest carriers within `doubt` cycles a symbol of zero.

    The fourth power of QPSK or 16QAM has a negative mean. That gives the carrier but for a
    multiple of 90°, and the sync word gives that.
    """
    squares = symbols * symbols
    powers = np.abs(squares) + np.float32(1e-6)
    # Weighting by the second power, not the fourth, suits QPSK in strong noise.
    stripped = -squares * squares * (1 / powers if layout.width == 2 else 1)
    group = max(int(1 / (32 * doubt)), 1)
    sums = stripped[: len(stripped) // group * group].reshape(-1, group).sum(axis=1)
    size = 8 << len(sums).bit_length()
    frequencies = np.fft.fftfreq(size, 4 * group)
    spectrum = np.fft.fft(sums, size)
    evidence = np.abs(spectrum) ** 2 / (float(np.vdot(stripped, stripped).real) + 1e-30)
    evidence -= 8 * (frequencies / doubt) ** 2
    places = np.arange(len(symbols))
    for _ in range(_CANDIDATES):
        peak = int(evidence.argmax())
        evidence[np.arange(peak - 8, peak + 9) % size] = -np.inf
        turn = 2 * math.pi * frequencies[peak]
        phase = cmath.phase(spectrum[peak]) / 4 - turn * (group - 1) / 2
        sync = np.vdot(
            layout.known[:HEAD_SYMBOLS], shifted(symbols[:HEAD_SYMBOLS], -frequencies[peak])
        )
        phase += math.pi / 2 * round((cmath.phase(sync) - phase) / (math.pi / 2))
        yield phase + turn * places


def _layouts(mode: Mode) -> dict[int, Layout]:
    standard = get_mode(mode.name)
    siblings = [
        dataclasses.replace(each, symbol_rate_bd=mode.symbol_rate_bd, rolloff=mode.rolloff)
        for each in all_modes()
        if (each.system, each.channel_hz, each.missing)
        == (standard.system, standard.channel_hz, "")
    ]
    return {layout.number: layout for layout in map(Layout, siblings)}


def receiver(port: Port, keep_damaged: bool) -> BurstReceiver:
    mode = port.mode
    rate_hz = _STEP * mode.symbol_rate_bd
    matched, layouts = matched_filter(mode), _layouts(mode)
    heads = HeadReader(list(layouts), MAX_CARRIER_ERROR_HZ / mode.symbol_rate_bd)
    places = _STEP * np.arange(max(len(layout.known) for layout in layouts.values()), dtype=float)
    sync = turned_head(0)[: len(SYNC)]

    def read(detection: Detection) -> Reading:
        start, first = detection.position - MARGIN, MARGIN + detection.fraction
        samples = yield Span(start, _STEP * HEAD_SYMBOLS + 2 * MARGIN)
        number, cycles, match = heads.read(matched.at(samples, first + places[:HEAD_SYMBOLS]))
        if match < _LEAST_MATCH:
            return None
        layout, frequency, snr = layouts[number], cycles / _STEP, match / (1.001 - match)
        # Four standard deviations of that estimate, and never less than the trials are apart.
        doubt = max(4 * math.sqrt(8 / (snr * HEAD_SYMBOLS**3)) / (2 * math.pi), 4e-3)
        count = len(layout.known)
        samples = yield Span(start, _STEP * (count + 2) + MARGIN)
        observed = Observed.of(
            layout, matched, shifted(samples, -frequency), first + places[:count]
        )
        likeliest = None
        for phases in _carriers(layout, observed.symbols, doubt):
            fit = Fit(layout, observed, phases, 3 if snr * count > _BEND_ENERGY else 1)
            burst = fit.burst(start + first, frequency)
            if burst.packet.crc_ok:
                return burst
            likeliest = likeliest or burst
        return likeliest if keep_damaged else None

    search = PreambleSearch(
        shaped(mode, sync),
        rate_hz,
        max_error_hz=MAX_CARRIER_ERROR_HZ,
        threshold=_THRESHOLD,
        hold=4 * _STEP,
    )
    return BurstReceiver(front_end(port, MAX_CARRIER_ERROR_HZ), search, read, lookback=MARGIN)
