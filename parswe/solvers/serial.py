"""The engine for one process without PETSc: SciPy and pyamg."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from parswe.parallel.engine import Engine, Matrix, Outcome, Solver, System
from parswe.parallel.index_map import IndexMap
from parswe.parallel.team import Team
from parswe.solvers.multigrid import Cycle
from parswe.support.arrays import Floats


class _Breakdown(Exception):
    """Carries an outcome out of SciPy's iteration, which has no test of its own for it."""


class SerialSolver(Solver):
    def __init__(self, system: System) -> None:
        self._rtol, self._max_iterations = system.rtol, system.max_iterations
        blocks = list(system.blocks.values())
        self._product = system.product or (lambda x, y: np.copyto(y, blocks[0] @ x))
        self._starts = np.cumsum([block.shape[0] for block in blocks])[:-1]
        distinct = {id(block): block for block in blocks}
        cycles = {key: Cycle(Team(), [], block) for key, block in distinct.items()}
        self._cycles = [cycles[id(block)] for block in blocks]
        self._iterations, self._size = 0, 1.0

    def _precondition(self, residual: Floats) -> Floats:
        self._iterations += 1
        correction = np.empty_like(residual)
        pieces = (np.split(vector, self._starts) for vector in (residual, correction))
        for cycle, source, target in zip(self._cycles, *pieces, strict=True):
            cycle.apply(source, target, self._size)
        return correction

    def _multiply(self, direction: Floats) -> Floats:
        result = np.empty_like(direction)
        self._product(direction, result)
        curvature = direction @ result
        if not np.isfinite(curvature):
            raise _Breakdown(Outcome(self._iterations, "a number that is not finite"))
        if curvature < 0 and self._iterations:
            raise _Breakdown(Outcome(self._iterations, "an indefinite matrix", indefinite=True))
        return result

    # A breakdown is reported as an outcome, from which the caller may recover.
    @np.errstate(all="ignore")
    def solve(self, right_side: Floats, solution: Floats, rtol: float | None = None) -> Outcome:
        shape = (len(solution),) * 2
        self._iterations, self._size = 0, float(np.linalg.norm(right_side))
        try:
            solution[:], unfinished = cg(
                LinearOperator(shape, self._multiply, dtype=float),
                right_side,
                solution,
                rtol=rtol or self._rtol,
                # SciPy tests the residual before an iteration, and so never after its last.
                maxiter=self._max_iterations + 1,
                M=LinearOperator(shape, self._precondition, dtype=float),
            )
        except _Breakdown as breakdown:
            return breakdown.args[0]
        if unfinished:
            return Outcome(self._max_iterations, "the limit on iterations")
        return Outcome(self._iterations)

    def close(self) -> None:
        self._cycles.clear()


class SerialEngine(Engine):
    name = "serial"

    def __init__(self) -> None:
        super().__init__(Team())

    def matrix(self, local: sp.csr_matrix, rows: IndexMap, columns: IndexMap) -> Matrix:
        return local

    def solver(self, system: System) -> Solver:
        return SerialSolver(system)

    def versions(self) -> dict[str, str]:
        return {}
