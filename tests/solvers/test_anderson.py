import numpy as np

from parswe.parallel.team import Team
from parswe.solvers.anderson import DEPTH, Anderson
from tests.support import difference


def test_it_solves_a_small_linear_problem_on_which_plain_iteration_diverges():
    random = np.random.default_rng(0)
    matrix, offset = 2 * random.normal(size=(DEPTH, DEPTH)), random.normal(size=DEPTH)
    assert np.abs(np.linalg.eigvals(matrix)).max() > 1
    anderson, x = Anderson(Team(), DEPTH), np.zeros(DEPTH)
    for _ in range(DEPTH + 1):
        x, last = matrix @ x + offset, x
        anderson.improve(x, x - last)
    assert difference(matrix @ x + offset, x) < 1e-7
