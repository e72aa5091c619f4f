"""The usual broken installs. Each probe runs in a process of its own, since some of them crash."""

import dataclasses
import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import vdes
from vdes.errors import InputError
from vdes.files import make_folder

_PACKAGE = Path(vdes.__file__).parent
_BLOCK_FILE = "vdes_modulator.block.yml"
_EXTRAS = {"analyser": "pyvisa", "cluster": "distributed"}
_LIBRARIES = "numpy, scipy, matplotlib, jinja2, zmq, pyais, tqdm"
_LOOPBACK = """
from vdes import _kernels, modems
from vdes.packets import Packet
receiver = modems.receiver("dqpsk", 96e3)
heard = receiver.process(modems.transmitter("dqpsk", 96e3).render(Packet(b"ok"))) + receiver.flush()
assert [each.payload for each in heard] == [b"ok"], "a packet did not come back"
print(_kernels.vector_path(), "path; a packet came back")
"""
_GRC_PATHS = """
from gnuradio import gr
from gnuradio.grc.core.Config import Config
print(*Config(version=gr.version(), prefs=gr.prefs()).block_paths, sep=":")
"""


@dataclasses.dataclass(frozen=True)
class Finding:
    check: str
    ok: bool
    detail: str
    cure: str = ""


def _probe(python: str, code: str) -> tuple[bool, str]:
    try:
        done = subprocess.run(
            [python, "-P", "-c", code], capture_output=True, text=True, timeout=60, check=False
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    return not done.returncode, (
        done.stderr if done.returncode else done.stdout
    ).strip() or "it crashed"


def _finding(check: str, outcome: tuple[bool, str], cure: str) -> Finding:
    ok, text = outcome
    return Finding(check, ok, text.splitlines()[-1], "" if ok else cure)


def _system_python() -> str:
    """The one that GRC runs in."""
    if companion := shutil.which("gnuradio-companion"):
        interpreter = Path(companion).read_bytes().split(b"\n")[0].removeprefix(b"#!").split()
        if len(interpreter) == 1:
            return interpreter[0].decode()
    return "/usr/bin/python3"


def examine() -> list[Finding]:
    here = sys.executable
    libraries = _probe(
        here,
        f"import {_LIBRARIES}; print('numpy', numpy.__version__, 'and scipy', scipy.__version__)",
    )
    extras = [name for name, module in _EXTRAS.items() if importlib.util.find_spec(module)]
    findings = [
        Finding(
            "gr-vdes",
            True,
            f"{vdes.__version__} in {_PACKAGE}; extras: {', '.join(extras) or 'none'}",
        ),
        _finding(
            "libraries",
            libraries,
            f"Install what is missing, leaving numpy as it is: {here} -m pip install "
            "scipy matplotlib jinja2 pyzmq pyais tqdm",
        ),
        _finding(
            "kernels",
            _probe(here, _LOOPBACK),
            "They were built for another Python, or not at all. Install again with this one.",
        ),
        _gnuradio(here),
    ]
    return [*findings, *_blocks(here)] if findings[-1].ok else findings


def _gnuradio(here: str) -> Finding:
    code = "from gnuradio import gr, blocks; blocks.vector_source_c([0]); print(gr.version())"
    ok, text = _probe(here, code)
    cure = (
        "Install it from the system's packages: sudo apt-get install gnuradio. "
        "The file commands work without it."
    )
    if "numpy" in text.lower() or "_ARRAY_API" in text:
        cure = f"It was built for another numpy. Go back to the system's: {here} -m pip uninstall numpy"
    elif "unknown base type" in text:
        cure = (
            "One of its modules was built with another pybind11. Rebuild that module "
            "with the system's pybind11-dev."
        )
    elif not ok and _probe(system := _system_python(), code)[0]:
        cure = (
            f"It imports only in {system}. Install gr-vdes in a venv made by: {system} "
            "-m venv --system-site-packages DIR"
        )
    return _finding("GNU Radio", (ok, text), cure)


def _blocks(here: str) -> list[Finding]:
    code = "from gnuradio import vdes; vdes.modulator('dqpsk', 96e3); print('from gnuradio import vdes')"
    system = _system_python()
    path_cure = f"The package is outside that Python's path: export PYTHONPATH={_PACKAGE.parent}"
    ok, paths = _probe(here, _GRC_PATHS)
    found = next(
        (path for path in paths.split(":") if ok and any(Path(path).rglob(_BLOCK_FILE))), None
    )
    grc_cure = f"Run `vdes doctor --link-grc`, or: export GRC_BLOCKS_PATH={_grc_folder() or 'the grc folder'}"
    return [
        _finding("blocks", _probe(here, code), path_cure),
        _finding("GRC's Python", _probe(system, code), path_cure),
        _finding("GRC's blocks", (bool(found), found or "GRC does not find them"), grc_cure),
    ]


def _grc_folder() -> Path | None:
    """In a checkout, or under the prefix that we were installed to."""
    places = (
        parent / below
        for parent in _PACKAGE.parents
        for below in ("grc", "share/gnuradio/grc/blocks")
    )
    return next((place for place in places if (place / _BLOCK_FILE).is_file()), None)


def link_grc_blocks() -> None:
    if not (source := _grc_folder()):
        raise InputError("the block files were not installed; install gr-vdes again")
    ok, folder = _probe(
        sys.executable,
        "from gnuradio.grc.core.Config import Config; print(Config.hier_block_lib_dir)",
    )
    if not ok:
        raise InputError("GRC is not installed for this Python; `vdes doctor` says more")
    target = make_folder(folder)
    for block in source.glob("vdes_*.block.yml"):
        link = target / block.name
        if link.is_symlink():
            link.unlink()
        link.symlink_to(block)
