"""The same answers on any number of ranks, and from a decomposed mesh."""

from functools import cache

import netCDF4
import numpy as np
import pytest

import parswe
from tests.parallel import on_ranks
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
