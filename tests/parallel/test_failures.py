"""Whichever rank meets a failure, the job ends with one message and readable output."""

import json
import re

import pytest

from tests.parallel import failures
from tests.support import (
    assignments,
    read_diagnostics,
    read_history,
    read_summary,
    require_petsc,
    run_parswe,
    run_python,
)


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("failures")
    return folder, run_python(failures.__file__, folder, ranks=2)


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [
        ("nan", 1, r"NaN or infinite at time 5\.?\d* h, at .*Shorten time\.dt"),
        ("dry", 1, r"Thickness is not positive at time 5\.?\d* h: .* m at .*no drying"),
        ("full", 1, r"Cannot write .*history\.nc: No space left on device.*--resume"),
        ("unsolved", 1, r"did not converge.*solver\.max_iterations"),
        ("no mesh", 2, r"absent\.nc"),
    ],
)
def test_every_rank_raises_the_same_failure(job, name, status, words):
    first, second = json.loads((job[0] / "messages.json").read_text())[name]
    assert first == second
    assert first[0] == status
    assert re.search(words, first[1])


@pytest.mark.parametrize("name", ["nan", "dry", "full", "exception"])
def test_what_was_written_stays_readable(job, name):
    for written in read_history(job[0] / name), read_diagnostics(job[0] / name):
        assert written["time"].tolist() == [0, 7200, 14400]


def test_an_exception_on_one_rank_ends_the_job(job):
    assert job[1].returncode == 1
    assert job[1].stderr.count("ZeroDivisionError") == 1


def test_a_blow_up_says_when_and_where_once_and_leaves_the_last_good_state(tmp_path):
    keys = assignments(mesh__level=2, time__dt="6h", time__duration="30d", output__every="10d")
    launch = run_parswe("run", *keys, "--output", tmp_path, ranks=2)
    assert launch.returncode == 1
    [line] = [line for line in launch.stderr.splitlines() if line.startswith("parswe: ")]
    assert re.search(r"at time .* at longitude .*shorten time\.dt", line)
    assert "Traceback" not in launch.stderr
    summary, history = read_summary(tmp_path), read_history(tmp_path)
    assert summary["status"] == "failed"
    assert 0 < summary["time"] == history["time"][-1]
    assert history["thickness"].min() > 0
    assert (tmp_path / "checkpoint.h5").exists()


def test_a_bad_run_file_is_reported_once_by_two_ranks(tmp_path):
    (tmp_path / "a.toml").write_text("[time]\nduraton = 5\n")
    launch = run_parswe("run", "a.toml", ranks=2, cwd=tmp_path)
    assert launch.returncode == 2
    assert launch.stderr.count("did you mean duration?") == 1
    assert not (tmp_path / "output").exists()


def test_a_launcher_from_another_mpi_is_refused(tmp_path):
    require_petsc()
    launch = run_parswe("run", cwd=tmp_path, env={"PMI_SIZE": "2", "PMI_RANK": "0"})
    assert launch.returncode == 2
    assert "different MPI libraries" in launch.stderr


def test_several_ranks_without_petsc_say_how_to_install_it(tmp_path):
    variables = {"PMI_SIZE": "2", "PMI_RANK": "0", "PARSWE_ENGINE": "serial"}
    launch = run_parswe("run", cwd=tmp_path, env=variables)
    assert launch.returncode == 2
    assert re.search("2 ranks needs PETSc.*Install petsc4py", launch.stderr)
