"""Running the product against the simulated SoapySDR device, cut off from the network."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

PATH_LOSS_DB = 40
# Device discovery broadcasts, so all of this runs in a network namespace of its own.
ISOLATED = ["unshare", "--net", *(["--map-root-user"] if os.getuid() else [])]


def can_isolate():
    return subprocess.run([*ISOLATED, "true"], capture_output=True).returncode == 0


def build_device(folder):
    source = Path(__file__).with_name("device.cpp")
    flags = ["-std=c++17", "-O2", "-shared", "-fPIC", "-fcx-limited-range"]
    subprocess.run(["c++", *flags, source, "-lSoapySDR", "-o", folder / "vdessim.so"], check=True)
    return folder


class Ether:
    """A folder that simulated devices share. Times count from when the first one starts."""

    def __init__(self, folder, plugins, rate_hz, names=("a",)):
        self.folder, self.rate_hz = folder, rate_hz
        self.environment = os.environ | {
            "SOAPY_SDR_PLUGIN_PATH": str(plugins),
            "XDG_CONFIG_HOME": str(folder),
            "UHD_LOG_CONSOLE_LEVEL": "error",
        }
        for name in names:
            (folder / f"{name}.cf32").touch()

    def radio(self, kind, name="a", **faults):
        arguments = {"driver": "vdessim", "ether": self.folder, "name": name} | faults
        prefix = "uhd:type=soapy," if kind == "uhd" else "soapy:"
        return prefix + ",".join(f"{key}={value}" for key, value in arguments.items())

    def script(self, samples):
        """What some other transmitter will send."""
        samples.astype(np.complex64).tofile(self.folder / "script.cf32")

    def start(self, *arguments):
        """Python, with these arguments."""
        command = [*ISOLATED, sys.executable, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
        return subprocess.Popen(command, env=self.environment, text=True, **pipes)

    def run(self, *arguments):
        """The exit code, the JSON lines and standard error."""
        return finish(self.start(*arguments))

    def sent(self, seconds, name="a"):
        return np.fromfile(
            self.folder / f"{name}.cf32", np.complex64, round(seconds * self.rate_hz)
        )

    def log(self, what, name="a"):
        lines = map(str.split, (self.folder / f"{name}.log").read_text().splitlines())
        return [(int(at), int(amount)) for kind, at, amount in lines if kind == what]


def finish(process, timeout_s=120):
    try:
        out, err = process.communicate(timeout=timeout_s)
    finally:
        process.kill()
    records = [json.loads(line) for line in out.splitlines() if line.startswith("{")]
    return process.returncode, records, err


def bursts(samples, rate_hz):
    """The start and end in seconds of each stretch that is not silence."""
    on = np.flatnonzero(samples)
    runs = np.split(on, np.flatnonzero(np.diff(on) > 0.001 * rate_hz) + 1)
    return [(run[0] / rate_hz, (run[-1] + 1) / rate_hz) for run in runs if len(run)]
