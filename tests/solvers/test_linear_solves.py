"""The iteration, the cycles and the factors, on matrices that know no physics."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

from parswe.parallel.engine import Inverse, System
from parswe.parallel.team import Team
from parswe.solvers.cg import ConjugateGradients
from parswe.solvers.multigrid import Cycle
from tests.support import difference


def laplacian(side):
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    return sp.csr_matrix(sp.kronsum(line, line))


def noise(size):
    values = np.random.default_rng(0).normal(size=size)
    return values / np.linalg.norm(values)


def applied(inverse, residual):
    correction = np.zeros_like(residual)
    inverse.apply(residual, correction)
    return correction


class Identity(Inverse):
    def apply(self, residual, correction):
        correction[:] = residual


def iterate(matrix, right_side, rtol, most=500):
    system = System("", {"x": matrix}, lambda x, y: np.copyto(y, matrix @ x), most)
    team, solution = Team(), np.zeros_like(right_side)
    solver = ConjugateGradients(team, system, Identity())
    outcome = solver.correct(right_side.copy(), 1.0, solution, rtol)
    return outcome, solution


@pytest.mark.parametrize("rtol", [0.5, 1e-3, 1e-8, 1e-13])
def test_the_iteration_stops_as_soon_as_the_true_residual_is_small_enough(rtol):
    matrix, right_side = laplacian(12), noise(144)
    outcome, solution = iterate(matrix, right_side, rtol)
    assert outcome.failure is None
    assert np.linalg.norm(matrix @ solution - right_side) < 1.05 * rtol
    early, solution = iterate(matrix, right_side, rtol, outcome.iterations - 1)
    assert early.failure == "the limit on iterations"
    assert not np.linalg.norm(matrix @ solution - right_side) < 0.95 * rtol


def test_the_iteration_takes_one_step_for_each_distinct_eigenvalue():
    matrix = sp.diags(np.tile([1.0, 10.0, 100.0], 20), format="csr")
    assert iterate(matrix, noise(60), 1e-10)[0].iterations == 3


def test_the_iteration_names_an_indefinite_matrix_and_a_nan():
    assert iterate(laplacian(8) - 3 * sp.identity(64), noise(64), 1e-10)[0].indefinite
    assert "not finite" in iterate(laplacian(8), np.nan * noise(64), 1e-10)[0].failure


@pytest.mark.parametrize("size", [1e-120, 1.0, 1e80])
def test_a_one_sided_cycle_adds_to_a_solution_and_renews_a_residual_of_any_size(each_engine, size):
    matrix, right_side = laplacian(60), noise(3600)
    solver = each_engine.solver(System("", {"x": matrix}, None, 9, "joint"))
    residual, solution = size * right_side, np.full(3600, size)
    assert solver.correct(residual, size, solution, 1e-6, renew=True).failure is None
    left = right_side - matrix @ (solution / size - 1)
    assert np.linalg.norm(left) < 1e-6
    assert np.linalg.norm(residual / size - left) < 1e-12
    solver.close()


@pytest.mark.parametrize("is_symmetric", [True, False])
def test_one_cycle_on_a_pair_is_a_cycle_on_each(is_symmetric):
    matrix, both = laplacian(40), noise(3200)
    single, pair = (Cycle(Team(), [], matrix, is_pair, is_symmetric) for is_pair in (False, True))
    apart = np.concatenate([applied(single, half) for half in np.split(both, 2)])
    assert difference(applied(pair, both), apart) < 1e-5
    assert np.linalg.norm(matrix @ apart[:1600] - both[:1600]) < 0.1


@pytest.mark.parametrize("turning", [0.0, 3.0])
def test_a_factor_inverts_its_matrix_to_single_precision(each_engine, turning):
    shift = sp.diags([1.0, -0.5], [1, 30], (900, 900))
    matrix, right_side = sp.csr_matrix(laplacian(30) + turning * (shift - shift.T)), noise(900)
    factor = each_engine.factor(matrix, is_definite=not turning)
    assert difference(applied(factor, right_side), spsolve(matrix.tocsc(), right_side)) < 1e-5
    factor.close()
