"""Shared file systems: no locks, no room, no writable home, and ranks that share a cold cache."""

import errno
import fcntl
import io
import os
import resource
import shutil
import subprocess
import sys
from contextlib import contextmanager

import numba
import pytest

from parswe.cli.main import main
from parswe.errors import InputError
from parswe.mesh.formats.writer import write_mesh
from parswe.output.progress import Reporter
from parswe.support.compiled import compiled
from parswe.support.kernel_cache import KernelCache
from parswe.support.machine import cgroup_limits
from tests.domains import LENGTH, domain_mesh
from tests.mesh.files import read_mesh
from tests.support import run_python

# HDF5 calls flock from C, so nothing in Python can stand in for it.
NO_LOCKS = r"""
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
int flock(int descriptor, int operation) {
    char link[64], path[4096] = "";
    sprintf(link, "/proc/self/fd/%d", descriptor);
    if (readlink(link, path, sizeof path - 1) < 0 || !strstr(path, "/lustre/")) return 0;
    errno = operation & 2 ? ENOLCK : 524;
    return -1;
}
"""
ON_LUSTRE = """
import tempfile, netCDF4, parswe, pytest
from pathlib import Path
from parswe.analysis.export import export_grid
from parswe.mesh.formats.writer import write_mesh
from tests.domains import domain_mesh

write_mesh("mesh.nc", domain_mesh("box"))
with pytest.raises(OSError):
    netCDF4.Dataset("mesh.nc")
for duration in (10, 20):
    tables = {"mesh": {"file": "mesh.nc"}, "time": {"duration": duration}}
    config = parswe.configure("basin-vortex", **tables)
    parswe.run(config, "out", resume=True, quiet=True, engine=parswe.start_engine("serial"))
results = parswe.Results("out")
assert results.times.tolist() == [0, 10, 20]
export_grid(results, Path("grid.nc"), fields=["u"])
tempfile.tempdir = "."
with pytest.raises(parswe.InputError, match="has no locks.*HDF5_USE_FILE_LOCKING"):
    write_mesh("other.nc", results.mesh)
"""


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux's cc")
def test_meshes_runs_and_exports_need_neither_locks_nor_a_home(tmp_path, request):
    library, folder = tmp_path / "no_locks.so", tmp_path / "lustre"
    build = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", library]
    subprocess.run(build, input=NO_LOCKS, text=True, check=True)
    folder.mkdir()
    # Not even root can make a folder there.
    homeless = {"HOME": "/proc/nobody", "XDG_CACHE_HOME": "", "PARSWE_CACHE": ""}
    preloaded = {"LD_PRELOAD": str(library), "HDF5_USE_FILE_LOCKING": "TRUE"}
    env = homeless | preloaded | {"PYTHONPATH": str(request.config.rootpath)}
    done = run_python("-c", ON_LUSTRE, cwd=folder, env=env)
    assert done.returncode == 0, done.stderr
    assert sorted(path.name for path in folder.iterdir()) == ["grid.nc", "mesh.nc", "out"]


def test_a_file_that_is_being_written_is_not_called_damaged(tmp_path):
    write_mesh(path := tmp_path / "mesh.nc", domain_mesh("box"))
    with path.open("rb") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        with pytest.raises(InputError, match="locked by a program that is writing it"):
            read_mesh(path, LENGTH)


@contextmanager
def room_for(size):
    """No file can grow past a size."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("size", [0, 50_000])
def test_a_mesh_that_has_no_room_names_the_cause_and_leaves_nothing(size, tmp_path):
    mesh = domain_mesh("box")
    with pytest.raises(InputError, match=os.strerror(errno.EFBIG)), room_for(size):
        write_mesh(tmp_path / "mesh.nc", mesh)
    assert not list(tmp_path.iterdir())


def test_a_log_on_a_full_disk_does_not_end_the_run(monkeypatch, capfd):
    with open("/dev/full", "w") as full, monkeypatch.context() as patch:  # noqa: PTH123
        patch.setattr(sys, "stdout", full)
        reporter = Reporter()
        reporter.say("one")
        reporter.say("two")
    assert capfd.readouterr().err == "parswe: Cannot write the log: No space left on device.\n"


def test_a_command_whose_output_has_no_room_says_so(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["parswe", "--version"])
    monkeypatch.setattr(os, "environ", dict(os.environ))
    with io.FileIO("/dev/full", "w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", io.TextIOWrapper(full, write_through=True))
        with pytest.raises(SystemExit, match="Cannot write the output: No space left on device"):
            main()


def double(number):
    return 2 * number


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def hits(*numbers):
    """How many of these a new process would find compiled."""
    kernel = compiled(double)
    assert [kernel(number) for number in numbers] == [2 * number for number in numbers]
    return sum(kernel.stats.cache_hits.values())


def test_kernels_run_with_a_full_or_damaged_cache(kernels):
    with room_for(0):
        assert hits(1) == 0
    assert [hits(1), hits(1)] == [0, 1]
    for pattern in ("*.nbc", "*.nbi"):
        [path] = kernels.rglob(pattern)
        path.write_bytes(path.read_bytes()[:40])
        assert [hits(1), hits(1)] == [0, 1]


def test_kernels_run_where_no_folder_is_writable(kernels, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(os, "makedirs", refuse)
    assert [hits(1), hits(1)] == [0, 0]


def test_ranks_that_race_for_the_cache_never_get_each_other_s_code(kernels):
    """Each finds the list empty, and the slower one's list is written last."""
    first, second = (KernelCache(double)._cache_file for _ in range(2))
    first.save("integers", "code for integers")
    [index] = kernels.rglob("*.nbi")
    listed = index.read_bytes()
    index.unlink()
    second.save("reals", "code for reals")
    index.write_bytes(listed)
    assert first.load("integers") == "code for integers"


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/job/step\n", {"job/memory.max": "5000", "job/step/memory.max": "max"}),
        ("5:cpu:/a\n4:memory:/job/step\n0::/\n", {"memory/job/memory.limit_in_bytes": "5000"}),
    ],
)
def test_a_job_s_memory_limit_is_seen_in_either_version_of_cgroups(membership, files, tmp_path):
    for name, limit in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(limit + "\n")
    assert cgroup_limits(membership, tmp_path) == [5000]
