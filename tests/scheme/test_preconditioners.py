"""The choice of preconditioner changes the cost of a solve, and never its answer."""

import numpy as np
import pytest

import parswe
from parswe.parallel import memory_limit
from parswe.parallel.engine import Outcome
from parswe.scheme.preconditioners import whole_matrix
from tests.domains import DOMAINS, QUADRILATERALS, TRIANGLES, rough_model
from tests.scheme.resting import Lake
from tests.simulation import halves
from tests.simulation.runs import run_to_step
from tests.support import assignments, difference, read_history, read_summary, run_parswe

METHODS = ("fieldsplit", "joint", "cholesky")
TRIANGLE = {"kinetic_energy": "triangle"}


def stepped(model, steps=3):
    for _ in range(steps):
        model.step()
    return model.flow.state.fields.copy()


@pytest.mark.parametrize(
    ("domain", "energy"),
    [(name, "edge") for name in DOMAINS] + [(name, "triangle") for name in TRIANGLES],
)
def test_the_factored_matrix_is_k_but_for_its_pins(engine, domain, energy):
    with rough_model(engine, domain, scheme={"kinetic_energy": energy}) as model:
        system, thickness = model.elliptic, model.flow.state.thickness
        parts = (system.walls, system.null_space, thickness)
        vector = np.random.default_rng(0).normal(size=system.unknowns.count)
        product = np.zeros_like(vector)
        system.multiply(vector, product)
        misses = np.abs(whole_matrix(*parts)["both"] @ vector - product) / np.abs(product).max()
        assert 1 <= np.sum(misses > 1e-13) <= 2 * model.subdomain.topology.basin_count


@pytest.mark.parametrize("domain", ["sphere", "torus with an island", *list(QUADRILATERALS)[1:]])
def test_each_gives_the_same_flow(each_engine, domain):
    results = []
    for method in METHODS:
        with rough_model(each_engine, domain, solver={"preconditioner": method}) as model:
            results.append(stepped(model))
    for fields in results[1:]:
        assert max(map(difference, fields, results[0])) < 1e-11


def test_over_a_rough_bottom_a_factor_is_chosen_and_a_solve_takes_an_iteration(each_engine):
    iterations = {}
    for method in ("auto", "fieldsplit"):
        tables = {"scheme": TRIANGLE, "solver": {"rtol": 1e-5, "preconditioner": method}}
        with rough_model(each_engine, "two basins", Lake(hump=1e-3), **tables) as model:
            stepped(model, 5)
            iterations[model.solver.method] = model.iterations / 20
    assert iterations["cholesky"] < 1.2 < iterations["fieldsplit"] / 5


def test_over_a_smooth_bottom_fieldsplit_is_chosen(engine):
    config = parswe.configure("williamson5", mesh={"level": 4}, scheme=TRIANGLE)
    with parswe.Model(config, engine) as model:
        assert model.solver.method == "fieldsplit"


def test_a_factor_that_does_not_fit_is_not_chosen_and_is_refused_if_asked_for(engine, monkeypatch):
    monkeypatch.setattr(memory_limit, "available_memory", lambda: 2 * 10**6)
    with rough_model(engine, "two basins", Lake(), scheme=TRIANGLE) as model:
        assert model.solver.method == "fieldsplit"
    with pytest.raises(parswe.InputError, match=r'"cholesky" cannot be used.*GB of memory'):
        rough_model(engine, "two basins", solver={"preconditioner": "cholesky"})


def test_a_factor_too_large_for_its_engine_is_refused(engine, monkeypatch):
    monkeypatch.setattr(engine, "largest_factor", 100)
    with pytest.raises(parswe.InputError, match=r'"cholesky" cannot be used.*MUMPS'):
        rough_model(engine, "sphere", solver={"preconditioner": "cholesky"})


