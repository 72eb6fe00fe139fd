"""The engine for one process without PETSc: SciPy and pyamg."""

from functools import partial

import numpy as np
import scipy.sparse as sp

from parswe.parallel.engine import Engine, Inverse, Matrix, Solver, System
from parswe.parallel.index_map import IndexMap
from parswe.parallel.team import Team
from parswe.solvers.cg import ConjugateGradients
from parswe.solvers.factor import LARGEST_SIZE, Factor
from parswe.solvers.multigrid import BlockCycles, Cycle


class SerialEngine(Engine):
    name, largest_factor = "serial", LARGEST_SIZE

    def __init__(self) -> None:
        super().__init__(Team())

    def matrix(self, local: sp.csr_matrix, rows: IndexMap, columns: IndexMap) -> Matrix:
        return local

    def solver(self, system: System) -> Solver:
        if system.method == "cholesky":
            factor = self.factor(system.blocks["both"], is_definite=True)
            return ConjugateGradients(self.team, system, factor)
        if system.product is None:
            [block] = system.blocks.values()
            system = system._replace(product=lambda x, y: np.copyto(y, block @ x))
        cycles = BlockCycles(system, partial(Cycle, self.team, []))
        return ConjugateGradients(self.team, system, cycles)

    def factor(self, rows: sp.csr_matrix, is_definite: bool) -> Inverse:
        return Factor(self.team, rows, is_definite)

    def versions(self) -> dict[str, str]:
        return {}
