import dataclasses
import json
import logging
import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As the command does; here GNU Radio may have started before it runs.
os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")

import hypothesis
import numpy as np
import pytest

from support import soapy
from vdes import _kernels, cli

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(1842)


@pytest.fixture
def recordings():
    """The folder of other people's recordings."""
    folder = os.environ.get("VDES_RECORDINGS")
    if not folder:
        pytest.skip("VDES_RECORDINGS does not name the folder of third-party recordings")
    return Path(folder)


@pytest.fixture(params=["fastest", "portable"])
def vector_path(request):
    """Runs a test on each build of the kernels' loops."""
    _kernels.force_portable(request.param == "portable")
    yield request.param
    _kernels.force_portable(False)


@dataclasses.dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]

    def refused(self, cause):
        """True for exit 2 with one line that names the cause."""
        return self.code == 2 and len(self.err.splitlines()) == 1 and cause in self.err


@pytest.fixture
def vdes(capfd, monkeypatch):
    """Runs the command line in this process."""
    monkeypatch.setattr(logging.root, "handlers", [])

    def run(*arguments):
        capfd.readouterr()
        code = cli.main([str(argument) for argument in arguments])
        return Outcome(code, *capfd.readouterr())

    return run


@pytest.fixture(autouse=True)
def own_configuration(tmp_path, monkeypatch):
    """No test reads or writes the user's calibrations."""
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))


@pytest.fixture(scope="session")
def soapy_plugins(tmp_path_factory):
    if not soapy.can_isolate():
        pytest.skip("radio discovery needs a network namespace of its own, and none can be made")
    return soapy.build_device(tmp_path_factory.mktemp("soapy"))
