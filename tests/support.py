"""Launch parswe as a user does, and read what it wrote."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from typer.testing import CliRunner

from parswe.cli.main import app

ROOT = Path(__file__).parent.parent
PARSWE = str(Path(sys.executable).with_name("parswe"))

# Open MPI's own switches, as variables that any other MPI ignores.
_MPI_ENVIRONMENT = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}
if os.geteuid() == 0:
    _MPI_ENVIRONMENT |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


def require_petsc():
    """Skip without PETSc, except in CI, where it must be there."""
    from parswe.solvers.start import load_petsc

    obstacle = load_petsc() or (None if shutil.which("mpiexec") else "there is no mpiexec")
    if obstacle:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs PETSc, but {obstacle}")


def start(words, ranks=None, cwd=None, env=None, **options):
    """Start a command, under mpiexec if ``ranks`` is given."""
    if ranks is not None:
        require_petsc()
        words = ["mpiexec", "-n", ranks, *words]
    # os.environ lacks what MPI sets in this process, which would mislead another job.
    environment = {**os.environ, **_MPI_ENVIRONMENT, "PYTHONPATH": str(ROOT), **(env or {})}
    # Without byte code, each launch would spend seconds compiling the libraries.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    words = [str(word) for word in words]
    return subprocess.Popen(words, cwd=cwd, env=environment, text=True, **(streams | options))


def finish(process, timeout=300):
    try:
        stdout, stderr = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        # mpiexec ends its ranks on TERM, but not on KILL.
        process.terminate()
        stdout, stderr = process.communicate(timeout=30)
        pytest.fail(f"{process.args} hung:\n{stdout}\n{stderr}")
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def run_parswe(*words, ranks=None, cwd=None, env=None, timeout=300):
    return finish(start([PARSWE, *words], ranks, cwd, env), timeout)


def run_python(*words, ranks=None, cwd=None, env=None, timeout=300):
    return finish(start([sys.executable, *words], ranks, cwd, env), timeout)


def command(*words, options=None):
    """What a parswe command prints, run in this process. ``options`` are those after --."""
    words = [str(word) for word in words]
    result = CliRunner().invoke(app, words, catch_exceptions=False, obj=options)
    assert result.exit_code == 0, result.output
    return result.output


def assignments(**keys):
    """``--set`` words from keywords, with __ for the dot."""
    pairs = (("--set", f"{key.replace('__', '.')}={value}") for key, value in keys.items())
    return [word for pair in pairs for word in pair]


def read_summary(folder):
    return json.loads((folder / "summary.json").read_text())


def read_history(folder):
    with netCDF4.Dataset(folder / "history.nc") as file:
        file.set_auto_mask(False)
        return {name: variable[:] for name, variable in file.variables.items()}


def read_diagnostics(folder):
    with (folder / "diagnostics.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    return {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}


def difference(found, expected):
    """The largest difference, relative to the largest expected value."""
    return np.abs(found - expected).max(initial=0) / (np.abs(expected).max(initial=0) or 1)
