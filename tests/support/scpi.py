"""A spectrum analyser on loopback. It measures, with scipy, the IQ that it is given."""

import contextlib
import socketserver
import threading

import numpy as np
import scipy.signal

IDENTITIES = {
    "keysight": "Keysight Technologies,N9020B,1,A",
    "rohde-schwarz": "Rohde&Schwarz,FSV-7,1,3",
    "anritsu": "ANRITSU,MS2830A,1,7",
}
SETTINGS = {
    "keysight": {
        "ACP:CARR:LIST:BAND": "channel",
        "ACP:OFFS:LIST:FREQ": "offset",
        "ACP:OFFS:LIST:BAND": "width",
        "OBW:PERC": "percent",
    },
    "rohde-schwarz": {
        "POW:ACH:BWID:CHAN1": "channel",
        "POW:ACH:SPAC": "offset",
        "POW:ACH:BWID:ACH": "width",
        "SENS:POW:BWID": "percent",
    },
    "anritsu": {
        "ACP:CARR:LIST:BAND": "channel",
        "ACP:OFFS:LIST": "offset",
        "ACP:OFFS:BAND": "width",
        "OBW:PERC": "percent",
    },
}


class Analyser:
    """`capture()` gives the samples, their rate and their centre. 0 dBFS is 0 dBm."""

    def __init__(self, maker, capture, *, refuses=None, hangs_at=None):
        self.maker, self.capture, self.refuses, self.hangs_at = maker, capture, refuses, hangs_at
        self.values, self.errors, self.spectrum = {}, [], None

    def answer(self, line):
        header, _, argument = line.partition(" ")
        if header == self.hangs_at:
            return None
        if header == self.refuses:
            self.errors.append('-113,"Undefined header"')
        elif name := (SETTINGS[self.maker] | {"FREQ:CENT": "centre"}).get(header):
            self.values[name], self.spectrum = (
                float(argument.split(",")[0].removesuffix("PCT")),
                None,
            )
        elif header == "INIT;*OPC?":
            samples, rate_hz, centre_hz = self.capture()
            frequencies, powers = scipy.signal.welch(
                samples, rate_hz, ("kaiser", 14), 4096, detrend=False, return_onesided=False
            )
            self.spectrum = (
                np.fft.fftshift(frequencies) + centre_hz - self.values["centre"],
                np.fft.fftshift(powers) * rate_hz / 4096,
            )
            return "1"
        elif header == "SYST:ERR?":
            return self.errors.pop(0) if self.errors else '+0,"No error"'
        elif header == "*IDN?":
            return IDENTITIES[self.maker]
        elif header.endswith("?"):
            return ",".join(
                f"{value:.9E}" for value in (self.obw() if "OBW" in line else self.acp())
            )
        return None

    def obw(self):
        offsets, powers = self.spectrum
        tail = (1 - self.values["percent"] / 100) / 2
        return [
            np.ptp(
                np.interp([tail, 1 - tail], np.cumsum(powers, dtype=float) / powers.sum(), offsets)
            ),
            0,
        ]

    def acp(self):
        offsets, powers = self.spectrum
        bands = [
            (0, self.values["channel"]),
            *((side * self.values["offset"], self.values["width"]) for side in (-1, 1)),
        ]
        channel, lower, upper = (
            10 * np.log10(powers[np.abs(offsets - at) <= width / 2].sum()) for at, width in bands
        )
        if self.maker == "anritsu":
            return [channel, lower - channel, lower, upper - channel, upper, *[-999.0] * 8]
        return [channel, lower - channel, upper - channel]


@contextlib.contextmanager
def serving(analyser):
    """Yields its VISA address."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            for line in self.rfile:
                if (reply := analyser.answer(line.decode().strip())) is not None:
                    self.wfile.write(f"{reply}\n".encode())

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
        server.shutdown()
