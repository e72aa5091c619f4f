import io
import json
import os
import resource
import subprocess
import sys

import numpy as np
import pytest
import scipy.io.wavfile
import sigmf
from hypothesis import given
from hypothesis import strategies as st

from vdes.errors import InputError
from vdes.recordings import open_recording, write_recording
from vdes.recordings.wav import read_wav
from vdes.text import pmt_format


def wav_bytes(array):
    file = io.BytesIO()
    scipy.io.wavfile.write(file, 48000, array)
    return file.getvalue()


def meta(**facts):
    return json.dumps(
        {"global": {"core:datatype": "cf32_le", "core:dataset": "data"} | facts}
    ).encode()


BAD = [
    ("a.cf32", b"", "empty"),
    ("a.cf32", b"1234", "no samples"),
    ("a.cf32", np.full(9000, np.nan, np.complex64).tobytes(), "no finite"),
    ("a.bin", bytes(800), "cu8 from an RTL-SDR"),
    ("a.c8", bytes(800), "--format"),
    ("a.wav", wav_bytes(np.zeros(99, np.int16)), "mono"),
    ("a.wav", b"not a wav", "not a WAV"),
    ("a.wav", wav_bytes(np.zeros((0, 2), np.int16)), "no samples"),
    ("a.sigmf-meta", b"{", "JSON"),
    ("a.sigmf-meta", b"[" * 100_000, "JSON"),
    ("a.sigmf-meta", meta(**{"core:datatype": "rf32_le"}), "complex"),
    ("a.sigmf-meta", meta(**{"core:sample_rate": "fast"}), "malformed"),
    ("a.sigmf-meta", meta(**{"core:dataset": "gone"}), "cannot read"),
    ("a.sigmf-data", bytes(80), "beside it"),
    ("a.sigmf", bytes(range(99)), "archive"),
    ("a.npy", b"\x93NUMPY", "NumPy"),
    ("a.mat", b"MATLAB", "MATLAB"),
    ("a.csv", b"1,2\n3\n", "line 2"),
    ("a.csv", b"1,2,3\n", "name two"),
    ("a.csv", b"I,Q\nn/a,0.5\n1,2\n", "'n/a,0.5' is not a row"),
    ("a.csv", b"words\n", "no rows"),
]


@pytest.mark.parametrize(
    ("name", "content", "cause"), BAD, ids=[f"{name} {cause}" for name, _, cause in BAD]
)
def test_a_bad_file_gets_one_line(vdes, tmp_path, name, content, cause):
    (tmp_path / "data").write_bytes(bytes(80))
    (tmp_path / name).write_bytes(content)
    assert vdes("measure", tmp_path / name, "--mode", "dqpsk", "--rate", "48k").refused(cause)


def test_a_missing_rate_file_or_folder(vdes, tmp_path):
    (tmp_path / "a.cf32").write_bytes(bytes(80))
    assert vdes("decode", tmp_path / "a.cf32", "--mode", "ais").refused("--rate")
    assert vdes("decode", tmp_path / "b.cf32", "--mode", "ais").refused("No such file")
    assert vdes("decode", tmp_path, "--mode", "ais").refused("directory")


@given(
    st.lists(st.tuples(st.integers(0, 70), st.integers(0, 255)), max_size=6), st.integers(0, 200)
)
def test_a_damaged_wav_is_read_or_refused(changes, size):
    raw = bytearray(wav_bytes(np.ones((20, 2), np.float32)))
    for place, byte in changes:
        raw[place] = byte
    try:
        contents = read_wav(io.BytesIO(raw[:size]), "a.wav")
    except InputError:
        return
    assert sum(map(len, contents.read())) == contents.sample_count


@given(st.lists(st.sampled_from([0, 1, 2, 3, 6, 7, 9, 10, 12, 255]), max_size=60).map(bytes))
def test_a_damaged_pdu_is_read_or_refused(raw):
    try:
        payload, metadata = pmt_format.pdu(io.BytesIO(b"\x07" + raw))
    except ValueError:
        return
    assert isinstance(payload, bytes) and isinstance(metadata, dict)


GENERATE = [sys.executable, "-m", "vdes", "generate", "dqpsk", "--rate", "1M", "--seconds"]


def test_a_full_disk_leaves_the_good_file(tmp_path):
    good = tmp_path / "a.sigmf-data"
    good.write_bytes(b"good")
    done = subprocess.run(
        [*GENERATE, "1", "-o", good],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (99_999, 99_999)),
    )
    assert (done.returncode, len(done.stderr.splitlines())) == (3, 1)
    assert (os.listdir(tmp_path), good.read_bytes()) == (["a.sigmf-data"], b"good")


def test_a_closed_pipe_is_a_fault():
    with subprocess.Popen(
        [*GENERATE, "1000", "-o", "-"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.read(8)
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (3, b"vdes: the output pipe was closed\n")


@pytest.mark.parametrize("live", [False, True])
def test_what_a_kill_would_find(tmp_path, live):
    with write_recording(tmp_path / "a.sigmf-data", 48e3, live=live) as write:
        write(np.ones(5, np.complex64))
        if live:
            assert len(open_recording(tmp_path / "a.sigmf-meta").read()) == 5
        else:
            assert not list(tmp_path.glob("a.*"))
    with (
        pytest.raises(InputError, match="exists"),
        write_recording(tmp_path / "a.sigmf-data", 1, live=True),
    ):
        pass


@pytest.mark.parametrize("name", ["a.sigmf-data", "a.cs16"])
def test_annotations_pass_the_validator(vdes, tmp_path, name):
    path, notes = tmp_path / name, tmp_path / "a.sigmf-meta"
    vdes(
        "encode",
        "dqpsk",
        "--hex",
        "c0ffee",
        "-o",
        path,
        "--rate",
        "250k",
        "--padding",
        0.1,
        "--center",
        "157.1M",
    )
    for command in ("decode", "measure", "decode"):
        vdes(command, path, "--rate", "250k", "--mode", "dqpsk", "--annotate", notes)
    recording = sigmf.sigmffile.fromfile(str(notes))
    recording.validate()
    found = {each["core:label"]: each["core:sample_start"] for each in recording.get_annotations()}
    assert len(recording.get_annotations()) == 2
    assert found == {"dqpsk": pytest.approx(25_000, abs=2), "burst": pytest.approx(25_100, abs=150)}
