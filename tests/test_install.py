"""Outside the checkout, by each route, the command runs and GRC finds the blocks."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.timeout(600)
CLEAN = {
    name: value
    for name, value in os.environ.items()
    if name not in ("PYTHONPATH", "GRC_BLOCKS_PATH")
}
SYSTEM_PYTHON = Path(sys.base_prefix, "bin", "python3")


def run(*command, check=True, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, **{"env": CLEAN} | options
    )
    assert not (check and done.returncode), done.stdout + done.stderr
    return done.stdout


def findings(vdes, *options, **settings):
    lines = run(vdes, "doctor", "--json", *options, check=False, **settings).splitlines()
    return {each["check"]: each for each in map(json.loads, lines)}


def dependencies(folder):
    """A folder with only the packages that pip adds to the system's, so that no test needs a network."""
    folder.mkdir()
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if entry.suffix != ".pth" and not entry.name.startswith(("pip", "setuptools")):
            (folder / entry.name).symlink_to(entry)
    return folder


def test_the_wheel_built_from_the_sdist(tmp_path):
    run(sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    assert {"vdes/py.typed", "vdes/_kernels/dsp.pyi", "gnuradio/vdes/__init__.py"} <= set(
        zipfile.ZipFile(wheel).namelist()
    )
    run(SYSTEM_PYTHON, "-m", "venv", "--system-site-packages", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", "--no-deps", "--no-index", wheel)
    vdes, extra = tmp_path / "venv/bin/vdes", dependencies(tmp_path / "extra")
    settings = {"cwd": tmp_path, "env": CLEAN | {"HOME": str(tmp_path), "PYTHONPATH": str(extra)}}
    before = findings(vdes, **settings)
    assert str(tmp_path) in before["gr-vdes"]["detail"]
    assert [name for name, each in before.items() if not each["ok"]] == [
        "GRC's Python",
        "GRC's blocks",
    ]
    settings["env"]["PYTHONPATH"] += ":" + before["GRC's Python"]["cure"].rpartition("=")[2]
    assert all(each["ok"] for each in findings(vdes, "--link-grc", **settings).values())
    run("grcc", "-o", tmp_path, ROOT / "examples/headless_ber.grc", **settings)
    assert "\npass;" in run(vdes, "demo", **settings)


def test_cmake_install(tmp_path):
    prefix = tmp_path / "prefix"
    run(
        "cmake",
        "-S",
        ROOT,
        "-B",
        tmp_path / "build",
        "-G",
        "Ninja",
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
    )
    run("cmake", "--build", tmp_path / "build")
    run("cmake", "--install", tmp_path / "build")
    (site,) = prefix.glob("lib/python3*/*-packages")
    paths = {
        "PYTHONPATH": f"{site}:{dependencies(tmp_path / 'extra')}",
        "GRC_BLOCKS_PATH": str(prefix / "share/gnuradio/grc/blocks"),
    }
    settings = {"cwd": tmp_path, "env": CLEAN | paths | {"HOME": str(tmp_path)}}
    assert all(each["ok"] for each in findings(prefix / "bin/vdes", **settings).values())
    assert "\npass;" in run(prefix / "bin/vdes", "demo", **settings)


@pytest.mark.parametrize(
    ("error", "cure"),
    [
        ("ImportError('numpy.core.multiarray failed to import')", "pip uninstall numpy"),
        ("ImportError('generic_type: type referenced unknown base type gr::block')", "pybind11"),
        ("ModuleNotFoundError('No module named gnuradio')", "apt-get install gnuradio"),
    ],
)
def test_with_gnu_radio_broken_the_doctor_says_why_and_files_still_work(tmp_path, error, cure):
    (tmp_path / "gnuradio.py").write_text(f"raise {error}")
    vdes, settings = (
        shutil.which("vdes"),
        {"cwd": tmp_path, "env": CLEAN | {"PYTHONPATH": str(tmp_path)}},
    )
    assert cure in findings(vdes, **settings)["GNU Radio"]["cure"]
    run(vdes, "encode", "dqpsk", "--hex", "00ff", "-o", "a.sigmf-data", "--rate", "96k", **settings)
    assert "00ff" in run(vdes, "decode", "a.sigmf-data", "--mode", "dqpsk", **settings)
    assert subprocess.run([vdes, "demo"], capture_output=True, **settings).returncode == 3
