"""Checkpoints from when the triangle energy divided by the plain mean of the thickness.

Each was written at step 3 of the run file of its name, and is never written again.
"""

import shutil
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import parswe
from parswe.output.checkpoint import read_checkpoint
from parswe.stepping.first_guess import FirstGuess
from parswe.stepping.rk4 import RungeKutta4
from tests.simulation.runs import run_to_step
from tests.support import difference, read_history, read_summary, run_parswe

STORED = Path(__file__).parent / "checkpoints" / "format-1"


@contextmanager
def recalled(name, engine):
    with parswe.Model(parswe.configure(STORED / f"{name}.toml"), engine) as model:
        with read_checkpoint(model.subdomain, STORED / f"{name}.h5") as (memory, _):
            model.recall(memory)
        yield model


def test_the_flow_is_solved_again_and_the_multistep_method_restarts(engine):
    with recalled("triangle-forced", engine) as model:
        source, product = np.zeros((2, len(model.flow.unknowns)))
        model.elliptic.source(model.flow.state, source)
        model.elliptic.multiply(model.flow.unknowns, product)
        assert difference(product, source) < 1e-10
        guesses = partial(FirstGuess, model.solver, model.scheme.unknowns)
        expected = RungeKutta4(model.dynamics, guesses).step(model.flow.copy(), model.dt).unknowns
        model.step()
        assert difference(model.flow.unknowns, expected) < 1e-9


def test_a_run_from_rest_keeps_its_budget(tmp_path):
    shutil.copy(STORED / "triangle-forced.h5", tmp_path / "checkpoint.h5")
    summary = run_to_step(None, parswe.configure(STORED / "triangle-forced.toml"), tmp_path)
    assert summary["steps"] == 10
    assert abs(summary["budget"]["unexplained"]) < 1e-3 * summary["budget"]["wind"]
    assert summary["drift"]["energy"] == pytest.approx(1)


@pytest.mark.parametrize("ranks", [None, 2])
def test_all_four_invariants_carry_on_though_obtuse_triangles_change_the_areas(tmp_path, ranks):
    shutil.copy(STORED / "triangle-free.h5", tmp_path / "checkpoint.h5")
    words = ("run", STORED / "triangle-free.toml", "--resume", "--output", tmp_path)
    result = run_parswe(*words, ranks=ranks)
    assert "step 3" in result.stdout, result.stderr
    assert (result.stdout + result.stderr).count("goes on with the harmonic one") == 1
    assert max(map(abs, read_summary(tmp_path)["drift"].values())) < 1e-11


@pytest.mark.parametrize("stepper", ["rk4", "forward-backward", "conserving"])
def test_a_new_checkpoint_resumes_bit_for_bit(tmp_path, stepper):
    tables = {"time": {"stepper": stepper}, "forcing": {"quadratic_drag": {"coefficient": 0.01}}}
    config = parswe.configure(STORED / "triangle-forced.toml", **tables)
    for step, folder in ((None, "whole"), (4, "halves"), (None, "halves")):
        run_to_step(step, config, tmp_path / folder)
    whole, halves = (read_history(tmp_path / folder) for folder in ("whole", "halves"))
    for name in ("thickness", "vorticity", "divergence", "u"):
        np.testing.assert_array_equal(halves[name], whole[name], name)