def test_an_option_for_petscs_solver_brings_that_solver_back(tmp_path):
    keys = assignments(mesh__level=2, time__duration="1h", solver__preconditioner="joint")
    launch = run_parswe("run", *keys, "--output", tmp_path, "--", "-ksp_view", ranks=1)
    assert launch.returncode == 0, launch.stderr
    assert 'option -ksp_view is for "fieldsplit"' in launch.stdout
    assert "type: fieldsplit" in launch.stdout
    assert read_summary(tmp_path)["preconditioner"] == "fieldsplit"


def test_an_option_that_displaces_the_automatic_factor_is_named(engine, monkeypatch):
    monkeypatch.setattr(engine, "solver_options", lambda: ["ksp_monitor"])
    config, lines = halves.settings("factored"), []
    with parswe.Model(config, engine, lines.append) as model:
        assert model.solver.method == "fieldsplit"
    assert any("-ksp_monitor" in line and '"cholesky"' in line for line in lines)


def test_a_mistaken_option_for_the_joint_cycles_levels_is_an_input_error(tmp_path):
    keys = assignments(mesh__level=5, solver__preconditioner="joint")
    launch = run_parswe("run", *keys, "--output", tmp_path, "--", "-levels_pc_type", "x", ranks=2)
    assert launch.returncode == 2
    assert "Check the options after --" in launch.stderr


def test_a_run_resumed_without_its_factor_shortens_its_step_at_once(engine, tmp_path):
    def settings(method):
        return parswe.configure(
            "gravity-wave",
            mesh={"kind": "annulus", "spacing": 8e4},
            topography=halves.BANK | {"height": 900},
            scheme=TRIANGLE,
            time={"stepper": "conserving", "duration": "10d"},
            solver={"preconditioner": method},
            output={"every": "10d"},
        )

    first = run_to_step(1, settings("cholesky"), tmp_path, engine=engine)
    second = run_to_step(2, settings("fieldsplit"), tmp_path, engine=engine)
    assert second["time"] - first["time"] <= 1 / 1e-4 < first["time"] / 2


@pytest.mark.parametrize("stepper", ["rk4", "conserving"])
def test_petscs_absolute_tolerance_is_in_the_units_of_the_residual(tmp_path, stepper):
    """The right-hand side is about 1e9 here, so a residual of 1 is a tight solve."""
    time = {"stepper": stepper, "dt": 1200, "duration": 2400}
    config = parswe.configure("williamson5", mesh={"level": 3}, time=time, solver={"rtol": 1e-12})
    parswe.run(config, tmp_path / "ours", quiet=True)
    words = ("run", tmp_path / "ours/run.toml", "--output", tmp_path / "theirs", "--")
    options = ("-ksp_rtol", "0", "-ksp_atol", "1", "-helmholtz_ksp_atol", "1e-30")
    launch = run_parswe(*words, *options, ranks=1)
    assert launch.returncode == 0, launch.stderr
    found, expected = (read_history(tmp_path / name)["divergence"] for name in ("theirs", "ours"))
    assert difference(found, expected) < 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_a_solve_below_the_round_off_of_k_x_does_not_stall(each_engine, method):
    """Round-off leaves K x a part in K's null space, which is larger than this tolerance."""
    config = parswe.configure("williamson5", mesh={"level": 5}, solver={"preconditioner": method})
    with parswe.Model(config, each_engine) as model:
        for _ in range(3):
            model.step()
            before = model.iterations
            model.solver.solve(model.flow, rtol=1e-16)
            assert model.iterations - before < 20


def test_the_summary_counts_the_solves_that_failed(tmp_path):
    def spoil(model):
        model.solver._solver.correct = lambda *_: Outcome(500, "the limit on iterations")

    time = {"stepper": "conserving", "dt": 3000, "duration": 9000}
    config = parswe.configure("williamson5", mesh={"level": 3}, time=time)
    assert parswe.run(config, tmp_path / "sound", quiet=True)["failed_solves"] == 0
    with pytest.raises(parswe.RunError, match="elliptic solve did not converge"):
        parswe.run(config, tmp_path / "failed", quiet=True, callbacks=[spoil])
    # The step, and each of its six halvings.
    assert read_summary(tmp_path / "failed")["failed_solves"] == 7
