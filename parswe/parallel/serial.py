"""The engine for one process without PETSc: SciPy and pyamg."""

import numpy as np
import pyamg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from parswe.arrays import Floats
from parswe.parallel.engine import Engine, Matrix, Outcome, Solver, System
from parswe.parallel.space import Space
from parswe.parallel.team import Team


class _Breakdown(Exception):
    """Carries an outcome out of SciPy's iteration, which has no test of its own for it."""


class SerialSolver(Solver):
    def __init__(self, system: System) -> None:
        self._system = system
        blocks = list(system.blocks.values())
        self._product = system.product or (lambda x, y: np.copyto(y, blocks[0] @ x))
        self._starts = np.cumsum([block.shape[0] for block in blocks])[:-1]
        smoothers = {
            "presmoother": ("gauss_seidel", {"sweep": "forward"}),
            "postsmoother": ("gauss_seidel", {"sweep": "backward"}),
        }
        self._cycles = [
            pyamg.ruge_stuben_solver(b, max_coarse=200, coarse_solver="splu", **smoothers)
            for b in blocks
        ]
        self._iterations = 0

    def _precondition(self, residual: Floats) -> Floats:
        self._iterations += 1
        pieces = zip(self._cycles, np.split(residual, self._starts), strict=True)
        return np.concatenate([cycle.aspreconditioner() @ piece for cycle, piece in pieces])

    def _multiply(self, direction: Floats) -> Floats:
        result = np.empty_like(direction)
        self._product(direction, result)
        curvature = direction @ result
        if not np.isfinite(curvature):
            raise _Breakdown(Outcome(self._iterations, "a number that is not finite"))
        if curvature < 0 and self._iterations:
            raise _Breakdown(Outcome(self._iterations, "an indefinite matrix", indefinite=True))
        return result

    def solve(self, right_side: Floats, solution: Floats, rtol: float | None = None) -> Outcome:
        shape = (len(solution),) * 2
        self._iterations = 0
        try:
            solution[:], unfinished = cg(
                LinearOperator(shape, self._multiply, dtype=float),
                right_side,
                solution,
                rtol=rtol or self._system.rtol,
                # SciPy tests the residual before an iteration, and so never after its last.
                maxiter=self._system.max_iterations + 1,
                M=LinearOperator(shape, self._precondition, dtype=float),
            )
        except _Breakdown as breakdown:
            return breakdown.args[0]
        if unfinished:
            return Outcome(self._system.max_iterations, "the limit on iterations")
        return Outcome(self._iterations)

    def close(self) -> None:
        self._cycles.clear()


class SerialEngine(Engine):
    name = "serial"

    def __init__(self) -> None:
        super().__init__(Team())

    def matrix(self, local: sp.csr_matrix, rows: Space, columns: Space) -> Matrix:
        return local

    def solver(self, system: System) -> Solver:
        return SerialSolver(system)

    def versions(self) -> dict[str, str]:
        return {"pyamg": pyamg.__version__}
