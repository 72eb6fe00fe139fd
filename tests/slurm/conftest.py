"""These tests run under `make test-slurm`, which unpacks SLURM and names this folder."""

import signal
import tempfile
from pathlib import Path

import pytest

from tests.slurm.cluster import Cluster
from tests.support import ROOT


@pytest.fixture(scope="session")
def cluster(private_cache):
    programs = (ROOT / ".venv/slurm").resolve()
    if not programs.is_dir():
        pytest.fail("Run these tests with `make test-slurm`.")
    # As after Ctrl-C, pytest then takes its fixtures down.
    for number in signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, signal.default_int_handler)
    # The path of a socket must be short, and those of pytest's folders are not.
    with (
        tempfile.TemporaryDirectory(prefix="slurm-") as folder,
        Cluster(programs, Path(folder)) as started,
    ):
        started.start()
        yield started
