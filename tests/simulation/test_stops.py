"""Clean stops, and sharing a folder with a run that is going on."""

import signal
import time
from contextlib import contextmanager

import netCDF4
import numpy as np
import pytest

import parswe
from parswe.simulation.stops import parse_walltime
from tests.simulation.runs import island, run_to_step
from tests.support import (
    PARSWE,
    assignments,
    command,
    finish,
    read_history,
    read_summary,
    run_parswe,
    run_python,
    start,
)

ENDLESS = ("run", *assignments(mesh__level=2, time__duration="100y", output__every="2d"))


@contextmanager
def running(folder, ranks=None):
    """A run that has written a few records, and would go on for hours."""
    process = start([PARSWE, *ENDLESS, "--output", folder], ranks)
    try:
        assert any(" 4 d " in line for line in process.stdout), process.stderr.read()
        yield process
    finally:
        process.terminate()


def assert_resumable(folder, reason):
    summary = read_summary(folder)
    assert (summary["status"], summary["reason"]) == ("stopped", reason)
    assert read_history(folder)["time"][-1] == summary["time"]
    config = parswe.configure(folder / "run.toml")
    assert run_to_step(summary["steps"] + 1, config, folder)["steps"] == summary["steps"] + 1


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGUSR1, 2), (signal.SIGINT, None)])
def test_a_signal_ends_the_run_with_a_checkpoint_and_status_3(tmp_path, number, ranks):
    with running(tmp_path, ranks) as process:
        process.send_signal(number)
        assert finish(process).returncode == 3
    assert_resumable(tmp_path, number.name)


def test_a_live_run_can_be_read_keeps_others_out_and_stops_on_term(tmp_path):
    with running(tmp_path) as process:
        # The open file holds HDF5's lock, while the run goes on to add records.
        with netCDF4.Dataset(tmp_path / "history.nc") as file:
            with pytest.raises(parswe.InputError, match=f"in use by another run .*{process.pid}"):
                command(*ENDLESS, "--output", tmp_path, "--overwrite")
            seen, results = len(file["time"]), parswe.Results(tmp_path)
            while len(results.times) <= seen and process.poll() is None:
                time.sleep(0.05)
            np.testing.assert_array_equal(file["u"][-1], results.field("u", file["time"][-1]))
        process.terminate()
        assert finish(process).returncode == 3
    assert_resumable(tmp_path, "SIGTERM")


def test_the_wall_time_ends_a_run_on_two_ranks(tmp_path):
    launch = run_parswe(*ENDLESS, "--output", tmp_path, "--walltime", "1s", ranks=2)
    assert launch.returncode == 3
    assert "continue with --resume" in launch.stdout
    assert_resumable(tmp_path, "the wall time")


@pytest.mark.parametrize("text", ["1.5h", "90 min", "01:30:00", "0-01:30:00", "5400"])
def test_a_wall_time_may_be_written_as_batch_systems_do(text):
    assert parse_walltime(text) == 5400


def test_results_are_replaced_only_when_asked_and_other_files_stay(tmp_path):
    run_to_step(2, island(), tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(parswe.InputError, match=r"not empty.*--overwrite"):
        run_to_step(1, island(), tmp_path, resume=False)
    assert read_summary(tmp_path)["steps"] == 2
    assert run_to_step(1, island(), tmp_path, resume=False, overwrite=True)["steps"] == 1
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("place", ["file/run", "/proc/parswe"])
def test_a_folder_that_cannot_be_written_is_named(tmp_path, place):
    (tmp_path / "file").touch()
    with pytest.raises(parswe.InputError, match=f"Cannot use .*{place} as the output folder"):
        parswe.run(island(), tmp_path / place)


def test_kernels_and_meshes_need_no_writable_cache(tmp_path):
    """A file in the place of each folder stops root as well."""
    (tmp_path / "__pycache__").touch()
    (tmp_path / "script.py").write_text(
        "from parswe.support.compiled import compiled\n"
        "from parswe.mesh.generators.icosahedral import icosahedral_sphere\n"
        "def twice(n): return 2 * n\n"
        "print(compiled(twice)(icosahedral_sphere(2, 1.0).cell_count))\n"
    )
    names = ("HOME", "XDG_CACHE_HOME", "PARSWE_CACHE", "NUMBA_CACHE_DIR")
    launch = run_python(tmp_path / "script.py", env=dict.fromkeys(names, "/dev/null/home"))
    assert (launch.returncode, launch.stdout) == (0, "324\n"), launch.stderr
