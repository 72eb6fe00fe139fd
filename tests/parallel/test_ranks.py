"""The same answers on any number of ranks, and from a decomposed mesh."""

import json
from functools import cache

import netCDF4
import numpy as np
import pytest

import parswe
from tests.parallel import on_ranks
from tests.simulation import halves
from tests.simulation.runs import assert_same_results
from tests.support import (
    assignments,
    command,
    difference,
    read_history,
    read_summary,
    require_petsc,
    run_parswe,
    run_python,
)

MUMPS = ("-factor_pc_factor_mat_solver_type", "mumps")


@cache
def alone(engine):
    return on_ranks.results(parswe.start_engine(engine))


def test_one_rank_agrees_with_the_serial_engine():
    require_petsc()
    (serial, zeros, _), (petsc, *_) = alone("serial"), alone("petsc")
    assert max(zeros.values()) < 1e-13
    for name, expected in serial.items():
        assert difference(petsc[name], expected) < 1e-9, name


@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_several_ranks_agree_with_the_serial_engine_and_keep_the_identities(ranks, tmp_path):
    launch = run_python(on_ranks.__file__, tmp_path / "found.npz", ranks=ranks)
    assert launch.returncode == 0, launch.stderr
    serial, _, iterations = alone("serial")
    with np.load(tmp_path / "found.npz") as found:
        assert found["zeros"].max() < 1e-13
        assert found["iterations"] < 2 * iterations
        for name, expected in serial.items():
            assert difference(found[name], expected) < 1e-9, name


def test_mumps_shares_a_factor_and_gives_the_same_run(tmp_path):
    require_petsc()
    from parswe.solvers.mumps import has_mumps

    if not has_mumps():
        pytest.skip("this PETSc has no MUMPS")
    (tmp_path / "run.toml").write_text(halves.settings("factored").to_toml())
    words = ("run", tmp_path / "run.toml", "--output")
    command(*words, tmp_path / "ours")
    launch = run_parswe(*words, tmp_path / "mumps", "--", *MUMPS, "-log_view", ranks=2)
    assert launch.returncode == 0, launch.stderr
    assert "MatCholFctrNum" in launch.stdout and "MatLUFactorNum" in launch.stdout
    assert_same_results(tmp_path / "mumps", tmp_path / "ours", tolerance=1e-7)


def test_a_joint_step_on_two_ranks_has_few_messages_and_reductions():
    keys = assignments(mesh__level=6, solver__preconditioner="joint")
    launch = run_parswe("bench", "--json", "--steps", 10, *keys, ranks=2)
    assert launch.returncode == 0, launch.stderr
    result = json.loads(launch.stdout)
    # Each of four stages has four exchanges and four sums at most, and six for two shared levels.
    assert result["messages_per_step"] <= 40
    assert result["reductions_per_step"] <= 16


def test_a_decomposed_mesh_gives_the_whole_one_s_history(tmp_path):
    whole, parts = tmp_path / "whole.nc", tmp_path / "parts.nc"
    command("mesh", "make", "annulus", whole, "--set", "spacing=6e4")
    command("partition", whole, 3, "--decomposed", parts, "--output", tmp_path)
    keys = {"time__duration": 600, "solver__rtol": 1e-12, "case__name": "turbulence"}
    command("run", "--output", tmp_path / "whole", *assignments(mesh__file=whole, **keys))
    words = ("run", *assignments(mesh__file=parts, **keys), "--output")
    assert "decomposed for 3 ranks; reading it whole" in command(*words, tmp_path / "one")
    launch = run_parswe(*words, tmp_path / "three", ranks=3)
    assert launch.returncode == 0, launch.stderr
    assert "reading it whole" not in launch.stdout
    assert read_summary(tmp_path / "three")["ranks"] == 3
    expected = read_history(tmp_path / "whole")
    for folder in ("one", "three"):
        found = read_history(tmp_path / folder)
        assert found.keys() == expected.keys()
        for name in expected:
            assert difference(found[name], expected[name]) < 1e-9, name

    with netCDF4.Dataset(parts, "a") as file:
        file["parts"].format_version = 2
    with pytest.raises(parswe.InputError, match=r"format version 2.*up to version 1"):
        command(*words, tmp_path / "newer")
